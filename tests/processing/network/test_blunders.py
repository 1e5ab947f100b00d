"""Blunders are found, and sound observations are left alone."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pytest

from daq.results.network.survey import prepare_survey
from processing.errors import Refusal
from processing.network import Options, Survey, adjust
from tests.processing.network.scenes import GON, SIGMA_RAD, altered, room, rows_where, tunnel
from tests.processing.network.start.scenes import random_layout
from tests.results.network.hall import Hall

REJECT = Options(reject=True)


def swapped(survey, station, first, second):
    for old, new in ((first, "?"), (second, first), ("?", second)):
        survey = altered(survey, station, old, name=new)
    return survey


def rejected(result):
    return rows_where(result, result.residuals.rejected)


def assert_near_truth(result, world):
    truth = [world.xyz[name] for name in result.marks]
    np.testing.assert_allclose(result.xyz_mm, truth, atol=0.6)


@pytest.mark.parametrize("size_rad", [15 * SIGMA_RAD, GON, 100 * GON])
def test_a_slip_is_flagged_alone_and_rejected_on_request(size_rad):
    world = room(stations=5)
    survey = altered(world.survey(), "S1", "P7", hz_rad=size_rad)
    kept = adjust(survey)
    assert rows_where(kept, kept.residuals.flagged) == {("S1", "P7", "hz")}

    result = adjust(replace(survey, options=REJECT))
    assert rejected(result) == {("S1", "P7", "hz")}
    miss = result.residuals.residual[result.residuals.rejected]
    assert miss == pytest.approx(-size_rad, abs=5 * SIGMA_RAD)
    assert result.global_test.passed
    assert_near_truth(result, world)


def test_a_flagged_slip_stays_in_the_solution_with_a_warning():
    survey = room().survey()
    result = adjust(altered(survey, "S1", "P7", zenith_rad=GON))
    assert not result.residuals.rejected.any()
    assert result.dof == adjust(survey).dof
    assert result.sigma0 > 100
    assert "distort" in result.warnings[0]


@pytest.mark.parametrize("seed", range(6))
def test_two_swapped_names(seed):
    world = room(seed)
    survey = world.survey(pointings=world.pointings(distance=seed % 2))
    survey = swapped(survey, f"S{seed % 4}", "P5", f"P{6 + seed}")
    wrong = {(f"S{seed % 4}", "P5"), (f"S{seed % 4}", f"P{6 + seed}")}
    result = adjust(replace(survey, options=REJECT))
    assert {row[:2] for row in rejected(result)} == wrong
    assert_near_truth(result, world)
    kept = adjust(survey)
    assert {row[:2] for row in rows_where(kept, kept.residuals.flagged)} == wrong


def test_several_blunders_do_not_hide_each_other():
    world = room(stations=5, targets=9)
    survey, slips = world.survey(options=REJECT), {("S0", "P4"), ("S0", "P6"), ("S2", "P8")}
    for station, target in slips:
        survey = altered(survey, station, target, zenith_rad=0.5 * GON)
    assert rejected(adjust(survey)) == {(*slip, "zenith") for slip in slips}


def test_many_blunders_in_a_tunnel():
    world = tunnel()
    survey = Survey(
        pointings=world.pointings(reach_mm=26e3, distance=True),
        control=world.control("P0", "P1", "P40", "P78", "P79"),
        options=REJECT,
    )
    slips = {(f"S{n}", f"P{2 * n + 2}") for n in range(2, 38, 3)}
    for n, (station, target) in enumerate(sorted(slips)):
        survey = altered(survey, station, target, distance_mm=1.0 + 5 * n)
    assert rejected(adjust(survey)) == {(*slip, "distance") for slip in slips}


@pytest.mark.parametrize("noise", [3.0, 30.0])
def test_optimistic_sigmas_condemn_nothing_but_the_blunder(noise):
    survey = room(stations=5, targets=20, noise=noise).survey(options=REJECT)
    result = adjust(survey)
    assert not result.residuals.flagged.any()
    assert not result.global_test.passed
    assert "scatter" in result.warnings[0]
    slip = altered(survey, "S3", "P9", zenith_rad=15 * noise * SIGMA_RAD)
    assert rejected(adjust(slip)) == {("S3", "P9", "zenith")}


def test_a_point_with_two_contradictory_rays_is_withheld():
    world = room()
    pointings = tuple(p for p in world.pointings() if p.target != "P7" or p.station < "S2")
    survey = altered(world.survey(pointings=pointings, options=REJECT), "S0", "P7", zenith_rad=GON)
    result = adjust(survey)
    assert [entry.name for entry in result.unsolved] == ["P7"]
    assert "P7" not in result.marks
    assert {row[1] for row in rejected(result)} == {"P7"}
    assert_near_truth(result, world)


def test_of_two_bars_that_disagree_neither_is_picked():
    world = room()
    good, bad = world.bar("P0", "P1"), world.bar("P2", "P3")
    bars = (good, replace(bad, length_mm=bad.length_mm + 5))
    result = adjust(world.survey(control=(), scale_bars=bars, options=REJECT))
    both = {("P0", "P1", "distance"), ("P2", "P3", "distance")}
    assert rows_where(result, result.residuals.flagged) == both
    assert not rejected(result)
    assert any("cannot tell which" in warning for warning in result.warnings)


def test_a_bar_in_metres_is_named():
    world = room()
    bar = world.bar("P5", "P6")
    bars = (
        replace(bar, length_mm=bar.length_mm / 1000),
        world.bar("P7", "P8"),
        world.bar("P9", "P4"),
    )
    result = adjust(world.survey(scale_bars=bars, options=REJECT))
    assert rejected(result) == {("P5", "P6", "distance")}
    assert any("P5 to P6" in text and "factor of 1000" in text for text in result.warnings)


def test_a_station_whose_names_are_mostly_wrong_is_not_placed():
    world = room(stations=5, targets=15)
    survey = world.survey(options=REJECT)
    for n in range(5, 15, 2):
        survey = swapped(survey, "S2", f"P{n}", f"P{n + 1}")
    result = adjust(survey)
    assert [entry.name for entry in result.unsolved] == ["S2"]
    assert_near_truth(result, world)


def test_scatter_a_little_above_the_sigmas_raises_the_limit():
    survey = room(stations=5, targets=25, noise=1.15).survey()
    table = adjust(survey).residuals
    row = np.flatnonzero((table.station == "S1") & (table.target == "P7"))[1]

    def with_w(w):
        slip = (table.w[row] - w) * SIGMA_RAD / np.sqrt(table.redundancy[row])
        return adjust(altered(survey, "S1", "P7", zenith_rad=slip))

    marginal, clear = with_w(4.4), with_w(6.0)
    assert marginal.residuals.w[row] > marginal.critical_w
    assert not marginal.residuals.flagged.any()
    assert rows_where(clear, clear.residuals.flagged) == {("S1", "P7", "zenith")}


def test_a_doubtful_end_of_the_only_bar_gives_no_scale():
    world = room(stations=2)
    survey = world.survey(control=(), scale_bars=(world.bar("P0", "P1"),), options=REJECT)
    with pytest.raises(Refusal, match=r"no scale.*P1: its observations contradict"):
        adjust(altered(survey, "S0", "P1", zenith_rad=GON))


def test_a_doubtful_end_of_one_of_two_bars_is_withheld():
    world = room(stations=2, tilt_rad=0.0)
    world.xyz["P1"][2] = world.xyz["P0"][2] = 1500.0
    bars = (world.bar("P0", "P1"), world.bar("P2", "P3"))
    survey = world.survey(control=(), scale_bars=bars, options=REJECT)
    result = adjust(altered(survey, "S0", "P1", zenith_rad=0.05 * GON))
    assert [entry.name for entry in result.unsolved] == ["P1"]
    assert result.sigma0 < 1.5


@pytest.mark.parametrize(
    ("seed", "station", "target", "slip_gon"),
    [(51, "S4", "P12", 10), (478, "S8", "P3", 1), (556, "S6", "P3", 100), (311, "S1", "P4", 10)],
)
def test_a_slip_in_a_sparse_layout(seed, station, target, slip_gon):
    survey = replace(random_layout(seed)[1], options=REJECT)
    result = adjust(altered(survey, station, target, hz_rad=slip_gon * GON))
    assert rejected(result) == {(station, target, "hz")}
    assert result.sigma0 < 1.3


@pytest.mark.parametrize("seed", [4, 48])
def test_swapped_names_between_two_stations_cost_only_those_targets(seed):
    hall = Hall.random(seed, stations=2)
    survey = replace(prepare_survey(hall.rounds(), hall.control()).survey, options=REJECT)
    result = adjust(swapped(survey, "S2", "P12", "P17"))
    assert {entry.name for entry in result.unsolved} == {"P12", "P17"}
    assert result.sigma0 < 1.5


def test_what_no_other_reading_checks_is_marked():
    world = room()
    pointings = [p for p in world.pointings() if p.target != "P7" and p.station != "S3"]
    pointings += [world.pointing("S0", "P7", distance=True)]
    pointings += [world.pointing("S3", name) for name in ("P0", "P1", "P2")]
    result = adjust(world.survey(pointings=tuple(pointings)))
    assert set(compress(result.marks, ~result.checked)) == {"P7", "S3"}
    assert adjust(world.survey()).checked.all()
