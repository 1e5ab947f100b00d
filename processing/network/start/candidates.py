"""Motions that may honour the links: closed forms where they apply, else a search all round."""

from functools import cache

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.start import minimal
from processing.network.start.least_squares import by_differences, minimise
from processing.network.start.links import (
    BASE,
    FREEDOMS,
    POINT_RAY,
    POINTS,
    RAY_POINT,
    RAYS,
    SCALE,
    Links,
)
from processing.network.start.vectors import UP, Motion, cross, dot, samples, unit
from processing.turns import from_rotation_vector

ROTATIONS = 1500  # About a quarter of a radian apart.
HEADINGS = 72
DESCENTS = 48
SUBSETS = 24


def closed_forms(links: Links, count: int) -> Motion | None:
    """The solutions of `count` minimal samples of the links."""
    fixed, moving, rows = links.fixed, links.moving, links.rows
    if links.count(POINTS) >= 3:
        picks = samples(links.count(POINTS), 3, count)
        return _proper(minimal.match_triangles(fixed.place[picks], moving.place[picks]))
    if links.count(POINT_RAY) >= 3 and not moving.place.any():  # All from one station.
        picks = rows[POINT_RAY].start + samples(links.count(POINT_RAY), 3, count)
        return _proper(minimal.resect(fixed.place[picks], moving.direction[picks])[0])
    if BASE in rows and links.count(RAYS) >= 5:
        picks = rows[RAYS].start + samples(links.count(RAYS), 5, count)
        return minimal.orient_pair(fixed.direction[picks], moving.direction[picks])
    return None


def _proper(motion: Motion) -> Motion:
    return motion[np.flatnonzero(np.linalg.det(motion.rotation) > 0.999)]


def searched(links: Links, *, doubting: bool) -> Motion:
    """Descents from the best of many rotations. `doubting`, each leaves some of the links out."""
    rotation = _rotations(links.levelled)
    masks = _masks(links) if doubting else np.ones((1, len(links.sort)))
    if links.levelled:
        rotation = rotation.repeat(len(masks), axis=0)
    mask = np.arange(len(rotation)) % len(masks)
    motion = _best_shifts(links, rotation, masks[mask])
    misses = links.misses(motion)
    order = np.lexsort(((dot(misses, misses) * masks[mask]).sum(axis=1), mask))
    place = np.arange(len(order)) - np.searchsorted(mask[order], mask[order])
    # The very best crowd round one solution, so ever more are skipped further down the list.
    steps = np.arange(DESCENTS * (1 + 2 * doubting) // (len(masks) * (1 + links.levelled)))
    rows = order[np.isin(place, steps + steps**2 // 12)]
    return descended(links, motion[rows], masks[mask[rows]], rounds=40, settled=1e-4)[0]


def descended(
    links: Links, motion: Motion, weights: FloatArray, *, rounds: int, settled: float
) -> tuple[Motion, FloatArray]:
    """Each motion at its nearest least-squares fit, and the normal matrices there."""

    def misses(rows: IntArray, steps: FloatArray) -> FloatArray:
        weighted = links.misses(motion[rows[:, None]].stepped(steps)) * weights[rows, None, :, None]
        return weighted.reshape(*steps.shape[:2], -1)

    start = np.zeros((len(motion), FREEDOMS))
    steps, normals = minimise(
        by_differences(misses, FREEDOMS), start, rounds=rounds, settled=settled
    )
    return motion.stepped(steps), normals.matrix


@cache
def _rotations(levelled: bool) -> FloatArray:
    """Evenly spread: axes on a spiral over the sphere, each with its own turn about it."""
    if levelled:
        return from_rotation_vector(np.linspace(0, 2 * np.pi, HEADINGS, False)[:, None] * UP)
    steps = np.arange(ROTATIONS) + 0.5
    hinge, heading = (2 * np.pi * steps / ratio for ratio in (1.3247179572, 1.7548776662))
    tilt = np.arccos(1 - 2 * steps / ROTATIONS)
    tilts = tilt[:, None] * np.stack([np.cos(hinge), np.sin(hinge), 0 * hinge], axis=1)
    return from_rotation_vector(tilts) @ from_rotation_vector(heading[:, None] * UP)


def _masks(links: Links) -> FloatArray:
    """Rows of ones with zeros for as many links as can be spared, less one equation."""
    allowed = max(links.equations.sum() - FREEDOMS - 1, 1)
    order = np.random.default_rng(0).random((SUBSETS, len(links.sort))).argsort(axis=1)
    order = np.where(order == np.arange(SUBSETS)[:, None] % len(links.sort), -1, order).argsort(1)
    left_out = np.zeros(order.shape, bool)
    np.put_along_axis(left_out, order, links.equations[order].cumsum(axis=1) <= allowed, axis=1)
    return np.unique(1.0 - (left_out & (links.sort != BASE)), axis=0)


def _best_shifts(links: Links, rotation: FloatArray, weights: FloatArray) -> Motion:
    """With the rotation given, every link is linear in the shift and the scale."""
    rotations = Motion(rotation, np.zeros((len(rotation), 3)), np.ones(len(rotation)))
    place, way = rotations.turn(links.moving.place), rotations.turn(links.moving.direction)
    sort = links.sort[:, None]
    way = np.where(sort == RAYS, unit(cross(links.fixed.direction, way)), way)
    way = np.where(sort == RAY_POINT, links.fixed.direction, way)
    # A link holds along all directions but its ray's; a pair of rays only square to both.
    whole = weights * (links.sort < RAYS)
    along = weights * np.select([links.sort == RAYS, links.sort < RAYS], [1.0, -1.0])
    design = np.zeros((*place.shape, 5))
    design[..., :3], design[..., 3], design[..., 4] = np.eye(3), place, links.fixed.place
    flat = design.reshape(len(rotation), -1, 5)
    projected = np.einsum("nki,nkij->nkj", way, design)
    normal = flat.swapaxes(1, 2) @ (flat * whole.repeat(3, axis=1)[..., None])
    normal += projected.swapaxes(1, 2) @ (projected * along[..., None])
    if BASE in links.rows:
        shift: FloatArray = np.linalg.eigh(normal[:, :3, :3])[1][:, :, 0]
        ahead = links.fixed.direction - rotations.turn(links.moving.direction)
        shift[dot(ahead.sum(axis=1), shift) < 0] *= -1
        return Motion(rotation, shift, rotations.scale)
    hold = 1e6 if SCALE in links.rows else 1e-3
    normal[:, 3, 3:] += [hold, hold * links.scale]
    damped = normal[:, :4, :4] + 1e-6 * np.eye(4)
    solution = np.asarray(np.linalg.solve(damped, normal[:, :4, 4:])[..., 0], float)
    return Motion(rotation, solution[:, :3], solution[:, 3].clip(0.05 * links.scale))
