"""One unusable observation is left out by name, and the rest is adjusted as if it were absent."""

import math
from dataclasses import replace

import numpy as np
import pytest

from processing import Refusal
from processing.network import (
    Control,
    Correlation,
    Observation,
    Pointing,
    ScaleBar,
    adjust,
    find_hints,
    preanalyse,
)
from tests.processing.network.scenes import SIGMA_RAD, altered, room


def assert_as_without(survey, sound, words):
    result, expected = adjust(survey), adjust(sound)
    (warning,) = result.warnings
    assert "left out" in warning
    assert words in warning
    assert (result.dof, result.doubts) == (expected.dof, ())
    rows = [result.index[name] for name in expected.marks]
    np.testing.assert_allclose(result.xyz_mm[rows], expected.xyz_mm, atol=1e-4)


def nail(**more):
    readings = {"hz_rad": 0.8, "zenith_rad": 1.6, "distance_mm": 2000.0}
    return Pointing(station="S1", target="NAIL", **readings | more)


@pytest.mark.parametrize(
    "change",
    [
        {"target": "S0"},
        {"zenith_rad": 7.0},
        {"zenith_rad": -0.1},
        {"hz_rad": math.inf},
        {"hz_rad": None, "zenith_rad": None},
        {"hz_rad": None, "zenith_rad": None, "distance_mm": 0.0},
    ],
)
def test_a_senseless_pointing(change):
    survey = room().survey()
    first, *rest = survey.pointings
    odd = replace(survey, pointings=(replace(first, **change), *rest))
    assert_as_without(odd, replace(survey, pointings=tuple(rest)), "the pointing from S0 to")


def test_a_distance_of_zero_costs_no_angle():
    survey = room().survey()
    first, *rest = survey.pointings
    odd = replace(survey, pointings=(replace(first, distance_mm=0.0), *rest))
    assert_as_without(odd, survey, "the distance from S0 to P0")


def test_elevations_given_as_zenith_angles_are_still_refused():
    survey = room().survey()
    depressions = tuple(replace(p, zenith_rad=p.zenith_rad - math.pi / 2) for p in survey.pointings)
    with pytest.raises(Refusal, match="zenith angle outside"):
        adjust(replace(survey, pointings=depressions))


@pytest.mark.parametrize(("length_mm", "apart_mm"), [(1000.0, 0.0), (0.0, 0.0), (640.0, 0.2)])
def test_a_length_between_control_twins(length_mm, apart_mm):
    world = room()
    world.xyz["TWIN"] = world.xyz["P0"] + [apart_mm, 0, 0]
    pointings = tuple(p for p in world.pointings() if p.target != "TWIN")
    sound = world.survey(pointings=pointings, control=world.control("P0", "P1", "P2", "TWIN"))
    bar = ScaleBar(start="P0", end="TWIN", length_mm=length_mm)
    assert_as_without(replace(sound, scale_bars=(bar,)), sound, "from P0 to TWIN")


@pytest.mark.parametrize(
    "row",
    [
        Observation(kind="distance", station="P7", target="TWIN", value=900.0, sigma=0.01),
        Observation(kind="azimuth", station="P7", target="TWIN", value=1.0, sigma=1e-5),
        Observation(kind="angle", station="P7", target="P8", backsight="TWIN", value=1, sigma=1e-5),
        Observation(kind="height_difference", station="P7", target="P7", value=3.0, sigma=0.1),
    ],
)
def test_an_observation_between_twins_that_only_the_pointings_place(row):
    world = room()
    world.xyz["TWIN"] = world.xyz["P7"]
    sound = world.survey()
    assert_as_without(replace(sound, observations=(row,)), sound, f"{row.kind} from P7")


@pytest.mark.parametrize("station_is_control", [False, True])
@pytest.mark.parametrize("more", [{}, {"distance_mm": None}, {"target_height_mm": 1300.0}])
def test_a_pointing_to_the_stations_own_place(station_is_control, more):
    world = room(tilt_rad=0.0)
    sound = world.survey(levelled=True)
    known = world.control("S1") * station_is_control
    twin = Control(name="NAIL", xyz_mm=tuple(world.xyz["S1"]))
    sound = replace(sound, control=(*sound.control, *known, twin))
    odd = replace(sound, pointings=(*sound.pointings, nail(**more)))
    assert_as_without(odd, sound, "the pointing from S1 to NAIL")


def test_a_short_length_between_close_marks_is_sound():
    world = room()
    world.xyz["NEAR"] = world.xyz["P7"] + [4.0, 0.0, 0.0]
    result = adjust(world.survey(scale_bars=(world.bar("P7", "NEAR"),)))
    assert (result.warnings, list(result.residuals.kind).count("distance")) == ((), 1)


def test_a_correlated_group_loses_only_its_odd_member():
    survey = room().survey()
    first, *rest = survey.pointings
    covariance = SIGMA_RAD**2 * (np.eye(3) + 0.3)
    members = ((0, "hz"), (1, "hz"), (2, "hz"))
    odd = replace(
        survey,
        pointings=(replace(first, target="S0"), *rest),
        correlations=(Correlation(members=members, covariance=covariance.tolist()),),
    )
    smaller = Correlation(members=members[1:], covariance=covariance[1:, 1:].tolist())
    sound = replace(survey, pointings=tuple(rest), correlations=(smaller,))
    assert_as_without(odd, sound, "from S0 to S0")


def test_a_plan_leaves_it_out_too():
    world = room()
    survey = world.survey(scale_bars=(ScaleBar(start="P6", end="P7", length_mm=900.0),))
    plan = preanalyse(survey, world.xyz | {"P7": world.xyz["P6"]})
    assert "left out: the distance from P6 to P7" in plan.warnings[0]


def test_hints_are_still_found():
    survey = altered(room().survey(), "S2", "P7", name="P8")
    survey = replace(survey, scale_bars=(ScaleBar(start="P1", end="P1", length_mm=1.0),))
    assert [hint.suggested for hint in find_hints(survey, adjust(survey))] == ["P7"]
