"""Choosing the Earth on the page."""

from playwright.sync_api import expect


def test_the_crew_chooses_a_sphere_and_goes_back_to_the_flat_frame(
    daq_simulator, daq_daemon, screen
):
    daemon = daq_daemon({"T1": daq_simulator("geocom", tcp=0)})
    refused = daemon.http.patch("settings", json={"refraction": 0.13})
    assert refused.is_client_error and "no use for refraction" in refused.text
    screen.open(daemon.url)
    screen.go("Job")
    with screen.sheet("Change settings", "Apply") as sheet:
        expect(sheet.get_by_label("Refraction")).to_be_hidden()
        sheet.get_by_label("Earth").select_option("grid")
        sheet.get_by_label("Refraction").fill("estimate")
        sheet.get_by_label("latitude").fill("46.2")
        sheet.get_by_label("touches at Y").fill("2000")
    expect(
        screen.page.get_by_text("grid coordinates and heights; refraction estimated")
    ).to_be_visible()
    settings = daemon.http.patch("settings", json={"sigma_centring": 0.01}).json()["settings"]
    assert (settings["latitude"], settings["earth_origin"]) == (46.2, [0, 2000])
    with screen.sheet("Change settings", "Apply") as sheet:
        sheet.get_by_label("Earth").select_option("flat")
    expect(screen.page.locator("dd", has_text="Flat")).to_be_visible()
