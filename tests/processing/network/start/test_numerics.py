"""The optimiser, the rigid fit and the bundle, against known answers and scipy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from processing.network.start.bundle import Bundle
from processing.network.start.least_squares import by_differences, minimise
from processing.network.start.vectors import Similarity, unit
from processing.rigid_fit import kabsch


def test_rosenbrocks_valley_is_followed_from_every_start():
    def misses(_, values):
        x, y = np.moveaxis(values, -1, 0)
        return np.stack([10 * (y - x**2), 1 - x], axis=-1)

    starts = np.array([[-1.2, 1.0], [0.0, 0.0], [2.0, -1.0]])
    found, _ = minimise(by_differences(misses), starts, rounds=100)
    assert found == pytest.approx(np.ones((3, 2)), abs=1e-6)


def test_an_unknown_that_nothing_determines_stays():
    found, _ = minimise(by_differences(lambda _, values: values[..., :1] - 3), np.array([[0, 0.7]]))
    assert found[0] == pytest.approx([3, 0.7])


@pytest.mark.parametrize("mirror", [1, -1])
def test_the_rigid_fit_is_scipys_and_tells_a_mirror_image(mirror):
    random = np.random.default_rng(0)
    source = random.normal(size=(8, 3))
    target = Rotation.from_rotvec([1, -2, 0.5]).apply(source * [1, 1, mirror])
    target += random.normal(0, 0.01, target.shape)
    rotation, strengths = kabsch(target.T @ source)
    assert rotation == pytest.approx(Rotation.align_vectors(target, source)[0].as_matrix())
    assert np.sign(strengths[2]) == mirror


def test_a_bundle_finds_the_true_rotations_and_shares_out_its_redundancy():
    random = np.random.default_rng(0)
    xyz, centre = random.uniform(-1, 1, (8, 3)), random.uniform(-2, 2, (3, 3))
    rotation = Rotation.from_rotvec(random.normal(size=(3, 3))).as_matrix()
    point, pose = np.divmod(np.arange(24), 3)
    free = np.ones((3, 7), bool)
    free[:, 6] = False
    bundle = Bundle(
        pose=pose,
        point=point,
        place=np.zeros((24, 3)),
        direction=np.einsum("kji,kj->ki", rotation[pose], unit(xyz[point] - centre[pose])),
        free=free,
    )
    start = Similarity(rotation, centre, np.ones(3)).stepped(random.normal(0, 0.02, (3, 7)) * free)
    poses, found, squares = bundle.adjusted(start[None], xyz[None], rounds=20, settled=1e-9)
    assert squares[0] < 1e-16
    assert poses.rotation[0, 0].T @ poses.rotation[0] == pytest.approx(rotation[0].T @ rotation)
    _, redundancy = bundle.redundancies(poses, found, defect=7)
    assert redundancy.sum() == pytest.approx(2 * 24 - (3 * 8 + 6 * 3 - 7))
