"""Finding blunders by iterated data snooping: leave the worst w out, then readmit what fits.

One blunder raises the residuals of many sound observations, so the flags always come from this
search, also when the reported solution keeps every observation. The w-test and data snooping are
from Baarda, *A Testing Procedure for Use in Geodetic Networks* (1968).

Every mask is (rows,). The *clean* fit is the one without any suspect.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import State
from processing.network.critical_values import CriticalValues
from processing.network.problem import FAILURES, Fit, NoConvergence, Problem
from processing.network.robust import outliers
from processing.network.solver.equations import Equations, Linearised, sum_at
from processing.network.solver.normals import Undetermined
from processing.network.solver.precision import NO_CHECK
from processing.network.solver.rows import NONE
from processing.network.survey import Options

UNCONFIRMED = (
    "its observations contradict each other and are too few to tell which is wrong: sight it again"
)
_GROSS_RAD = 0.02  # Beyond this a misclosure could lead Gauss-Newton astray.
_MOST_ROUNDS = 100  # Only a bound on the time: each round leaves out at least one row.
_ONE_BY_ONE_DOF = 500  # In a larger network most blunders lie too far apart to disturb each other.
_WELL_CHECKED = 0.3  # The redundancy from which geodetic practice calls a check good.
_MOST_COMPARED = 200  # Suspects whose rivals are sought, at one solution each.
_MOST_REFITTED = 6  # Alternatives tried by a real fit: the readings of two pointings.
_REFUTED = 10.0  # By so much more in the sum of squares, an explanation is ruled out.
_AS_LIKELY = 2.0  # A difference of squared w that favours one explanation by less than 3 to 1.


@dataclass(frozen=True, slots=True)
class Screening:
    fit: Fit  # The one to report.
    clean: Fit  # Without any suspect.
    critical_w: float
    flagged: BoolArray  # (rows,)
    unconfirmed: BoolArray  # (marks,) left by a rejection with nothing that checks them
    rivals: dict[int, IntArray]  # For a suspect row, others that would explain it as well.


def screen(
    problem: Problem, state: State, linear: Linearised, gross: BoolArray, options: Options
) -> Screening:
    """`gross` marks the rows to leave out from the first."""
    read = problem.equations.read
    first = _first_fit(problem, state, gross, linear)
    limits = CriticalValues(options.false_alarm_rate, first, read, problem.equations.group_numbers)
    clean = _without_blunders(problem, first, limits)
    suspect = read & ~clean.used
    rivals = find_rivals(problem, clean, suspect, np.flatnonzero(suspect))
    return concluded(problem, first, clean, rivals, limits.critical, options)


def concluded(
    problem: Problem,
    first: Fit,
    clean: Fit,
    rivals: dict[int, IntArray],
    critical_w: float,
    options: Options,
) -> Screening:
    """What to flag and what to reject, given the `clean` fit. `first` is reported if it suits."""
    read = problem.equations.read
    suspect = read & ~clean.used
    unconfirmed = np.zeros(len(problem.network.marks), bool)
    if not suspect.any():
        return Screening(clean, clean, critical_w, suspect, unconfirmed, {})

    flagged, rejected = suspect.copy(), suspect & options.reject
    # Of two that only check each other, rejecting either would hide the doubt.
    stalemates = {
        row: others
        for row, others in rivals.items()
        if (clean.precision.redundancy[others] < NO_CHECK).any()
    }
    lost = _unconfirmed(problem, clean, suspect, stalemates)
    lost_rows = read & np.append(lost, False)[problem.equations.labels.target]
    flagged[list(chain.from_iterable(rivals.values()))] = True
    rejected[[row for row in stalemates if not lost_rows[row]]] = False
    fit = _fit_to_report(problem, read & ~rejected, first, clean)
    if not fit.used[suspect & lost_rows].all():
        unconfirmed = lost
    return Screening(fit, clean, critical_w, flagged | lost_rows, unconfirmed, rivals)


def gross_rows(linear: Linearised, limit_rad: float = _GROSS_RAD) -> BoolArray:
    """When very many rows miss, the fault is not theirs."""
    gross = linear.as_angles(linear.misclosure) > limit_rad
    few = np.count_nonzero(gross) <= np.count_nonzero(linear.equations.read) / 3
    return gross & few


def _first_fit(problem: Problem, state: State, gross: BoolArray, linear: Linearised) -> Fit:
    """In weak geometry even a lesser blunder can keep the solution from settling."""
    read = problem.equations.read
    try:
        return _fit_without(problem, state, read, gross, linear)
    except FAILURES:
        if not (lesser := gross_rows(linear, _GROSS_RAD / 10) & ~gross).any():
            raise
        return _fit_without(problem, state, read, gross | lesser, linear)


def _fit_without(
    problem: Problem,
    state: State,
    used: BoolArray,
    out: BoolArray,
    linear: Linearised | None = None,
) -> Fit:
    """Keeps those of `out` without which something would be undetermined."""
    while True:
        try:
            return problem.fit(state, used & ~out, linear)
        except Undetermined as loose:
            needed = out & problem.equations.touching(loose.blocks)
            if not needed.any():
                raise
            out = out & ~needed


def _without_blunders(problem: Problem, first: Fit, limits: CriticalValues) -> Fit:
    """Worst first is right for one blunder. Several can mislead it, or hide in their own scatter,
    so a robust fit then offers a second explanation, and the simpler of the two wins.
    """
    greedy = _readmit(problem, _data_snooping(problem, first, limits), limits)
    settled = np.abs(greedy.w[greedy.used]).max() <= limits.critical
    if settled and (first.dof - greedy.dof <= 1 or _are_isolated(problem.equations, greedy)):
        return greedy
    out = outliers(problem, first, limits.critical)
    if np.array_equal(first.used & ~out, greedy.used):
        return greedy
    try:
        fit = _fit_without(problem, first.state, first.used, out)
    except NoConvergence:
        return greedy
    robust = _readmit(problem, _data_snooping(problem, fit, limits), limits)
    fits = (greedy, robust, _reconsider(problem, robust, first.used, limits))
    variance = max(1.0, min(fit.sigma0 for fit in fits) ** 2)

    def cost(fit: Fit) -> float:
        """Each row that is left out costs as much as a misfit at the critical value."""
        return fit.sum_of_squares / variance - fit.dof * limits.critical**2

    return min(fits, key=cost)


def _are_isolated(equations: Equations, fit: Fit) -> bool:
    """Whether each suspect of a large network is well checked, and alone at its target and its
    set-up. None can then have misled the search for another.
    """
    labels, suspect = equations.labels, equations.read & ~fit.used
    if fit.dof <= _ONE_BY_ONE_DOF or (labels.sight[suspect] == NONE).any():
        return False
    ends = (labels.setup[suspect], labels.target[suspect])
    alone = all(len(np.unique(end)) == len(end) for end in ends)
    return alone and bool((1 / fit.precision.test_variance[suspect] > _WELL_CHECKED).all())


def _reconsider(problem: Problem, fit: Fit, allowed: BoolArray, limits: CriticalValues) -> Fit:
    """A robust fit may side with one short, wrong sight against several sound ones."""
    target, out = problem.equations.labels.target, allowed & ~fit.used
    targets, counts = np.unique(target[out], return_counts=True)
    if not (crowded := out & np.isin(target, targets[counts > 1])).any():
        return fit
    try:
        again = problem.fit(fit.state, fit.used | crowded)
    except FAILURES:
        return fit
    return _readmit(problem, _data_snooping(problem, again, limits), limits)


def _data_snooping(problem: Problem, fit: Fit, limits: CriticalValues) -> Fit:
    for _ in range(_MOST_ROUNDS):
        if not (over := limits.exceeded(fit, fit.used)).any():
            break
        if (after := _without_worst(problem, fit, np.abs(fit.w) * over)) is None:
            break
        fit = after
    return fit


def _without_worst(problem: Problem, fit: Fit, size: FloatArray) -> Fit | None:
    """Of two rays that miss, all four readings look alike, but not each can be done without."""
    alike = int(np.count_nonzero(size > 0.9 * size.max()))
    for _ in range(min(alike, _MOST_REFITTED)):
        out = _worst(problem.equations, size, fit.dof)
        with suppress(NoConvergence):
            if (after := _fit_without(problem, fit.state, fit.used, out)).dof < fit.dof:
                return after
        if not (size := size * ~out).any():
            break
    return None


def _worst(equations: Equations, size: FloatArray, dof: int) -> BoolArray:
    """The worst row; in a large network also those nearly as bad, one for each target."""
    rows = np.flatnonzero(size > (0.5 * size.max()))
    rows = rows[(-size[rows]).argsort(kind="stable")]
    firsts = np.unique(equations.labels.target[rows], return_index=True)[1]
    out = np.zeros(len(size), bool)
    out[rows[firsts] if dof > _ONE_BY_ONE_DOF else rows[0]] = True
    return out


def _readmit(problem: Problem, fit: Fit, limits: CriticalValues) -> Fit:
    untried = problem.equations.read.copy()
    while (out := untried & ~fit.used).any():
        fitting = out & ~limits.exceeded(fit, out)
        if not fitting.any():
            break
        untried &= ~fitting
        try:
            fit = _data_snooping(problem, problem.fit(fit.state, fit.used | fitting), limits)
        except FAILURES:
            break
    return fit


def find_rivals(
    problem: Problem, clean: Fit, suspect: BoolArray, rows: IntArray
) -> dict[int, IntArray]:
    """Put each of the suspect `rows` back, in thought, and see who else would get as large a w."""
    linear, found = clean.normals.linear, {}
    if not len(rows):
        return {}
    sight = linear.equations.labels.sight
    # A pointing that is wrong in several readings has a simpler cause than any rival: its name.
    alone = (sight[rows] == NONE) | (np.bincount(sight[suspect] + 1)[sight[rows] + 1] == 1)
    for row in rows[alone][:_MOST_COMPARED].tolist():
        response = clean.normals.solve(linear.dense_rows(np.array([row]))[0].reshape(-1, 3))
        covariance = linear.times(response)  # (rows,) of each adjusted reading with the suspect's
        misfit_variance = clean.precision.test_variance[row]
        residual = clean.residual - covariance * clean.residual[row] / misfit_variance
        redundancy = clean.precision.redundancy * clean.tested + covariance**2 / misfit_variance
        w_squared = residual**2 / np.maximum(redundancy, 1e-9)
        close = w_squared > clean.w[row] ** 2 * (1 - 1e-6) - _AS_LIKELY
        # Where the sigmas are too small, unrelated readings have as large a w of their own.
        # A true rival, left out, takes the greater part of the suspect's misfit with it.
        explains = w_squared - (clean.w * clean.tested) ** 2 > clean.w[row] ** 2 / 2
        others = np.flatnonzero(clean.used & close & explains & (redundancy > 1e-9))
        if 0 < len(others) <= _MOST_REFITTED:
            others = others[
                [_can_take_the_blame(problem, clean, row, other) for other in others.tolist()]
            ]
        if len(others):
            found[row] = others
    return found


def _can_take_the_blame(problem: Problem, clean: Fit, suspect: int, rival: int) -> bool:
    """A barely checked rival would have to be so far out that only a real fit can judge it."""
    if clean.precision.redundancy[rival] >= NO_CHECK:
        return True
    used = clean.used.copy()
    used[[suspect, rival]] = True, False
    try:
        squares = problem.fit(clean.state, used).sum_of_squares
    except FAILURES:
        return True
    return squares < clean.sum_of_squares + _REFUTED * max(1.0, clean.sigma0**2)


def _unconfirmed(
    problem: Problem, clean: Fit, suspect: BoolArray, stalemates: dict[int, IntArray]
) -> BoolArray:
    """The targets that lose their last check, or whose sights dispute among themselves."""
    marks, target = len(problem.network.marks), problem.equations.labels.target
    named = target != NONE
    lost = sum_at(target[named], clean.precision.redundancy[named], marks) < NO_CHECK
    lost &= sum_at(target[named], suspect[named] * 1.0, marks) > 0
    sight = problem.equations.labels.sight
    for row, others in stalemates.items():
        if sight[row] != NONE and (target[others] == target[row]).all():
            lost[target[row]] = True
    lost &= ~problem.gauge.fixed[:marks].all(axis=1)
    lost[problem.network.setup_mark] = False
    return lost


def _fit_to_report(problem: Problem, used: BoolArray, first: Fit, clean: Fit) -> Fit:
    """Blunders so gross that no solution exists with them stay out, whatever was asked."""
    for fit in (first, clean):
        if np.array_equal(fit.used, used):
            return fit
    try:
        return problem.fit(clean.state, used)
    except FAILURES:
        return clean
