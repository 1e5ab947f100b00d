"""From a quirk of an I++ server to the feature's result, its verdict and the report."""

import math

import pytest

from daq.job.records import ProbeRecord, ScanRecord
from daq.protocols import ipp
from tests.daemon.in_process import ask, records_of
from tests.daemon.warm_start import warm_start as warm_start
from tests.drivers.quirky_ipp import CENTRE, QuirkyServer, daemon_with

PLAN = """
sigma = 0.001
[[feature]]
name = "bore"
shape = "circle"
diameter = 20
diameter_tolerance = 0.02
form_tolerance = 0.02
"""
SCAN = {"centre": CENTRE, "start": [60, 30, -5], "axis": [0, 0, 1], "step": 10, "surface": 200}
NO_AVERAGE_RADIUS = {"GetProp(Tool.AvrRadius": 510}


def ring(radius_mm=8.5, centre=CENTRE, count=12):
    """Tip centres in the 20 mm bore, as rows of X, Y, Z, Q and ER."""
    x, y, z = centre
    angles = [math.tau * n / count for n in range(count)]
    return [[x + radius_mm * math.cos(a), y + radius_mm * math.sin(a), z, 0, 1.5] for a in angles]


def scanning(rows):
    return {"ScanOnCircle": [", ".join(f"{value:.6f}" for row in rows for value in row)]}


async def load_plan(client, plan=PLAN):
    response = await client.post("files/plan?name=plan.toml", content=plan)
    assert response.status_code == 200, response.text


async def scan(client):
    return await ask(client, "POST", "instruments/C1/scan-circle", SCAN | {"feature": "bore"})


async def probe_bore(client):
    for x, y, z, *_ in ring(10, count=6):
        body = {"xyz": [x, y, z], "normal": [50 - x, 30 - y, 0], "feature": "bore"}
        await ask(client, "POST", "instruments/C1/probe", body)


async def inspection(client):
    return (await ask(client, "GET", "features?wait=60"))["inspection"]


async def bore(client):
    return (await inspection(client))["features"]["bore"]


async def assert_sound(client):
    found = await bore(client)
    assert found["fit"]["diameter"] == pytest.approx(20, abs=1e-4)
    assert (found["verdict"], found["warnings"]) == ("pass", [])


async def assert_doubted(client, cause):
    found = await inspection(client)
    assert found["verdict"] == found["features"]["bore"]["verdict"] == "undecided"
    assert cause in " ".join(found["features"]["bore"]["warnings"])
    assert cause in (await client.get("report?wait=60")).text


@pytest.mark.parametrize(
    "quirks",
    [
        {"answers": NO_AVERAGE_RADIUS},
        {"answers": {"GetProp(Tool.AvrRadius": ["Tool.AvrRadius(0)"]}},
        {"unsupported": ("ER",)},
        {"unsupported": ("Q", "GetProp", "SetProp")},
        {"unsupported": ("OnScanReport",)},
        {"unsupported": ("GetCoordSystem",)},
        {"unsupported": ("SetCoordSystem",)},
    ],
    ids=str,
)
async def test_a_scanned_bore_has_its_size_whatever_the_server_lacks(tmp_path, quirks):
    async with daemon_with(QuirkyServer(**quirks), tmp_path) as (client, _):
        await load_plan(client)
        assert await scan(client) == {"points": 41}
        await assert_sound(client)


@pytest.mark.parametrize("answers", [{}, scanning([[*row[:4], 0] for row in ring()])])
async def test_an_unknown_tip_radius_leaves_the_size_undecided_but_not_the_form(tmp_path, answers):
    server = QuirkyServer(20, NO_AVERAGE_RADIUS | answers, unsupported=() if answers else ("ER",))
    async with daemon_with(server, tmp_path) as (client, _):
        await load_plan(client)
        await scan(client)
        await assert_doubted(client, "no probe radius is known")
        assert [check["verdict"] for check in (await bore(client))["checks"]] == [
            "undecided",
            "pass",
        ]
        await load_plan(client, "probe_radius = 1.5" + PLAN)
        await assert_sound(client)


async def test_poor_points_stay_out_of_the_fit_and_are_counted(tmp_path):
    rows = ring()
    rows[1], rows[5], rows[6][3] = [57.6, 30.7, -5, 100, 1.5], [0, 0, 0, 51, 1.5], 50
    async with daemon_with(QuirkyServer(20, scanning(rows)), tmp_path) as (client, _):
        await load_plan(client)
        assert "2 of 12" in (await scan(client))["warnings"][0]
        found, [record] = await bore(client), await records_of(client, "scan")
        assert "left out 2 of 12" in (await client.get("report?wait=60")).text
        await ask(client, "POST", "features/clear", {"features": ["bore"]})
        assert (await bore(client))["warnings"] == []
    assert (len(record["points"]), record["poor"]) == (12, [1, 5])
    assert (found["verdict"], found["points"], found["poor_points"]) == ("pass", 10, 2)
    assert found["fit"]["diameter"] == pytest.approx(20, abs=1e-4)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (ring(centre=(55, 27, -25)), "off the commanded path"),
        (ring(centre=(50, 30, -9)), "off the commanded path"),
        ([[q, x, y, z, r] for x, y, z, q, r in ring()], "another order"),
        ([[r, q, z, x, y] for x, y, z, q, r in ring()], "another order"),
        ([[x, y, z, r, q] for x, y, z, q, r in ring()], "another order"),
    ],
)
async def test_a_scan_off_its_path_is_doubted_until_it_is_excluded(tmp_path, rows, cause):
    server = QuirkyServer(20, scanning(rows))
    async with daemon_with(server, tmp_path) as (client, _):
        await load_plan(client)
        assert cause in (await scan(client))["warnings"][0]
        await assert_doubted(client, cause)
        server.answers = {}
        await scan(client)
        doubted = {"records": (await bore(client))["doubted_records"], "reason": "off its path"}
        await ask(client, "POST", "records/exclude", doubted)
        await assert_sound(client)


