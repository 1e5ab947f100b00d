"""Bundle adjustment of a few poses and their common points, from many starts at once.

The points are eliminated by the Schur complement and intersected anew after each step (variable
projection). Reference: Triggs and others, "Bundle adjustment: a modern synthesis", 2000.

A sight's *gap* runs from where the sight puts a point to where that point is. Across the ray and
over the range, it is an angle. Along the ray it counts only as far as the range is known.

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
    FREEDOMS,
    TINY,
    Similarity,
    dot,
    norm,
    ray_misses,
    symmetric_inverse,
    times,
    unit,
)
from processing.turns import cross_matrix

FREE_RANGE = 1e-7  # The weight of an unknown range, whose square just survives rounding.
_POSE_COLUMNS = [9, 12]  # Where rotation, shift and scale part in a packed pose of 13 numbers.
_GUESS_DAMPING = 0.3  # Of the guessed ranges' weight, so that both fade together; empirical.


class _Sights(NamedTuple):
    """In the common frame, each (starts, sights, 3)."""

    pivot: FloatArray  # The origin of the sight's pose.
    origin: FloatArray
    direction: FloatArray


class _Linearised(NamedTuple):
    normals: Normals  # Of the poses.
    by_pose: FloatArray  # (starts, sights, 3, 7) derivatives of the gaps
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
    free: BoolArray  # (poses, 7)
    distance: FloatArray | float = np.nan  # (sights,) NaN where none was measured
    distance_weight: FloatArray | float = FREE_RANGE  # Of a relative miss, against an angle's 1.
    outlier_rad: float = 1e3  # Where Cauchy's weight has fallen to a half; by default, nowhere.

    @cached_property
    def is_ray(self) -> BoolArray:
        return np.asarray(self.direction.any(axis=1))

    def adjusted(
        self, poses: Similarity, xyz: FloatArray, *, rounds: int, settled: float
    ) -> tuple[Similarity, FloatArray, FloatArray]:
        """The poses and points at the nearest minimum, and the sum of squared misses there."""

        def linearise(_: IntArray, values: FloatArray) -> Normals:
            return self._linearised_at(*self._unpacked(values)).normals

        def stepped(values: FloatArray, step: FloatArray) -> FloatArray:
            poses, xyz = self._unpacked(values)
            _, ranges, trust = self.misses(poses, xyz)
            poses = poses.stepped(step.reshape(len(step), -1, FREEDOMS))
            xyz, _ = self._intersected(self._sights(poses), ranges, self.distance_weight, trust)
            return _packed(poses, xyz)

        start = _packed(poses, xyz)
        values, normals = minimise(
            linearise, start, rounds=rounds, settled=settled, stepped=stepped
        )
        return *self._unpacked(values), normals.cost

    def drawn_to_ranges(
        self, poses: Similarity, ranges: FloatArray, range_weight: float
    ) -> tuple[Similarity, FloatArray, FloatArray]:
        """One step that takes (starts, sights) guesses of the ranges as if they were measured.

        Gives the new poses, and the points and their ranges that the step was based on.
        """
        sights = self._sights(poses)
        xyz, weight = self._intersected(sights, ranges, range_weight, 1.0)
        _, matrix, gradient = self._linearised(sights, xyz, ranges, weight).normals
        step = damped_step(matrix, gradient, np.full(len(xyz), _GUESS_DAMPING * range_weight**2))
        along = dot(xyz[:, self.point] - sights.origin, sights.direction)
        return poses.stepped(step.reshape(len(step), -1, FREEDOMS)), xyz, along + ~self.is_ray

    def misses(
        self, poses: Similarity, xyz: FloatArray, sights: _Sights | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each sight: its squared miss, its range, and Cauchy's weight for that miss."""
        sights = sights or self._sights(poses)
        line = xyz[:, self.point] - sights.origin
        # A known point's miss is in its own pose's unit, so that shrinking gains nothing.
        length = np.where(self.is_ray, norm(line) + TINY, poses.scale[:, self.pose])
        ranges = np.where(np.isnan(self.distance), length, self.distance)
        across = np.where(
            self.is_ray[:, None], ray_misses(line, sights.direction), line / length[..., None]
        )
        squares = dot(across, across) + (self.distance_weight * (length / ranges - 1)) ** 2
        return squares, ranges, 1 / (1 + squares / self.outlier_rad**2)

    def redundancies(
        self, poses: Similarity, xyz: FloatArray, defect: int
    ) -> tuple[float, FloatArray]:
        """For one start: the dilution of its weakest mode, and each sight's redundancy number.

        `defect` is the number of ways in which all can move together.
        """
        linear = self._linearised_at(poses, xyz)
        strengths, modes = np.linalg.eigh(linear.normals.matrix[0])
        dilutions = strengths[defect:].clip(TINY) ** -0.5
        errors = modes[:, defect:] * dilutions
        pose_errors = errors.reshape(*self.free.shape, -1)[self.pose]
        point_errors = (linear.following[0] @ errors).reshape(*xyz[0].shape, -1)[self.point]
        gaps = linear.by_pose[0] @ pose_errors - point_errors
        covariance = gaps @ gaps.swapaxes(1, 2) + linear.point_covariance[0, self.point]
        leverage = (linear.weight[0] * covariance).sum(axis=(1, 2))
        return float(dilutions[0]), 3 - self.is_ray - leverage

    def _sights(self, poses: Similarity) -> _Sights:
        rotation, pivot = poses.rotation[:, self.pose], poses.shift[:, self.pose]
        origin = pivot + poses.scale[:, self.pose, None] * times(rotation, self.place)
        return _Sights(pivot, origin, times(rotation, self.direction))

    def _sum_by_point(self, values: FloatArray) -> FloatArray:
        return np.add.reduceat(values, self._first_of_point, axis=1)

    @cached_property
    def _first_of_point(self) -> IntArray:
        return np.flatnonzero(np.diff(self.point, prepend=-1))

    def _intersected(
        self,
        sights: _Sights,
        ranges: FloatArray,
        range_weight: FloatArray | float,
        trust: FloatArray | float,
    ) -> tuple[FloatArray, FloatArray]:
        """The points, as the weighted means of where the sights put them; and those weights."""
        weight = _weights(sights.direction, range_weight, trust / ranges**2)
        aims = sights.origin + ranges[..., None] * sights.direction
        covariance = symmetric_inverse(self._sum_by_point(weight))
        return times(covariance, self._sum_by_point(times(weight, aims))), weight

    def _linearised_at(self, poses: Similarity, xyz: FloatArray) -> _Linearised:
        """Weighted square to the computed lines, the gaps have the derivatives of the angles."""
        sights = self._sights(poses)
        squares, ranges, trust = self.misses(poses, xyz, sights)
        toward = unit(xyz[:, self.point] - sights.origin) * self.is_ray[:, None]
        weight = _weights(toward, self.distance_weight, trust / ranges**2)
        linear = self._linearised(sights, xyz, ranges, weight)
        cauchy = self.outlier_rad**2 * np.log1p(squares / self.outlier_rad**2)
        linear.normals.cost[:] = cauchy.sum(axis=1)
        return linear

    def _linearised(
        self, sights: _Sights, xyz: FloatArray, ranges: FloatArray, weight: FloatArray
    ) -> _Linearised:
        target = xyz[:, self.point]
        gap = target - sights.origin - ranges[..., None] * sights.direction
        by_pose = np.empty((*gap.shape, FREEDOMS))
        by_pose[..., :3] = cross_matrix(target - sights.pivot)
        by_pose[..., 3:6] = -np.eye(3)
        by_pose[..., 6] = sights.pivot - np.where(self.is_ray[:, None], sights.origin, target)
        by_pose *= self.free[self.pose, None]
        weighted = weight @ by_pose

        # Laid out by point and pose, the sums over the sights become matrix products.
        starts, unknowns = len(xyz), self.free.size
        coupling = np.zeros((*xyz.shape, *self.free.shape))
        coupling[:, self.point, :, self.pose] = weighted.swapaxes(0, 1)
        point_covariance = symmetric_inverse(self._sum_by_point(weight))
        following = (point_covariance @ coupling.reshape(*xyz.shape, -1)).reshape(
            starts, -1, unknowns
        )
        pull_on_points = self._sum_by_point(times(weight, gap)).reshape(starts, 1, -1)
        matrix = (
            np.diag(~self.free.ravel())
            - coupling.reshape(following.shape).swapaxes(1, 2) @ following
        )
        gradient = -(pull_on_points @ following)[:, 0]
        for block, own in self._free_poses:
            rows = weighted[:, own].reshape(starts, -1, FREEDOMS).swapaxes(1, 2)
            matrix[:, block, block] += rows @ by_pose[:, own].reshape(starts, -1, FREEDOMS)
            gradient[:, block] += (rows @ gap[:, own].reshape(starts, -1, 1))[..., 0]
        normals = Normals(np.zeros(starts), matrix, gradient)
        return _Linearised(normals, by_pose, weight, point_covariance, following)

    @cached_property
    def _free_poses(self) -> list[tuple[slice, IntArray]]:
        """Each one's unknowns and its sights."""
        return [
            (slice(FREEDOMS * pose, FREEDOMS * (pose + 1)), np.flatnonzero(self.pose == pose))
            for pose in np.flatnonzero(self.free.any(axis=1)).tolist()
        ]

    def _unpacked(self, values: FloatArray) -> tuple[Similarity, FloatArray]:
        shape = len(values), len(self.free)
        poses, xyz = np.split(values, [13 * len(self.free)], axis=1)
        rotation, shift, scale = np.split(poses.reshape(*shape, -1), _POSE_COLUMNS, axis=2)
        rotation = rotation.reshape(*shape, 3, 3)
        return Similarity(rotation, shift, scale[..., 0]), xyz.reshape(len(values), -1, 3)


def _packed(poses: Similarity, xyz: FloatArray) -> FloatArray:
    """One row of numbers for each start, which is how the optimiser keeps them."""
    rotation = poses.rotation.reshape(*poses.scale.shape, -1)
    numbers = np.dstack([rotation, poses.shift, poses.scale])
    return np.hstack([numbers.reshape(len(xyz), -1), xyz.reshape(len(xyz), -1)])


def _weights(axis: FloatArray, along: FloatArray | float, across: FloatArray) -> FloatArray:
    """(starts, sights, 3, 3): `across` square to the axis, and `along` squared times that on it."""
    eased = axis * np.expand_dims(1 - along**2, -1)
    return np.asarray((np.eye(3) - eased[..., None] * axis[..., None, :]) * across[..., None, None])
