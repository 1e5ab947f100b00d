"""The watch window in Chromium, with a tracker on a magnet whose true place is known."""

import pytest
from playwright.sync_api import expect

from tests.acquisition.watch.stand import CONTROL, FIDUCIALS, FILE, Stand, control_table

LIVE = "html[data-watch-live]"


@pytest.fixture
def surveyed(daq_scene, daq_simulator, daq_daemon):
    daq_scene.noise = 0.0
    stand = Stand(daq_scene, {"front jack": -1.2, "end screw": 0.4})
    host = daq_simulator("emscon")
    daemon = daq_daemon({"LT": host}, {"LT": {"allow_motion": True}})
    daemon.http.post("files/control", content=control_table(daq_scene))
    daemon.http.post("files/component", content=FILE)
    for target in (*CONTROL, *FIDUCIALS):
        host.aim(target)
        daemon.measure("LT", target)
    host.aim("Q1.B")
    return stand, host, daemon


def start_watching(screen):
    with screen.sheet("Watch it move", "Start watching") as sheet:
        sheet.get_by_label("Fiducial").select_option("Q1.B")


def test_a_magnet_is_watched_home_and_measured_again(surveyed, screen):
    stand, host, daemon = surveyed
    page, state = screen.page, screen.page.locator(".watch-state")
    screen.open(daemon.url, "/#align")
    start_watching(screen)
    advice = screen.card("Turn only this one")
    expect(advice).to_contain_text("0.80 turns clockwise (up)")
    assert screen.number("Up") == pytest.approx(stand.offset("Q1.B")[2], abs=1e-3)
    stand.turn("front jack", 1.5)
    expect(advice).to_contain_text("0.20 turns anticlockwise (down)")

    host.inject("beam")
    expect(state).to_contain_text("Not current: LT")
    expect(page.locator(LIVE)).to_have_count(0)
    expect(page.locator(".gauges.watched")).to_have_css("filter", "grayscale(1)")
    host.clear("beam")
    stand.turn("front jack", -0.3)
    expect(advice).to_contain_text("Leave it there")
    screen.tap("Done, next")
    expect(advice).to_contain_text("Move it back")

    page.reload()
    expect(screen.card("Adjusters")).to_contain_text("have been turned since")
    start_watching(screen)
    expect(screen.row("Adjusters", "front jack")).to_contain_text("In place")
    stand.turn("end screw", -0.4)
    expect(advice).to_contain_text("Every move is made")

    held = []
    screen.allow_failures_of("/watch")
    page.route("**/watch", lambda route: held.append(route))
    expect(state).to_have_text("Not current: no answer from the daemon")
    expect(page.locator(LIVE)).to_have_count(0)
    page.unroute("**/watch")
    expect(page.locator(LIVE)).to_have_count(1)

    screen.tap("Measure it again")
    expect(page.locator(".headline")).to_contain_text("After 1 move")
    expect(page.locator(".headline")).to_contain_text("In tolerance")
