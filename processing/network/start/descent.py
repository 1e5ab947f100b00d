"""Many small least-squares problems descended at once, with derivatives by differences."""

from collections.abc import Callable

import numpy as np

from processing.arrays import FloatArray, IntArray

PROBE = 1e-7

# Takes which problems, and (problems, probes, unknowns) values; gives (problems, probes, misses).
Misses = Callable[[IntArray, FloatArray], FloatArray]


def descend(
    misses: Misses, start: FloatArray, *, rounds: int, settled: float = 1e-7
) -> tuple[FloatArray, FloatArray]:
    """The unknowns, which should be of order 1, and the normal matrix of each problem.

    Steps are damped, so a freedom that nothing determines stays as it started.
    """
    count, unknowns = start.shape
    identity = np.eye(unknowns)
    probes = np.concatenate([np.zeros((1, unknowns)), PROBE * identity])
    best, trial = start.copy(), start.copy()
    cost, damping = np.full(count, np.inf), np.full(count, 1e-8)
    normal, slope = np.zeros((count, unknowns, unknowns)), np.zeros((count, unknowns))
    rows = np.arange(count)
    for _ in range(rounds):
        values = misses(rows, trial[rows, None] + probes)
        values[:, 1:] = (values[:, 1:] - values[:, :1]) / PROBE
        products = values @ values.swapaxes(1, 2)
        better = products[:, 0, 0] < cost[rows]
        taken, products = rows[better], products[better]
        best[taken], cost[taken] = trial[taken], products[:, 0, 0]
        normal[taken], slope[taken] = products[:, 1:, 1:], products[:, 0, 1:]
        damping[rows] = np.where(better, damping[rows] / 5, np.maximum(damping[rows] * 10, 1e-5))
        brake = (damping[rows] + 1e-13) * normal[rows].trace(axis1=1, axis2=2) + 1e-30
        damped = normal[rows] + brake[:, None, None] * identity
        step = np.linalg.solve(damped, -slope[rows, :, None])[..., 0]
        length = abs(step).max(axis=1)
        trial[rows] = best[rows] + step / np.maximum(length, 1)[:, None]
        done = length < settled
        best[rows[done]] = trial[rows[done]]
        if not len(rows := rows[~done]):
            break
    return best, normal


def vagueness(normal: FloatArray) -> FloatArray:
    """The standard error of each problem's worst determined combination of unknowns."""
    return np.asarray(np.linalg.eigvalsh(normal)[..., 0].clip(1e-12) ** -0.5)
