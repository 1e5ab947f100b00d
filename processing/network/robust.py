"""Iteratively reweighted least squares: a fit that several blunders cannot drag along.

See Holland and Welsch, "Robust regression using iteratively reweighted least-squares" (1977).
Residuals and weights are (rows,), and the equations stay linearised where they were.
"""

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.network.problem import Fit, Problem
from processing.network.solver.equations import Weights
from processing.network.solver.normals import Undetermined

MEDIAN_OF_NORMAL = 0.6745  # The median of |x| for a standard normal x.
_ABSOLUTE_ROUNDS = 8  # The fit need not converge: it only has to part the blunders from the rest.
_CAUCHY_ROUNDS = 4
_LEAST_WEIGHT = 1e-7  # Keeps the pivots above those that the solver takes for a lack of rank.


def outliers(problem: Problem, fit: Fit, critical: float) -> BoolArray:
    """The used rows that stand out once the fit is reweighted.

    Least absolute residuals come first, as they have one optimum; Cauchy's weights then let go.
    """
    linear = fit.normals.linear
    size = np.abs(fit.residual) * fit.used
    for number in range(_ABSOLUTE_ROUNDS + _CAUCHY_ROUNDS):
        if number < _ABSOLUTE_ROUNDS:
            factor = 1 / np.maximum(size, 1.0)
        else:
            factor = 1 / (1 + (size / (2 * _scatter(size, fit.dof))) ** 2)
        weights = Weights(problem.equations, factor.clip(_LEAST_WEIGHT) * fit.used)
        try:
            normals = problem.factored(linear, weights)
        except Undetermined:
            break
        step = normals.solve(linear.transposed_times(weights.times(linear.misclosure)))
        size = np.abs(linear.times(step) - linear.misclosure) * fit.used
    return size > critical * _scatter(size, fit.dof)


def _scatter(size: FloatArray, dof: int) -> float:
    """Such a fit passes through as many rows as it has unknowns, so only the others count."""
    return max(1.0, float(np.median(np.partition(size, -dof)[-dof:])) / MEDIAN_OF_NORMAL)
