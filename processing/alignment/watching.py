"""One moving point of a component: where sightings put it, and what it tells of the adjusters.

Lengths are mm. Vectors are (3,), and all that go into one call are in the same axes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.turns import cross_matrix

_RANK_TOLERANCE = 1e-6  # Relative. Lines of action that differ by rounding alone count once.
_UNSEEN_GAIN = 0.01  # A free motion that moves the point less than this, per mm, does not hide it.
# Real adjusters have play, and do not push exactly along their stated lines. These two allowances
# are a judgement: no stand has been measured for them.
_PLAY_MM = 0.01
_STRAY_SHARE = 0.05


@dataclass(frozen=True, slots=True)
class Ray:
    """One instrument's sighting."""

    origin_mm: FloatArray
    direction: FloatArray  # A unit vector.
    distance_mm: float | None
    covariance_mm2: FloatArray  # (3, 3) of the sighted point; unused along a ray with no distance.

    @property
    def end_mm(self) -> FloatArray:
        return self.origin_mm + (self.distance_mm or 0.0) * self.direction

    @property
    def measured_axes(self) -> FloatArray:
        """(3, 3) projector on the directions in which it places the point."""
        if self.distance_mm is None:
            return np.eye(3) - np.outer(self.direction, self.direction)
        return np.eye(3)

    def gaps_mm(self, points_mm: FloatArray) -> FloatArray:
        """(n,) How far each of (n, 3) points is from what was sighted."""
        gaps: FloatArray = np.linalg.norm((points_mm - self.end_mm) @ self.measured_axes, axis=1)
        return gaps


@dataclass(frozen=True, slots=True)
class Located:
    xyz_mm: FloatArray
    covariance_mm2: FloatArray  # (3, 3)
    miss_mm: float  # By how much two rays miss each other. Zero for one.
    misfit: float  # The same in sigmas: the root of the weighted sum of squares.


def locate_point(rays: Sequence[Ray]) -> Located:
    """Weighted forward intersection, which for one ray with a distance is its polar point.

    Rays without distances must not be parallel.
    """
    weights = [_weight(ray) for ray in rays]
    covariance = np.linalg.inv(np.sum(weights, axis=0))
    pulls = [weight @ ray.end_mm for weight, ray in zip(weights, rays, strict=True)]
    xyz_mm = covariance @ np.sum(pulls, axis=0)
    residuals = [ray.measured_axes @ (ray.end_mm - xyz_mm) for ray in rays]
    squares = sum(v @ weight @ v for v, weight in zip(residuals, weights, strict=True))
    return Located(xyz_mm, covariance, _miss_mm(rays), math.sqrt(abs(squares)))


def _miss_mm(rays: Sequence[Ray]) -> float:
    """Without weights, the nearest point halves the common perpendicular of two rays."""
    normal = np.sum([ray.measured_axes for ray in rays], axis=0)
    pulls = np.sum([ray.measured_axes @ ray.end_mm for ray in rays], axis=0)
    nearest_mm = np.linalg.solve(normal, pulls)
    return sum(float(ray.gaps_mm(nearest_mm[None])[0]) for ray in rays)


def _weight(ray: Ray) -> FloatArray:
    axes = ray.measured_axes
    return axes @ np.linalg.inv(ray.covariance_mm2) @ axes


@dataclass(frozen=True, slots=True)
class Travel:
    distance_mm: float  # Positive along the adjuster's direction.
    sigma_mm: float
    stray_mm: float  # What is left of the point's shift, which that travel does not explain.
    misfit: float  # The same in sigmas, with an allowance for play.


@dataclass(frozen=True, slots=True)
class Linkage:
    """How one point follows n adjusters, to first order.

    Each adjuster's travel is its line of action (Pluecker coordinates) times the body's small
    twist; the pseudo-inverse gives the twist for each travel. Where the adjusters leave a freedom
    open, whatever that freedom could do to the point is left out.
    """

    axes: FloatArray  # (k, 3) orthonormal directions in which the adjusters alone place the point.
    shifts: FloatArray  # (k, n) of the point along those, for 1 mm of each adjuster.
    gains: (
        FloatArray  # (n,) sizes of the shifts; 0 for one that cannot move alone, as a fourth jack.
    )

    @classmethod
    def of(
        cls, point_mm: FloatArray, positions_mm: FloatArray, directions: FloatArray
    ) -> "Linkage":
        """`positions_mm` and `directions` are (n, 3), with n at least 1."""
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        centre_mm = positions_mm.mean(axis=0)
        arms_mm, own_arm_mm = positions_mm - centre_mm, point_mm - centre_mm
        size_mm = np.abs([*arms_mm, own_arm_mm]).max() or 1.0  # Makes turns and shifts alike.
        lines = np.hstack([directions, np.cross(arms_mm / size_mm, directions)])  # (n, 6)
        twist_by_travel = np.linalg.pinv(lines, rtol=_RANK_TOLERANCE)  # (6, n)
        shift_by_twist = np.hstack([np.eye(3), -cross_matrix(own_arm_mm / size_mm)])  # (3, 6)
        open_twists = np.eye(6) - twist_by_travel @ lines
        ways, free_gains, _ = np.linalg.svd(shift_by_twist @ open_twists)
        axes = ways.T[free_gains < _UNSEEN_GAIN]
        shifts = axes @ shift_by_twist @ twist_by_travel
        moves_alone = np.isclose(np.diag(lines @ twist_by_travel), 1.0)
        return cls(axes, shifts, np.linalg.norm(shifts, axis=0) * moves_alone)

    def travel(
        self, turned: int, travels_mm: FloatArray, shift_mm: FloatArray, covariance_mm2: FloatArray
    ) -> Travel:
        """How far the adjuster number `turned`, which has a gain, went: by weighted least squares.

        `travels_mm` (n,) is what the others have done, and `shift_mm` what the point has done.
        """
        own = self.shifts[:, turned]
        by_others_mm = self.shifts @ travels_mm - own * travels_mm[turned]
        left_mm = self.axes @ shift_mm - by_others_mm
        unit = np.eye(len(self.axes))
        covariance = self.axes @ covariance_mm2 @ self.axes.T + _PLAY_MM**2 * unit
        distance_mm, sigma_mm, _ = _fit_along(own, left_mm, covariance)
        allowance_mm = _STRAY_SHARE * (math.hypot(*left_mm) + math.hypot(*by_others_mm))
        *_, misfit = _fit_along(own, left_mm, covariance + allowance_mm**2 * unit)
        return Travel(distance_mm, sigma_mm, math.hypot(*(left_mm - own * distance_mm)), misfit)


def _fit_along(
    way: FloatArray, shift_mm: FloatArray, covariance_mm2: FloatArray
) -> tuple[float, float, float]:
    """The multiple of `way` that best gives the shift, its sigma, and the misfit in sigmas."""
    weight = np.linalg.inv(covariance_mm2)
    variance = 1 / float(way @ weight @ way)
    multiple = variance * float(way @ weight @ shift_mm)
    residual_mm = shift_mm - multiple * way
    return multiple, math.sqrt(variance), math.sqrt(abs(residual_mm @ weight @ residual_mm))
