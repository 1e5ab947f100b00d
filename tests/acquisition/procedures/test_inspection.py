import math

import pytest

from simulators.geometry import Pose, Z
from simulators.parts import Ball, Cylinder, Face, Part
from tests.acquisition.procedures.watching import MOVING, outcome, progress, prompted, start
from tests.daemon.in_process import ask, records_of, serving, until

PLAN = """
probe_radius = 1.5
sigma = 0.001
safe_z = 220.0
frame = {primary = "top", secondary = ["bore", "near"], origin = "bore"}
feature = [
 {name = "far", shape = "sphere", side = "outer", point = [900, 0, 50], diameter = 10},
 {name = "top", shape = "plane", point = [0, 0, 30], direction = [0, 0, 1], probe_at = [
   [50, 0, 30], [-40, 40, 30], [-40, -40, 30]]},
 {name = "bore", shape = "circle", side = "inner", point = [0, 0, 15], direction = [0, 0, 1],
  diameter = 40, points = 4},
 {name = "near", shape = "sphere", side = "outer", point = [60, 0, 50], diameter = 25},
]
""".replace(",\n  diameter", ", diameter")


@pytest.fixture
def cmm(daq_scene, daq_simulator):
    """The part lies so askew that its planned place misses the far ball by 18 mm."""
    features = {
        "top": Face((0.0, 0.0, 30.0), Z, diameter_mm=200.0),
        "bore": Cylinder((0.0, 0.0, 15.0), Z, diameter_mm=40.0, length_mm=30.0, bore=True),
        "near": Ball((60.0, 0.0, 50.0), diameter_mm=25.0),
        "far": Ball((900.0, 0.0, 50.0), diameter_mm=10.0),
    }
    daq_scene.parts = {"part": Part(features, Pose((0.0, 0.0, 0.0), (0.0, 0.0, 0.02)))}
    daq_scene.machine.nominal_surfaces = False
    return daq_simulator("ipp", tcp=0)


def moving(cmm):
    return any(job.name == "GoTo" for job in list(cmm.simulator._queue))


async def load_plan(client):
    response = await client.post("files/plan?name=plan.toml", content=PLAN)
    assert response.status_code == 200, response.text


async def test_a_driven_run_follows_the_measured_pose_and_replaces_earlier_points(tmp_path, cmm):
    async with serving(tmp_path, {"C1": cmm}, {"C1": MOVING}) as client:
        refused = await client.post("instruments/C1/procedures/inspection", json={})
        assert (refused.status_code, client.runtime.instruments.status()[0]["procedure"]) == (
            409,
            None,
        )
        await load_plan(client)
        unknown = {"features": ["lid"]}
        refused = await client.post("instruments/C1/procedures/inspection", json=unknown)
        assert "no feature 'lid'" in refused.json()["detail"]
        await ask(client, "POST", "instruments/C1/measure", {"target": "far"})
        assert (await start(client, "C1", "inspection"))["state"] == "running"
        ended = await outcome(client)
        assert (ended["state"], ended["done"], ended["total"]) == ("done", 15, 15), ended
        far = (await ask(client, "GET", "features?wait=60"))["inspection"]["features"]["far"]
    assert far["points"] == 4
    assert far["fit"]["diameter"] == pytest.approx(10, abs=0.02)
    assert math.hypot(*far["fit"]["point"][:2]) == pytest.approx(900, abs=0.02)


async def test_by_hand_it_advances_with_the_hits_and_goes_back_on_undo(tmp_path, cmm):
    async with serving(tmp_path, {"C1": cmm}) as client:
        await load_plan(client)
        begun = await start(client, "C1", "inspection", features=["top", "bore", "near"])
        assert begun["prompt"] == "Probe top: point 1 of 3"
        assert "allow_motion" in begun["warnings"][0]
        for path, body in [("measure", {"target": "far"}), ("select", {"name": "far"})]:
            assert (await client.post(f"instruments/C1/{path}", json=body)).status_code == 409
        for xyz in [(50, 0, 30), (-40, 40, 30), (-40, -40, 30)]:
            cmm.hit(xyz)
        cmm.press_key("Del")
        cmm.hit((0, -50, 30))
        cmm.press_key("Done")
        for x, y in [(1, 0), (0, 1), (-1, 0), (0, -1)]:
            cmm.hit((20 * x, 20 * y, 15), (-x, -y, 0))
        await prompted(client, "near")
        await ask(client, "POST", "instruments/C1/skip")
        ended = await outcome(client)
        probes = await records_of(client, "probe")
    assert [each["feature"] for each in probes] == ["top"] * 4 + ["bore"] * 4
    assert (ended["state"], ended["done"], ended["total"]) == ("done", 7, 11)
    assert "near was skipped" in ended["warnings"][-1]


@pytest.mark.parametrize("cause", ["stop", "shutdown", "unplug", "emergency_stop"])
async def test_an_end_halts_the_motion_for_good(tmp_path, daq_scene, cmm, cause):
    async with serving(tmp_path, {"C1": cmm}, {"C1": MOVING}) as client:
        daq_scene.speed, driver = 1e-4, client.runtime.instruments.session("C1").driver
        await load_plan(client)
        await start(client, "C1", "inspection")
        await until(lambda: moving(cmm))
        for path in ("measure", "home", "undo", "skip", "procedures/inspection"):
            assert (await client.post(f"instruments/C1/{path}")).status_code == 409, path
        if cause == "stop":
            await ask(client, "POST", "stop")
        elif cause != "shutdown":
            cmm.inject(cause, seconds=0.01)
            await outcome(client)
        if cause != "shutdown":
            await until(lambda: driver.connected and not moving(cmm))
    await until(lambda: not moving(cmm))
    assert [command.name for command in cmm.simulator.commands].count("GoTo") == 1
    ended = progress(client)
    assert ended["state"] == ("stopped" if cause in ("stop", "shutdown") else "failed")
    assert (ended["problem"] is None) == (ended["state"] == "stopped")


async def test_a_stop_while_it_is_being_prepared_keeps_it_from_starting(tmp_path, cmm, monkeypatch):
    async with serving(tmp_path, {"C1": cmm}, {"C1": MOVING}) as client:

        async def stopped_meanwhile(*_):
            return await ask(client, "POST", "stop") and 1

        monkeypatch.setattr("daq.acquisition.procedures.probing.check_paths", stopped_meanwhile)
        await load_plan(client)
        assert "was stopped" in (await client.post("instruments/C1/procedures/inspection")).text
        assert progress(client) is None
