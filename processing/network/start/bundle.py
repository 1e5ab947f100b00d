"""Bundle adjustment of a few poses and their common points, from many starts at once.

The points are eliminated by the Schur complement and intersected anew after each step (variable
projection). Reference: Triggs and others, "Bundle Adjustment: A Modern Synthesis", 2000, 6.1.

A sight's miss is the point less the place where the sight puts it, over the sight's range. Across
the ray that is an angle. Along the ray it counts only as far as the range is known.

Arrays run (starts, sights, ...), (starts, poses, ...) or (starts, points, ...). The unit of length
is about that of a sight. A pose takes its own frame to the common one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.least_squares import Normals, damped_step, minimise
from processing.network.start.vectors import (
    TINY,
    UP,
    Motion,
    cross,
    dot,
    norm,
    symmetric_inverse,
    turn,
)
from processing.turns import cross_matrix

FREEDOMS = 7
FREE_RANGE = 1e-7  # The weight of an unknown range: just enough to keep parallel rays solvable.
_NUMBERS_IN_POSE = 13  # Rotation, shift and scale.


class Sighted(NamedTuple):
    """The sights in the common frame, each (starts, sights, 3)."""

    pivot: FloatArray  # The origin of the sight's pose.
    origin: FloatArray
    direction: FloatArray


class _Linearised(NamedTuple):
    normals: Normals  # Of the poses.
    by_pose: FloatArray  # (starts, sights, 3, 7) derivatives of the misses
    weight: FloatArray  # (starts, sights, 3, 3)
    point_covariance: FloatArray  # (starts, points, 3, 3) with the poses held
    following: FloatArray  # (starts, 3 points, 7 poses) minus how the points follow the poses


@dataclass(frozen=True, kw_only=True)
class Bundle:
    """Sights sorted by point. A pose that is free has at most one to each point."""

    pose: IntArray  # (sights,)
    point: IntArray  # (sights,)
    place: FloatArray  # (sights, 3) in the pose's frame: the point itself, or where a ray starts
    direction: FloatArray  # (sights, 3) of the ray; zero if the point itself is known
    distance: FloatArray  # (sights,) NaN where none was measured
    distance_weight: FloatArray  # (sights,) of a relative miss in distance, against an angle's 1
    free: BoolArray  # (poses, 7) turn, shift and scale
    plumb_weight: FloatArray  # (poses,) how firmly its z is drawn to the vertical
    outlier_rad: float = np.inf  # The miss at which Cauchy's weight has fallen to a half.

    @cached_property
    def is_ray(self) -> BoolArray:
        return np.asarray(self.direction.any(axis=1))

    def adjusted(
        self, poses: Motion, xyz: FloatArray, *, rounds: int, settled: float
    ) -> tuple[Motion, FloatArray, FloatArray]:
        """The poses and points at the nearest minimum, and the sum of squared misses there."""

        def linearise(_: IntArray, values: FloatArray) -> Normals:
            return self._linearised_at(*self._unpacked(values)).normals

        def stepped(values: FloatArray, step: FloatArray) -> FloatArray:
            poses, xyz = self._unpacked(values)
            _, ranges, trust = self.misses(poses, xyz)
            poses = poses.stepped(step.reshape(len(step), -1, FREEDOMS))
            sighted = self._sighted(poses)
            weight = self._weights(sighted.direction, ranges, self.distance_weight, trust)
            return _packed(poses, self._intersected(sighted, ranges, weight))

        start = _packed(poses, xyz)
        values, normals = minimise(
            linearise, start, rounds=rounds, settled=settled, stepped=stepped
        )
        return *self._unpacked(values), normals.cost

    def drawn_to_ranges(
        self, poses: Motion, ranges: FloatArray, range_weight: float
    ) -> tuple[Motion, FloatArray, FloatArray]:
        """One step that takes (starts, sights) guesses of the ranges as if they were measured.

        Gives the new poses, and the points and their ranges that the step was based on.
        """
        sighted = self._sighted(poses)
        weight = self._weights(sighted.direction, ranges, np.array(range_weight), np.array(1.0))
        xyz = self._intersected(sighted, ranges, weight)
        line = xyz[:, self.point] - sighted.origin
        gap = line - ranges[..., None] * sighted.direction
        linear = self._linearised(sighted, xyz, gap, weight, sighted.origin)
        _, matrix, gradient = linear.normals
        step = damped_step(matrix, gradient, np.full(len(matrix), 0.3 * range_weight**2))
        poses = poses.stepped(step.reshape(len(step), -1, FREEDOMS))
        return poses, xyz, np.where(self.is_ray, dot(line, sighted.direction), 1.0)

    def misses(self, poses: Motion, xyz: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each sight: its squared miss, its range, and Cauchy's weight for that miss."""
        sighted = self._sighted(poses)
        return self._misses(poses, sighted, xyz[:, self.point] - sighted.origin)

    def redundancies(self, poses: Motion, xyz: FloatArray, defect: int) -> tuple[float, FloatArray]:
        """For one start: the dilution of its weakest mode, and each sight's redundancy number.

        `defect` is the number of ways in which all can move together.
        """
        linear = self._linearised_at(poses, xyz)
        strengths, modes = np.linalg.eigh(linear.normals.matrix[0])
        errors = modes[:, defect:] / np.sqrt(strengths[defect:].clip(1e-20))
        pose_errors = errors.reshape(len(self.free), FREEDOMS, -1)[self.pose]
        point_errors = (linear.following[0] @ errors).reshape(xyz.shape[1], 3, -1)[self.point]
        moves = linear.by_pose[0] @ pose_errors - point_errors
        covariance = moves @ moves.swapaxes(1, 2) + linear.point_covariance[0, self.point]
        leverage = (linear.weight[0] * covariance).sum(axis=(1, 2))
        return float(strengths[defect].clip(1e-20) ** -0.5), 3 - leverage

    def _sighted(self, poses: Motion) -> Sighted:
        rotation, pivot = poses.rotation[:, self.pose], poses.shift[:, self.pose]
        origin = pivot + poses.scale[:, self.pose, None] * turn(rotation, self.place)
        return Sighted(pivot, origin, turn(rotation, self.direction))

    def _misses(
        self, poses: Motion, sighted: Sighted, line: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        # A known point's miss is in its own pose's unit, so that shrinking gains nothing.
        length = np.where(self.is_ray, norm(line) + TINY, poses.scale[:, self.pose])
        ranges = np.where(np.isnan(self.distance), length, self.distance)
        across = line / length[..., None] - sighted.direction
        along = self.distance_weight * (length / ranges - 1)
        squares = dot(across, across) + along**2
        return squares, ranges, 1 / (1 + squares / self.outlier_rad**2)

    @staticmethod
    def _weights(
        axis: FloatArray, ranges: FloatArray, range_weight: FloatArray, trust: FloatArray
    ) -> FloatArray:
        """(starts, sights, 3, 3): full across the axis, and `range_weight` squared along it."""
        eased = axis * (1 - range_weight**2)[..., None]
        weight = np.eye(3) - eased[..., None] * axis[..., None, :]
        return np.asarray(weight * (trust / ranges**2)[..., None, None])

    def _sum_by_point(self, values: FloatArray) -> FloatArray:
        return np.add.reduceat(values, self._first_of_point, axis=1)

    @cached_property
    def _first_of_point(self) -> IntArray:
        return np.flatnonzero(np.diff(self.point, prepend=-1))

    def _intersected(self, sighted: Sighted, ranges: FloatArray, weight: FloatArray) -> FloatArray:
        aims = sighted.origin + ranges[..., None] * sighted.direction
        pull = self._sum_by_point(turn(weight, aims))
        return turn(symmetric_inverse(self._sum_by_point(weight)), pull)

    def _linearised_at(self, poses: Motion, xyz: FloatArray) -> _Linearised:
        sighted = self._sighted(poses)
        line = xyz[:, self.point] - sighted.origin
        squares, ranges, trust = self._misses(poses, sighted, line)
        toward = line * (self.is_ray / (norm(line) + TINY))[..., None]
        weight = self._weights(toward, ranges, self.distance_weight, trust)
        gap = line - ranges[..., None] * sighted.direction
        linear = self._linearised(sighted, xyz, gap, weight, xyz[:, self.point])

        if np.isfinite(self.outlier_rad):
            squares = self.outlier_rad**2 * np.log1p(squares / self.outlier_rad**2)
        cost, matrix, gradient = linear.normals
        cost += squares.sum(axis=1)
        tilt = cross(UP, poses.rotation[..., 2])  # The turn from the vertical to each pose's z.
        cost += dot(tilt, tilt) @ self.plumb_weight
        about_x = FREEDOMS * np.arange(len(self.free))
        for axis in (0, 1):
            matrix[:, about_x + axis, about_x + axis] += self.plumb_weight
            gradient[:, about_x + axis] += self.plumb_weight * tilt[..., axis]
        return linear

    def _linearised(
        self,
        sighted: Sighted,
        xyz: FloatArray,
        gap: FloatArray,
        weight: FloatArray,
        scaled: FloatArray,
    ) -> _Linearised:
        by_pose = np.empty((*gap.shape, FREEDOMS))
        by_pose[..., :3] = cross_matrix(xyz[:, self.point] - sighted.pivot)
        by_pose[..., 3:6] = -np.eye(3)
        by_pose[..., 6] = sighted.pivot - scaled
        by_pose *= self.free[self.pose, None]
        weighted = weight @ by_pose
        point_covariance = symmetric_inverse(self._sum_by_point(weight))

        # Laid out by point and pose, the sums over sights become matrix products.
        starts, points, poses = len(xyz), xyz.shape[1], len(self.free)
        coupling = np.zeros((starts, points, 3, poses, FREEDOMS))
        coupling[:, self.point, :, self.pose] = weighted.swapaxes(0, 1)
        coupling = coupling.reshape(starts, points, 3, -1)
        following = (point_covariance @ coupling).reshape(starts, 3 * points, -1)
        matrix = -coupling.reshape(following.shape).swapaxes(1, 2) @ following
        pull = self._sum_by_point(turn(weight, gap)).reshape(starts, 1, -1)
        gradient = -(pull @ following)[:, 0]
        for pose, own in self._sights_of_free_poses:
            block = slice(FREEDOMS * pose, FREEDOMS * (pose + 1))
            rows = weighted[:, own].reshape(starts, -1, FREEDOMS).swapaxes(1, 2)
            matrix[:, block, block] += rows @ by_pose[:, own].reshape(starts, -1, FREEDOMS)
            gradient[:, block] += (rows @ gap[:, own].reshape(starts, -1, 1))[..., 0]
        matrix += np.diag(~self.free.ravel())
        normals = Normals(np.zeros(starts), matrix, gradient)
        return _Linearised(normals, by_pose, weight, point_covariance, following)

    @cached_property
    def _sights_of_free_poses(self) -> list[tuple[int, IntArray]]:
        poses = np.flatnonzero(self.free.any(axis=1)).tolist()
        return [(pose, np.flatnonzero(self.pose == pose)) for pose in poses]

    def _unpacked(self, values: FloatArray) -> tuple[Motion, FloatArray]:
        starts, split = len(values), _NUMBERS_IN_POSE * len(self.free)
        numbers = values[:, :split].reshape(starts, -1, _NUMBERS_IN_POSE)
        rotation = numbers[..., :9].reshape(starts, -1, 3, 3)
        xyz = values[:, split:].reshape(starts, -1, 3)
        return Motion(rotation, numbers[..., 9:12], numbers[..., 12]), xyz


def _packed(poses: Motion, xyz: FloatArray) -> FloatArray:
    """One row of numbers for each start, which is how the optimiser keeps them."""
    rotation = poses.rotation.reshape(*poses.scale.shape, 9)
    numbers = np.concatenate([rotation, poses.shift, poses.scale[..., None]], axis=2)
    return np.concatenate([numbers.reshape(len(xyz), -1), xyz.reshape(len(xyz), -1)], axis=1)
