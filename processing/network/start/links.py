"""The condition equations between two sub-networks, and how badly a similarity misses them.

A *link* is a common point, or one further condition. Each side's lengths are in units of its own
size, about its own centre, so that every miss is like an angle. Misses are (..., links, 3).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.subnetwork import Subnetwork
from processing.network.start.thresholds import GROSS_NOISES, GROSS_RAD, NOISE_SIGMAS, WILD_RAD
from processing.network.start.vectors import (
    FREEDOMS,
    TINY,
    UP,
    Similarity,
    dot,
    median,
    norm,
    ray_misses,
    scattered,
    unit,
)

# The sorts of link: what the fixed and the moving side each know of a point; then two directions
# that are one (the plumb line, or rays from one centre); then the scale; then a base of length 1.
POINTS, POINT_RAY, RAY_POINT, RAYS, PARALLEL, SCALE, BASE = range(7)
EQUATIONS = np.array([3, 2, 2, 1, 2, 1, 1])

_WIDEST_RAD = 0.3  # A tolerance that one direction in fifty meets by chance; wider tests nothing.
_NEAR_POINTS = 30  # About what one station sees. They give the length of a sight.
_NO_RANGE = 1e-4  # 1 mm in 10 m: the station stands on the point.


@dataclass(frozen=True, slots=True)
class Side:
    """One sub-network's end of each link: a point, or the origin of a ray and its direction."""

    place: FloatArray  # (links, 3)
    direction: FloatArray  # (links, 3)
    centre: FloatArray  # Places are taken from here,
    size: float  # in units of this.


@dataclass(frozen=True)
class Links:
    sort: IntArray  # (links,) in rising order
    fixed: Side
    moving: Side
    noise: FloatArray  # (links,) the largest miss that the stated sigmas explain,
    gross: FloatArray  # and the smallest that is a blunder.
    scale: float  # What the SCALE link asks for.
    levelled: bool

    @cached_property
    def equations(self) -> IntArray:
        return EQUATIONS[self.sort]

    @cached_property
    def spare(self) -> int:
        """Equations beyond those that a similarity needs."""
        return int(self.equations.sum()) - FREEDOMS

    @cached_property
    def rows(self) -> dict[int, slice]:
        """Of each sort that is present."""
        edges = np.searchsorted(self.sort, np.arange(len(EQUATIONS) + 1)).tolist()
        spans = enumerate(map(slice, edges, edges[1:]))
        return {sort: span for sort, span in spans if span.stop > span.start}

    def count(self, sort: int) -> int:
        return int(np.count_nonzero(self.sort == sort))

    def misses(self, motion: Similarity) -> FloatArray:
        misses = motion.move(self.moving.place) - self.fixed.place
        turned = motion.turn(self.moving.direction)
        for sort, rows in self.rows.items():
            gap = misses[..., rows, :]  # A view, and already the miss of two points.
            fixed, moving = self.fixed.direction[rows], turned[..., rows, :]
            if sort == POINT_RAY:
                gap[...] = ray_misses(-gap, moving)
            elif sort == RAY_POINT:
                gap[...] = ray_misses(gap, fixed)
            elif sort == RAYS:
                gap[...] = _coplanarity(unit(gap), fixed, moving)
            elif sort == PARALLEL:
                gap[...] = moving - fixed
            elif sort == SCALE:
                gap[...] = np.log(motion.scale / self.scale)[..., None, None] * UP
            elif sort == BASE:
                gap[...] = (norm(motion.shift) - 1)[..., None, None] * UP
        return misses

    def squared_misses(self, motion: Similarity) -> FloatArray:
        """(..., links)"""
        misses = self.misses(motion)
        return dot(misses, misses)

    def collapsed(self, motion: Similarity) -> BoolArray:
        """Whether rays are met only by having no length, which any direction satisfies."""
        gap = norm(motion.move(self.moving.place) - self.fixed.place)
        if self.sort[0] == RAYS:
            return np.asarray(np.median(gap[..., self.rows[RAYS]], axis=-1) < WILD_RAD)
        to_points = (self.sort == POINT_RAY) | (self.sort == RAY_POINT)
        return np.asarray((gap[..., to_points] < _NO_RANGE).any(axis=-1))

    def between_sides(self, motion: Similarity) -> Similarity:
        """The inverse of `between_subnetworks`."""
        shift = (motion.move(self.moving.centre[None])[0] - self.fixed.centre) / self.fixed.size
        return Similarity(motion.rotation, shift, motion.scale * self.moving.size / self.fixed.size)

    def between_subnetworks(self, motion: Similarity) -> Similarity:
        """One similarity between the two sides, as one between the sub-networks' own frames."""
        scale = motion.scale * self.fixed.size / self.moving.size
        shift = self.fixed.centre + self.fixed.size * motion.shift
        return Similarity(motion.rotation, shift - scale * motion.turn(self.moving.centre), scale)


