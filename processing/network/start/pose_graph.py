"""Stage 2: stations that measure distances, placed all at once by pose-graph averaging.

Each edge of the graph is a rigid fit between two stations' polar points. Joining stations one by
one would leave the whole misclosure of a closed tunnel at the last edge. Here it is spread over
every edge, first in rotation and then in position. Reference: Govindu, "Lie-algebraic averaging for
globally consistent motion estimation", 2004.

Rotations are (setups, 3, 3) or (edges, 3, 3); positions are (..., 3) in mm.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.rays import Rays
from processing.network.start.subnetwork import Subnetwork, of_poses
from processing.network.start.thresholds import GROSS_NOISES
from processing.network.start.vectors import UP, dot, times, upright
from processing.rigid_fit import kabsch
from processing.turns import from_rotation_vector

_LEAST_POINTS = 4  # One more than a rigid fit needs.
_TRIMMINGS = 6  # Each drops the worst blunders of a fit. One with more is joined by vote later.
_LEAST_KEPT = 0.6  # A clear majority of the points.
_DISTANCE_SIGMAS = 8  # Five sigmas, rounded up, of the difference of two distances.
_LEAST_WIDTH = 10  # Tolerances across the points' line, which hold a turn about it to 0.1 rad.


@dataclass(frozen=True, slots=True)
class _Edges:
    """The second station's p is the first's `rotation @ (p - second_mean) + first_mean`."""

    first: IntArray
    second: IntArray
    rotation: FloatArray
    first_mean: FloatArray
    second_mean: FloatArray
    weight: FloatArray  # The number of points that fit.


def polar_subnetworks(rays: Rays) -> list[Subnetwork]:
    """The groups of two or more set-ups that common polar points hold together beyond doubt."""
    edges = _edges(rays)
    if edges is None:
        return []
    rotation, groups = _chained(edges, len(rays.setup_point))
    rotation, centre = _averaged(edges, rotation, groups)
    members = (np.sort(group) for group in groups if len(group) > 1)
    return [_subnetwork(rays, setups, rotation[setups], centre[setups]) for setups in members]


def _edges(rays: Rays) -> _Edges | None:
    """Each polar point is paired with that of the next set-up to measure the same target."""
    rows = np.flatnonzero(np.isfinite(rays.distance_mm) & rays.leading)
    rows = rows[np.argsort(rays.point[rows], kind="stable")]
    followed = np.flatnonzero(np.diff(rays.point[rows]) == 0)
    one, other = rows[followed], rows[followed + 1]

    edge = rays.setup[one] * len(rays.setup_point) + rays.setup[other]
    order = np.argsort(edge, kind="stable")
    size = np.diff(np.flatnonzero(np.diff(edge[order], prepend=-1, append=-1)))
    enough = size >= _LEAST_POINTS
    order, size = order[enough.repeat(size)], size[enough]
    if not len(order):
        return None
    one, other, last = one[order], other[order], size.cumsum() - 1
    first, second = rays.setup[one[last]], rays.setup[other[last]]

    polar = rays.direction * rays.distance_mm[:, None]
    pairs = np.concatenate([polar.take(one, 0), polar.take(other, 0)], axis=1)
    across_mm = GROSS_NOISES * rays.noise_rad * rays.distance_mm[one]
    tolerance_mm = _DISTANCE_SIGMAS * rays.sigma_mm + across_mm
    level = rays.tilt_sigma_rad[first] + rays.tilt_sigma_rad[second] == 0
    rotation, means, weight = _trimmed_fits(pairs, size, tolerance_mm, level)
    if not (ok := weight > 0).any():
        return None
    return _Edges(first[ok], second[ok], rotation[ok], means[ok, :3], means[ok, 3:], weight[ok])


def _trimmed_fits(
    pairs: FloatArray, size: IntArray, tolerance_mm: FloatArray, level: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Rigid fits to runs of (k, 6) pairs of points, dropping the worst until the rest fit.

    A fit gets no weight if that takes too many, or if its points lie nearly on one line.
    """
    rotation, means = np.zeros((len(size), 3, 3)), np.zeros((len(size), 6))
    weight, least = np.zeros(len(size)), np.maximum(_LEAST_POINTS, _LEAST_KEPT * size)
    edges = np.arange(len(size))
    for _ in range(_TRIMMINGS):
        starts = size.cumsum() - size
        means[edges] = np.add.reduceat(pairs, starts) / size[:, None]
        here, there = np.hsplit(pairs - means[edges].repeat(size, axis=0), 2)
        correlation = np.add.reduceat(np.einsum("ki,kj->kij", here, there), starts)
        # Between levelled stations the plumb line outweighs any points.
        correlation[level[edges], 2, 2] = 1e6 * abs(correlation).max()
        rotation[edges], strengths = kabsch(correlation)

        gap = here - times(rotation[edges].repeat(size, axis=0), there)
        excess = dot(gap, gap) / tolerance_mm**2
        worst = np.maximum.reduceat(excess, starts)
        wide = strengths[:, 1] / size > (_LEAST_WIDTH * tolerance_mm[starts]) ** 2
        weight[edges] = size * ((worst <= 1) & wide)

        kept = excess < (worst / 2).repeat(size)
        left = np.add.reduceat(kept, starts)
        if not (again := (worst > 1) & (left >= least[edges])).any():
            break
        kept &= again.repeat(size)
        pairs, tolerance_mm = pairs[kept], tolerance_mm[kept]
        size, edges = left[again], edges[again]
    return rotation, means, weight


