import math

import pytest

from daq.job.records import CorrectionRecord
from simulators.geometry import Pose
from simulators.parts import Ball, Part
from tests.acquisition.procedures.watching import MOVING, outcome, progress, prompted, start
from tests.daemon.in_process import ask, records_of, serving

SQUARENESS_RAD, SCALE_X = 80e-6, 40e-6
BALLS = {"B1": (-200, -200, 30), "B2": (200, -200, 30), "B3": (200, 200, 30), "B4": (-200, 200, 30)}
NORMALS = [(0, 0, 1), (1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)]


@pytest.fixture
def cmm(daq_scene, daq_simulator):
    daq_scene.parts = {"plate": Part({n: Ball(xyz, 22.0) for n, xyz in BALLS.items()}, Pose())}
    machine = daq_scene.machine
    machine.squareness_rad, machine.scale = (SQUARENESS_RAD, 0.0, 0.0), (SCALE_X, 0.0, 0.0)
    machine.sigma_mm, machine.nominal_surfaces = 0.0003, False
    return daq_simulator("ipp", tcp=0)


def touch(cmm, name):
    centre = cmm.scene.parts["plate"].pose.to_world(BALLS[name])
    for normal in NORMALS:
        cmm.hit(tuple(c + 11 * n for c, n in zip(centre, normal, strict=True)), normal)


async def diagonal_error_mm(client, cmm, label):
    for name in ("B2", "B4"):
        await ask(
            client, "POST", "instruments/C1/select", {"name": label + name, "shape": "sphere"}
        )
        centre = cmm.scene.parts["plate"].pose.to_world(BALLS[name])
        for normal in NORMALS:
            xyz = [c + 11 * n for c, n in zip(centre, normal, strict=True)]
            await ask(client, "POST", "instruments/C1/probe", {"xyz": xyz, "normal": normal})
    fits = (await ask(client, "GET", "features?wait=60"))["fits"]
    ends = (fits[label + name]["fit"]["point"] for name in ("B2", "B4"))
    return math.dist(*ends) - 400 * math.sqrt(2)


async def test_a_machine_out_of_square_is_diagnosed_and_corrected(tmp_path, daq_scene, cmm):
    driving = {"balls": BALLS, "diameter": 22, "probe_radius": 1.5, "safe_z": 80, "trust": "y"}
    async with serving(tmp_path, {"C1": cmm}, {"C1": MOVING}) as client:
        for change, cause in [({"safe_z": None}, "give safe_z"), ({"safe_z": 35}, "too low")]:
            refused = await client.post("instruments/C1/procedures/plate", json=driving | change)
            assert cause in refused.json()["detail"]
        await start(client, "C1", "plate", **driving)
        await prompted(client, "anticlockwise, seen from above, to put B1 at x 200.0, y -200.0")
        for path in ("correction", "measure", "skip"):
            assert (await client.post(f"instruments/C1/{path}")).status_code == 409
        daq_scene.move_part("plate", (0.5, -0.3, 0.0), (0.0, 0.0, math.pi / 2 + 0.002))
        await ask(client, "POST", "instruments/C1/procedures/continue")
        assert (await outcome(client))["state"] == "done"
        before_mm = await diagonal_error_mm(client, cmm, "before")
        await ask(client, "POST", "instruments/C1/correction")
        after_mm = await diagonal_error_mm(client, cmm, "after")
        [plate] = (await ask(client, "GET", "calibrations?wait=60"))["plates"]
        features = await ask(client, "GET", "features?wait=60")
    assert (plate["alpha"], plate["gamma"]) == pytest.approx((SQUARENESS_RAD, SCALE_X), abs=2e-6)
    assert plate["applied"] and plate["parameters"]["alpha"]["significant"]
    assert before_mm == pytest.approx(
        400 * math.sqrt(2) * (SCALE_X - SQUARENESS_RAD) / 2, abs=0.001
    )
    assert after_mm == pytest.approx(0, abs=0.001)
    ends = (features["fits"][name]["fit"]["point"] for name in ("beforeB2", "beforeB4"))
    assert math.dist(*ends) - 400 * math.sqrt(2) == before_mm
    assert features["unfitted"] == []


async def test_by_hand_the_points_are_raw_whatever_correction_is_in_force(tmp_path, daq_scene, cmm):
    async with serving(tmp_path, {"C1": cmm}) as client:
        wrong = CorrectionRecord(instrument="C1", alpha=5e-4, gamma=0.0, trust="split")
        await client.runtime.instruments.session("C1").record(wrong)
        await start(client, "C1", "plate", balls=list(BALLS), turn=-100)
        for name in BALLS:
            touch(cmm, name)
        await prompted(client, "100 gon clockwise")
        assert progress(client)["paused"]
        cmm.hit((-200, -200, 41))
        daq_scene.move_part("plate", turn_rad=(0.0, 0.0, -math.pi / 2))
        cmm.press_key("Done")
        for name in BALLS:
            touch(cmm, name)
        assert (await outcome(client))["done"] == 40
        [plate] = (await ask(client, "GET", "calibrations?wait=60"))["plates"]
        assert (await records_of(client, "probe"))[20]["feature"] is None
    assert plate["alpha"] == pytest.approx(SQUARENESS_RAD, abs=2e-6)
    assert (plate["turn"], plate["applied"]) == ("clockwise", False)