async def test_a_part_that_is_merely_out_of_tolerance_fails_without_a_warning(tmp_path):
    server = QuirkyServer(20, scanning(ring(9, centre=(51, 29, -5))))
    async with daemon_with(server, tmp_path) as (client, _):
        await load_plan(client)
        await scan(client)
        found = await bore(client)
    assert (found["verdict"], found["warnings"]) == ("fail", [])


async def test_a_line_scan_is_checked_to_its_ends(tmp_path):
    line = {"start": [0, 0, 0], "end": [10, 0, 0], "normal": [0, 0, 1], "step": 5}
    server = QuirkyServer(20, {"ScanOnLine": ["0,0,1.5,0,1.5, 40,0,1.5,0,1.5"]})
    async with daemon_with(server, tmp_path) as (client, _):
        await ask(client, "POST", "instruments/C1/scan-line", line)
        [unfitted] = (await ask(client, "GET", "features?wait=60"))["unfitted"]
    assert "off the commanded path" in unfitted["warnings"][0]


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ({"SetCoordSystem": 509}, "is PartCsy, not MachineCsy"),
        ({"SetCoordSystem": []}, "is PartCsy, not MachineCsy"),
        ({"SetCoordSystem": 501, "GetCoordSystem": 501}, "nor says which"),
    ],
)
async def test_another_coordinate_system_is_named(tmp_path, answers, cause):
    server = QuirkyServer(20, answers, coordinate_system="PartCsy")
    async with daemon_with(server, tmp_path) as (client, _):
        await load_plan(client)
        await probe_bore(client)
        await assert_doubted(client, cause)
        problem = client.runtime.instruments.status()[0]["problem"]
        assert ("PartCsy" in (problem or "")) == ("PartCsy" in cause)
        server.answers = {}
        assert (await ask(client, "POST", "instruments/C1/clear-errors"))["problem"] is None
        await ask(client, "POST", "features/clear", {"features": ["bore"]})
        await probe_bore(client)
        await assert_sound(client)


def reporting(turn):
    """PtMeas on the nominal bore, with the commanded direction turned by so many degrees."""

    def answer(command):
        x, y, z = (ipp.numbers(command.arguments, axis, 1)[0] for axis in "XYZ")
        i, j, _ = ipp.numbers(command.arguments, "IJK", 3)
        angle = math.atan2(j, i) + math.radians(turn)
        direction = ipp.call("IJK", math.cos(angle), math.sin(angle), 0)
        return [ipp.spell(*ipp.xyz((x + 1.5 * i, y + 1.5 * j, z)), direction, ipp.call("ER", 1.5))]

    return {"PtMeas": answer}


@pytest.mark.parametrize("turn", [180, 90])
async def test_a_reported_direction_does_not_turn_a_bore_into_a_shaft(tmp_path, turn):
    async with daemon_with(QuirkyServer(20, reporting(turn)), tmp_path) as (client, _):
        await load_plan(client)
        await probe_bore(client)
        assert (await bore(client))["fit"]["diameter"] == pytest.approx(20)
        await assert_doubted(client, "disagrees with the commanded")


@pytest.mark.parametrize(("turn", "sense"), [(10, "normal"), (180, "approach"), (90, "unused")])
async def test_a_direction_as_expected_draws_no_warning(tmp_path, turn, sense):
    server = QuirkyServer(20, reporting(turn))
    async with daemon_with(server, tmp_path, reported_ijk=sense) as (client, _):
        await load_plan(client)
        await probe_bore(client)
        await assert_sound(client)


async def test_the_servers_own_warning_stays_with_the_point(tmp_path):
    warning, measure = ipp.Problem(1, 2000, "PtMeas", "Tool not calibrated"), reporting(0)["PtMeas"]
    server = QuirkyServer(20, {"PtMeas": lambda command: [warning, *measure(command)]})
    async with daemon_with(server, tmp_path) as (client, _):
        await load_plan(client)
        await probe_bore(client)
        await assert_doubted(client, "Tool not calibrated")


@pytest.mark.parametrize(("count", "verdict"), [(12, "undecided"), (1, "pass")])
async def test_a_record_with_only_the_text_of_a_poor_rating(tmp_path, count, verdict):
    """It does not say which point was poor, unless it holds no other."""
    content = {"kind": "scan", "feature": "bore", "normals": None, "tip_radius": 1.5}
    content |= {"points": [row[:3] for row in ring()[:count]]}
    async with daemon_with(QuirkyServer(), tmp_path) as (client, _):
        await load_plan(client)
        await scan(client)
        session = client.runtime.instruments.session("C1")
        await session.record(
            ScanRecord(instrument="C1", **content | {"warnings": ["scan quality 100 of 100"]})
        )
        found = await bore(client)
    assert found["verdict"] == verdict
    assert "scan quality" in found["warnings"][0]


async def test_points_of_two_machines_are_not_pooled_silently(tmp_path):
    content = {"kind": "probe", "instrument": "C2", "feature": "bore", "tip_radius": 1.5}
    async with daemon_with(QuirkyServer(), tmp_path) as (client, _):
        await load_plan(client)
        await scan(client)
        await client.runtime.instruments.record(
            ProbeRecord(**content | {"xyz": [58.5, 30, -5], "normal": None})
        )
        await assert_doubted(client, "each machine has its own frame")
