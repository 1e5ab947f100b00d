"""The Helmert transformation, target = scale * rotation @ source + translation, by least squares.

Both sides may be uncertain, so this is a Gauss-Helmert adjustment, linearised again at the
adjusted source points (Neitzel, "Generalization of total least-squares on example of unweighted
and weighted 2D similarity transformation", Journal of Geodesy 84, 2010).

Points are (n, 3) in mm. The p = 6 or 7 parameters are a shift, a small turn and the scale. A
covariance is either (n, 3, 3), one block a point, or (3n, 3n) with correlations. Inside, both are
stacks of b blocks of m rows, (n, 3, 3) or (1, 3n, 3n), so that independent points cost linear time.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.alignment.closed_form import best_rotation, proportions, require_pairs
from processing.alignment.pose import angles_by_turn, roll_pitch_yaw
from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.lazy import scipy
from processing.turns import cross_matrix, from_rotation_vector

_FALSE_ALARM = 1e-3  # Of the global test: Baarda's customary 0.1 %.
_COUNTLESS = 1e7  # Degrees of freedom at which Fisher's test is the chi-squared test.
_VARIANCE_FLOOR_MM2 = 1e-14  # Lets a datum point, with no variance, be weighted at all.
_RELATIVE_FLOOR = 1e-10  # Of a block's trace; leaves its inverse six of a double's sixteen digits.
_CONVERGED = 1e-9  # A step's largest move, as a share of the set's reach: a nanometre in a metre.
_MAX_ITERATIONS = 50  # Sets of one shape need a handful.
_MAX_TURN_SIGMA_RAD = 0.1  # Beyond it the linearised covariance means little.
_SLENDER = 0.05  # Width over length. In a wider set, a loose turn is due to noise, not to shape.
_UNCHECKED = 1e-9  # Relative. A direction in which no other point checks this one is left out.


@dataclass(frozen=True, slots=True, kw_only=True)
class Transformation:
    """Covariances are of translation (mm), a further turn about the target's axes (rad), scale."""

    rotation: FloatArray
    translation_mm: FloatArray
    scale: float
    residuals_mm: FloatArray  # (n, 3): target minus transformed source.
    source_share: FloatArray  # The part of the covariance that is due to each side.
    target_share: FloatArray
    weighted: bool  # If not, sigma0 is in mm and the covariance comes from the residuals.
    sigma0: float
    dof: int
    consistent: bool  # If not, the residuals exceed the covariances, and sigma0 has scaled ours.
    _last_step: "_Step"

    @property
    def outlier_scores(self) -> FloatArray:
        """(n,): the fall in chi-squared, were that point left out."""
        return _outlier_scores(self._last_step, self.residuals_mm)

    @property
    def covariance(self) -> FloatArray:
        return self.source_share + self.target_share

    @property
    def angles_rad(self) -> FloatArray:
        """Roll, pitch and yaw."""
        return roll_pitch_yaw(self.rotation)

    def sigmas(self, covariance: FloatArray) -> FloatArray:
        """Of translation, roll, pitch, yaw and any scale, for `covariance` or a share of it."""
        slopes = np.eye(len(covariance))
        slopes[3:6, 3:6] = angles_by_turn(self.rotation)
        return np.sqrt(np.abs(np.diag(slopes @ covariance @ slopes.T)))

    def apply(self, source_mm: FloatArray) -> FloatArray:
        return self.scale * source_mm @ self.rotation.T + self.translation_mm


@dataclass(frozen=True)
class _Step:
    """One linearisation. Arrays are stacks with one entry for each block of the covariance."""

    design: FloatArray  # (b, m, p)
    weight: FloatArray  # (b, m, m)
    source_covariance: FloatArray  # (b, m, m), in the target's axes.

    @cached_property
    def cofactors(self) -> FloatArray:
        """(p, p): the inverse of the normal matrix."""
        normal = (self.design.mT @ self.weight @ self.design).sum(axis=0)
        return np.asarray(np.linalg.inv(normal), float)

    def weigh(self, vectors: FloatArray) -> FloatArray:
        return self.weight @ vectors.reshape(len(self.weight), -1, 1)

    def propagate(self, covariance: FloatArray) -> FloatArray:
        """(p, p): what one side's stack of covariances adds to that of the parameters."""
        gain = self.weight @ self.design @ self.cofactors
        return np.asarray((gain.mT @ covariance @ gain).sum(axis=0))


def fit_transformation(
    source_mm: FloatArray,
    target_mm: FloatArray,
    *,
    source_covariance: FloatArray | None = None,
    target_covariance: FloatArray | None = None,
    covariance_dof: float = math.inf,
    with_scale: bool = False,
) -> Transformation:
    """Fit six parameters, or seven `with_scale`, to (n, 3) points paired by row.

    `covariance_dof` is finite for covariances that were themselves scaled by residuals.
    """
    require_pairs(source_mm, target_mm)
    of_source, of_target = _as_stacks(len(source_mm), source_covariance, target_covariance)
    weighted = bool(of_source.any() or of_target.any())
    if not weighted:
        of_target = of_target + np.eye(of_target.shape[1])
    source_centre, target_centre = source_mm.mean(axis=0), target_mm.mean(axis=0)
    source, target = source_mm - source_centre, target_mm - target_centre
    rotation, scale, shift, step = _adjust(source, target, of_source, of_target, with_scale)
    residuals = target - scale * source @ rotation.T - shift
    dof = residuals.size - step.design.shape[2]
    chi_squared = float(residuals.ravel() @ step.weigh(residuals).ravel())
    variance_factor = chi_squared / dof
    chance = scipy.special.fdtrc(dof, min(covariance_dof, _COUNTLESS), variance_factor)  # F-test
    consistent = not weighted or bool(chance >= _FALSE_ALARM)
    factor = 1.0 if weighted and consistent else variance_factor
    _require_determined(source, factor * step.cofactors)

    # So far the turn and the scale were about the centroid. The result's are about the origin.
    centre = scale * rotation @ source_centre
    to_origin = np.eye(step.design.shape[2])
    to_origin[:3, 3:] = -_design(centre[None], scale, with_scale)[0, :, 3:]
    return Transformation(
        rotation=rotation,
        translation_mm=target_centre + shift - centre,
        scale=scale,
        residuals_mm=residuals,
        source_share=factor * to_origin @ step.propagate(step.source_covariance) @ to_origin.T,
        target_share=factor * to_origin @ step.propagate(of_target) @ to_origin.T,
        weighted=weighted,
        sigma0=math.sqrt(variance_factor),
        dof=dof,
        consistent=consistent,
        _last_step=step,
    )


