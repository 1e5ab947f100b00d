"""A levelling loop, taken on the page."""

import pytest
from playwright.sync_api import expect


def test_a_loop_shows_its_misclosure_and_balance(daq_scene, daq_simulator, daq_daemon, screen):
    daq_scene.noise = 0.0
    host = daq_simulator("dna", tcp=0)
    daemon = daq_daemon({"L1": host})
    screen.open(daemon.url)
    for target in ("P1", "P3"):
        host.aim(target)
        daemon.measure("L1", target)
    expect(screen.page.get_by_text("P1 to P3")).to_be_visible()
    assert screen.number("Height difference") == pytest.approx(900)
    assert screen.number("Sight balance") == pytest.approx(2.052 - 3.770, abs=0.05)
    host.simulator.station = "S2"
    with screen.sheet("New set-up", "Begin set-up"):
        pass
    screen.wait_for_next("P3")
    screen.tap("Measure")
    screen.wait_for_next("None")
    daq_scene.move_targets(["P1"], (0.0, 0.0, 0.5))
    host.aim("P1")
    daemon.measure("L1", "P1")
    expect(screen.page.get_by_text("On P1, BEYOND")).to_be_visible()
    assert screen.number("Misclosure") == pytest.approx(0.5)
    screen.go("Network")
    expect(screen.page.get_by_text("899.750")).to_be_visible()
