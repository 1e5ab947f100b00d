"""Orthogonal least squares from a start, carried to the last digits."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from processing.arrays import FloatArray
from processing.features.surfaces import Surface

_BLOCK = 4096  # Points whose rows stay in the processor's cache.
_MAX_ITERATIONS = 200
_SETTLED = 1e-13  # A step that moves the surface this little, relative to its size, is rounding.


@dataclass(frozen=True, slots=True)
class Solution:
    surface: Surface
    factor: FloatArray  # Triangle of the linearised rows; see `triangle`.
    converged: bool = True

    @property
    def squares_mm2(self) -> float:
        return float(self.factor[:, -1] @ self.factor[:, -1])


def triangle(rows: FloatArray) -> FloatArray:
    """The square upper triangle R with R.T @ R = rows @ rows.T. Overwrites `rows`."""
    size, count = rows.shape
    if count < size:
        rows = np.hstack([rows, np.zeros((size, size - count))])
    packed: FloatArray = lapack.dgeqrf(rows.T, overwrite_a=True)[0]
    return packed[:size] * _upper(size)


@functools.cache
def _upper(size: int) -> FloatArray:
    return np.triu(np.ones((size, size)))


def evaluate(surface: Surface, xyz: FloatArray, whitener: FloatArray | None = None) -> Solution:
    """Linearise at `surface`; `whitener` turns correlated deviations into independent ones."""
    if whitener is not None:
        return Solution(surface, triangle(surface.linearised(xyz) @ whitener.T))
    if xyz.shape[1] <= _BLOCK:
        return Solution(surface, triangle(surface.linearised(xyz)))
    blocks = (xyz[:, first : first + _BLOCK] for first in range(0, xyz.shape[1], _BLOCK))
    parts = [triangle(surface.linearised(block)).T for block in blocks]
    return Solution(surface, triangle(np.hstack(parts)))


def refine(start: Surface, xyz: FloatArray, whitener: FloatArray | None = None) -> Solution:
    """Gauss-Newton, stopped by the step: the sum of squares goes flat digits too early."""
    now = evaluate(start, xyz, whitener)
    noise = _SETTLED * math.sqrt(np.vdot(xyz, xyz) + xyz.shape[1] * start.radius**2)
    for _ in range(_MAX_ITERATIONS):
        gain = now.factor[:-1, -1]
        step, singular = lapack.dtrtrs(now.factor[:-1, :-1], gain)
        if singular or gain @ gain <= noise**2:
            return now
        limit = (math.sqrt(now.squares_mm2) + noise) ** 2
        for _ in range(30):
            trial = evaluate(now.surface.moved(step), xyz, whitener)
            if trial.squares_mm2 <= limit:
                break
            step /= 2
        now = trial
    return Solution(now.surface, now.factor, converged=False)