def _coplanarity(base: FloatArray, first: FloatArray, second: FloatArray) -> FloatArray:
    """How far two rays are from meeting ahead: twist about their base, and divergence along it."""
    first_along, second_along = dot(first, base)[..., None], dot(second, base)[..., None]
    first_out, second_out = first - first_along * base, second - second_along * base
    first_sine, second_sine = norm(first_out)[..., None], norm(second_out)[..., None]
    twist = first_out * second_sine - second_out * first_sine
    twist /= np.sqrt(first_sine**2 + second_sine**2) + TINY
    return twist + np.maximum(second_along - first_along, 0) * base


def common_points(fixed: Subnetwork, moving: Subnetwork) -> tuple[IntArray, IntArray]:
    """The points that both know, and the sort of link that each makes."""
    points, here, there = np.intersect1d(fixed.points, moving.points, True, return_indices=True)
    return points, RAY_POINT * ~fixed.located[here] + POINT_RAY * ~moving.located[there]


def link(fixed: Subnetwork, moving: Subnetwork, *, most: int, slack: float) -> Links:
    """At most `most` common points, located ones first. `slack` widens the tolerances."""
    rays = fixed.rays
    points, sort = common_points(fixed, moving)
    # Neighbours in the list tend to be neighbours in space, so they are taken scattered.
    preference = scattered(np.arange(len(sort))) - EQUATIONS[sort]
    chosen = np.sort(np.argsort(preference)[:most])
    points, sort = points[chosen], sort[chosen]
    fixed_place, fixed_direction, fixed_source = fixed.knowledge_of(points)
    moving_place, moving_direction, moving_source = moving.knowledge_of(points)
    sort[(sort == RAYS) & (fixed_source == moving_source)] = PARALLEL

    levelled = fixed.levelled and moving.levelled
    scaled = bool(fixed.lengths and moving.lengths)
    conditions = {
        PARALLEL: levelled,
        SCALE: scaled or not (fixed.has_size and moving.has_size),
        BASE: not (fixed.has_size or moving.has_size or POINTS in sort),
    }
    sort = np.array([*sort.tolist(), *filter(conditions.get, conditions)])
    order = np.argsort(sort, kind="stable")
    sort = sort[order]
    one = _side(fixed, fixed_place, fixed_direction, order)
    other = _side(moving, moving_place, moving_direction, order)

    noise = np.full(len(sort), rays.noise_rad)
    if fixed.lengths or moving.lengths:
        size_mm = one.size if fixed.lengths else other.size
        noise[(sort == POINTS) | (sort == SCALE)] += NOISE_SIGMAS * rays.sigma_mm / size_mm
    if levelled:
        plumb_line = np.flatnonzero(sort == PARALLEL)[-1]
        noise[plumb_line] += NOISE_SIGMAS * (fixed.tilt_sigma_rad + moving.tilt_sigma_rad)
    gross = np.minimum(slack * np.maximum(GROSS_RAD, GROSS_NOISES * noise), _WIDEST_RAD)
    scale = other.size / one.size if scaled else 1.0
    return Links(sort, one, other, slack * noise, gross, scale, levelled)


def _side(part: Subnetwork, place: FloatArray, direction: FloatArray, order: IntArray) -> Side:
    """The further conditions come last in `order`; each gets the centre and the plumb line."""
    centre, size = place.mean(axis=0), 1.0
    if part.has_size:  # Links that are bunched say little of how far away things are.
        near = np.sort(norm(part.xyz[part.located] - centre))[:_NEAR_POINTS]
        size = max(float(norm(place - centre).mean()), median(near)) or 1.0
    padding = np.zeros((len(order) - len(place), 3))
    return Side(
        place=np.concatenate([(place - centre) / size, padding])[order],
        direction=np.concatenate([direction, padding + UP])[order],
        centre=centre,
        size=size,
    )
