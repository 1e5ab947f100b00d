"""Any layout reaches the optimum through `adjust`, or is refused for the true reason."""

from collections import Counter

import pytest

from processing.errors import Refusal
from processing.network import adjust
from tests.processing.network.start.families import chain, wall
from tests.processing.network.start.oracle import AMBIGUOUS, OPTIMUM, WRONG, Oracle, outcome
from tests.processing.network.start.scenes import random_layout


@pytest.mark.parametrize("seed", [*range(50), 3462])  # The last is a weak ring with one check.
def test_optimum_or_true_reason(seed):
    scene, survey = random_layout(seed)
    stations = {pointing.station for pointing in survey.pointings}
    try:
        result = adjust(survey)
    except Refusal as refusal:
        reasons = [str(refusal)]
    else:
        reasons = [each.reason for each in result.unsolved if each.name in stations]
        assert_optimal(scene, survey, result)
    if reasons:
        assert_true(scene, survey, stations, reasons)


def assert_optimal(scene, survey, result):
    least = Oracle(scene, survey, result.marks).least_squares()
    assert result.sigma0**2 * result.dof == pytest.approx(least, abs=0.01, rel=1e-3)
    found = dict(zip(result.marks, result.xyz_mm, strict=True))
    sigma_mm = result.sigma_mm.max() / result.sigma_scale
    assert scene.error_mm(found, fitted=not survey.control) < 6 * sigma_mm


def assert_true(scene, survey, stations, reasons):
    """Either the oracle finds a freedom left, or doubt is voiced where it can arise."""
    readings = Counter()
    for pointing in survey.pointings:
        readings[pointing.target] += 2 + (pointing.distance_mm is not None)
    control = {point.name for point in survey.control} & set(readings)
    names = stations | control | {name for name, count in readings.items() if count > 2}
    spare, loose = Oracle(scene, survey, names).spare_and_loose()
    datum = 0 if survey.control else 4 if survey.levelled else 6
    if loose <= datum:
        if spare <= 1 and all("all together" in reason for reason in reasons):
            return
        assert all("ambiguous" in reason for reason in reasons)
        fewest = min(Counter(p.station for p in survey.pointings if p.target in names).values())
        assert spare == 0 or fewest <= 5 or scene.flat()


def test_a_wall_whose_first_two_stations_fit_in_two_ways_is_not_taken_for_degrees():
    scene, survey = wall(2_000_099)
    result = adjust(survey)
    assert len(result.stations) == 4
    assert_optimal(scene, survey, result)
    with pytest.raises(Refusal, match="ambiguous"):
        adjust(wall(2_000_244)[1])


@pytest.mark.parametrize(
    "seed, noise",
    [
        pytest.param(133, 1, id="a false ring fits too"),
        pytest.param(499, 1, id="the true solution is held up by an ambiguous joint"),
        pytest.param(237, 6, id="or by one that is weak"),
        pytest.param(3129, 6, id="a trial favours one of two solutions of a ring"),
        pytest.param(80, 6, id="a twin far down the chain"),
    ],
)
def test_a_weak_chain_is_solved_or_said_to_be_ambiguous(seed, noise):
    assert outcome(*chain(seed, noise)) in (OPTIMUM, AMBIGUOUS)


def test_of_a_chain_with_a_loose_station_the_part_that_is_given_is_right():
    assert outcome(*chain(120, noise=6)) != WRONG


def test_two_close_solutions_stay_ambiguous_when_a_later_joint_sees_only_one():
    assert outcome(*random_layout(924)) == AMBIGUOUS
