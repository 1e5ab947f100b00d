"""Whether the outcome of the last search for blunders still stands after more observations."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.blunders import Screening, concluded, find_rivals, group_numbers
from processing.network.limits import Limits
from processing.network.problem import Fit, Problem
from processing.network.solver.sequential import Growth
from processing.network.survey import Options

# A suspect is compared with its rivals again once the variance of its misfit has changed by
# this share. Less cannot move a squared w by the margin that parts a rival from the rest.
_NOTABLE_CHANGE = 0.01


@dataclass(frozen=True, slots=True)
class Findings:
    """What the search left, by the rows of its problem."""

    standing_out: BoolArray  # (rows,) beyond the limits in the fit without suspects
    rivals: dict[int, IntArray]
    variance: FloatArray  # (rows,) of each suspect's misfit when its rivals were sought

    @classmethod
    def of(cls, problem: Problem, screening: Screening, options: Options) -> "Findings":
        clean = screening.clean
        limits = _limits(problem, screening.fit, options)
        standing_out = limits.exceeded(clean, problem.equations.read)
        return cls(standing_out, screening.rivals, clean.precision.test_variance)


def retested(
    earlier: Findings, problem: Problem, growth: Growth, fit: Fit, clean: Fit, options: Options
) -> tuple[Screening, Findings] | None:
    """None if a row has crossed the limit either way, or a dispute may have been decided: only a
    new search can say what follows from that.
    """
    read = problem.equations.read
    limits = _limits(problem, fit, options)
    standing_out = limits.exceeded(clean, read)
    if not np.array_equal(standing_out, growth.carried(earlier.standing_out, new=False)):
        return None
    suspect, variance = read & ~clean.used, clean.precision.test_variance.copy()
    rows = np.flatnonzero(suspect)
    variance_then = earlier.variance[growth.row_before[rows]]
    steady = np.abs(variance[rows] / variance_then - 1) < _NOTABLE_CHANGE
    variance[rows[steady]] = variance_then[steady]
    rivals = _renumbered(earlier.rivals, growth)
    changed = rows[~steady]
    if rivals.keys() & set(changed.tolist()) or find_rivals(problem, clean, suspect, changed):
        return None
    screening = concluded(problem, fit, clean, rivals, limits.critical, options)
    return screening, Findings(standing_out, rivals, variance)


def _limits(problem: Problem, fit: Fit, options: Options) -> Limits:
    equations = problem.equations
    return Limits(options.false_alarm_rate, fit, equations.read, group_numbers(equations))


def _renumbered(rivals: dict[int, IntArray], growth: Growth) -> dict[int, IntArray]:
    if not rivals:
        return {}
    row_now = np.zeros(len(growth.row_before) + 1, np.intp)
    row_now[growth.row_before] = np.arange(len(growth.row_before))
    return {int(row_now[row]): row_now[others] for row, others in rivals.items()}
