"""Stage 4: absolute orientation, a Helmert fit of a model to what refers to the network's frame.

That may be partial control, first guesses, azimuths, height differences, vectors, or single
readings to control that the model has not located. Freedoms that these leave stay as they are.
The fit is by `least_squares` from several headings. Coordinates are (marks, 3) mm, NaN if unknown.
"""

from typing import NamedTuple

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State, Ties
from processing.network.start.least_squares import ROUGHLY, by_differences, minimise
from processing.network.start.readings import (
    DIFFERENCES,
    Readings,
    concatenate,
    of_ties,
    readings_of,
)
from processing.network.start.thresholds import DRIFT_RAD, SAME_START
from processing.network.start.vectors import FREEDOMS, TINY, UP, Similarity, median, norm
from processing.rigid_fit import kabsch
from processing.turns import from_rotation_vector

_ABSOLUTE = ("azimuth", *DIFFERENCES, "x", "y", "z")
_GUESS_WEIGHT = 0.03  # A first guess is taken to be some thirty times worse than control.
_MOST_READINGS = 200  # Of each kind. Seven unknowns need no more.
_HEADINGS = 6  # One of them is within 30 degrees of the true one.


class Model(NamedTuple):
    """A part of the network that is sound in itself, in a frame of its own."""

    state: State
    levelled: bool
    scaled: bool


def has_reference(network: Network) -> bool:
    return bool(np.isfinite(network.given_mm).any()) or any(k in network.ties for k in _ABSOLUTE)


def fit_to_control(network: Network, model: Model, known_mm: FloatArray) -> Similarity:
    """The motion that fits best; of several that fit, the one that tilts the model least."""
    readings, weights = _references(network, model, known_mm)
    if not len(readings):
        return Similarity.about_origin()
    inside = ~np.isnan(model.state.xyz_mm)
    centre = np.nansum(model.state.xyz_mm, axis=0) / inside.sum(axis=0).clip(1)
    local = model.state.xyz_mm - centre
    starts = _starts(local, np.where(np.isnan(known_mm), network.given_mm, known_mm), centre, model)

    local = np.nan_to_num(local)
    reach_mm = max(float(norm(local).max() * starts.scale[0]), 1.0)
    tilting, scaling = not model.levelled, not model.scaled
    units = np.array([tilting, tilting, 1, reach_mm, reach_mm, reach_mm, scaling])
    ends, end_moves = local[readings.marks].reshape(-1, 3), inside[readings.marks]
    fixed_ends = np.nan_to_num(known_mm[readings.marks])
    rotation = np.nan_to_num(readings.rotations(model.state))

    def misses(rows: IntArray, steps: FloatArray) -> FloatArray:
        motion = starts[rows[:, None]].stepped(steps * units)
        moved = motion.move(ends).reshape(*steps.shape[:2], -1, 3, 3)
        turned = motion.rotation[..., None, :, :] @ rotation
        return weights * readings.misses(np.where(end_moves, moved, fixed_ends), turned, reach_mm)

    steps, normals = minimise(by_differences(misses), np.zeros((len(starts), FREEDOMS)))
    found = starts.stepped(steps * units)
    # Twice the misses of the best, or as little as errors pile up to, is an equally good fit.
    fits = normals.cost <= 4 * normals.cost.min() + 2 * (DRIFT_RAD * weights.min()) ** 2
    uprightness = np.round(found.rotation[:, 2, 2] / SAME_START)
    best = found[int(np.where(fits, uprightness, -np.inf).argmax())]
    return Similarity(best.rotation, best.shift - best.scale * best.turn(centre), best.scale)


def _references(
    network: Network, model: Model, known_mm: FloatArray
) -> tuple[Readings, FloatArray]:
    """The readings that a motion of the model changes, and their weights."""
    inside, known = ~np.isnan(model.state.xyz_mm), ~np.isnan(known_mm)
    every = readings_of(network)
    oriented = ~np.isnan(every.rotations(model.state)[:, 0, 0])
    within = every.computable(inside)
    across = ~within & every.computable(inside | known) & ~every.computable(known & ~inside)
    parts = [every[(within & every.of_kinds(*_ABSOLUTE)) | (across & oriented)]]
    guessed = np.isfinite(network.given_mm) & ~known
    for axis in range(3):
        parts.append(_coordinates(axis, known_mm, inside & known, sigma=1.0))
        parts.append(_coordinates(axis, network.given_mm, inside & guessed, sigma=np.inf))
    readings = concatenate([part[:: 1 + len(part) // _MOST_READINGS] for part in parts])
    return readings, np.where(np.isinf(readings.sigma), _GUESS_WEIGHT, 1.0)


def _coordinates(axis: int, xyz_mm: FloatArray, chosen: BoolArray, sigma: float) -> Readings:
    marks = np.flatnonzero(chosen[:, axis])
    zeros = np.zeros(len(marks))
    return of_ties(
        "xyz"[axis], Ties(marks[:, None], xyz_mm[marks, axis], zeros + sigma, zeros, marks)
    )


def _starts(local: FloatArray, given: FloatArray, centre: FloatArray, model: Model) -> Similarity:
    """The model upright and turned all round; and fitted to the points given in full."""
    rotation = from_rotation_vector(np.linspace(0, 2 * np.pi, _HEADINGS, False)[:, None] * UP)
    common = np.isfinite(local + given)
    scale = 1.0
    if (plan := common[:, :2].all(axis=1)).sum() > 1 and not model.scaled:
        spreads = [norm(xyz[plan, :2] - xyz[plan, :2].mean(axis=0)).sum() for xyz in (given, local)]
        scale = float((spreads[0] + TINY) / (spreads[1] + TINY))
    if (full := common.all(axis=1)).sum() > 2 and not model.levelled:
        fitted, strengths = kabsch((given[full] - given[full].mean(axis=0)).T @ local[full])
        if strengths[1] > ROUGHLY * strengths[0]:  # Not on one line.
            rotation = np.concatenate([rotation, fitted[None]])
    shift = np.tile(centre, (len(rotation), 1))
    gaps = given - scale * np.nan_to_num(local) @ rotation.swapaxes(1, 2)
    for axis in np.flatnonzero(np.isfinite(given).any(axis=0)):
        rows = common[:, axis] if common[:, axis].any() else np.isfinite(given[:, axis])
        shift[:, axis] = [median(gap) for gap in gaps[:, rows, axis]]
    return Similarity(rotation, shift, np.full(len(rotation), scale))
