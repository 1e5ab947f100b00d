"""Stage 5: one mark, and the set-ups over it, from any mixture of single readings.

This is `least_squares` from random starts all round, with Cauchy's weights against blunders. The
unknowns are the free ones of: the place, in units of the *reach* from the neighbours' centre; then
a rotation vector for each set-up. Values are (starts, unknowns) and misses (starts, readings).
"""

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import State
from processing.network.start.least_squares import Normals, by_differences, dilution, minimise
from processing.network.start.readings import ANGULAR, Readings
from processing.network.start.thresholds import (
    CLEAR_LEAD,
    DRIFT_RAD,
    GROSS_RAD,
    LEAST_SIGMA_RAD,
    NOISE_SIGMAS,
    SAME_BASIN,
    SAME_START,
    UNDETERMINED,
)
from processing.network.start.vectors import UP, median, norm
from processing.turns import from_rotation_vector

_STARTS_PER_UNKNOWN = 8  # Doubled for an unlevelled station; empirical.
_START_TURNS_RAD = 0.7, 0.7, np.pi  # Any heading, and tilts that no tribrach exceeds.
_START_DISTANCES = 0.2, 1.5  # In reaches: from among the neighbours to well outside them.
_LEAST_REACH_MM = 100.0  # For a mark whose neighbours lie in one place.
_EXACT = 1e-8  # What is left of the misses at a root.


class SingleMark:
    """`free` flags the mark's three coordinates, and then three turns for each of `setups`."""

    def __init__(
        self, mark: int, setups: IntArray, free: BoolArray, readings: Readings, state: State
    ) -> None:
        self._readings, self._free, self._setup_count = readings, free, len(setups)
        self._ends = np.nan_to_num(state.xyz_mm[readings.marks])
        at_mark = (readings.marks == mark)[:, :, None]
        self._unknown = at_mark & free[:3]
        rotation = readings.rotations(state)
        self._rotation = np.where(np.isnan(rotation), np.eye(3), rotation)
        self._rows, self._setups = np.nonzero(readings.setup[:, None] == setups)

        others = ~at_mark & readings.axes[:, None]
        self._centre = (self._ends * others).sum(axis=(0, 1)) / others.sum(axis=(0, 1)).clip(1)
        spread = norm((self._ends - self._centre) * others).max()
        offset = np.nan_to_num(state.xyz_mm[mark] - self._centre) * others.any(axis=(0, 1))
        lengths = abs(readings.value[~ANGULAR[readings.kind] & others.any(axis=(1, 2))])
        typical = median(lengths) if len(lengths) else 0.0
        self._reach_mm = max(float(spread), float(norm(offset)), typical, _LEAST_REACH_MM)

    def solutions(self) -> tuple[FloatArray, FloatArray]:
        """The distinct (n, 3) places, with their rotations, that fit about as well as the best."""
        unknowns, random = int(self._free.sum()), np.random.default_rng(0)
        count = _STARTS_PER_UNKNOWN * unknowns * (2 if unknowns > 4 else 1)
        # Half of the descents use only some of the readings, so as to get clear of a blunder.
        used = random.random((count, len(self._readings))).argsort(axis=1) <= unknowns
        used[::2] = True
        values, _ = self._fitted(self._starts(random, count), used.astype(float))
        cauchy = 1 / (1 + (self._misses(values) / GROSS_RAD) ** 2)
        values, apart = self._fitting(*self._fitted(values, cauchy))

        places, rotations = self._unpacked(values)
        turned = rotations.reshape(len(values), 9 * self._setup_count)
        features = np.hstack([places / self._reach_mm, turned])
        like_earlier = np.tril(norm(features[:, None] - features) < apart, -1).any(axis=1)
        return places[~like_earlier], rotations[~like_earlier]

    def _fitting(self, values: FloatArray, normals: Normals) -> tuple[FloatArray, float]:
        """The values that fit, best first, and how far apart two solutions must be to differ."""
        readings, unknowns = self._readings, values.shape[1]
        sigma = readings.sigma / np.where(ANGULAR[readings.kind], 1, self._reach_mm)
        noise = DRIFT_RAD + NOISE_SIGMAS * sigma
        gross = UNDETERMINED + NOISE_SIGMAS * noise  # The neighbours may be out by the first.
        misses = abs(self._misses(values))
        cost = np.log1p((np.minimum(misses, gross) / noise) ** 2).sum(axis=1)
        rows = np.argsort(cost, kind="stable")
        diluted = float(dilution(normals.matrix[rows[0]]))
        if diluted * max(median(sigma), LEAST_SIGMA_RAD) > UNDETERMINED:
            return values[:0], 0.0
        if len(readings) == unknowns:  # Exact roots, however close: a ray grazing a sphere, say.
            return values[rows[misses[rows].max(axis=1) < _EXACT]], 100 * _EXACT * diluted
        if np.count_nonzero(misses[rows[0]] < gross) <= unknowns:
            return values[:0], 0.0
        # Places along a valley are one solution; so are headings that rough first guesses scatter.
        valley = 3 * min(diluted * median(noise) if self._free[:3].any() else np.inf, SAME_BASIN)
        return values[rows[cost[rows] < cost.min() + CLEAR_LEAD]], SAME_START + valley

    def _starts(self, random: np.random.Generator, count: int) -> FloatArray:
        turns = random.uniform(-1, 1, (count, self._setup_count, 3)) * _START_TURNS_RAD
        flattened = random.normal(size=(count, 3)) * (1 - UP / 2)
        places = flattened * random.uniform(*_START_DISTANCES, (count, 1))
        return np.hstack([places, turns.reshape(count, -1)])[:, self._free]

    def _unpacked(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        every = np.zeros((*values.shape[:-1], len(self._free)))
        every[..., self._free] = values
        turns = every[..., 3:].reshape(*values.shape[:-1], self._setup_count, 3)
        return self._centre + self._reach_mm * every[..., :3], from_rotation_vector(turns)

    def _misses(self, values: FloatArray) -> FloatArray:
        place, own_rotation = self._unpacked(values)
        ends = np.where(self._unknown, place[..., None, None, :], self._ends)
        rotation = np.broadcast_to(self._rotation, ends.shape).copy()
        rotation[..., self._rows, :, :] = own_rotation[..., self._setups, :, :]
        return self._readings.misses(ends, rotation, self._reach_mm)

    def _fitted(self, values: FloatArray, weights: FloatArray) -> tuple[FloatArray, Normals]:
        weighted = by_differences(lambda rows, trial: self._misses(trial) * weights[rows, None])
        return minimise(weighted, values)
