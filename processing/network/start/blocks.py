"""Stations that measure distances, fitted to their neighbours all at once.

Joining one by one would leave the whole misclosure of a closed tunnel at the last joint. Here it
is spread over every joint, first in rotation and then in position.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.sparse.linalg import splu

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start import bodies
from processing.network.start.bodies import Body
from processing.network.start.minimal import best_rotation
from processing.network.start.rays import Rays
from processing.network.start.vectors import UP, Motion, dot, turn, upright
from processing.turns import from_rotation_vector

LEAST_POINTS = 4
TRIMMINGS = 6


@dataclass(frozen=True, slots=True)
class _Joints:
    """The second station's p is the first's `rotation @ (p - second_mean) + first_mean`."""

    first: IntArray
    second: IntArray
    rotation: FloatArray
    first_mean: FloatArray
    second_mean: FloatArray
    weight: FloatArray


def rigid_blocks(rays: Rays) -> list[Body]:
    """The groups of two or more set-ups that common polar points hold together beyond doubt."""
    joints = _joints(rays)
    if joints is None:
        return []
    count = len(rays.setup_spot)
    graph = coo_array((1 / joints.weight, (joints.first, joints.second)), (count, count))
    tree = csgraph.minimum_spanning_tree(graph)
    block = csgraph.connected_components(tree, directed=False)[1]
    roots = np.unique(block, return_index=True)[1]
    joined = np.flatnonzero(np.bincount(block) > 1)
    rotation = np.tile(np.eye(3), (count, 1, 1))
    for root in roots[joined]:
        _chain(rotation, joints, *csgraph.breadth_first_order(tree, root, directed=False))
    rotation, centre = _closed(joints, rotation, roots)
    members = (np.flatnonzero(block == number) for number in joined)
    return [_block(rays, setups, rotation[setups], centre[setups]) for setups in members]


def _joints(rays: Rays) -> _Joints | None:
    """Each polar point is compared with the next set-up's point of the same spot."""
    rows = np.flatnonzero(np.isfinite(rays.distance_mm) & rays.leading)
    rows = rows[np.argsort(rays.spot[rows], kind="stable")]
    followed = np.flatnonzero(np.diff(rays.spot[rows]) == 0)
    one, other = rows[followed], rows[followed + 1]
    key = rays.setup[one] * len(rays.setup_spot) + rays.setup[other]
    order = np.argsort(key, kind="stable")
    size = np.diff(np.flatnonzero(np.diff(key[order], prepend=-1, append=-1)))
    order = order[np.repeat(size >= LEAST_POINTS, size)]
    if not len(order):
        return None
    one, other, size = one[order], other[order], size[size >= LEAST_POINTS]
    first, second = rays.setup[one[size.cumsum() - 1]], rays.setup[other[size.cumsum() - 1]]
    polar = rays.direction * rays.distance_mm[:, None]
    pairs = np.concatenate([polar.take(one, 0), polar.take(other, 0)], axis=1)
    tolerance = 8 * rays.sigma_mm + 30 * rays.sigma_rad * rays.distance_mm[one]
    level = rays.tilt_sigma_rad[first] + rays.tilt_sigma_rad[second] == 0
    rotation, means, weight = _trimmed_fits(pairs, size, tolerance, level)
    if not (ok := weight > 0).any():
        return None
    return _Joints(first[ok], second[ok], rotation[ok], means[ok, :3], means[ok, 3:], weight[ok])


