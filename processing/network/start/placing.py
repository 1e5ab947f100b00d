"""Laying a model that is sound in itself onto whatever refers to the network's frame.

That may be partial control, first guesses, azimuths, height differences, vectors, or single
readings to control that the model has not located. Freedoms that these leave stay as they are.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State, Ties
from processing.network.start.least_squares import by_differences, minimise
from processing.network.start.minimal import best_rotation
from processing.network.start.readings import Readings, of_ties, readings_of, together
from processing.network.start.vectors import TINY, UP, Motion, dot, middle, norm
from processing.turns import from_rotation_vector

ABSOLUTE = ("azimuth", "height_difference", "dx", "dy", "dz", "x", "y", "z")
GUESS_WEIGHT = 0.03
MOST_READINGS = 200


@dataclass(frozen=True, slots=True)
class Model:
    state: State
    levelled: bool
    scaled: bool


def has_reference(network: Network) -> bool:
    return bool(np.isfinite(network.given_mm).any()) or any(k in network.ties for k in ABSOLUTE)


def placement(network: Network, model: Model, known_mm: FloatArray) -> Motion:
    """The motion that fits best; of several that fit, the one that tilts the model least.

    `known_mm` is (marks, 3) coordinates in the network's frame, NaN where there is none.
    """
    xyz = model.state.xyz_mm
    inside = ~np.isnan(xyz)
    readings, weights = _references(network, model, known_mm)
    if not len(readings):
        return Motion.about_origin()
    centre = np.nan_to_num(xyz).sum(axis=0) / np.maximum(inside.sum(axis=0), 1)
    local = np.nan_to_num(xyz - centre)
    given = np.where(np.isnan(known_mm), network.given_mm, known_mm)
    starts = _starts(np.where(inside, local, np.nan), given, centre, model)
    reach_mm = max(float(norm(local).max() * starts.scale[0]), 1.0)
    ends, moves = local[readings.marks].reshape(-1, 3), inside[readings.marks]
    outside = np.nan_to_num(known_mm[readings.marks])
    rotation = np.nan_to_num(readings.rotations(model.state))
    units = np.array([1, 1, 1, reach_mm, reach_mm, reach_mm, 1])
    free = units * [not model.levelled, not model.levelled, 1, 1, 1, 1, not model.scaled]

    def misses(rows: IntArray, steps: FloatArray) -> FloatArray:
        motion = starts[rows[:, None]].stepped(steps * free)
        moved = motion.move(ends).reshape(*steps.shape[:2], -1, 3, 3)
        turned = motion.rotation[..., None, :, :] @ rotation
        return weights * readings.misses(np.where(moves, moved, outside), turned, reach_mm)

    steps, _ = minimise(by_differences(misses, 7), np.zeros((len(starts), 7)), rounds=40)
    found, left = starts.stepped(steps * free), misses(np.arange(len(starts)), steps[:, None])[:, 0]
    cost = dot(left, left)
    fitting = np.flatnonzero(cost <= 4 * cost.min() + 1e-7 * weights.min() ** 2)
    best = found[int(fitting[found.rotation[fitting, 2, 2].round(2).argmax()])]
    return Motion(best.rotation, best.shift - best.scale * best.turn(centre), best.scale)


def _references(
    network: Network, model: Model, known_mm: FloatArray
) -> tuple[Readings, FloatArray]:
    """The readings that a motion of the model changes, and their weights."""
    inside, known = ~np.isnan(model.state.xyz_mm), ~np.isnan(known_mm)
    every = readings_of(network)
    oriented = ~np.isnan(every.rotations(model.state)[:, 0, 0])
    within = every.computable(inside)
    across = ~within & every.computable(inside | known) & ~every.computable(known & ~inside)
    parts = [every[(within & every.of_kinds(*ABSOLUTE)) | (across & oriented)]]
    guessed = np.isfinite(network.given_mm) & ~known
    for axis, name in enumerate("xyz"):
        parts.append(_coordinates(name, known_mm[:, axis], (inside & known)[:, axis], 1.0))
        guesses = (inside & guessed)[:, axis]
        parts.append(_coordinates(name, network.given_mm[:, axis], guesses, np.inf))
    readings = together([part[:: 1 + len(part) // MOST_READINGS] for part in parts])
    return readings, np.where(np.isinf(readings.sigma), GUESS_WEIGHT, 1.0)


def _coordinates(name: str, values: FloatArray, chosen: BoolArray, sigma: float) -> Readings:
    marks = np.flatnonzero(chosen)
    ones = np.ones(len(marks))
    return of_ties(name, Ties(marks[:, None], values[marks], sigma * ones, 0 * ones, marks))


def _starts(local: FloatArray, given: FloatArray, centre: FloatArray, model: Model) -> Motion:
    """The model upright and turned all round; and fitted to the points given in full."""
    rotation = from_rotation_vector(np.arange(6)[:, None] * UP * np.pi / 3)
    common = np.isfinite(local + given)
    scale = 1.0
    if (plan := common[:, :2].all(axis=1)).sum() > 1 and not model.scaled:
        spreads = [norm(xyz[plan, :2] - xyz[plan, :2].mean(axis=0)).sum() for xyz in (given, local)]
        scale = float((spreads[0] + TINY) / (spreads[1] + TINY))
    if (full := common.all(axis=1)).sum() > 2 and not model.levelled:
        fitted, strengths = best_rotation((given[full] - given[full].mean(axis=0)).T @ local[full])
        if strengths[1] > 1e-4 * strengths[0]:
            rotation = np.concatenate([rotation, fitted[None]])
    shift = np.tile(centre, (len(rotation), 1))
    gaps = given - scale * np.nan_to_num(local) @ rotation.swapaxes(1, 2)
    for axis in np.flatnonzero(np.isfinite(given).any(axis=0)):
        rows = common[:, axis] if common[:, axis].any() else np.isfinite(given[:, axis])
        shift[:, axis] = [middle(gap) for gap in gaps[:, rows, axis]]
    return Motion(rotation, shift, np.full(len(rotation), scale))
