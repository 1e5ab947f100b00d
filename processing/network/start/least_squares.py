"""Levenberg-Marquardt, for many small problems at once: the one optimiser of the starting values.

Reference: Madsen, Nielsen and Tingleff, "Methods for Non-Linear Least Squares Problems", 2004.
The first axis of every array runs over the problems. Unknowns are scaled to be of order 1:
radians, or lengths in units of the network's size.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.start.vectors import TINY

_PROBE = 1e-7  # For forward differences: about the square root of the rounding error.
ROUNDS = 40  # A start that needs more is in no minimum's reach; another start will be.
ROUGHLY = 1e-4  # A step this short leaves an error of its square, which is below any noise.
# Damping, as a share of the normal matrix's trace. It starts as good as absent, a failed step
# raises it at once to where it bites, and it never falls to the rounding error.
_FIRST_DAMPING, _DAMPING_AFTER_FAILURE, _LEAST_DAMPING = 1e-8, 1e-5, 1e-13


class Normals(NamedTuple):
    """The normal equations, for misses f and their Jacobian J."""

    cost: FloatArray  # (problems,) f^T f
    matrix: FloatArray  # (problems, unknowns, unknowns) J^T J
    gradient: FloatArray  # (problems, unknowns) J^T f


# Each takes the numbers of the problems that are still running, and their values.
Linearise = Callable[[IntArray, FloatArray], Normals]
Misses = Callable[[IntArray, FloatArray], FloatArray]


def minimise(
    linearise: Linearise,
    start: FloatArray,
    *,
    rounds: int = ROUNDS,
    settled: float = _PROBE,
    stepped: Callable[[FloatArray, FloatArray], FloatArray] = np.add,
) -> tuple[FloatArray, Normals]:
    """The values at the minimum nearest to each start, and the normal equations there.

    A problem ends once its step is below `settled`. `stepped` applies steps to values.
    """
    running = np.arange(len(start))
    best, normals = start.copy(), linearise(running, start)
    damping = np.full(len(start), _FIRST_DAMPING)
    for rounds_left in reversed(range(rounds)):
        matrix = normals.matrix[running]
        brake = (damping[running] + _LEAST_DAMPING) * matrix.trace(axis1=1, axis2=2)
        step = damped_step(matrix, normals.gradient[running], brake)
        trial = stepped(best[running], step)

        done = abs(step).max(axis=1) < settled
        best[running[done]] = trial[done]
        running, trial = running[~done], trial[~done]
        if not len(running) or not rounds_left:
            break

        at_trial = linearise(running, trial)
        better = at_trial.cost < normals.cost[running]
        improved = running[better]
        best[improved] = trial[better]
        for kept, found in zip(normals, at_trial, strict=True):
            kept[improved] = found[better]
        raised = np.maximum(10 * damping[running], _DAMPING_AFTER_FAILURE)
        damping[running] = np.where(better, damping[running] / 5, raised)
    return best, normals


def damped_step(matrix: FloatArray, gradient: FloatArray, damping: FloatArray) -> FloatArray:
    """A Gauss-Newton step no longer than 1. An unknown that nothing determines does not move."""
    damped = matrix + (damping[:, None, None] + TINY) * np.eye(matrix.shape[-1])
    step = np.linalg.solve(damped, -gradient[..., None])[..., 0]
    longest = abs(step).max(axis=1, keepdims=True)
    return np.asarray(step / np.maximum(longest, 1))


def by_differences(misses: Misses) -> Linearise:
    """Derivatives by forward differences, for a model that has none of its own.

    `misses` turns (problems, probes, unknowns) values into (problems, probes, k) misses.
    """

    def linearise(problems: IntArray, values: FloatArray) -> Normals:
        unknowns = values.shape[1]
        probes = _PROBE * np.eye(1 + unknowns, unknowns, k=-1)
        rows = misses(problems, values[:, None] + probes)
        rows[:, 1:] = (rows[:, 1:] - rows[:, :1]) / _PROBE
        products = rows @ rows.swapaxes(1, 2)
        return Normals(products[:, 0, 0], products[:, 1:, 1:], products[:, 0, 1:])

    return linearise


def dilution(matrix: FloatArray) -> FloatArray:
    """The standard error of the worst determined combination of unknowns, for misses of sigma 1."""
    weakest = np.linalg.eigvalsh(matrix)[..., 0]
    return np.asarray(weakest.clip(_LEAST_DAMPING) ** -0.5)
