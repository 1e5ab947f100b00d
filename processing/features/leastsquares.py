"""Orthogonal least squares from a start: Gauss-Newton by QR, with a backtracking line search.

See Nocedal and Wright, Numerical Optimization, chapter 10. Points are (3, n), in mm. Linearised
rows are (unknowns + 1, n): the Jacobian, then the deviations. Their R factor holds all that a step
and a covariance need, so no normal equations are formed and no digits squared away.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.features.surfaces import BLOCK, Surface, blocks
from processing.lazy import scipy

_MAX_ITERATIONS = 100  # Only a guard: sound points settle in a few.
_MAX_HALVINGS = 20  # Down to a millionth of the step.
_SLOW = 0.3  # Empirical. Steps that shrink by less than this converge only linearly.
_WEAK = 1e-2  # Empirical. Singular values below this share of the largest span a curved valley.
_SETTLED = 1e-13  # A step that moves the surface this little, relative to its size, is rounding.


@dataclass(frozen=True, slots=True)
class Solution:
    surface: Surface
    factor: FloatArray  # The R factor of the linearised rows: (unknowns + 1, unknowns + 1).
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


def r_factor(rows: FloatArray) -> FloatArray:
    """The square upper triangle R with R.T @ R = rows @ rows.T. Overwrites `rows`."""
    size, count = rows.shape
    if count < size:
        rows = np.hstack([rows, np.zeros((size, size - count))])
    packed: FloatArray = scipy.linalg.lapack.dgeqrf(rows.T, overwrite_a=True)[0]
    return packed[:size] * _upper(size)


def r_factor_by_blocks(rows_of: Callable[[FloatArray], FloatArray], xyz: FloatArray) -> FloatArray:
    """The R factor of `rows_of(xyz)`, without ever holding all of the rows."""
    if xyz.shape[1] <= BLOCK:
        return r_factor(rows_of(xyz))
    factors = [r_factor(rows_of(block)).T for block in blocks(xyz)]
    return r_factor(np.hstack(factors))


@functools.cache
def _upper(size: int) -> FloatArray:
    return np.triu(np.ones((size, size)))


def evaluate(surface: Surface, xyz: FloatArray, whitener: FloatArray | None = None) -> Solution:
    """Linearise at `surface`; `whitener` turns correlated deviations into independent ones."""
    if whitener is not None:
        return Solution(surface, r_factor(surface.linearised(xyz) @ whitener.T))
    return Solution(surface, r_factor_by_blocks(surface.linearised, xyz))


def refine(start: Surface, xyz: FloatArray, whitener: FloatArray | None = None) -> Solution:
    """Gauss-Newton, stopped by the step: the sum of squares goes flat digits too early."""
    at = functools.partial(evaluate, xyz=xyz, whitener=whitener)
    now, last_gain = at(start), math.inf
    noise = _SETTLED * math.sqrt(np.vdot(xyz, xyz) + xyz.shape[1] * start.radius**2)
    for iteration in range(_MAX_ITERATIONS):
        step, gain = now.gauss_newton()
        next_gain = gain * gain / last_gain if iteration else gain  # If it shrinks as before.
        if min(gain, 100 * next_gain) <= noise:
            return Solution(now.surface.moved(step), now.factor)
        if gain > _SLOW * last_gain and gain < abs(now.factor[-1, -1]):
            step = _newton_step(now, at)
        lower = _line_search(now, step, at, noise)
        if lower is None:
            break
        now, last_gain = lower, gain
    return Solution(now.surface, now.factor, converged=False)


def _line_search(
    now: Solution, step: FloatArray, at: Callable[[Surface], Solution], noise: float
) -> Solution | None:
    """Shorten the step until it helps. A second step may bring it back into a curved valley."""
    limit = (math.sqrt(now.squares_mm2) + noise) ** 2
    for _ in range(_MAX_HALVINGS):
        trial = at(now.surface.moved(step))
        if trial.squares_mm2 > limit:
            trial = at(trial.surface.moved(_truncated_step(trial)))
        if trial.squares_mm2 <= limit:
            return trial
        step = step / 2
    return None


def _truncated_step(now: Solution) -> FloatArray:
    """A Gauss-Newton step in the well-determined combinations of the unknowns only."""
    design = now.factor[:-1, :-1]
    scale = np.linalg.norm(design, axis=0) + 1e-300
    scaled_step = np.linalg.lstsq(design / scale, now.factor[:-1, -1], rcond=_WEAK)[0]
    return np.asarray(scaled_step / scale)


def _newton_step(now: Solution, at: Callable[[Surface], Solution]) -> FloatArray:
    """Gauss-Newton crawls where large residuals meet weak geometry; difference the gradient."""
    root = scipy.linalg.lapack.dtrtri(now.factor[:-1, :-1])[0]  # Makes J'J the identity.
    gain = now.factor[:-1, -1]
    nudge = 1e-4 * abs(now.factor[-1, -1])  # Small beside the residuals' length.
    nearby = (at(now.surface.moved(nudge * column)).factor for column in root.T)
    gradients = np.array([factor[:-1, -1] @ factor[:-1, :-1] for factor in nearby])
    hessian = (gain - gradients @ root) / nudge
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    lengths = gain @ directions / (np.abs(curvatures) + 1e-6)  # Downhill, also at a saddle.
    return np.asarray(root @ directions @ lengths)
