import pytest
from playwright.sync_api import expect

FLOOR = ("P1", "P4", "P7", "P10")  # Their centres are 600 mm below the tracker.


def test_a_tracker_measures_a_plane(daq_simulator, daq_daemon, screen, daq, tmp_path):
    host = daq_simulator("emscon")
    daemon = daq_daemon({"LT": host})
    screen.open(daemon.url)
    screen.go("Features")
    with screen.sheet("Next Choose…", "Make it next") as sheet:
        sheet.get_by_label("Name").fill("floor")
        sheet.get_by_label("Measure").select_option("plane")
        expect(sheet.get_by_label("Offset to the surface")).to_be_visible()
    for number, target in enumerate(FLOOR, start=1):
        screen.wait_for_next(f"floor.S1-{number}")
        host.aim(target)
        screen.tap("Measure", screen.page.locator(".dock"))
    screen.wait_for_next("floor.S1-5")
    expect(screen.page.get_by_text("plane · 4 points").first).to_be_visible()
    expect(screen.page.get_by_text("with the side as seen from there")).to_be_visible()

    job = daemon.job_directory
    found = daq("fit", "plane", job, "--feature", "floor", "--json").json
    assert found["point"][2] == pytest.approx(-619.05, abs=0.05)
    plan = tmp_path / "plan.toml"
    plan.write_text('[[feature]]\nname = "floor"\nshape = "plane"\n')
    inspected = daq("inspect", plan, job, "--json").json["features"]["floor"]
    assert inspected["fit"]["point"] == pytest.approx(found["point"])
    report = tmp_path / "report.html"
    daq("report", job, "-o", report)
    assert "from the targets floor.S1-1, floor.S1-2" in report.read_text()

    with screen.sheet("Clear its points", "Exclude 4 points"):
        pass
    expect(screen.page.get_by_text("plane · 0 points").first).to_be_visible()


def test_a_features_points_get_new_names_through_undo_set_up_and_restart(daq_simulator, daq_daemon):
    daemon = daq_daemon({"LT": daq_simulator("emscon")})

    def tell(action, **body):
        return daemon.http.post(f"instruments/LT/{action}", json=body).raise_for_status().json()

    tell("select", name="floor", shape="plane", side="outer", offset=25.4)
    names = [tell("measure")["target"], tell("measure", target="floor")["target"]]
    tell("undo")
    names.append(tell("measure")["target"])
    daemon.start()
    daemon.wait_until_connected()
    names.append(tell("measure")["target"])
    tell("setup", station="S2")
    names.append(tell("measure")["target"])
    assert names == ["floor.S1-1", "floor.S1-2", "floor.S1-2", "floor.S1-3", "floor.S2-1"]
    tell("select", name="M1")
    tell("measure")
    assert tell("skip")["next"] is None
