"""A whole shift from the page alone, against simulators whose truth the page never sees."""

import html
import socket

import numpy as np
import pytest
from playwright.sync_api import expect

from daq.cli.demo.equipment import MAGNET_FILE, PLAN_FILE
from daq.cli.demo.hall import BAR, CONTROL, FIDUCIALS, Hall
from daq.formats.source import Source
from daq.formats.toml import load_toml
from daq.job.definitions.component import Component
from tests.web.page.screen import number_in, points_csv

HOSTILE = "<img src=x onerror=alert(1)>"
TARGETS = [HOSTILE, "M2", "M3", *CONTROL, *BAR, *FIDUCIALS]
OFFSETS = ("Along", "Across", "Up", "Roll", "Pitch", "Yaw")


@pytest.fixture
def hall():
    hall = Hall(load_toml(Source.from_path(MAGNET_FILE), Component), seed=1)
    hall.scene.targets[HOSTILE] = hall.scene.targets["M1"]
    return hall


@pytest.fixture
def daq_scene(hall):
    return hall.scene


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def test_a_crew_aligns_a_magnet_and_takes_the_report_home(hall, daq_simulator, daq_daemon, screen):
    theodolites = {f"T{n}": daq_simulator("geocom", f"S{n}", tcp=0) for n in (1, 2, 3, 4)}
    daemon = daq_daemon(
        theodolites | {"CMM": daq_simulator("ipp", tcp=0)},
        {"CMM": {"allow_motion": True}},
        web={"listen": f"127.0.0.1:{free_port()}"},
    )
    screen.open(daemon.url)
    give_the_job_its_files(screen, hall)
    fiducialise(screen)
    survey(screen, daemon, theodolites)
    mend_the_misnamed_target(screen)
    moves_mm = read_the_offsets(screen, daemon, hall)
    restart(screen, daemon)
    hall.turn_adjusters(moves_mm)
    measure_again(screen, daemon, theodolites)
    expect(screen.page.locator(".headline .verdict")).to_have_text("In tolerance")
    assert np.all(np.abs(hall.offsets) < [0.3, 0.1, 0.1, 2e-4, 2e-4, 2e-4])
    check_the_report(screen)


def give_the_job_its_files(screen, hall):
    screen.go("Job")
    screen.load("control points", "control.csv", points_csv(CONTROL, unit_mm=1000), unit="m")
    screen.load("inspection plan", "plan.toml", PLAN_FILE.read_text())
    screen.load("component", "magnet.toml", MAGNET_FILE.read_text())
    with screen.sheet("Add a scale bar", "Add") as sheet:
        sheet.get_by_label("From target").fill("BAR.A")
        sheet.get_by_label("To target").fill("BAR.B")
        sheet.get_by_label("Length").fill(f"{hall.bar_length_mm:.3f}".replace(".", ","))
    expect(screen.card("Scale bars")).to_contain_text(f"{hall.bar_length_mm:.3f}")
    with screen.sheet("Change settings", "Apply") as sheet:
        sheet.get_by_label("Sigma of hz (mgon)").fill("0.3")
        sheet.get_by_label("Sigma of zenith (mgon)").fill("0.3")


def fiducialise(screen):
    screen.go("Measure")
    screen.take("CMM")
    screen.tap("Home")
    screen.go("Features")
    with screen.sheet("Run the plan", "Start") as sheet:
        expect(sheet).to_contain_text("CMM will move by itself")
        screen.button("STOP").click(trial=True)  # Within reach, although a sheet is open.
    expect(screen.row("Q1 yoke", "F4")).to_contain_text("9 points")
    expect(screen.page.locator(".procedure")).to_have_count(0)
    screen.row("Q1 yoke", "bore").tap()
    expect(screen.page.get_by_role("heading", level=1)).to_have_text("bore")
    assert screen.number("Diameter") == pytest.approx(80.012, abs=0.002)
    expect(screen.page.locator(".deviations .band")).to_have_count(2)
    with screen.page.expect_response("**/api/v1/stop") as stop:
        screen.tap("STOP")
    assert stop.value.ok


