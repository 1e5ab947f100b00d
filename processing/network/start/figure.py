"""Several bodies and their common spots, descended at once from nothing but guessed rotations.

At first each spot is drawn to the same range along every ray, which leaves few false minima; then
that pull is let go. Arrays run (starts, bodies, spots, ...).
"""

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.bodies import Body
from processing.network.start.bundle import FREE_RANGE, Bundle
from processing.network.start.joining import UNDETERMINED
from processing.network.start.links import FREEDOMS, ends
from processing.network.start.rays import Rays
from processing.network.start.vectors import TINY, Motion, middle, norm, turn
from processing.turns import from_rotation_vector

# For each step, the weight of a range against that of an angle.
GATHERING = (1.0, 1.0, 0.5, 0.3, 0.3)
RELEASING = (0.15, 0.07, 0.03, 0.015)
ROUNDS = 20
LEAST_REDUNDANCY = 1e-10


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


class Figure:
    """The bodies as the poses of a bundle, each about its own centre and in its own unit."""

    def __init__(self, rays: Rays, parts: list[Body], spots: IntArray) -> None:
        known = np.array([np.isin(spots, part.spots) for part in parts])
        place, direction = np.zeros((2, *known.shape, 3))
        for row, part in enumerate(parts):
            place[row, known[row]], direction[row, known[row]], _ = ends(
                rays, part, spots[known[row]]
            )
        self._centre = np.array([(p.centre if len(p.setups) else p.xyz).mean(0) for p in parts])
        self._unit = _units(parts, self._centre)
        place = (place - self._centre[:, None]) / self._unit[:, None, None]
        point, pose = np.nonzero(known.T)
        self._bundle = Bundle(
            pose=pose,
            point=point,
            place=place[pose, point],
            direction=direction[pose, point],
            distance=np.full(len(pose), np.nan),
            distance_weight=np.full(len(pose), FREE_RANGE),
            free=own_freedoms(parts),
            plumb_weight=np.zeros(len(parts)),
        )
        self._frame_freedoms = frame_freedoms(parts)
        self.sigma = rays.sigma_rad + max(
            (part.tilt_sigma_rad if part.levelled else 0.0)
            + (rays.sigma_mm / size if part.lengths else 0.0)
            for part, size in zip(parts, self._unit, strict=True)
        )

    def descended(
        self, turns: FloatArray, range_spread: float, random: np.random.Generator
    ) -> tuple[Motion, FloatArray, FloatArray]:
        """The poses, points and squared misses from (starts, bodies, 3) rotation vectors."""
        bundle = self._bundle
        ranges = random.lognormal(0, range_spread, (len(turns), len(bundle.pose)))
        rotation = from_rotation_vector(turns * bundle.free[:, :3])
        poses = Motion(rotation, np.zeros(turns.shape), np.ones(turns.shape[:2]))
        ranges = np.where(bundle.is_ray, ranges, 1.0)
        for pull in GATHERING:
            poses, xyz, _ = bundle.drawn_to_ranges(poses, ranges, pull)
        for pull in RELEASING:
            poses, xyz, ranges = bundle.drawn_to_ranges(poses, ranges, pull)
            ranges = ranges.clip(0.05, 20)
        return bundle.adjusted(poses, xyz, rounds=ROUNDS, settled=1e-5)

    def checked(self, poses: Motion, xyz: FloatArray) -> bool:
        """Whether one start's figure is rigid, and would be without any one of its sights.

        A part that hangs on just enough of them may fit in a second way, which no descent found.
        """
        dilution, redundancy = self._bundle.redundancies(poses, xyz, self._frame_freedoms)
        least_redundancy = (redundancy - self._bundle.is_ray).min()
        return bool(dilution * self.sigma < UNDETERMINED and least_redundancy > LEAST_REDUNDANCY)

    def onto_first(self, poses: Motion) -> Motion:
        """One start's poses, as the motions of the bodies onto the first."""
        back = poses.rotation[0].T
        size = poses.scale / self._unit
        origin = poses.shift - poses.shift[0] - size[:, None] * turn(poses.rotation, self._centre)
        shift = self._centre[0] + origin @ back.T / size[0]
        return Motion(back @ poses.rotation, shift, size / size[0])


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
