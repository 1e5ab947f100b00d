"""A warning blames what is at fault: the control, the Earth, or readings that truly compete."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from processing import Refusal
from processing.network import Datum, Options, Survey, adjust
from tests.processing.network.scenes import GON, World, altered, room, rows_where
from tests.processing.network.test_diagnosis import with_control


def polar(seed, stations, levelled=True, controls=5):
    world = room(seed, stations, tilt_rad=0.0 if levelled else 0.01)
    return world.survey(
        pointings=world.pointings(distance=True),
        control=world.control(*world.targets[:controls]),
        levelled=levelled,
    )


def rounded(survey, *steps_mm):
    steps = np.array([step or 1e-9 for step in steps_mm])
    return with_control(survey, lambda xyz: (xyz / steps).round() * steps)


def all_that_is_said(survey):
    try:
        return " ".join(adjust(survey).warnings)
    except Refusal as refusal:
        return str(refusal)


@pytest.mark.parametrize("levelled", [True, False])
@pytest.mark.parametrize("stations", [1, 3])
@pytest.mark.parametrize("step_mm", [5, 10, 100, 1000])
def test_rounded_heights_are_named(step_mm, stations, levelled):
    said = all_that_is_said(rounded(polar(0, stations, levelled), 0, 0, step_mm))
    assert "fits in plan, but its heights do not" in said
    assert "Measure them again" not in said
    assert "mirrored" not in said


@pytest.mark.parametrize(
    ("steps_mm", "what"), [((10, 10, 0), "x and y"), ((10,) * 3, "coordinates")]
)
def test_control_rounded_in_plan_is_named(steps_mm, what):
    (doubt,) = adjust(rounded(polar(0, 2), *steps_mm)).doubts
    assert f"the control's {what} do not fit" in doubt
    assert "rounded to 10 mm" in doubt


def test_rounded_control_costs_no_sound_reading_and_hides_no_blunder():
    survey = altered(rounded(polar(0, 3), 0, 0, 10), "S1", "P9", hz_rad=0.05 * GON)
    result = adjust(replace(survey, options=Options(reject=True)))
    assert "heights" in result.doubts[0]
    assert rows_where(result, result.residuals.flagged) == {("S1", "P9", "hz")}
    assert rows_where(result, result.residuals.rejected) == {("S1", "P9", "hz")}


@pytest.mark.parametrize("stations", [1, 3])
def test_one_wrong_zenith_angle_to_control_is_not_the_controls_fault(stations):
    result = adjust(altered(polar(0, stations), "S0", "P1", zenith_rad=0.02 * GON))
    assert result.doubts == ()
    assert any("of P1 may be wrong" in text for text in result.warnings) == (stations == 1)
    assert rows_where(result, result.residuals.flagged) == {("S0", "P1", "zenith")}


def test_two_wrong_zenith_angles_that_other_stations_refute_are_not_either():
    survey = altered(polar(0, 3), "S0", "P1", zenith_rad=0.02 * GON)
    result = adjust(altered(survey, "S1", "P2", zenith_rad=-0.03 * GON))
    assert (result.doubts, result.residuals.flagged.sum()) == ((), 2)


@pytest.mark.parametrize("slope_gon", [0, 20, 45, 70, 95])
@pytest.mark.parametrize("mirror", [lambda xyz: xyz[[1, 0, 2]], lambda xyz: xyz * [1, -1, 1]])
@pytest.mark.parametrize("count", [3, 5])
def test_mirrored_control_in_a_plane_of_any_slope(slope_gon, mirror, count):
    world = room(stations=2, tilt_rad=0.01)
    uphill = np.array([0.0, math.cos(slope_gon * GON), math.sin(slope_gon * GON)])
    for name in world.targets[:count]:
        x, y, _ = world.xyz[name]
        world.xyz[name] = np.array([x, 9e3, 0.0]) + 0.5 * y * uphill
    control = world.control(*world.targets[:count])
    survey = world.survey(pointings=world.pointings(distance=True), control=control)
    assert adjust(survey).warnings == ()
    assert "mirrored" in adjust(with_control(survey, mirror)).doubts[0]


@pytest.mark.parametrize("seed", range(5))
def test_instruments_that_truly_lean_do_not_make_three_points_suspect(seed):
    world = room(seed, stations=2, tilt_rad=0.8)
    control = world.control(*world.targets[:3])
    assert (
        adjust(world.survey(pointings=world.pointings(distance=True), control=control)).doubts == ()
    )


@pytest.mark.parametrize("levelled", [True, False])
@pytest.mark.parametrize(
    ("length_m", "warned"), [(60, False), (200, False), (600, True), (3000, True)]
)
def test_a_long_sight_from_one_station_names_the_earths_curvature(length_m, warned, levelled):
    world = room(stations=1, tilt_rad=0.0)
    world.xyz["FAR"] = np.array([600.0, 800.0, 0.0]) * length_m
    result = adjust(world.survey(pointings=world.pointings(distance=True), levelled=levelled))
    assert len(result.warnings) == warned
    assert all("to FAR" in text and "Earth's curvature" in text for text in result.warnings)


def traverse_in_rounds(seed):
    """Eight stations sight their neighbours in seven rounds of both faces. Their sigmas are too
    small, and each has an index error of its own, as in real field books.
    """
    random = np.random.default_rng(seed)
    xyz = {
        f"S{n}": np.array([25e3 * n, 20e3 * (n % 2), 0]) + random.normal(0, 2e3, 3)
        for n in range(8)
    }
    world = World(xyz, {name: np.array([0, 0, random.uniform(0, 6)]) for name in xyz}, random)
    pointings = []
    for n, station in enumerate(xyz):
        index_rad = random.uniform(0.002, 0.006) * GON
        for target in [f"S{m}" for m in (n - 2, n - 1, n + 1, n + 2) if 0 <= m < 8] * 7:
            for face_two in (False, True):
                seen = world.pointing(station, target, distance=True, face_two=face_two)
                pointings.append(replace(seen, zenith_rad=seen.zenith_rad + index_rad))
    slipped = replace(pointings[-1], hz_rad=pointings[-1].hz_rad + 0.005 * GON)
    return Survey(pointings=(*pointings[:-1], slipped), levelled=True)


@pytest.mark.parametrize("seed", range(3))
def test_readings_taken_fourteen_times_have_no_rivals(seed):
    result = adjust(traverse_in_rounds(seed))
    assert ("S7", "S6", "hz") in rows_where(result, result.residuals.flagged)
    assert not any("cannot tell which" in warning for warning in result.warnings)


@pytest.mark.parametrize(("reading", "error"), [("zenith_rad", "index"), ("hz_rad", "collimation")])
def test_an_error_between_the_faces_is_named(reading, error):
    world = room(stations=3)
    faces = [replace(p, id=-1) for face in (0, 1) for p in world.pointings(face_two=face)]

    def with_error(p):
        sign = -1 if reading == "hz_rad" and p.zenith_rad > math.pi else 1
        shift_rad = sign * 0.02 * GON * (p.station == "S1")
        return replace(p, **{reading: getattr(p, reading) + shift_rad})

    assert adjust(world.survey(pointings=tuple(faces))).warnings == ()
    said = all_that_is_said(world.survey(pointings=tuple(map(with_error, faces))))
    found = re.search(rf"uncorrected {error} error: S1 (\S+) gon\.", said)
    assert float(found[1]) == pytest.approx(0.02, abs=0.0005)


def test_a_datum_point_that_is_not_solved_is_named():
    inner = tuple((name, "xyz") for name in ("P0", "P1", "P2", "p3"))
    survey = replace(polar(0, 2), datum=Datum(kind="free", inner=inner))
    assert "p3 is not among the solved marks" in all_that_is_said(survey)
