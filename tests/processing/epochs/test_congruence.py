"""The congruence test against published values, and its updates against starting afresh."""

import numpy as np
import pytest

from processing.epochs.congruence import A_PRIORI, Difference, Variance, displacements, localise


def test_the_dam_wall_gives_its_published_point_tests(shared_data):
    folder = shared_data / "epochs"
    table = np.loadtxt(folder / "wall-points.csv", delimiter=",", skiprows=1)
    first, second = (np.loadtxt(folder / f"wall-cofactors-{n}.csv", delimiter=",") for n in (1, 2))
    shift_mm = 1000 * (table[:, 3:] - table[:, 1:3])
    covariance = first * 1.08**2 + second * 1.01**2
    difference = Difference(shift_mm, covariance, np.empty((5, 2, 0)), np.ones((5, 2), bool))
    variance = Variance(1.0, 292)

    found = displacements(difference, np.arange(5), variance)
    assert 2 * found.t == pytest.approx([1.194, 0.733, 0.158, 0.614, 0.881], abs=0.002)
    assert 2 * found.limits(variance) == pytest.approx(6.053, abs=0.001)
    [step] = localise(difference, variance)
    assert (step.rank, step.removed) == (10, None)
    assert (step.t, step.limit) == pytest.approx((0.3320, 1.8632), abs=1e-4)


def random_difference(seed, count=12):
    """Correlated errors, four free motions, five points moved and two with only a height."""
    random = np.random.default_rng(seed)
    compared = np.ones((count, 3), bool)
    compared[[1, 7], :2] = False
    root = random.normal(size=(3 * count, 4 * count)) * compared.reshape(-1, 1)
    shift = (root @ random.normal(size=4 * count)).reshape(count, 3)
    shift[:5] += random.normal(0, 80, (5, 3)) * compared[:5]
    motions = random.normal(size=(count, 3, 4)) * compared[:, :, None]
    return Difference(shift, root @ root.T, motions, compared)


def textbook_s(difference, datum):
    motions = difference.motions.reshape(-1, 4)
    chosen = np.diag(np.repeat(np.isin(np.arange(len(difference.motions)), datum), 3) * 1.0)
    normal = motions.T @ chosen @ motions
    return np.eye(len(motions)) - motions @ np.linalg.solve(normal, motions.T @ chosen)


@pytest.mark.parametrize("seed", range(4))
def test_each_step_equals_a_fresh_test_of_the_points_that_remain(seed):
    difference = random_difference(seed)
    rest = list(range(12))
    steps = localise(difference, A_PRIORI)
    assert len(steps) > 3
    for step in steps:
        part = difference.of_points(np.array(rest))
        s = textbook_s(part, range(len(rest)))
        weights = np.linalg.pinv(s @ part.cofactors_mm2 @ s.T, 1e-10, hermitian=True)
        shift = part.shift_mm.ravel()
        assert step.rank == part.compared.sum() - 4
        assert step.t == pytest.approx(shift @ weights @ shift / step.rank)
        rest = [point for point in rest if point != step.removed]


def test_displacements_are_the_s_transformation():
    difference, datum = random_difference(9), np.arange(5, 12)
    s = textbook_s(difference, datum)
    found = displacements(difference, datum, Variance(4.0, 30))
    covariance = 4 * s @ difference.cofactors_mm2 @ s.T
    assert found.shift_mm.ravel() == pytest.approx(s @ difference.shift_mm.ravel())
    for point, block in enumerate(found.covariance_mm2):
        own = slice(3 * point, 3 * point + 3)
        assert block == pytest.approx(covariance[own, own])
