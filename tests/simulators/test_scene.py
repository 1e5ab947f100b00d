import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from simulators import (
    Ball,
    Cylinder,
    Face,
    Machine,
    Part,
    Pose,
    Reading,
    Scene,
    SimulatorError,
    Station,
)
from simulators.files import FaultScript, SceneFile
from simulators.machine import MachineModel
from simulators.theodolite import RecordedTheodolite, TheodoliteModel

GON = math.pi / 200
CONFIG = Path(__file__).parents[2] / "config"


def theodolite(noise=0.0, seed=0, **station):
    targets = {"up": (1000.0, 0.0, 1000.0), "north": (0.0, 2000.0, 0.0)}
    scene = Scene(stations={"S": Station(**station)}, targets=targets, noise=noise, seed=seed)
    return TheodoliteModel(scene)


def angles_gon(model, target, face=1):
    model.aim(target, face)
    reading = model.read()
    return reading.hz_rad / GON, reading.zenith_rad / GON


def machine(feature, **errors):
    parts = {"part": Part({"it": feature})}
    return MachineModel(Scene(parts=parts, machine=Machine(**errors), noise=0))


def test_a_pose_is_rx_ry_rz():
    pose, point = Pose((1, 2, 3), (0.3, -0.5, 2.0)), (4.0, 5.0, 6.0)
    expected = Rotation.from_euler("XYZ", (0.3, -0.5, 2.0)).apply(point) + np.array((1, 2, 3))
    assert pose.to_world(point) == pytest.approx(expected)
    assert pose.to_local(tuple(expected)) == pytest.approx(point)


def test_hz_runs_clockwise_from_y_and_errors_change_sign_with_the_face():
    model = theodolite(collimation_rad=0.01 * GON, trunnion_rad=0.02 * GON, index_rad=0.03 * GON)
    error = 0.01 * math.sqrt(2) + 0.02
    assert angles_gon(model, "up") == pytest.approx((100 + error, 50.03), abs=1e-9)
    assert angles_gon(model, "up", 2) == pytest.approx((300 - error, 350.03), abs=1e-9)


@pytest.mark.parametrize(
    ("compensator", "omega", "zenith"), [(True, 0.05, 100), (False, 0.05, 100.05), (True, 1, 101)]
)
def test_the_compensator_corrects_only_within_its_range(compensator, omega, zenith):
    model = theodolite(pose=Pose((0, 0, 0), (omega * GON, 0, 0)), compensator=compensator)
    assert angles_gon(model, "north")[1] == pytest.approx(zenith)
    assert model.tilt_out_of_range == (omega == 1)


def test_noise_is_seeded_and_as_large_as_stated():
    series = [theodolite(1.0, seed, sigma_angle_rad=0.001 * GON) for seed in (1, 1, 2)]
    first, again, other = ([angles_gon(model, "up")[0] for _ in range(400)] for model in series)
    assert first == again != other
    assert np.std(first) == pytest.approx(0.001, rel=0.1)


def test_a_motor_turn_leaves_the_target_and_fine_aim_finds_only_a_near_one():
    model = theodolite()
    model.turn_to(10 * GON, 100 * GON)
    assert (model.read().slope_mm, model.fine_aim()) == (None, False)
    model.turn_to(200.5 * GON, 300 * GON)
    assert model.fine_aim()
    assert model.read() == Reading("north", math.pi, 1.5 * math.pi, 2000.0)


def test_a_knock_and_a_moved_magnet_show_in_the_next_reading():
    model = theodolite()
    model.scene.knock("S", turn_rad=(0, 0, 1 * GON))
    assert angles_gon(model, "up")[0] == pytest.approx(101)
    model.scene.move_targets(["up", "north"], (0, 0, 7), (0, 0, math.pi))
    assert model.scene.targets["up"] == pytest.approx((0, 2000, 1007))


def test_a_recording_plays_in_order_or_by_target_and_then_refuses():
    a1, b, a2 = Reading("A", 1, 1), Reading("B", 2, 1, 5.0), Reading("A", 4, 5)
    unattended, aimed = RecordedTheodolite([a1, b, a2]), RecordedTheodolite([a1, b, a2])
    assert [unattended.read() for _ in range(3)] == [a1, b, a2]
    with pytest.raises(SimulatorError, match="to its end"):
        unattended.read()
    aimed.aim("A")
    aimed.aim("A")
    assert aimed.read() == aimed.read() == a2


@pytest.mark.parametrize(
    ("feature", "nominal", "normal", "centre"),
    [
        (Face((0, 0, 1), (0, 0, 2)), (3, 4, 0), (0, 0, 1), (3, 4, 2.5)),
        (Cylinder((0, 0, 0), (0, 0, 1), 7), (3, 3, 9), (0, 1, 0), (3, 4, 9)),
        (Cylinder((0, 0, 0), (0, 0, 1), 13, bore=True), (3, 5, 9), (0, -1, 0), (3, 4, 9)),
        (Ball((0, 0, 0), 7), (3, 0, 3), (0, 0, 1), (3, 0, 4)),
        (Face((0, 0, 0), (0, 0, 1), 8), (3, 4, 0), (0, 0, 1), None),
        (Face((0, 0, 0), (0, 0, 1)), (0, 0, 0), (0, 0, -1), None),
        (Cylinder((0, 0, 0), (0, 0, 1), 7, 10), (3, 3, 9), (0, 1, 0), None),
    ],
)
def test_the_tip_stops_one_radius_from_the_surface(feature, nominal, normal, centre):
    touch = machine(feature).touch(nominal, normal)
    assert (touch and touch.xyz_mm) == (centre and pytest.approx(centre))


def test_machine_errors_show_on_a_turned_plate():
    model = machine(Ball((500, 0, 0), 20), squareness_rad=(1e-4, 0, 0), scale=(0, 2e-5, 0))
    model.scene.move_part("part", turn_rad=(0, 0, math.pi / 2))
    left, right = (model.touch((10 * side, 500, 0), (side, 0, 0)).xyz_mm[0] for side in (-1, 1))
    assert (left + right) / 2 == pytest.approx(-500 * 1e-4, abs=1e-5)
    assert model.touch((-0.05, 510, 0), (0, 1, 0)).xyz_mm[1] == pytest.approx(511.5 * 1.00002)


def test_the_sample_files_are_in_gon_and_ppm():
    scene = SceneFile(**tomllib.loads((CONFIG / "scene.toml").read_text())).build()
    assert scene.stations["S2"].pose.omega_phi_chi_rad[2] == pytest.approx(62.5 * GON)
    assert scene.machine.scale == pytest.approx((5e-6, -3e-6, 0))
    assert scene.parts["block"].features["bore"] == Cylinder((0, 0, 15), (0, 0, 1), 40.02, 30, True)
    script = FaultScript(**tomllib.loads((CONFIG / "faults.toml").read_text())).build()
    assert (script[-1].unit, script[-1].fault.turn_rad[2]) == ("seconds", 0.02 * GON)
