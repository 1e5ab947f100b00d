"""What else happens at a tripod: slips, failures, a knock, rounds by hand, and setting out."""

import math

import pytest
from playwright.sync_api import expect

from tests.web.page.screen import points_csv

CONTROL = ("P1", "P4", "P9", "P11")
GON_PER_RAD = 200 / math.pi


def test_slips_are_mended_and_points_set_out(daq_scene, daq_simulator, daq_daemon, screen):
    daq_scene.noise = 0.0
    hosts = {f"T{n}": daq_simulator("geocom", f"S{n}", tcp=0) for n in (1, 2, 3)}
    daemon = daq_daemon(hosts, job={"tolerance": 0.1})
    control = points_csv({name: daq_scene.targets[name] for name in CONTROL})
    daemon.http.post("files/control?name=control.csv", content=control).raise_for_status()
    screen.open(daemon.url)
    correct_readings(screen, daemon, hosts["T1"])
    fail_loudly(screen, hosts["T1"])
    mend_a_knock(screen, daemon, hosts)
    set_out(screen, hosts["T1"])
    bring_home(screen, daemon, hosts)
    calibrate_by_hand(screen, hosts["T3"])


def sight(daemon, hosts, instrument, targets):
    for target in targets:
        hosts[instrument].aim(target)
        daemon.measure(instrument, target)


def correct_readings(screen, daemon, host):
    screen.set_list(["P1", "P2", "P33", "P4"])
    host.aim("P1")
    screen.button("With distance").dblclick()
    screen.wait_for_next("P2")
    assert screen.number("Distance") == pytest.approx(math.hypot(1500, 1400, 600), abs=0.1)
    screen.tap("Undo")
    screen.wait_for_next("P1")
    screen.tap("Include", screen.row("Readings", "Excluded: undone"))
    screen.tap("Skip")
    screen.tap("Skip")
    screen.wait_for_next("P33")
    host.aim("P3")
    screen.tap("Measure")
    with screen.sheet("Rename", "Rename", screen.row("Readings", "P33")) as sheet:
        sheet.get_by_label("Right name").fill("P3")
    expect(screen.card("Readings")).not_to_contain_text("P33")
    assert daemon.get("status")["network"]["records"]["pointing"] == 2
    assert daemon.get("overview")["excluded"] == []


def fail_loudly(screen, host):
    screen.allow_failures_of("/T1/measure")
    host.aim("P4")
    host.inject("unplug")
    screen.tap("Measure")
    expect(screen.page.get_by_role("alert")).to_contain_text("P4 was not measured")
    screen.wait_for_next("P4")
    expect(screen.page.locator(".chips")).to_contain_text("T1 off")
    host.clear("unplug")
    expect(screen.page.locator(".chips")).not_to_contain_text("T1 off")
    screen.tap("Measure")
    expect(screen.page.get_by_role("alert")).to_have_count(0)


def mend_a_knock(screen, daemon, hosts):
    targets = list(hosts["T1"].scene.targets)
    for instrument in hosts:
        sight(daemon, hosts, instrument, targets)
    hosts["T2"].inject("knock", shift_mm=(1.0, 0.0, 0.0), turn_rad=(0.0, 0.0, 5e-4))
    sight(daemon, hosts, "T2", targets[:7])
    screen.go("Network")
    screen.wait_for_record(daemon.get("status")["seq"])
    expect(screen.card("Suspect pointings")).to_contain_text("The tripod at S2 was knocked")
    screen.tap("New set-up from there on")
    expect(screen.card("Suspect pointings")).to_contain_text("None stands out")
    assert daemon.get("adjustment")["stations"]["S2b"]["xyz"][0] == pytest.approx(6001, abs=0.01)


def set_out(screen, host):
    x, y, z = host.scene.targets["P6"]
    ideal = host.scene.targets["ideal"] = (x - 5, y, z + 0.25)
    screen.go("Setout")
    screen.load("nominal (ideal) points", "ideal.csv", points_csv({"P6": ideal}))
    expect(screen.figure("dX")).to_have_text("+5.000")
    expect(screen.figure("dZ")).to_have_text("\N{MINUS SIGN}0.250")
    expect(screen.page.locator(".headline .verdict")).to_have_text("Out of tolerance")
    hz_gon = math.atan2(*ideal[:2]) * GON_PER_RAD  # S1 is at the origin, its zero along y.
    assert screen.number("Hz, face I") == pytest.approx(hz_gon, abs=1e-4)
    host.aim("P6", face=2)
    screen.tap("Follow the telescope")
    expect(screen.figure("Hz, face II")).to_have_text(f"{hz_gon + 200:.4f}")
    turn_gon = math.atan2(x, y) * GON_PER_RAD - hz_gon
    assert screen.number("← Left") == pytest.approx(turn_gon, abs=1e-4)
    assert screen.number("↑ Up") > 0
    host.aim("ideal")
    expect(screen.page.locator(".remaining .value")).to_have_text(["0.0000", "0.0000"])


def bring_home(screen, daemon, hosts):
    targets = hosts["T1"].scene.targets
    targets["P6"] = targets["ideal"]
    with screen.sheet("I have moved it", "Yes, measure it again"):
        pass
    expect(screen.row("Nominal (ideal) points", "P6")).to_contain_text("Not measured")
    screen.tap("Measure")
    for instrument in ("T2", "T3"):
        sight(daemon, hosts, instrument, ["P6"])
    expect(screen.page.locator(".headline .verdict")).to_have_text("In tolerance")


def calibrate_by_hand(screen, host):
    station = host.scene.stations["S3"]
    station.collimation_rad, station.index_rad = 0.004 / GON_PER_RAD, -0.002 / GON_PER_RAD
    screen.go("Measure")
    screen.take("T3")
    with screen.sheet("New set-up", "Begin set-up") as sheet:
        sheet.get_by_label("Levelled").check()
    expect(screen.card("Instrument")).to_contain_text("S3b is levelled")
    screen.set_list(["P1", "P4", "P9"])
    with screen.sheet("Rounds in both faces", "Start"):
        pass
    for target, face in (("P1", 1), ("P4", 1), ("P9", 1), ("P9", 2), ("P4", 2), ("P1", 2)):
        screen.wait_for_next(target)
        host.aim(target, face)
        screen.tap("Measure")
    expect(screen.card("Procedures")).to_contain_text("done, with 6 of 6")
    expect(screen.card("Axis errors")).to_contain_text("from 3 pairs")
    screen.tap("Apply")
    expect(screen.card("Axis errors")).to_contain_text("In force: +4.00, \N{MINUS SIGN}2.00")
    screen.go("Setout")
    host.aim("ideal")
    screen.tap("Follow the telescope")
    expect(screen.page.locator(".remaining")).to_contain_text("Still to turn, now")
    expect(screen.page.locator(".remaining .value")).to_have_text(["0.0000", "0.0000"])