def survey(screen, daemon, theodolites):
    screen.go("Measure")
    screen.take("T1")
    screen.set_list(TARGETS)
    for target in TARGETS:
        screen.wait_for_next(target)
        theodolites["T1"].aim(target)
        screen.tap("Measure")
    expect(screen.card("Next target")).to_contain_text(f"All {len(TARGETS)} done")
    expect(screen.row("Readings", HOSTILE)).to_contain_text("S1")
    sight(daemon, theodolites, ("T2", "T3"), TARGETS)
    sight(daemon, theodolites, ("T4",), [name for name in TARGETS if name != "M3"])
    theodolites["T4"].aim("M2")
    daemon.measure("T4", "M3")


def sight(daemon, theodolites, instruments, targets):
    """The other observers, each with a tablet of their own."""
    for instrument in instruments:
        for target in targets:
            theodolites[instrument].aim(target)
            daemon.measure(instrument, target)


def mend_the_misnamed_target(screen):
    screen.go("Align")
    expect(screen.card("Adjusters")).to_contain_text("Do not move it yet")
    screen.go("Network")
    screen.tap("Rename to M2")
    expect(screen.card("Suspect pointings")).to_contain_text("None stands out")
    assert 0.7 < screen.number("Sigma0") < 1.3
    screen.page.get_by_label("Find a point").fill("<IMG")
    screen.tap(HOSTILE)
    expect(screen.card(HOSTILE).get_by_role("listitem")).to_have_count(4)
    expect(screen.page.locator(".map text").filter(has_text=HOSTILE)).to_have_count(1)
    expect(screen.page.locator("main img")).to_have_count(0)


def read_the_offsets(screen, daemon, hall):
    screen.go("Align")
    screen.wait_for_record(daemon.get("status")["seq"])
    expect(screen.page.locator(".headline .verdict")).to_have_text("Out of tolerance")
    truth = hall.as_found * [1, 1, 1, 1000, 1000, 1000]
    assert (truth[1], truth[3]) == (2.0, 1.0)
    np.testing.assert_allclose([screen.number(name) for name in OFFSETS], truth, atol=0.08)
    expect(screen.page.get_by_role("group", name="Across")).to_contain_text("too far left")
    rows = screen.card("Adjusters").get_by_role("listitem").all()
    return {row.locator("strong").inner_text(): number_in(row.locator(".value")) for row in rows}


def restart(screen, daemon):
    across = screen.figure("Across").inner_text()
    screen.allow_failures_of("/api/v1/events")
    daemon.stop()
    expect(screen.page.get_by_role("alert")).to_contain_text("No connection to the daemon")
    expect(screen.page.get_by_text("Not current: no connection")).to_be_visible()
    daemon.start()
    daemon.wait_until_connected()
    expect(screen.page.locator("[role=alert], [data-stale]")).to_have_count(0)
    expect(screen.figure("Across")).to_have_text(across)


def measure_again(screen, daemon, theodolites):
    sight(daemon, theodolites, ("T2",), FIDUCIALS)  # One observer is too quick.
    with screen.sheet("I have moved it", "Yes, measure it again"):
        pass
    expect(screen.page.get_by_text("Measure 3 more fiducials")).to_be_visible()
    expect(screen.page.locator(".gauge")).to_have_count(0)
    screen.go("Network")
    screen.tap("Yes, it was moved then")
    expect(screen.card("Suspect pointings")).to_contain_text("None stands out")
    screen.go("Align")
    for target in FIDUCIALS:
        screen.wait_for_next(target)
        theodolites["T1"].aim(target)
        screen.tap("Measure")
    sight(daemon, theodolites, ("T3", "T4"), FIDUCIALS)
    screen.wait_for_record(daemon.get("status")["seq"])


def check_the_report(screen):
    screen.go("Job")
    with screen.page.expect_download() as download:
        screen.tap("Download the report")
    report = download.value.path().read_text(encoding="utf-8")
    assert download.value.suggested_filename == "job-report.html"
    assert "Q1" in report
    assert html.escape(HOSTILE) in report
    assert HOSTILE not in report
