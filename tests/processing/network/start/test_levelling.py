"""Height differences and vectors, however small beside their sigmas; and stations that read hz."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from processing.errors import Refusal
from processing.network import Control, Observation, Setup, Survey, adjust
from processing.network.survey import LEVELLED
from tests.processing.network.start.scenes import Scene

BENCHMARK = Control(name="A", xyz_mm=(None, None, 5000.0))


def loop(names, differences_mm, sigma_mm, kind="height_difference"):
    legs = pairwise([*names, names[0]])
    return tuple(
        Observation(kind=kind, station=start, target=end, value=value, sigma=sigma_mm)
        for (start, end), value in zip(legs, differences_mm, strict=True)
    )


def heights(result, names):
    return [result.xyz_mm[result.index[name], 2] for name in names]


@pytest.mark.parametrize("sigma_mm", [0.01, 0.3, 2, 800])
@pytest.mark.parametrize(
    "differences_mm, expected_mm",
    [
        ((21, 16, -49, 16), (5020, 5035, 4985)),
        ((0, 0, 0, 0), (5000, 5000, 5000)),
        ((0.1, -0.2, 0.1, 0.4), (5000, 4999.7, 4999.7)),
    ],
)
def test_a_flat_loop_shares_out_its_misclosure(differences_mm, expected_mm, sigma_mm):
    survey = Survey(observations=loop("ABCD", differences_mm, sigma_mm), control=(BENCHMARK,))
    result = adjust(survey)
    assert heights(result, "BCD") == pytest.approx(expected_mm, abs=1e-6)
    assert result.dof == 1


def test_a_misread_staff_shows_in_the_result_and_drops_no_mark():
    survey = Survey(observations=loop("ABCD", (2, 101, -4, 1), 0.1), control=(BENCHMARK,))
    result = adjust(survey)
    assert not result.unsolved
    assert result.residuals.flagged.any()


@pytest.mark.parametrize("with_control", [False, True])
def test_a_flat_loop_hung_on_a_polar_survey(with_control):
    scene = Scene(noise=0)
    targets = scene.targets(5)
    result = adjust(
        Survey(
            pointings=scene.sights(scene.station("S1", (0, 0, 0)), targets, ranged=True),
            observations=loop(["P1", *"BCD"], (21, 16, -49, 16), 2),
            control=scene.control(targets[1:4]) if with_control else (),
            levelled=True,
        )
    )
    above_mm = np.subtract(heights(result, "BCD"), heights(result, ["P1"]))
    assert above_mm == pytest.approx([20, 35, -15], abs=1e-4)


def test_short_vectors_with_large_sigmas():
    vectors = sum((loop("ABC", (4, 7, -8), 5, kind) for kind in ("dx", "dy", "dz")), ())
    result = adjust(Survey(observations=vectors, control=(Control(name="A", xyz_mm=(0, 0, 0)),)))
    assert result.xyz_mm[result.index["C"]] == pytest.approx([9, 9, 9])


def test_a_loop_that_reaches_no_benchmark_says_so():
    legs = loop("ABC", (1, 2, -3), 1) + loop("XYZ", (1, 2, -3), 1)
    result = adjust(Survey(observations=legs, control=(BENCHMARK,)))
    assert [each.name for each in result.unsolved] == ["X", "Y", "Z"]
    assert "no line of levels leads from X" in result.unsolved[0].reason


@pytest.mark.parametrize("count", [3, 5, 6, 7, 12])
@pytest.mark.parametrize("seed", range(3))
def test_a_station_that_reads_only_hz_is_solved_once_levelled(seed, count):
    scene = Scene(seed)
    targets = scene.targets(count)
    pointings = scene.sights(scene.station("S1", (-2000, 0, 0)), targets, ranged=True)
    directions = scene.sights(scene.station("S2", (2000, 500, 0)), targets)
    pointings += tuple(replace(each, zenith_rad=None) for each in directions)
    survey = Survey(pointings=pointings, control=scene.control(targets))
    (unsolved,) = adjust(survey).unsolved
    assert "declare S2 levelled" in unsolved.reason

    result = adjust(replace(survey, setups=(Setup(name="S2", angle_sigmas_rad=LEVELLED),)))
    assert result.stations["S2"].xyz_mm[:2] == pytest.approx([2000, 500], abs=5)


def test_a_whole_survey_of_directions_asks_to_be_declared_levelled():
    scene = Scene()
    targets = scene.targets(4)
    directions = scene.sights(scene.station("S1", (0, 0, 0)), targets)
    pointings = tuple(replace(each, zenith_rad=None) for each in directions)
    with pytest.raises(Refusal, match="declare S1 levelled"):
        adjust(Survey(pointings=pointings, control=scene.control(targets, "xy")))
