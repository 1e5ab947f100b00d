import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from processing import Refusal
from processing.theodolite import Spread, estimate_axis_errors, reduce_faces, repeatability

COLLIMATION, TRUNNION, INDEX = 4e-5, -7e-5, 2.5e-5
HZ = np.array([0.0, 1.0, 2.5, 3.1416, 4.4, 6.283])
ZENITH = np.array([1.57, 0.6, 2.3, 1.2, 1.9, 0.9])


def dms(degrees, minutes, seconds):
    return np.radians(degrees + minutes / 60 + seconds / 3600)


def direction(hz, zenith):
    return np.stack([np.sin(zenith) * np.sin(hz), np.sin(zenith) * np.cos(hz), np.cos(zenith)], -1)


def line_of_sight(hz, zenith):
    """Where a skewed telescope on a tilted trunnion axis looks, built from its rotations."""
    turns = np.column_stack([-hz, np.full_like(hz, -TRUNNION), INDEX - zenith])
    return Rotation.from_euler("ZYX", turns).apply([-np.sin(COLLIMATION), 0, np.cos(COLLIMATION)])


def aim(hz, zenith):
    """The readings with the target on the cross hairs, in the face that `zenith` names."""
    read_hz, read_zenith = hz.copy(), zenith.copy()
    face = np.sign(np.sin(zenith))
    for _ in range(4):
        x, y, z = line_of_sight(read_hz, read_zenith).T
        read_hz += (hz - np.arctan2(face * x, face * y) + np.pi) % (2 * np.pi) - np.pi
        read_zenith += zenith - face * np.arccos(z) % (2 * np.pi)
    return read_hz % (2 * np.pi), read_zenith


def both_faces(hz=HZ, zenith=ZENITH):
    return np.array([*aim(hz, zenith), *aim(hz + np.pi, 2 * np.pi - zenith)])


def test_a_pair_from_a_real_instrument():
    pair = reduce_faces(
        dms(177, 11, 55.4), dms(90, 31, 49.6), dms(357, 11, 52.5), dms(269, 28, 12.9)
    )
    found = (pair.hz_rad, pair.zenith_rad, pair.half_difference_rad, pair.index_rad)
    expected = (dms(177, 11, 53.95), dms(90, 31, 48.35), dms(0, 0, 1.45), dms(0, 0, 1.25))
    assert found == pytest.approx(expected, abs=1e-12)


def test_the_mean_of_two_faces_is_the_true_direction_even_across_zero():
    pairs = reduce_faces(*both_faces())
    assert direction(pairs.hz_rad, pairs.zenith_rad) == pytest.approx(
        direction(HZ, ZENITH), abs=2e-8
    )


def test_errors_are_found_and_then_removed_from_either_face():
    errors = estimate_axis_errors(reduce_faces(*both_faces()))
    found = [each.value_rad for each in (errors.collimation, errors.trunnion, errors.index)]
    assert found == pytest.approx([COLLIMATION, TRUNNION, INDEX], abs=1e-9)
    hz, zenith = np.array([0.0, 2.0, 5.0, 1.0]), np.array([0.7, 2.2, 4.0, 5.5])
    corrected = errors.correct(*aim(hz, zenith))
    assert direction(*corrected) == pytest.approx(direction(hz, zenith), abs=2e-8)
    assert errors.correct(1.0, INDEX) == pytest.approx((1.0, 0.0))


def test_sigmas_match_the_scatter():
    rng, exact = np.random.default_rng(2), both_faces()
    noisy = [reduce_faces(*exact + rng.normal(0, 5e-6, exact.shape)) for _ in range(400)]
    trials, stated = [*map(estimate_axis_errors, noisy)], estimate_axis_errors(noisy[0], 5e-6)
    for name in ("collimation", "trunnion", "index"):
        values, sigmas = np.transpose(
            [(getattr(t, name).value_rad, getattr(t, name).sigma_rad) for t in trials]
        )
        assert np.sqrt(np.mean(sigmas**2)) == pytest.approx(values.std(), rel=0.12)
        assert getattr(stated, name).sigma_rad == pytest.approx(values.std(), rel=0.12)


def test_one_level_pair_gives_no_trunnion_error_and_no_sigma():
    errors = estimate_axis_errors(reduce_faces(*both_faces(HZ[:1], ZENITH[:1])))
    assert errors.collimation.value_rad == pytest.approx(COLLIMATION, abs=1e-7)
    assert (errors.trunnion, errors.collimation.sigma_rad) == (None, None)


@pytest.mark.parametrize(
    ("readings", "cause"),
    [
        ((0, 1.5, 0, 1.5), "face II"),
        ((0, 1.5, np.nan, 4.7), "not a number"),
        ((0, 0.8, np.pi, 2 * np.pi - 0.8), "near the horizon"),
        ((0, 1.5, np.pi + 0.2, 2 * np.pi - 1.5), "different targets"),
        ((0, 0, np.pi, 2 * np.pi), "straight up"),
    ],
)
def test_refusals(readings, cause):
    with pytest.raises(Refusal, match=cause):
        estimate_axis_errors(reduce_faces(*readings))


def test_the_limits_at_32_degrees_of_freedom():
    assert Spread(1.20, 32).meets(1)
    assert not Spread(1.21, 32).meets(1)
    agree = [Spread(ratio**0.5, 32).agrees_with(Spread(1, 32)) for ratio in (0.49, 0.5, 2.02, 2.03)]
    assert agree == [False, True, True, False]


def rounds(rng, series, targets):
    shape = (series, 3, targets)
    hz = np.linspace(0, np.pi, targets) + np.radians([0, 60, 120])[:, None] + np.zeros(shape)
    zenith = np.linspace(1.3, 1.8, targets) + np.zeros(shape)
    exact = np.array([hz, zenith + INDEX, hz + np.pi, 2 * np.pi - zenith + INDEX])
    return reduce_faces(*(exact + rng.normal(0, 5e-6 * np.sqrt(2), exact.shape)) % (2 * np.pi))


def test_repeatability_is_unbiased_with_the_circle_turned_between_sets():
    rng = np.random.default_rng(3)
    trials = [repeatability(rounds(rng, 4, 4)) for _ in range(200)]
    for spreads in ([t.hz for t in trials], [t.zenith for t in trials]):
        assert np.sqrt(np.mean([s.sigma_rad**2 for s in spreads])) == pytest.approx(5e-6, rel=0.03)
    first = trials[0]
    assert first.index_limit_rad == pytest.approx(2.04 * first.zenith.sigma_rad / 48**0.5, rel=2e-3)
    assert first.index_rad == pytest.approx(INDEX, abs=3e-6)


def test_degrees_of_freedom_of_the_simplified_and_full_tests():
    rng = np.random.default_rng(4)
    simplified = repeatability(rounds(rng, 1, 4))
    assert (simplified.hz.dof, simplified.zenith.dof) == (6, 8)
    assert repeatability(rounds(rng, 4, 5)).hz.dof == 32
    with pytest.raises(Refusal, match="2 full sets"):
        repeatability(reduce_faces(*both_faces()))
