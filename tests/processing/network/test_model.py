"""Every part of the model, against the dense reference and against real surveys."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from processing.network import (
    FIXED,
    FREE,
    LEVELLED,
    Control,
    Correlation,
    Datum,
    Pointing,
    ScaleBar,
    Setup,
    Survey,
    adjust,
    preanalyse,
)
from processing.network.arrays import State
from processing.network.indexing import index_survey
from processing.network.kinds import KINDS
from processing.network.solver.equations import Equations
from processing.turns import from_rotation_vector
from tests.processing.network.dense import Dense, assert_agrees
from tests.processing.network.scenes import GON, SIGMA_RAD, position, room, tunnel
from tests.results.network.references import K06


def check(survey, world):
    result = adjust(survey)
    assert_agrees(result, Dense(survey, world))
    return result


def one_of_each_kind(world):
    sigmas = {name: SIGMA_RAD if kind.angular else 0.05 for name, kind in KINDS.items()}
    return tuple(
        world.observation(
            name,
            f"P{n % 5}" if kind.ends > 1 else "",
            f"P{5 + n % 3}",
            sigmas[name],
            "S0" if kind.ends > 2 else "",
            id=1000 + n,
        )
        for n, (name, kind) in enumerate(KINDS.items())
    )


def test_the_jacobian_matches_finite_differences():
    world = room(tilt_rad=0.5)
    survey = world.survey(
        pointings=world.pointings(distance=True, instrument_height_mm=200.0),
        observations=one_of_each_kind(world),
        setups=(Setup(name="S1", angle_sigmas_rad=(1e-4, 1e-4, 1e-4)),),
    )
    network = index_survey(survey)
    equations = Equations(network, ())
    xyz = np.array([world.xyz[name] for name in network.marks])
    rotation = np.array([world.rotation(name) for name in network.setups])
    linear = equations.linearise(State(xyz, rotation))

    def misclosure(step):
        turned = rotation @ from_rotation_vector(step[len(xyz) :])
        return equations.linearise(State(xyz + step[: len(xyz)], turned)).misclosure

    for scalar in range(3 * equations.block_count):
        step = np.zeros((equations.block_count, 3))
        step.flat[scalar] = 1e-2 if scalar < xyz.size else 1e-6
        change = (misclosure(-step) - misclosure(step)) / 2
        np.testing.assert_allclose(linear.times(step), change, atol=1e-8)


@pytest.mark.parametrize("levelled", [False, True])
def test_angles_to_fixed_control(levelled):
    world = room(tilt_rad=0.0 if levelled else 0.5)
    check(world.survey(levelled=levelled), world)


def test_levelled_unlevelled_and_weighted_tilts_mix():
    world = room(stations=5)
    world.angles["S0"][:2] = 0.0
    world.angles["S1"][:2] = 1e-5, -2e-5
    own = {name: tuple(angles) for name, angles in world.angles.items()}
    setups = (
        Setup(name="S0", angle_sigmas_rad=LEVELLED),
        Setup(name="S1", angle_sigmas_rad=(2e-5, 2e-5, FREE)),
        Setup(name="S2", omega_phi_chi_rad=own["S2"], angle_sigmas_rad=(FIXED, FIXED, 1e-5)),
    )
    check(world.survey(setups=setups), world)


def test_one_angle_of_a_tilted_station_can_be_fixed():
    world = room()
    angles = tuple(world.angles["S1"])
    setup = Setup(name="S1", omega_phi_chi_rad=angles, angle_sigmas_rad=(FREE, FREE, FIXED))
    survey = world.survey(setups=(setup,))
    result, dense = adjust(survey), Dense(survey, world)
    assert (result.dof, result.sigma0) == (dense.dof, pytest.approx(dense.sigma0))
    assert result.stations["S1"].omega_phi_chi_rad[2] == pytest.approx(angles[2], abs=1e-11)


def test_faces_repeats_single_angles_heights_and_collimation():
    world = room()
    heights = {"instrument_height_mm": 240.0, "target_height_mm": 70.0}
    more = (
        world.pointing("S0", "P5", face_two=True),
        world.pointing("S0", "P5"),
        replace(world.pointing("S1", "P6"), hz_rad=None),
        replace(world.pointing("S2", "P6"), zenith_rad=None),
        replace(world.pointing("S2", "P7", distance=True), hz_rad=None, zenith_rad=None),
        world.pointing("S0", "S1"),
        world.pointing("S1", "S0", face_two=True),
        world.pointing("S3", "P8", distance=True, sigma_distance_ppm=10.0, **heights),
    )
    pointings = world.pointings() + tuple(replace(p, id=500 + n) for n, p in enumerate(more))
    bars = (world.bar("P9", "P10"), world.bar("S2", "P4"), world.bar("S2", "S3"))
    check(world.survey(pointings=pointings, scale_bars=bars), world)


def test_two_setups_share_one_mark():
    world = room()
    first = world.survey()
    world.angles["again"] = np.array([0.02, -0.03, 1.0])
    again = tuple(world.pointing("again", f"P{n}", mark="S0", id=500 + n) for n in range(6))
    setups = (Setup(name="again", mark="S0"),)
    result = check(replace(first, pointings=first.pointings + again, setups=setups), world)
    assert (result.stations["again"].xyz_mm == result.stations["S0"].xyz_mm).all()


def test_every_kind_with_weighted_and_partial_control():
    world = room()
    height = Control(name="P9", xyz_mm=(None, None, world.xyz["P9"][2]))
    mixed = Control(name="S1", xyz_mm=tuple(world.xyz["S1"]), sigma_mm=(FIXED, 0.2, FREE))
    control = (*world.control("P0", "P1", "P2", sigma_mm=0.1), height, mixed)
    check(world.survey(control=control, observations=one_of_each_kind(world)), world)


def test_correlated_groups_also_in_face_two():
    world = room()
    pointings = (*world.pointings(), world.pointing("S0", "P6", face_two=True, id=500))
    vector = tuple(world.observation(k, "P4", "P5", 0.05, id=600) for k in ("dx", "dy", "dz"))
    shape = np.array([[1.0, 0.5, -0.2], [0.5, 2.0, 0.6], [-0.2, 0.6, 1.5]])
    correlations = (
        Correlation(members=((600, "dx"), (600, "dy"), (600, "dz")), covariance=shape * 0.05**2),
        Correlation(
            members=((500, "hz"), (500, "zenith"), (7, "hz")), covariance=shape * SIGMA_RAD**2
        ),
    )
    check(world.survey(pointings=pointings, observations=vector, correlations=correlations), world)


def test_a_tunnel_factored_in_several_fronts():
    world = tunnel(stations=30)
    survey = Survey(
        pointings=world.pointings(reach_mm=16e3, distance=True),
        control=world.control("P0", "P1", "P29", "P58", "P59"),
        scale_bars=(world.bar("P10", "P12"),),
        observations=(world.observation("height_difference", "P5", "P50", 0.05, id=9000),),
    )
    check(survey, world)


def test_a_scale_bar_grows_with_temperature():
    world = room(noise=0.0)
    length_mm = math.dist(world.xyz["P0"], world.xyz["P1"])
    at_20_mm = length_mm / (1 + 11.5e-6 * 8)
    bar = ScaleBar(
        start="P0", end="P1", length_mm=at_20_mm, expansion_ppm_per_k=11.5, temperature_c=28.0
    )
    result = adjust(world.survey(control=(), scale_bars=(bar,)))
    measured_mm = math.dist(position(result, "P0"), position(result, "P1"))
    assert measured_mm == pytest.approx(length_mm, abs=1e-5)


def test_marks_with_only_plan_or_only_height():
    world = room(tilt_rad=0.0, noise=0.0)
    plan = [replace(p, zenith_rad=None) if p.target == "P8" else p for p in world.pointings()]
    world.xyz["B"] = np.array([0.0, 0.0, 321.0])
    levelling = (world.observation("height_difference", "P5", "B", 0.02),)
    result = adjust(world.survey(pointings=tuple(plan), observations=levelling, levelled=True))
    np.testing.assert_allclose(position(result, "P8"), [*world.xyz["P8"][:2], np.nan], atol=1e-5)
    np.testing.assert_allclose(position(result, "B"), [np.nan, np.nan, 321.0], atol=1e-5)


@pytest.mark.parametrize("heights_mm", [(0, 1300, 1500), range(300)])
def test_angles_to_a_different_height_from_each_station(heights_mm):
    world = room(stations=3, tilt_rad=0.0)
    pointings = tuple(
        world.pointing(s, t, target_height_mm=float(world.random.choice(heights_mm)))
        for s in world.angles
        for t in world.targets
    )
    result = adjust(world.survey(pointings=pointings, levelled=True))
    assert not result.unsolved
    np.testing.assert_allclose(result.xyz_mm, [world.xyz[n] for n in result.marks], atol=0.6)


def test_grid_coordinates_lose_no_precision():
    survey = room().survey()
    offset = np.array([32_500_000_000.0, 5_600_000_000.0, 400_000.0])
    far = tuple(replace(c, xyz_mm=tuple(c.xyz_mm + offset)) for c in survey.control)
    near, moved = adjust(survey), adjust(replace(survey, control=far))
    np.testing.assert_allclose(moved.xyz_mm - offset, near.xyz_mm, rtol=0, atol=1e-4)


def test_a_warm_start_changes_nothing():
    survey = room().survey()
    earlier = adjust(replace(survey, pointings=survey.pointings[:-14]))
    warm, cold = adjust(survey, warm_start=earlier), adjust(survey)
    np.testing.assert_allclose(warm.xyz_mm, cold.xyz_mm, rtol=0, atol=1e-5)
    np.testing.assert_allclose(warm.sigma_mm, cold.sigma_mm, rtol=1e-4)
    assert adjust(survey, warm_start=warm).iterations == 1


def test_a_warm_start_from_another_frame_or_another_room_changes_nothing():
    world = room()
    survey = world.survey(scale_bars=(world.bar("P5", "P6"),))
    for other in (replace(survey, datum=Datum(kind="station")), room(seed=5).survey()):
        warm = adjust(survey, warm_start=adjust(other))
        np.testing.assert_allclose(warm.xyz_mm, adjust(survey).xyz_mm, rtol=0, atol=1e-5)


def test_preanalysis_gives_the_a_priori_covariance():
    world = room()
    survey = world.survey()
    blank = tuple(replace(p, hz_rad=0.0, zenith_rad=1.0) for p in survey.pointings)
    rotations = {name: world.rotation(name) for name in world.angles}
    plan = preanalyse(replace(survey, pointings=blank), world.xyz, rotations)
    expected = Dense(survey, world).covariance(plan.marks)
    np.testing.assert_allclose(plan.joint_covariance(plan.marks), expected, atol=1e-7)


def k06(folder, levelled):
    with (folder / "pointings.csv").open() as rows:
        pointings = tuple(
            Pointing(
                station=row["station"],
                target=row["target"],
                hz_rad=float(row["hz"]) * GON,
                zenith_rad=float(row["zenith"]) * GON,
                distance_mm=float(row["distance"]) if row["distance"] else None,
                sigma_hz_rad=float(row["sigma_hz"]) * GON,
                sigma_zenith_rad=float(row["sigma_zenith"]) * GON,
                sigma_distance_mm=float(row["sigma_distance"] or 1),
            )
            for row in csv.DictReader(rows)
        )
    with (folder / "distances.csv").open() as rows:
        bars = tuple(
            ScaleBar(
                start=r["from"],
                end=r["to"],
                length_mm=float(r["length"]),
                sigma_mm=float(r["sigma"]),
            )
            for r in csv.DictReader(rows)
        )
    return Survey(pointings=pointings, scale_bars=bars, levelled=levelled)


@pytest.mark.parametrize("levelled", K06)
def test_the_k06_survey(shared_data, levelled):
    dof, sigma0, point_101, _, station_3 = K06[levelled]
    result = adjust(k06(shared_data / "k06", levelled))
    assert (result.dof, result.sigma0) == (dof, pytest.approx(sigma0, abs=1e-6))
    assert position(result, "101") == pytest.approx(point_101, abs=1e-4)
    assert result.stations["S3"].xyz_mm == pytest.approx(station_3, abs=1e-4)
