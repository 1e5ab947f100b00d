"""Hypotheses for a relative orientation: batches of similarities that may meet the links.

They come from closed forms on minimal samples, as in RANSAC (Fischler and Bolles, "Random sample
consensus", 1981), or else from a grid search over all rotations. Weights are (candidates, links).
"""

from functools import cache, lru_cache

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.start import closed_forms
from processing.network.start.least_squares import ROUGHLY, ROUNDS, by_differences, minimise
from processing.network.start.links import BASE, POINT_RAY, POINTS, RAY_POINT, RAYS, SCALE, Links
from processing.network.start.vectors import FREEDOMS, UP, Similarity, cross, dot, unit
from processing.turns import from_rotation_vector

_ROTATIONS = 1500  # About a quarter of a radian apart, from where a descent finds its way.
_HEADINGS = 72  # Every 5 degrees, for levelled sub-networks.
_DESCENTS = 48  # A few for each of the ten solutions that five links can have.
_SUBSETS = 24  # Ways of leaving links out: enough to leave each out once where they are few.
_PLASTIC_NUMBER = 1.3247179572  # Does for two angles what the golden ratio does for one.
_HELD, _NUDGED = 1e6, 1e-3  # Weights of a scale that is known, and of one that is only a guess.
_LEAST_SCALE = 0.05  # The linear fit favours shrinking to nothing, which no descent undoes.


def from_samples(links: Links, count: int) -> Similarity | None:
    """The solutions of `count` minimal samples of the links, if a closed form applies."""
    fixed, moving = links.fixed, links.moving

    def samples(sort: int, size: int) -> IntArray:
        return np.asarray(links.rows[sort].start + _subsets(links.count(sort), size, count))

    if links.count(POINTS) >= 3:
        rows = samples(POINTS, 3)
        return closed_forms.match_triangles(fixed.place[rows], moving.place[rows])
    if links.count(POINT_RAY) >= 3 and not moving.place.any():  # All from one station.
        rows = samples(POINT_RAY, 3)
        return closed_forms.resect(fixed.place[rows], moving.direction[rows])[0]
    if BASE in links.rows and links.count(RAYS) >= 5:
        rows = samples(RAYS, 5)
        return closed_forms.orient_pair(fixed.direction[rows], moving.direction[rows])
    return None


@lru_cache(maxsize=256)
def _subsets(population: int, size: int, count: int) -> IntArray:
    """Up to `count` different ones, the same on every run."""
    drawn = np.random.default_rng(0).random((4 * count, population)).argsort(axis=1)[:, :size]
    _, first = np.unique(np.sort(drawn, axis=1), axis=0, return_index=True)
    return drawn[np.sort(first)[:count]]


