"""A driven probe must not start from, or back into, the far wall of a bore."""

import pytest

from daq.drivers.interfaces import Notice, Refused
from simulators import Host
from tests.acquisition.procedures.watching import outcome, start
from tests.daemon.in_process import ask
from tests.daemon.warm_start import warm_start as warm_start
from tests.drivers.quirky_ipp import CENTRE, QuirkyServer, daemon_with
from tests.drivers.running import running

APPROACH, RETRACT = "Tool.PtMeasPar.Approach", "Tool.PtMeasPar.Retract"
MOTIONS = ("GoTo", "PtMeas", "ScanOnCircle")
PLAN = """
probe_radius = 1.5
sigma = 0.001
safe_z = 20.0
[[feature]]
name = "top"
shape = "plane"
direction = [0, 0, 1]
probe_at = [[0, 0, 0], [20, 0, 0], [0, 20, 0]]
[[feature]]
name = "bore"
shape = "circle"
side = "inner"
point = [50, 30, -5]
direction = [0, 0, 1]
points = 4
diameter_tolerance = 0.02
diameter = {}
"""


def server_with(diameter_mm, limits, **options):
    server = QuirkyServer(diameter_mm, **options)
    for name, values in limits.items():
        server.tool.limits[name].update(values)
    return server


async def load_plan(client, diameter_mm):
    response = await client.post("files/plan?name=plan.toml", content=PLAN.format(diameter_mm))
    assert response.status_code == 200, response.text


async def inspected_bore(client):
    await start(client, "C1", "inspection")
    ended = await outcome(client)
    assert ended["state"] == "done", ended
    features = (await ask(client, "GET", "features?wait=60"))["inspection"]["features"]
    return features["bore"], ended["warnings"]


@pytest.mark.parametrize("name", [APPROACH, RETRACT])
async def test_the_simulated_probe_hits_the_far_wall(name):
    with Host(server_with(6, {name: {"Def": 3.5}}), tcp=0) as host:
        async with running("ipp", host.address, allow_motion=True) as (driver, events):
            with pytest.raises(Refused, match="Collision"):
                await driver.probe((53, 30, -5), (-1, 0, 0))
    kept = any("X(51.5), Y(30), Z(-5)" in notice.text for notice in events.of(Notice))
    assert kept == (name == RETRACT)  # Then the point had been measured.


@pytest.mark.parametrize(
    ("diameter_mm", "limits", "answers"),
    [
        (6, {APPROACH: {"Def": 5}}, {}),
        (4, {RETRACT: {"Def": 4}}, {}),
        (6, {APPROACH: {"Def": 5, "Min": 2}, RETRACT: {"Def": -1}}, {}),
        (6, {APPROACH: {"Def": 5}, RETRACT: {"Def": 5}}, {"GetProp": 510}),
        (20, {APPROACH: {"Def": 5}}, {"SetProp": 510}),
    ],
    ids=["approach", "retract", "clamped", "unreadable", "fixed but short enough"],
)
async def test_approach_and_retract_are_made_to_fit(tmp_path, diameter_mm, limits, answers):
    server = server_with(diameter_mm, limits, answers=answers)
    async with daemon_with(server, tmp_path) as (client, _):
        await load_plan(client, diameter_mm)
        bore, warnings = await inspected_bore(client)
    assert bore["fit"]["diameter"] == pytest.approx(diameter_mm)
    assert (bore["verdict"], bore["warnings"], warnings) == ("pass", [], [])


async def test_they_are_set_again_after_a_tool_change_and_put_back_afterwards(tmp_path):
    server = server_with(6, {APPROACH: {"Def": 5}})
    async with daemon_with(server, tmp_path, retract=4.5) as (client, _):
        await load_plan(client, 6)
        for tool in ("Probe1", "Probe2"):
            await ask(client, "POST", "instruments/C1/change-tool", {"tool": tool})
            assert (await inspected_bore(client))[0]["fit"]["diameter"] == pytest.approx(6)
            assert (server.tool["PtMeasPar.Approach"], server.tool["PtMeasPar.Retract"]) == (5, 4.5)


@pytest.mark.parametrize(
    ("limits", "answers", "named"),
    [
        ({APPROACH: {"Def": 5, "Min": 4}}, {}, f"{APPROACH} stays at 4 mm"),
        ({RETRACT: {"Def": 5}}, {"SetProp": 510}, f"{RETRACT} stays at 5 mm"),
        ({APPROACH: {"Def": 5, "Min": 4}}, {"GetProp": 510}, APPROACH),
        ({}, {"GetProp": 501, "SetProp": 501}, f"{APPROACH} or {RETRACT}"),
    ],
)
async def test_otherwise_the_run_is_refused_before_any_movement(tmp_path, limits, answers, named):
    server = server_with(6, limits, answers=answers)
    async with daemon_with(server, tmp_path) as (client, _):
        await load_plan(client, 6)
        refused = await client.post("instruments/C1/procedures/inspection", json={})
    assert "'bore'" in refused.json()["detail"]
    assert named in refused.json()["detail"]
    assert server.sent(*MOTIONS) == []


async def test_a_wide_bore_is_probed_with_unknown_distances_but_not_silently(tmp_path):
    server = QuirkyServer(20, {"GetProp": 501, "SetProp": 501})
    async with daemon_with(server, tmp_path) as (client, _):
        await load_plan(client, 20)
        bore, [warning] = await inspected_bore(client)
    assert bore["fit"]["diameter"] == pytest.approx(20)
    assert "assumed to fit" in warning


async def test_a_scan_fits_a_narrow_bore_too(tmp_path):
    server = server_with(6, {APPROACH: {"Def": 5}, "Tool.ScanPar.Retract": {"Def": 5}})
    scan = {"centre": CENTRE, "start": [53, 30, -5], "axis": [0, 0, 1], "step": 10, "surface": 200}
    async with daemon_with(server, tmp_path) as (client, _):
        assert await ask(client, "POST", "instruments/C1/scan-circle", scan) == {"points": 41}
