"""What two bodies have in common, and how badly a motion of one onto the other honours it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.bodies import Body
from processing.network.start.rays import Rays
from processing.network.start.vectors import TINY, UP, Motion, dot, middle, norm, scattered, unit

FREEDOMS = 7
NOISE_SIGMAS = 5.0

# The sorts of link: what the fixed and the moving body each know of a spot; then two directions
# that are one (the plumb line, or rays from one centre); then the scale; then a base of length 1.
POINTS, POINT_RAY, RAY_POINT, RAYS, PARALLEL, SCALE, BASE = range(7)
EQUATIONS = np.array([3, 2, 2, 1, 2, 1, 1])


@dataclass(frozen=True, slots=True)
class Side:
    """One body's end of each link: a point, or the origin of a ray and its direction."""

    place: FloatArray
    direction: FloatArray
    centre: FloatArray  # Places are taken from here,
    size: float  # in units of this.


@dataclass(frozen=True)
class Links:
    """Sorted by sort. Misses are angles, or lengths as a fraction of the fixed side's size."""

    sort: IntArray
    fixed: Side
    moving: Side
    noise: FloatArray  # The largest miss that the stated sigmas explain,
    gross: FloatArray  # and the smallest that is a blunder.
    scale: float  # What the SCALE link asks for.
    levelled: bool

    @cached_property
    def equations(self) -> IntArray:
        return EQUATIONS[self.sort]

    @cached_property
    def rows(self) -> dict[int, slice]:
        """Of each sort that is present."""
        edges = np.searchsorted(self.sort, np.arange(len(EQUATIONS) + 1)).tolist()
        spans = enumerate(map(slice, edges, edges[1:]))
        return {sort: span for sort, span in spans if span.stop > span.start}

    def count(self, sort: int) -> int:
        rows = self.rows.get(sort, slice(0, 0))
        return int(rows.stop - rows.start)

    def misses(self, motion: Motion) -> FloatArray:
        """(..., links, 3) for a batch of motions."""
        gap = motion.move(self.moving.place) - self.fixed.place
        fixed, moving = self.fixed.direction, motion.turn(self.moving.direction)
        for sort, rows in self.rows.items():
            part = gap[..., rows, :]
            if sort == POINT_RAY:
                part[...] = unit(part) + moving[..., rows, :]
            elif sort == RAY_POINT:
                part[...] = unit(part) - fixed[rows]
            elif sort == RAYS:
                part[...] = _skew(unit(part), fixed[rows], moving[..., rows, :])
            elif sort == PARALLEL:
                part[...] = moving[..., rows, :] - fixed[rows]
            elif sort == SCALE:
                part[...] = np.log(motion.scale / self.scale)[..., None, None] * UP
            elif sort == BASE:
                part[...] = (norm(motion.shift) - 1)[..., None, None] * UP
        return gap

    def collapsed(self, motion: Motion) -> BoolArray:
        """Whether rays are met only by having no length, which any direction satisfies."""
        gap = norm(motion.move(self.moving.place) - self.fixed.place)
        if self.sort[0] == RAYS:
            return np.asarray(np.median(gap[..., self.rows[RAYS]], axis=-1) < 0.05)
        to_points = (self.sort == POINT_RAY) | (self.sort == RAY_POINT)
        return np.asarray((gap[..., to_points] < 1e-4).any(axis=-1))

    def in_link_frames(self, motion: Motion) -> Motion:
        shift = (motion.move(self.moving.centre[None])[0] - self.fixed.centre) / self.fixed.size
        return Motion(motion.rotation, shift, motion.scale * self.moving.size / self.fixed.size)

    def in_body_frames(self, motion: Motion) -> Motion:
        scale = motion.scale * self.fixed.size / self.moving.size
        shift = self.fixed.centre + self.fixed.size * motion.shift
        return Motion(motion.rotation, shift - scale * motion.turn(self.moving.centre), scale)