def from_search(links: Links, *, doubting: bool) -> Similarity:
    """Descents from the best of many rotations. `doubting`, each leaves some of the links out."""
    rotation = _rotations(links.levelled)
    subsets = _leaving_out(links) if doubting else np.ones((1, len(links.sort)))
    if links.levelled:
        rotation = rotation.repeat(len(subsets), axis=0)
    subset = np.arange(len(rotation)) % len(subsets)
    weights = subsets[subset]
    motion = _best_shifts(links, rotation, weights)

    order = np.lexsort((dot(links.squared_misses(motion), weights), subset))
    rank_in_subset = np.arange(len(order)) - np.searchsorted(subset[order], subset[order])
    descents = _DESCENTS * (3 if doubting else 1) // (2 if links.levelled else 1)
    # The very best crowd round one solution, so ever more are skipped further down the list.
    steps = np.arange(descents // len(subsets))
    rows = order[np.isin(rank_in_subset, steps + steps**2 // 12)]
    return fitted(links, motion[rows], weights[rows], settled=ROUGHLY)[0]


def fitted(
    links: Links, motion: Similarity, weights: FloatArray, *, settled: float
) -> tuple[Similarity, FloatArray]:
    """Each candidate at its nearest least-squares fit, and the (7, 7) normal matrices there.

    Half the usual rounds do, since whatever is promising is fitted again.
    """

    def misses(rows: IntArray, steps: FloatArray) -> FloatArray:
        weighted = links.misses(motion[rows[:, None]].stepped(steps)) * weights[rows, None, :, None]
        return weighted.reshape(*steps.shape[:2], -1)

    start = np.zeros((len(motion), FREEDOMS))
    steps, normals = minimise(by_differences(misses), start, rounds=ROUNDS // 2, settled=settled)
    return motion.stepped(steps), normals.matrix


@cache
def _rotations(levelled: bool) -> FloatArray:
    """Evenly spread: axes on a spiral over the sphere, each with its own turn about it."""
    if levelled:
        return from_rotation_vector(np.linspace(0, 2 * np.pi, _HEADINGS, False)[:, None] * UP)
    steps = np.arange(_ROTATIONS)[:, None] + 0.5
    hinge = 2 * np.pi * steps / _PLASTIC_NUMBER
    heading = hinge / _PLASTIC_NUMBER
    tilt = np.arccos(1 - 2 * steps / _ROTATIONS)
    hinge_axis = np.hstack([np.cos(hinge), np.sin(hinge), 0 * hinge])
    return from_rotation_vector(tilt * hinge_axis) @ from_rotation_vector(heading * UP)


def _leaving_out(links: Links) -> FloatArray:
    """(subsets, links) ones, with zeros for as many as can be spared while one equation checks."""
    count, subsets = len(links.sort), np.arange(_SUBSETS)[:, None]
    lots = np.random.default_rng(0).random((_SUBSETS, count))
    lots[subsets, subsets % count] = -1  # Each link in turn is the first to go.
    order = lots.argsort(axis=1)
    left_out = np.zeros(order.shape, bool)
    left_out[subsets, order] = links.equations[order].cumsum(axis=1) <= max(links.spare - 1, 1)
    return np.unique(1.0 - (left_out & (links.sort != BASE)), axis=0)


def _best_shifts(links: Links, rotation: FloatArray, weights: FloatArray) -> Similarity:
    """With the rotation given, each link is linear: shift + scale * moving = fixed."""
    motion = Similarity.about_origin(rotation)
    place, turned = motion.turn(links.moving.place), motion.turn(links.moving.direction)
    columns = np.zeros((*place.shape, 5))  # For the shift, the scale and the right-hand side.
    columns[..., :3], columns[..., 3], columns[..., 4] = np.eye(3), place, links.fixed.place

    # A point holds in all directions, less that of its ray; two rays only square to them both.
    to_point, two_rays = links.sort < RAYS, links.sort == RAYS
    axis = np.where(two_rays[:, None], unit(cross(links.fixed.direction, turned)), turned)
    axis = np.where((links.sort == RAY_POINT)[:, None], links.fixed.direction, axis)
    whole = columns.reshape(len(rotation), -1, 5)
    along = np.einsum("nki,nkij->nkj", axis, columns)
    normal = whole.swapaxes(1, 2) @ (whole * (weights * to_point).repeat(3, axis=1)[..., None])
    normal += along.swapaxes(1, 2) @ (along * (weights * two_rays - weights * to_point)[..., None])

    if BASE in links.rows:  # The base is the direction that fits best, and the rays must converge.
        base: FloatArray = np.linalg.eigh(normal[:, :3, :3])[1][:, :, 0]
        base[dot((links.fixed.direction - turned).sum(axis=1), base) < 0] *= -1
        return Similarity(rotation, base, motion.scale)
    prior = _HELD if SCALE in links.rows else _NUDGED
    normal[:, 3, 3:] += [prior, prior * links.scale]
    damped = normal[:, :4, :4] + _NUDGED**2 * np.eye(4)
    solution = np.asarray(np.linalg.solve(damped, normal[:, :4, 4:])[..., 0], float)
    return Similarity(rotation, solution[:, :3], solution[:, 3].clip(_LEAST_SCALE * links.scale))