def _trimmed_fits(
    pairs: FloatArray, size: IntArray, tolerance: FloatArray, level: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Rigid fits to runs of (k, 6) pairs, dropping the worst until the rest fit.

    A fit gets no weight if that takes too many, or if its points lie nearly on one line.
    """
    rotation, means = np.zeros((len(size), 3, 3)), np.zeros((len(size), 6))
    weight, least = np.zeros(len(size)), np.maximum(LEAST_POINTS, size * 0.6)
    open_ = np.arange(len(size))
    for _ in range(TRIMMINGS):
        starts = size.cumsum() - size
        means[open_] = np.add.reduceat(pairs, starts) / size[:, None]
        centred = pairs - means[open_].repeat(size, axis=0)
        here, there = centred[:, :3], centred[:, 3:]
        correlation = np.add.reduceat(np.einsum("ki,kj->kij", here, there), starts)
        rotation[open_], width = _turns(correlation, level[open_])
        gap = here - turn(rotation[open_].repeat(size, axis=0), there)
        excess = dot(gap, gap) / tolerance**2
        worst = np.maximum.reduceat(excess, starts)
        wide = width / size > (10 * tolerance[starts]) ** 2
        weight[open_] = np.where((worst <= 1) & wide, size, 0)
        kept = excess < (worst / 2).repeat(size)
        left = np.add.reduceat(kept, starts)
        if not (again := (worst > 1) & (left >= least[open_])).any():
            break
        kept &= again.repeat(size)
        pairs, tolerance, size, open_ = pairs[kept], tolerance[kept], left[again], open_[again]
    return rotation, means, weight


def _turns(correlation: FloatArray, level: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The best rotations, and the sum of squared levers that fixes each one's weakest axis."""
    sine = correlation[:, 1, 0] - correlation[:, 0, 1]
    cosine = correlation[:, 0, 0] + correlation[:, 1, 1]
    rotation = from_rotation_vector(np.arctan2(sine, cosine)[:, None] * UP)
    width = np.hypot(sine, cosine)
    rotation[~level], strengths = best_rotation(correlation[~level])
    width[~level] = strengths[:, 1]
    return rotation, width


def _chain(rotation: FloatArray, joints: _Joints, order: IntArray, parents: IntArray) -> None:
    """Fill in the rotations along a tree, parents first."""
    children, parents = order[1:], parents[order[1:]].astype(np.intp)
    keys = joints.first * len(rotation) + joints.second
    wanted = np.minimum(children, parents) * len(rotation) + np.maximum(children, parents)
    steps = joints.rotation[np.searchsorted(keys, wanted)]
    steps = np.where((parents < children)[:, None, None], steps, steps.swapaxes(1, 2))
    for child, parent, step in zip(children.tolist(), parents.tolist(), steps, strict=True):
        rotation[child] = rotation[parent].dot(step)


def _closed(
    joints: _Joints, rotation: FloatArray, roots: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The rotations and positions that suit all joints best, the roots staying as they are."""
    first, second, weight = joints.first, joints.second, joints.weight
    count = len(rotation)
    rows = np.concatenate([first, second, first, second, roots])
    columns = np.concatenate([first, second, second, first, roots])
    entries = np.concatenate([weight, weight, -weight, -weight, np.ones(len(roots))])
    laplacian = splu(coo_array((entries, (rows, columns)), (count, count)).tocsc())

    def spread(differences: FloatArray) -> FloatArray:
        pull = np.zeros((count, 3))
        np.add.at(pull, second, differences * weight[:, None])
        np.subtract.at(pull, first, differences * weight[:, None])
        solution: FloatArray = laplacian.solve(pull)
        return solution

    gap = rotation[first] @ joints.rotation @ rotation[second].swapaxes(1, 2)
    turns = (gap[:, [2, 0, 1], [1, 2, 0]] - gap[:, [1, 2, 0], [2, 0, 1]]) / 2
    rotation = from_rotation_vector(spread(turns)) @ rotation
    bases = turn(rotation[first], joints.first_mean) - turn(rotation[second], joints.second_mean)
    return rotation, spread(bases)


def _block(rays: Rays, setups: IntArray, rotation: FloatArray, centre: FloatArray) -> Body:
    body = bodies.posed(rays, setups, rotation, centre)
    if body.levelled:
        plumb = rotation[rays.tilt_sigma_rad[setups] == body.tilt_sigma_rad, :, 2].mean(axis=0)
        body = body.moved(Motion.about_origin(upright(plumb)))
    body = replace(body, lengths=LEAST_POINTS * len(setups))
    return bodies.surveyed(rays, body, body.spots)