def _as_stacks(count: int, *covariances: FloatArray | None) -> list[FloatArray]:
    given = [np.zeros((count, 3, 3)) if each is None else each for each in covariances]
    for each in given:
        if each.shape not in ((count, 3, 3), (3 * count, 3 * count)):
            raise Refusal(f"a covariance of shape {each.shape} does not suit {count} points")
        if not np.isfinite(each).all():
            raise Refusal("a covariance is not a number")
        variances = np.linalg.eigvalsh(each)
        if variances.min() < -_RELATIVE_FLOOR / 2 * variances.max():
            raise Refusal("a covariance has a negative variance")
    if all(each.ndim == 3 for each in given):
        return given
    return [(each if each.ndim == 2 else scipy.linalg.block_diag(*each))[None] for each in given]


def _adjust(
    source: FloatArray,
    target: FloatArray,
    of_source: FloatArray,
    of_target: FloatArray,
    with_scale: bool,
) -> tuple[FloatArray, float, FloatArray, _Step]:
    """Iterate on centred points. Gives rotation, scale, shift and the last linearisation."""
    rotation = best_rotation(source, target)
    shift = np.zeros(3)
    adjusted = source
    scale = float(np.linalg.norm(target) / np.linalg.norm(source)) if with_scale else 1.0
    reach_mm = np.abs(target).max()
    for _ in range(_MAX_ITERATIONS):
        linear = scale * rotation
        turned = turn_covariance(linear, of_source)
        design = _design(adjusted @ linear.T, scale, with_scale)
        stacked_design = design.reshape(*turned.shape[:2], -1)
        step = _Step(stacked_design, _weight(turned + of_target), turned)

        misclosures = target - source @ linear.T - shift
        right_side = (step.design.mT @ step.weigh(misclosures)).sum(axis=0).ravel()
        change = step.cofactors @ right_side
        moves_mm = design @ change

        # The source takes its share of what is left, for the next linearisation.
        correlates = step.weigh(misclosures - moves_mm)
        source_errors = (turned @ correlates).reshape(-1, 3)
        adjusted = source + source_errors @ rotation / scale

        shift = shift + change[:3]
        rotation = from_rotation_vector(change[3:6]) @ rotation
        scale += float(change[6]) if with_scale else 0.0
        if np.abs(moves_mm).max() < _CONVERGED * (1 + reach_mm):
            return rotation, scale, shift, step
    raise Refusal("the two sets of points have different shapes; check their names and units")


def turn_covariance(linear: FloatArray, covariance: FloatArray) -> FloatArray:
    """The covariance, in either form, of points after multiplying each by a (3, 3) matrix."""
    by_points = covariance.reshape(-1, 3, covariance.shape[-1] or 1)  # Three rows to a point.
    rows_turned = linear @ by_points
    both_turned = rows_turned.reshape(-1, 3) @ linear.T
    return np.asarray(both_turned.reshape(covariance.shape), float)


def _design(moved: FloatArray, scale: float, with_scale: bool) -> FloatArray:
    """(n, 3, 6 or 7): how transformed points follow the parameters."""
    by_shift = np.broadcast_to(np.eye(3), (len(moved), 3, 3))
    by_turn = -cross_matrix(moved)
    columns = [by_shift, by_turn]
    if with_scale:
        columns.append(moved[..., None] / scale)
    return np.concatenate(columns, axis=2)


def _weight(covariance: FloatArray) -> FloatArray:
    mean_trace = np.trace(covariance, axis1=1, axis2=2).mean()
    floor = _VARIANCE_FLOOR_MM2 + _RELATIVE_FLOOR * mean_trace
    return np.asarray(np.linalg.inv(covariance + floor * np.eye(covariance.shape[1])), float)


def _require_determined(source: FloatArray, covariance: FloatArray) -> None:
    loose = np.trace(covariance[3:6, 3:6]) > _MAX_TURN_SIGMA_RAD**2
    if loose and proportions(source)[1] < _SLENDER:
        raise Refusal(
            "the common points are collinear within their scatter, which leaves the turn about "
            "their line open; add a point off that line"
        )


def _outlier_scores(step: _Step, residuals: FloatArray) -> FloatArray:
    """(n,): Baarda's w-test, squared, for a shift of one point in any direction."""
    weighted_design = step.weight @ step.design
    # The cofactors of the weighted residuals, (b, m, m), and of those each point's own 3 x 3.
    cofactors = step.weight - weighted_design @ step.cofactors @ weighted_design.mT
    per_block = cofactors.shape[1] // 3
    by_points = cofactors.reshape(-1, per_block, 3, per_block, 3)
    own = np.einsum("biaic->biac", by_points).reshape(-1, 3, 3)
    weighted = step.weigh(residuals).reshape(-1, 3, 1)
    scores = weighted.mT @ np.linalg.pinv(own, _UNCHECKED, hermitian=True) @ weighted
    return np.asarray(scores).ravel()
