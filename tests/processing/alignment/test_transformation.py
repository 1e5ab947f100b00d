import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from processing import Refusal
from processing.alignment import Pose, adjustable_freedoms, fit_transformation

SOURCE = np.array([[0, 0, 0], [900, 0, 50], [850, 400, 0], [0, 500, 300], [400, 200, 600.0]]) + 2e3
ANGLES = np.array([0.4, -0.9, 2.8])
ROTATION = Rotation.from_euler("xyz", ANGLES).as_matrix()
SHIFT = np.array([1e6, -2e4, 300.0])
TARGET = SOURCE @ ROTATION.T + SHIFT


def random_covariance(rng, size, sigma):
    root = rng.normal(0, sigma / np.sqrt(size), (size, size))
    return root @ root.T + (0.1 * sigma) ** 2 * np.eye(size)


def disturb(rng, points, covariance):
    return points + (np.linalg.cholesky(covariance) @ rng.normal(size=points.size)).reshape(-1, 3)


@pytest.mark.parametrize("scale", [1.0, 1.00002, 25.4])
@pytest.mark.parametrize("count", [3, 5])
def test_exact_points_give_the_true_parameters(scale, count):
    target = scale * SOURCE[:count] @ ROTATION.T + SHIFT
    fit = fit_transformation(SOURCE[:count], target, with_scale=scale != 1)
    assert (*fit.angles_rad, fit.scale) == pytest.approx((*ANGLES, scale), abs=1e-11)
    assert fit.translation_mm == pytest.approx(SHIFT, abs=1e-7)
    assert fit.apply(SOURCE[:count]) == pytest.approx(target, abs=1e-8)


def test_errors_on_both_sides_agree_with_a_general_solver():
    rng = np.random.default_rng(1)
    of_source, of_target = random_covariance(rng, 15, 3.0), random_covariance(rng, 15, 2.0)
    source, target = disturb(rng, SOURCE, of_source), disturb(rng, TARGET - SHIFT, of_target)

    def whitened(x):
        true = x[7:].reshape(-1, 3)
        moved = x[6] * Rotation.from_euler("xyz", x[3:6]).apply(true) + x[:3]
        pairs = ((of_source, source - true), (of_target, target - moved))
        return np.concatenate([np.linalg.solve(np.linalg.cholesky(c), e.ravel()) for c, e in pairs])

    start = [0, 0, 0, *ANGLES, 1, *source.ravel()]
    peer = least_squares(whitened, start, "3-point", x_scale="jac", ftol=1e-14, xtol=1e-14)
    fit = fit_transformation(
        source, target, source_covariance=of_source, target_covariance=of_target, with_scale=True
    )
    assert (*fit.angles_rad, fit.scale) == pytest.approx(peer.x[3:7], abs=1e-8)
    assert fit.translation_mm == pytest.approx(peer.x[:3], abs=1e-4)
    peer_sigmas = np.sqrt(np.diag(np.linalg.inv(peer.jac.T @ peer.jac)))[:7]
    assert fit.sigmas(fit.covariance) == pytest.approx(peer_sigmas, rel=1e-4)
    assert fit.sigma0**2 * fit.dof == pytest.approx(2 * peer.cost)


def test_blocks_and_their_joint_matrix_are_the_same_covariance():
    rng = np.random.default_rng(2)
    blocks = np.array([random_covariance(rng, 3, 0.05) for _ in SOURCE])
    target = disturb(rng, TARGET, block_diag(*blocks))
    one, other = (
        fit_transformation(SOURCE, target, source_covariance=blocks, target_covariance=covariance)
        for covariance in (blocks, block_diag(*blocks))
    )
    assert one.translation_mm == pytest.approx(other.translation_mm, abs=1e-7)
    assert one.covariance == pytest.approx(other.covariance, rel=1e-5)
    assert one.outlier_scores == pytest.approx(other.outlier_scores, rel=1e-5)


def test_without_covariances_the_residuals_give_the_sigmas():
    rng = np.random.default_rng(3)
    fits = [fit_transformation(SOURCE, TARGET + rng.normal(0, 0.02, (5, 3))) for _ in range(800)]
    scatter = np.std([[*fit.translation_mm, *fit.angles_rad] for fit in fits], axis=0)
    claimed = np.sqrt(np.mean([fit.sigmas(fit.covariance) ** 2 for fit in fits], axis=0))
    assert claimed == pytest.approx(scatter, rel=0.1)


def test_a_blunder_is_noticed_and_named():
    target = TARGET + np.outer([0, 0, 0, 1, 0], [0.3, 0, 0.2])
    fit = fit_transformation(SOURCE, target, target_covariance=1e-4 * np.eye(15))
    assert not fit.consistent
    assert np.argmax(fit.outlier_scores) == 3
    assert fit.outlier_scores[3] == pytest.approx(fit.sigma0**2 * fit.dof, rel=1e-3)


def test_noisy_flat_sets_are_never_taken_for_mirror_images():
    rng, flat = np.random.default_rng(4), SOURCE[:4] * [1, 1, 0]
    for _ in range(30):
        source, target = flat + rng.normal(0, [0.001, 0.001, 0.1], (2, 4, 3))
        assert fit_transformation(source, target).rotation == pytest.approx(np.eye(3), abs=2e-3)


LINE = np.outer([0, 1, 2, 3], [100.0, 50, 20])
WOBBLE = np.random.default_rng(5).normal(0, 0.02, (2, 4, 3))


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        (SOURCE[:2], TARGET[:2], "at least 3"),
        (LINE, LINE + 5, "collinear"),
        (*(LINE + WOBBLE), "collinear"),
        (np.ones((3, 3)), TARGET[:3], "coincident"),
        (SOURCE, TARGET[:, [1, 0, 2]], "mirror"),
        (SOURCE, TARGET * [1e-3, 1e-3, -1e-3], "mirror"),
        (SOURCE, TARGET * np.nan, "not a number"),
    ],
)
def test_refusals(source, target, cause):
    with pytest.raises(Refusal, match=cause):
        fit_transformation(source, target)


@pytest.mark.parametrize("angles", [ANGLES, (0, np.pi / 2, 0.7), (0, 0, 0)])
def test_poses_follow_the_stated_order_of_turns(angles):
    pose = Pose.from_angles(SHIFT, *angles)
    assert pose.rotation == pytest.approx(Rotation.from_euler("xyz", angles).as_matrix())
    fit = fit_transformation(SOURCE, pose.to_outer(SOURCE))
    assert fit.angles_rad == pytest.approx(angles, abs=1e-7)


def test_four_jacks_set_only_three_freedoms():
    corners = np.array([[1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0.0]]) * 400
    assert adjustable_freedoms(corners, np.tile([0, 0, 1.0], (4, 1))) == 3
