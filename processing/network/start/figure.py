"""Several bodies and their common spots, descended at once from nothing but guessed rotations.

At first each spot is drawn to the same range along every ray, which leaves few false minima; then
that pull is let go. Arrays run (starts, bodies, spots, ...).
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.bodies import Body
from processing.network.start.joining import UNDETERMINED
from processing.network.start.links import FREEDOMS, NOISE_SIGMAS, ends
from processing.network.start.rays import Rays
from processing.network.start.vectors import TINY, Motion, dot, middle, norm, turn, unit
from processing.turns import cross_matrix, from_rotation_vector

# For each step, the weight of a range against that of an angle.
GATHERING = (1.0,) * 4 + (0.5,) * 3 + (0.3,) * 3
RELEASING = (*np.geomspace(0.15, 1e-3, 16).tolist(), *(1e-4,) * 6)
LEAST_REDUNDANCY = 1e-5


def own_freedoms(parts: list[Body]) -> BoolArray:
    """(bodies, 7) which turns, shifts and scales are unknown in a plumb frame."""
    in_mm = _in_millimetres(parts)
    free = np.ones((len(parts), FREEDOMS), bool)
    free[:, :2] = [[not part.levelled] for part in parts]
    free[:, 6] = [part.has_size and not (in_mm and part.lengths) for part in parts]
    return free


def frame_freedoms(parts: list[Body]) -> int:
    """In how many ways they can all move as one."""
    return FREEDOMS - 2 * any(part.levelled for part in parts) - _in_millimetres(parts)


def _in_millimetres(parts: list[Body]) -> bool:
    """One body's scale alone binds nothing, and the descent does better without it."""
    return sum(part.lengths > 0 for part in parts) > 1


@dataclass(frozen=True, slots=True)
class _Linearised:
    """With the spots at their best for the poses; all in each body's own frame."""

    seen: FloatArray  # (..., 3) the spots
    miss: FloatArray  # (..., 3) from there to where the body has them
    weight: FloatArray  # (..., 3, 3)
    by_pose: FloatArray  # (..., 3, 7)
    spot_covariance: FloatArray  # (starts, spots, 3, 3) in the common frame, poses held
    coupling: FloatArray  # (starts, spots, 3, 7 bodies)


