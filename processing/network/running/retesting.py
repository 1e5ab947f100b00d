"""Whether the outcome of the last search for blunders still stands after more observations."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.blunders import Screening, concluded, find_rivals
from processing.network.critical_values import CriticalValues
from processing.network.problem import Fit, Problem
from processing.network.solver.sequential import Growth
from processing.network.survey import Options

# A suspect is compared with its rivals again once the variance of its misfit has changed by
# this share. Less cannot move a squared w by the margin that parts a rival from the rest.
_NOTABLE_CHANGE = 0.01
_NOTABLE_GROWTH = 0.05  # Of a spared w; further readings of its neighbours change it by less.
_QUICK_SEARCH_DOF = 1000  # Up to here a whole search takes no longer than a few updates.


@dataclass(frozen=True, slots=True)
class Findings:
    """What the search left, by the rows of its problem."""

    standing_out: BoolArray  # (rows,) beyond the limits in the fit without suspects
    rivals: dict[int, IntArray]
    variance: FloatArray  # (rows,) of each suspect's misfit when its rivals were sought
    spared_w: float  # The largest |w| that the search left unflagged.

    @classmethod
    def of(cls, problem: Problem, screening: Screening, options: Options) -> "Findings":
        clean = screening.clean
        limits = _limits(problem, screening.fit, options)
        standing_out = limits.exceeded(clean, problem.equations.read)
        spared_w = _largest_w(clean)
        return cls(standing_out, screening.rivals, clean.precision.test_variance, spared_w)


def new_suspect(
    earlier: Findings, problem: Problem, growth: Growth, clean: Fit, options: Options
) -> int | None:
    """The next step of data snooping, if it falls on one of the new rows."""
    standing_out = _limits(problem, clean, options).exceeded(clean, clean.used)
    standing_out &= ~growth.carried(earlier.standing_out, new=False)
    worst = int((np.abs(clean.w) * standing_out).argmax())
    return worst if standing_out[worst] and worst in growth.new_rows else None


def retested(
    earlier: Findings, problem: Problem, growth: Growth, fit: Fit, clean: Fit, options: Options
) -> tuple[Screening, Findings] | None:
    """None if an earlier row has crossed the limit either way, or a dispute may have begun or been
    decided: only a new search can say what follows from that.
    """
    read = problem.equations.read
    limits = _limits(problem, fit, options)
    suspect, standing_out = read & ~clean.used, limits.exceeded(clean, read)
    expected = growth.carried(earlier.standing_out, new=False)
    expected[growth.new_rows] = suspect[growth.new_rows]
    if not np.array_equal(standing_out, expected):
        return None
    # A blunder may hide in the scatter that it gives its neighbours. Only the search finds that.
    if _largest_w(clean) > max(limits.critical, (1 + _NOTABLE_GROWTH) * earlier.spared_w):
        return None

    rows, variance = np.flatnonzero(suspect), clean.precision.test_variance.copy()
    variance_then = np.append(earlier.variance, np.inf)[growth.row_before[rows]]
    steady = np.abs(variance[rows] / variance_then - 1) < _NOTABLE_CHANGE
    variance[rows[steady]] = variance_then[steady]
    changed, rivals = rows[~steady], _renumbered(earlier.rivals, growth)
    several_in_a_small_network = len(rows) > 1 and clean.dof < _QUICK_SEARCH_DOF
    if options.reject and (several_in_a_small_network or _has_company(problem, suspect, changed)):
        return None
    if rivals.keys() & set(changed.tolist()) or find_rivals(problem, clean, suspect, changed):
        return None
    screening = concluded(problem, fit, clean, rivals, limits.critical, options)
    return screening, Findings(standing_out, rivals, variance, earlier.spared_w)


def _largest_w(fit: Fit) -> float:
    return float((np.abs(fit.w) * fit.used).max(initial=0.0))


def _has_company(problem: Problem, suspect: BoolArray, rows: IntArray) -> bool:
    """Whether any of these suspects shares its set-up or target with another suspect pointing.

    The search might then choose other readings to blame, which under rejection moves coordinates.
    """
    labels = problem.equations.labels
    for row in rows.tolist():
        near = (labels.setup == labels.setup[row]) | (labels.target == labels.target[row])
        if (suspect & near & (labels.sight != labels.sight[row])).any():
            return True
    return False


def _limits(problem: Problem, fit: Fit, options: Options) -> CriticalValues:
    equations = problem.equations
    return CriticalValues(options.false_alarm_rate, fit, equations.read, equations.group_numbers)


def _renumbered(rivals: dict[int, IntArray], growth: Growth) -> dict[int, IntArray]:
    if not rivals:
        return {}
    row_now = np.zeros(len(growth.row_before) + 1, np.intp)
    row_now[growth.row_before] = np.arange(len(growth.row_before))
    return {int(row_now[row]): row_now[others] for row, others in rivals.items()}
