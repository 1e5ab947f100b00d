"""Orthogonal least squares from a start, carried to the last digits."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import FloatArray
from processing.features.surfaces import BLOCK, Surface, blocks

_MAX_ITERATIONS = 100
_MAX_HALVINGS = 20
_SLOW = 0.3  # Ratio of one step to the one before.
_SETTLED = 1e-13  # A step that moves the surface this little, relative to its size, is rounding.


@dataclass(frozen=True, slots=True)
class Solution:
    surface: Surface
    factor: FloatArray  # Triangle of the linearised rows; see `triangle`.
    converged: bool = True

    @property
    def squares_mm2(self) -> float:
        deviations = self.factor[:, -1]
        return float(deviations @ deviations) + self.surface.rounding_mm**2

    def gauss_newton(self) -> tuple[FloatArray, float]:
        """The step, and the length by which it would move the surface at the points."""
        gain = self.factor[:-1, -1]
        step, singular = scipy.linalg.lapack.dtrtrs(self.factor[:-1, :-1], gain)
        return (np.zeros(len(gain)), 0.0) if singular else (step, math.sqrt(gain @ gain))


def triangle(rows: FloatArray) -> FloatArray:
    """The square upper triangle R with R.T @ R = rows @ rows.T. Overwrites `rows`."""
    size, count = rows.shape
    if count < size:
        rows = np.hstack([rows, np.zeros((size, size - count))])
    packed: FloatArray = scipy.linalg.lapack.dgeqrf(rows.T, overwrite_a=True)[0]
    return packed[:size] * _upper(size)


def triangle_by_blocks(rows_of: Callable[[FloatArray], FloatArray], xyz: FloatArray) -> FloatArray:
    """The triangle of `rows_of(xyz)`, without ever holding all of the rows."""
    if xyz.shape[1] <= BLOCK:
        return triangle(rows_of(xyz))
    return triangle(np.hstack([triangle(rows_of(block)).T for block in blocks(xyz)]))


@functools.cache
def _upper(size: int) -> FloatArray:
    return np.triu(np.ones((size, size)))


def evaluate(surface: Surface, xyz: FloatArray, whitener: FloatArray | None = None) -> Solution:
    """Linearise at `surface`; `whitener` turns correlated deviations into independent ones."""
    if whitener is not None:
        return Solution(surface, triangle(surface.linearised(xyz) @ whitener.T))
    return Solution(surface, triangle_by_blocks(surface.linearised, xyz))


def refine(start: Surface, xyz: FloatArray, whitener: FloatArray | None = None) -> Solution:
    """Gauss-Newton, stopped by the step: the sum of squares goes flat digits too early."""
    at = functools.partial(evaluate, xyz=xyz, whitener=whitener)
    now, last_gain = at(start), math.inf
    noise = _SETTLED * math.sqrt(np.vdot(xyz, xyz) + xyz.shape[1] * start.radius**2)
    for iteration in range(_MAX_ITERATIONS):
        step, gain = now.gauss_newton()
        next_gain = gain * gain / last_gain if iteration else gain
        if min(gain, 100 * next_gain) <= noise:
            return Solution(now.surface.moved(step), now.factor)
        if gain > _SLOW * last_gain and gain < abs(now.factor[-1, -1]):
            step = _newton_step(now, at)
        lower = _descend(now, step, at, noise)
        if lower is None:
            break
        now, last_gain = lower, gain
    return Solution(now.surface, now.factor, converged=False)


def _descend(
    now: Solution, step: FloatArray, at: Callable[[Surface], Solution], noise: float
) -> Solution | None:
    """Shorten the step until it helps. A second step may bring it back into a curved valley."""
    limit = (math.sqrt(now.squares_mm2) + noise) ** 2
    for _ in range(_MAX_HALVINGS):
        trial = at(now.surface.moved(step))
        if trial.squares_mm2 > limit:
            trial = at(trial.surface.moved(_stiff_step(trial)))
        if trial.squares_mm2 <= limit:
            return trial
        step = step / 2
    return None


def _stiff_step(now: Solution) -> FloatArray:
    """A Gauss-Newton step in the well-determined combinations of the unknowns only."""
    design = now.factor[:-1, :-1]
    scale = np.linalg.norm(design, axis=0) + 1e-300
    return np.asarray(np.linalg.lstsq(design / scale, now.factor[:-1, -1], rcond=1e-2)[0] / scale)


def _newton_step(now: Solution, at: Callable[[Surface], Solution]) -> FloatArray:
    """Gauss-Newton crawls where large residuals meet weak geometry; difference the gradient."""
    root, gain = scipy.linalg.lapack.dtrtri(now.factor[:-1, :-1])[0], now.factor[:-1, -1]
    nudge = 1e-4 * abs(now.factor[-1, -1])
    nearby = (at(now.surface.moved(nudge * column)).factor for column in root.T)
    hessian = (gain - np.array([f[:-1, -1] @ f[:-1, :-1] for f in nearby]) @ root) / nudge
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    return np.asarray(root @ directions @ (gain @ directions / (np.abs(curvatures) + 1e-6)))