class Figure:
    """A pose turns and shifts the common frame into a body's own, and scales that body. The unit
    of length is about that of a sight.
    """

    def __init__(self, rays: Rays, parts: list[Body], spots: IntArray) -> None:
        self._known = np.array([np.isin(spots, part.spots) for part in parts])
        place, self._direction = np.zeros((2, *self._known.shape, 3))
        for row, (part, known) in enumerate(zip(parts, self._known, strict=True)):
            place[row, known], self._direction[row, known], _ = ends(rays, part, spots[known])
        self._is_ray = self._direction.any(axis=2)
        self._along = self._direction[..., None] * self._direction[..., None, :]
        self._centre = np.array([(p.centre if len(p.setups) else p.xyz).mean(0) for p in parts])
        self._unit = _units(parts, self._centre)
        self._place = (place - self._centre[:, None]) / self._unit[:, None, None]
        self._free, self._frame_freedoms = own_freedoms(parts), frame_freedoms(parts)
        self._sigma = rays.sigma_rad + max(
            (part.tilt_sigma_rad if part.levelled else 0.0)
            + (rays.sigma_mm / size if part.lengths else 0.0)
            for part, size in zip(parts, self._unit, strict=True)
        )

    def arrangements(self, turns: FloatArray, spare: int) -> list[Motion]:
        """The bodies' motions onto the first, for each descent that ends fitting and checked.

        `turns` is (starts, bodies, 3) rotation vectors to begin with.
        """
        pose, reach = self._descended(turns)
        linear = self._linearised(pose, reach, RELEASING[-1])
        line = linear.seen - self._places(pose)
        miss = np.where(self._is_ray[..., None], unit(line) - self._direction, line)
        squares = (dot(miss, miss) * self._known).sum(axis=(1, 2))
        fitting = np.flatnonzero(squares < (NOISE_SIGMAS * self._sigma) ** 2 * spare)
        fitting = fitting[np.argsort(squares[fitting])]
        if not len(fitting) or not self._checked(pose[fitting[:1]], reach[fitting[:1]]):
            return []
        return [self._onto_first(pose[row]) for row in fitting.tolist()]

    def _descended(self, turns: FloatArray) -> tuple[Motion, FloatArray]:
        """The poses, and the range along each ray."""
        rotation = from_rotation_vector(turns * self._free[:, :3])
        pose = Motion(rotation, np.zeros(turns.shape), np.ones(turns.shape[:2]))
        reach = np.ones((len(turns), *self._known.shape))
        for pull in GATHERING:
            pose = self._stepped(pose, self._linearised(pose, reach, pull), pull)
        for pull in RELEASING:
            linear = self._linearised(pose, reach, pull)
            reach = (reach - dot(linear.miss, self._direction)).clip(0.05, 20)
            pose = self._stepped(pose, linear, pull)
        return pose, reach

    def _places(self, pose: Motion) -> FloatArray:
        return np.asarray(self._place * pose.scale[..., None, None])

    def _linearised(self, pose: Motion, reach: FloatArray, pull: float) -> _Linearised:
        weight = np.eye(3) - (1 - pull**2) * self._along
        weight = weight * (self._known / reach**2)[..., None, None]
        rotation, shift = pose.rotation[:, :, None], pose.shift[:, :, None]
        back = rotation.swapaxes(-1, -2) @ weight
        aims = self._places(pose) + reach[..., None] * self._direction
        covariance = np.linalg.inv((back @ rotation).sum(axis=1))
        seen = pose.turn(turn(covariance, turn(back, aims - shift).sum(axis=1))[:, None]) + shift
        by_pose = np.empty((*seen.shape, FREEDOMS))
        by_pose[..., :3], by_pose[..., 3:6] = -cross_matrix(seen), np.eye(3)
        by_pose[..., 6] = -self._places(pose)
        by_pose *= self._free[:, None, None]
        coupling = np.moveaxis(back @ by_pose, 1, 3).reshape(*covariance.shape[:3], -1)
        return _Linearised(seen, aims - seen, weight, by_pose, covariance, coupling)

    def _normals(self, linear: _Linearised) -> tuple[FloatArray, FloatArray]:
        """The normal equations of the poses, with the spots eliminated."""
        starts, count, spots, _ = linear.seen.shape
        by_spot, by_body = (starts, 3 * spots, -1), (starts, count, 3 * spots, -1)
        eliminated = (linear.spot_covariance @ linear.coupling).reshape(by_spot)
        normal = -linear.coupling.reshape(by_spot).swapaxes(1, 2) @ eliminated
        weighted = (linear.weight @ linear.by_pose).reshape(by_body).swapaxes(2, 3)
        own = weighted @ linear.by_pose.reshape(by_body) + np.eye(FREEDOMS) * ~self._free[:, None]
        blocks, each = normal.reshape(starts, count, FREEDOMS, count, FREEDOMS), np.arange(count)
        blocks[:, each, :, each] += own.swapaxes(0, 1)
        return normal, (weighted @ linear.miss.reshape(by_body)).reshape(starts, -1, 1)

    def _stepped(self, pose: Motion, linear: _Linearised, pull: float) -> Motion:
        normal, right = self._normals(linear)
        damped = normal + 0.3 * pull**2 * np.eye(self._free.size)
        step = np.asarray(np.linalg.solve(damped, right), float).reshape(-1, *self._free.shape)
        step /= np.maximum(abs(step).max(axis=2, keepdims=True), 1)
        turned = from_rotation_vector(step[..., :3])
        shift = turn(turned, pose.shift) + step[..., 3:6]
        return Motion(turned @ pose.rotation, shift, pose.scale * np.exp(step[..., 6]))

    def _checked(self, pose: Motion, reach: FloatArray) -> bool:
        """Whether one start's figure is rigid, and would be without any one of its sights.

        A part that hangs on just enough of them may fit in a second way, which no descent found.
        """
        linear = self._linearised(pose, reach, RELEASING[-1] / 10)
        strengths, modes = np.linalg.eigh(self._normals(linear)[0][0])
        strengths, modes = strengths[self._frame_freedoms :], modes[:, self._frame_freedoms :]
        if strengths[0] < (self._sigma / UNDETERMINED) ** 2:
            return False
        errors = modes / np.sqrt(strengths)
        rotation, covariance = pose.rotation[0, :, None], linear.spot_covariance[0]
        moves = linear.by_pose[0] @ errors.reshape(len(rotation), 1, FREEDOMS, -1)
        moves -= rotation @ covariance @ linear.coupling[0] @ errors
        spread = moves @ moves.swapaxes(2, 3) + rotation @ covariance @ rotation.swapaxes(2, 3)
        leverage = ((np.eye(3) - self._along) * spread).sum(axis=(2, 3)) / reach[0] ** 2
        return bool((3 - self._is_ray - leverage)[self._known].min() > LEAST_REDUNDANCY)

    def _onto_first(self, pose: Motion) -> Motion:
        rotation = pose.rotation[0] @ pose.rotation.swapaxes(1, 2)
        size = pose.scale / self._unit
        origin = turn(rotation, -size[:, None] * self._centre - pose.shift) + pose.shift[0]
        return Motion(rotation, self._centre[0] + origin / size[0], size / size[0])


def _units(parts: list[Body], centres: FloatArray) -> FloatArray:
    """Each body's typical length, which all that are in millimetres share."""
    sizes = np.array(
        [
            middle(norm(part.xyz[part.located] - centre)) + TINY if part.has_size else 1.0
            for part, centre in zip(parts, centres, strict=True)
        ]
    )
    scaled = np.array([part.lengths > 0 for part in parts])
    return np.where(scaled, middle(sizes[scaled]), sizes) if scaled.any() else sizes