def _skew(base: FloatArray, first: FloatArray, second: FloatArray) -> FloatArray:
    """How far two rays are from meeting ahead: twist about their base, and divergence along it."""
    first_along, second_along = dot(first, base)[..., None], dot(second, base)[..., None]
    first_out, second_out = first - first_along * base, second - second_along * base
    first_sine, second_sine = norm(first_out)[..., None], norm(second_out)[..., None]
    twist = first_out * second_sine - second_out * first_sine
    twist /= np.sqrt(first_sine**2 + second_sine**2) + TINY
    return twist + np.maximum(second_along - first_along, 0) * base


def link(rays: Rays, fixed: Body, moving: Body, *, most: int, slack: float) -> Links:
    """At most `most` common spots, points before rays. `slack` widens the tolerances."""
    spots, here, there = np.intersect1d(fixed.spots, moving.spots, True, return_indices=True)
    sort = 2 * ~fixed.located[here] + ~moving.located[there]
    chosen = _spread(sort, most)
    spots, sort = spots[chosen], sort[chosen]
    fixed_place, fixed_way, fixed_from = ends(rays, fixed, spots)
    moving_place, moving_way, moving_from = ends(rays, moving, spots)
    sort[(sort == RAYS) & (fixed_from == moving_from)] = PARALLEL
    levelled = fixed.levelled and moving.levelled
    scaled = bool(fixed.lengths and moving.lengths)
    concentric = (sort == POINTS).any()
    extras = {
        PARALLEL: levelled,
        SCALE: scaled or not (fixed.has_size and moving.has_size),
        BASE: not (fixed.has_size or moving.has_size or concentric),
    }
    extra = np.array([key for key, present in extras.items() if present], np.intp)
    order = np.argsort(np.append(sort, extra), kind="stable")
    sort = np.append(sort, extra)[order]
    one = _side(fixed, fixed_place, fixed_way, order)
    other = _side(moving, moving_place, moving_way, order)
    noise = np.full(len(sort), NOISE_SIGMAS * rays.sigma_rad)
    if fixed.lengths or moving.lengths:
        size_mm = one.size if fixed.lengths else other.size
        noise[(sort == POINTS) | (sort == SCALE)] += NOISE_SIGMAS * rays.sigma_mm / size_mm
    if levelled:
        plumb_line = np.flatnonzero(sort == PARALLEL)[-1]
        noise[plumb_line] += NOISE_SIGMAS * (fixed.tilt_sigma_rad + moving.tilt_sigma_rad)
    gross = np.maximum(rays.gross_rad, 5 * noise)
    scale = other.size / one.size if scaled else 1.0
    return Links(sort, one, other, noise * slack, np.minimum(gross * slack, 0.3), scale, levelled)


def _spread(sort: IntArray, most: int) -> IntArray:
    """Neighbours in the list tend to be neighbours in space: take every so many."""
    return np.sort(np.argsort(scattered(np.arange(len(sort))) - EQUATIONS[sort])[:most])


def ends(rays: Rays, body: Body, spots: IntArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """The places, the directions and the spots that the rays come from."""
    place = body.xyz[np.searchsorted(body.spots, spots)]
    direction, source = np.zeros_like(place), np.full(len(spots), -1)
    open_: BoolArray = np.isnan(place[:, 0])
    if open_.any():
        lines, rows = body.lines(rays, spots[open_])
        leading = np.flatnonzero(rays.leading[rows])
        pick = np.empty(open_.sum(), np.intp)
        pick[lines.point[leading]] = leading
        place[open_], direction[open_] = lines.origin[pick], lines.direction[pick]
        source[open_] = rays.setup_spot[rays.setup[rows[pick]]]
    return place, direction, source


def _side(body: Body, place: FloatArray, direction: FloatArray, order: IntArray) -> Side:
    centre = place.mean(axis=0)
    size = float(norm(place - centre).mean())
    if body.has_size:  # Links that are bunched say little of how far away things are.
        near = np.sort(norm(body.xyz[body.located] - centre))[:30]
        size = max(size, middle(near))
    padding = (len(order) - len(place), 3)
    size = size if body.has_size and size > 0 else 1.0
    return Side(
        place=np.concatenate([(place - centre) / size, np.zeros(padding)])[order],
        direction=np.concatenate([direction, np.broadcast_to(UP, padding)])[order],
        centre=centre,
        size=size,
    )
