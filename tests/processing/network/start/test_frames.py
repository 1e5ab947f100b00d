"""Partial control, first guesses, and observations that are not rays."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from processing.errors import Refusal
from processing.network import FREE, Control, Observation
from tests.processing.network.start.scenes import SIGMA_RAD, Scene, started


@pytest.fixture
def scene():
    return Scene(noise=0)


def polar(scene, tilt_deg=0):
    scene.station("S1", (500, -300, 100), tilt_deg)
    return scene.sights("S1", scene.targets(6), ranged=True)


def guess(scene, name, off_mm):
    return Control(name=name, xyz_mm=tuple(scene.xyz[name] + off_mm), sigma_mm=(FREE,) * 3)


def directions(scene, station, targets):
    return tuple(replace(p, zenith_rad=None) for p in scene.sights(station, targets))


def test_two_control_points_place_a_levelled_model(scene):
    found, _ = started(pointings=polar(scene), control=scene.control(["P1", "P2"]), levelled=True)
    assert scene.error_mm(found) < 0.01


def test_one_point_and_an_azimuth_place_a_levelled_model(scene):
    found, _ = started(
        pointings=polar(scene),
        control=scene.control(["P1"]),
        observations=(scene.observe("azimuth", "P2", "P5"),),
        levelled=True,
    )
    assert scene.error_mm(found) < 0.01


def test_three_heights_set_a_tilted_model_upright(scene):
    found, _ = started(pointings=polar(scene, 20), control=scene.control(["P1", "P2", "P3"], "z"))
    assert {name: xyz[2] for name, xyz in found.items()} == pytest.approx(
        {name: xyz[2] for name, xyz in scene.xyz.items()}, abs=0.01
    )


def test_a_station_on_control_is_oriented_by_one_direction(scene):
    pointings = polar(scene) + directions(scene, "S1", [scene.mark("Tower", -9e5, 2e5, 3e4)])
    found, _ = started(pointings=pointings, control=scene.control(["S1", "Tower"]), levelled=True)
    assert len(found) == 8
    assert scene.error_mm(found) < 0.01


def test_control_that_contradicts_the_readings_leaves_their_shape(scene):
    pointings = polar(scene)
    in_metres = tuple(
        Control(name=n, xyz_mm=tuple(scene.xyz[n] / 1000)) for n in ("P1", "P2", "P3")
    )
    found, _ = started(pointings=pointings, control=in_metres)
    assert scene.error_mm(found, fitted=True) < 0.01


def test_a_ray_and_a_single_angle_make_a_point(scene):
    stations = [scene.station("S1", (-2000, 0, 0), 10), scene.station("S2", (2000, 0, 0), 10)]
    known, new = scene.targets(5), scene.mark("Q", 300, 4000, 900)
    pointings = scene.sights(stations, known) + scene.sights("S1", [new])
    found, _ = started(
        pointings=pointings + directions(scene, "S2", [new]), control=scene.control(known)
    )
    assert found["Q"] == pytest.approx(scene.xyz["Q"], abs=0.01)


def test_a_levelled_station_is_resected_in_plan(scene):
    scene.station("S1", (0, 0, 0))
    known = scene.targets(3)
    found, _ = started(
        pointings=directions(scene, "S1", known), control=scene.control(known, "xy"), levelled=True
    )
    assert found["S1"][:2] == pytest.approx([0, 0], abs=0.05)


def test_a_traverse_with_no_backsight_and_a_line_of_levels(scene):
    names = [
        scene.station(f"T{n}", (3e4 * n, scene.random.uniform(-2e4, 2e4), 400.0 * n))
        for n in range(6)
    ]
    pointings = sum((directions(scene, names[n], names[n - 1 : n + 2]) for n in range(1, 5)), ())
    legs = tuple(
        scene.observe(kind, *leg)
        for leg in pairwise(names)
        for kind in ("horizontal_distance", "height_difference")
    )
    control = scene.control(["T0"]) + scene.control(["T5"], "xy")
    found, _ = started(pointings=pointings, observations=legs, control=control, levelled=True)
    assert len(found) == 6
    assert scene.error_mm(found) < 0.5


def test_angles_intersect_and_vectors_carry(scene):
    known = [scene.mark("A", 0, 0, 0), scene.mark("B", 10_000, 0, 0)]
    scene.mark("C", 5000, 5000, np.nan)
    scene.mark("D", 12_000, -700, 250)
    angles = tuple(
        Observation(kind="angle", station=at, backsight=back, target="C", value=v, sigma=SIGMA_RAD)
        for at, back, v in (("A", "B", -np.pi / 4), ("B", "A", np.pi / 4))
    )
    vector = tuple(scene.observe(kind, "B", "D") for kind in ("dx", "dy", "dz"))
    found, _ = started(observations=angles + vector, control=scene.control(known))
    assert len(found) == 4
    assert scene.error_mm(found) < 0.05


def test_a_free_levelling_network_starts_anywhere(scene):
    names = scene.targets(4)
    legs = tuple(scene.observe("height_difference", names[n - 1], names[n]) for n in range(4))
    found, _ = started(observations=legs)
    offsets = [found[name][2] - scene.xyz[name][2] for name in names]
    assert np.ptp(offsets) < 0.01


def test_one_ray_to_the_end_of_a_bar_that_faces_the_station_waits(scene):
    pointings = polar(scene)
    toward = scene.xyz["P1"] - scene.xyz["S1"]
    across = np.cross(toward, [0, 0, 1])
    scene.xyz["End"] = scene.xyz["P1"] + 400 * across / np.linalg.norm(across)
    scene.xyz["End"] -= (scene.xyz["End"] - scene.xyz["S1"]) * 410**2 / (toward @ toward)
    _, reasons = started(
        pointings=pointings + scene.sights("S1", ["End"]), scale_bars=(scene.bar("P1", "End"),)
    )
    assert list(reasons) == ["End"]


class TestTrilateration:
    def survey(self, scene, count, *guesses):
        known = [f"P{n + 1}" for n in range(count)]
        lengths = tuple(scene.observe("distance", name, "Q") for name in known)
        return {"observations": lengths, "control": scene.control(known) + guesses}

    @pytest.fixture(autouse=True)
    def marks(self, scene):
        scene.targets(4)
        scene.mark("Q", 0, 2000, 4000)

    def test_three_distances_leave_a_mirror_image(self, scene):
        with pytest.raises(Refusal, match=r"Q is ambiguous: 2 solutions.*one more point"):
            started(**self.survey(scene, 3))

    def test_a_fourth_decides(self, scene):
        assert scene.error_mm(started(**self.survey(scene, 4))[0]) < 0.05

    def test_so_does_a_first_guess(self, scene):
        found, _ = started(**self.survey(scene, 3, guess(scene, "Q", 100)))
        assert found["Q"] == pytest.approx(scene.xyz["Q"] + 100)


@pytest.mark.parametrize("seed", range(6))
def test_rough_first_guesses_give_a_station_one_heading(seed):
    scene = Scene(seed)
    names = [scene.station("S1", (0, 0, 0)), *scene.targets(6)]
    guesses = tuple(guess(scene, name, scene.random.normal(0, 200, 3)) for name in names)
    lengths = tuple(scene.observe("distance", *ends) for ends in pairwise(names[1:]))
    _, reasons = started(
        pointings=scene.sights("S1", names), observations=lengths, control=guesses, levelled=True
    )
    assert not reasons