def _chained(edges: _Edges, count: int) -> tuple[FloatArray, list[list[int]]]:
    """First rotations, handed on breadth first; and each connected group in the order visited."""
    neighbours: list[dict[int, FloatArray]] = [{} for _ in range(count)]
    for first, second, step in zip(
        edges.first.tolist(), edges.second.tolist(), edges.rotation, strict=True
    ):
        neighbours[first][second], neighbours[second][first] = step, step.T
    rotation: dict[int, FloatArray] = {}
    groups = []
    for root in (setup for setup in range(count) if setup not in rotation):
        rotation[root] = np.eye(3)
        groups.append(queue := [root])
        for parent in queue:
            for child in [each for each in neighbours[parent] if each not in rotation]:
                rotation[child] = rotation[parent].dot(neighbours[parent][child])
                queue.append(child)
    return np.array([rotation[setup] for setup in range(count)]), groups


def _averaged(
    edges: _Edges, rotation: FloatArray, groups: list[list[int]]
) -> tuple[FloatArray, FloatArray]:
    """The rotations and positions that suit all edges best, each group's first staying as it is.

    Each is a levelling network in three components, whose normal matrix is the graph's Laplacian.
    In breadth-first order that is a narrow band.
    """
    first, second, weight = edges.first, edges.second, edges.weight
    position = np.argsort(np.concatenate(groups))
    start, end = position[first], position[second]
    band = np.zeros((abs(end - start).max() + 1, len(rotation)))
    band[abs(end - start), np.minimum(start, end)] = -weight
    np.add.at(band[0], np.append(start, end), np.tile(weight, 2))
    band[0, position[[group[0] for group in groups]]] += 1

    def adjusted(differences: FloatArray) -> FloatArray:
        right = np.zeros((len(position), 3))
        np.add.at(right, end, differences * weight[:, None])
        np.subtract.at(right, start, differences * weight[:, None])
        return np.asarray(solveh_banded(band, right, lower=True)[position])

    misclosure = rotation[first] @ edges.rotation @ rotation[second].swapaxes(1, 2)
    skew = (misclosure - misclosure.swapaxes(1, 2)) / 2
    rotation = from_rotation_vector(adjusted(skew[:, [2, 0, 1], [1, 2, 0]])) @ rotation
    bases = times(rotation[first], edges.first_mean) - times(rotation[second], edges.second_mean)
    return rotation, adjusted(bases)


def _subnetwork(
    rays: Rays, setups: IntArray, rotation: FloatArray, centre: FloatArray
) -> Subnetwork:
    """Stood upright on its best levelled stations, if it has any."""
    tilt_sigmas = rays.tilt_sigma_rad[setups]
    levelled = np.isfinite(tilt_sigmas) & (tilt_sigmas == tilt_sigmas.min())
    turn = upright(rotation[levelled, :, 2].mean(axis=0) if levelled.any() else UP)
    return of_poses(rays, setups, turn @ rotation, centre @ turn.T, _LEAST_POINTS * len(setups))
