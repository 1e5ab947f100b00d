from playwright.sync_api import expect

from simulators import Host
from tests.drivers.quirky_ipp import QuirkyServer
from tests.results.inspection.test_doubtful_points import PLAN, SCAN, ring, scanning


def test_a_scan_off_its_path_is_shown_and_excluded_with_one_tap(daq_daemon, screen):
    server = QuirkyServer(20, scanning(ring(centre=(55, 27, -25))))
    with Host(server, tcp=0) as host:
        daemon = daq_daemon({"CMM": host}, {"CMM": {"allow_motion": True}})
        daemon.http.post("files/plan?name=plan.toml", content=PLAN).raise_for_status()
        for _ in range(2):
            scan = SCAN | {"feature": "bore"}
            daemon.http.post("instruments/CMM/scan-circle", json=scan).raise_for_status()
            server.answers = {}
        screen.open(daemon.url)
        screen.go("Features")
        warning = screen.page.get_by_text("off the commanded path")
        expect(warning).to_be_visible()
        screen.tap("Exclude 1 doubtful record")
        expect(warning).to_have_count(0)
        expect(screen.page.locator(".headline .verdict")).to_have_text("In tolerance")


def test_an_arm_that_was_away_needs_attention_until_it_is_cleared(
    daq_simulator, daq_daemon, screen
):
    host = daq_simulator("microscribe", tcp=0)
    screen.open(daq_daemon({"Arm": host}).url)
    arm = screen.page.locator(".instruments")
    expect(arm).to_contain_text("Ready")
    expect(screen.button("Clear errors")).to_have_count(0)
    host.inject("unplug", seconds=0.2)
    expect(arm).to_contain_text("Needs attention")
    screen.tap("Clear errors")
    expect(arm).to_contain_text("Ready")
