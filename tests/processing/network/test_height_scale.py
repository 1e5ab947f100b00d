"""A free network of angles alone, whose instrument and target heights bear on its scale."""

from dataclasses import replace

import numpy as np
import pytest

from processing import Refusal
from processing.network import FREE, Control, Datum, Survey, adjust
from tests.processing.network.dense import Dense
from tests.processing.network.scenes import room


def free_network(seed, target_height_mm, guess_error_mm=0.0):
    world = room(seed, stations=3, targets=6, tilt_rad=0.0)
    pairs = [(s, t) for s in range(3) for t in range(6)]
    pointings = tuple(
        world.pointing(
            f"S{s}",
            f"P{t}",
            instrument_height_mm=1400.0 + 90 * s,
            target_height_mm=target_height_mm(s, t),
            id=number,
        )
        for number, (s, t) in enumerate(pairs)
    )
    guesses = tuple(
        Control(
            name=name,
            xyz_mm=tuple(xyz + world.random.normal(0, guess_error_mm, 3)),
            sigma_mm=(FREE,) * 3,
        )
        for name, xyz in world.xyz.items()
    )
    return world, Survey(
        pointings=pointings, levelled=True, control=guesses, datum=Datum(kind="free")
    )


def uneven(station, target):
    return 300.0 * ((station * target + station) % 4)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("heights", "defect"), [(uneven, 4), (lambda _, t: 400.0 * t, 5)])
def test_it_agrees_with_a_dense_adjustment_that_finds_its_own_defect(seed, heights, defect):
    world, survey = free_network(seed, heights)
    result, dense = adjust(survey), Dense(survey, world, inner=tuple(world.xyz))
    assert (result.defect, result.dof, result.warnings) == (defect, dense.dof, ())
    assert ("scale rests on" in result.datum) == (defect == 4)
    expected = [dense.values["mark", name] for name in result.marks]
    np.testing.assert_allclose(result.xyz_mm, expected, rtol=0, atol=1e-3)
    sigmas = np.sqrt(dense.covariance(result.marks).diagonal()) * dense.sigma0
    np.testing.assert_allclose(result.sigma_mm.ravel(), sigmas, rtol=2e-3)


def test_rough_first_guesses_do_not_bend_it():
    world, survey = free_network(0, uneven, guess_error_mm=200.0)
    result = adjust(survey)
    size = result.relative("P0", "P1")
    length_mm = np.linalg.norm(
        result.xyz_mm[result.index["P0"]] - result.xyz_mm[result.index["P1"]]
    )
    true_mm = np.linalg.norm(world.xyz["P0"] - world.xyz["P1"])
    assert length_mm == pytest.approx(true_mm, abs=4 * size.sigma_distance_mm)
    assert size.sigma_distance_mm < 2
    assert not result.residuals.flagged.any()


def test_heights_that_barely_differ_leave_the_scale_to_the_guesses():
    _, survey = free_network(0, lambda s, t: uneven(s, t) / 5000)
    assert adjust(survey).defect == 5


def test_without_first_guesses_a_length_is_still_asked_for():
    _, survey = free_network(0, lambda s, t: uneven(s, t) / 20)
    with pytest.raises(Refusal, match="no scale"):
        adjust(replace(survey, control=()))
