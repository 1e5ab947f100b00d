"""A running adjustment: the cheapest of three ways that gives the batch result.

1. Update the fits at hand, if the datum and the blunders found so far still stand. A new
   reading that plainly misfits is flagged here too.
2. Solve and search for blunders again, from the coordinates at hand.
3. Start from nothing, if anything is in doubt.
"""

from dataclasses import replace

import numpy as np

from processing.errors import Refusal
from processing.network import starting
from processing.network.adjustment import Outcome, adjusted, solve_cold, solve_from
from processing.network.arrays import Network, State
from processing.network.blunders import gross_rows
from processing.network.datum import Gauge
from processing.network.datum.helmert import with_fixed_angles, with_fixed_coordinates
from processing.network.diagnosis import unit_and_axis_errors
from processing.network.diagnosis.control_misfit import blame_control
from processing.network.indexing import index_appended
from processing.network.numerics import numerics
from processing.network.problem import FAILURES, Problem
from processing.network.report.result import Clock, unsolved
from processing.network.report.statistics import flagged_table
from processing.network.results import Adjustment, Residuals
from processing.network.running.locating import FEWEST_SETUPS, located, places, recalled
from processing.network.running.retesting import Findings, new_suspect, retested
from processing.network.running.updating import RunningFit, brought_up_to_date, growth_between
from processing.network.solver.sequential import Growth
from processing.network.solving import Solution, check_strength, is_sound, sheds_nothing
from processing.network.subset import Part, keep_sights
from processing.network.survey import Survey
from processing.network.unusable import check_ends


class RunningAdjustment:
    """Begins as `adjust` does, and raises `Refusal` alike. A refusal leaves it as it was."""

    def __init__(self, survey: Survey, *, warm_start: Adjustment | None = None) -> None:
        with numerics():
            self._begin(survey, adjusted(survey, warm_start))

    @property
    def adjustment(self) -> Adjustment:
        return self._outcome.adjustment

    def flagged(self) -> Residuals:
        """The flagged rows of the adjustment's `residuals`, without making the whole table."""
        solution = self._outcome.solution
        with numerics():
            return flagged_table(solution.problem.equations, solution.screening)

    def append(self, survey: Survey) -> Adjustment:
        """`survey` must be the last one, with pointings and their set-ups added at the end."""
        if len(survey.pointings) > len(self._survey.pointings):
            with numerics():
                try:
                    self._append(survey)
                except Refusal:  # Such as an unusable pointing: `adjust` knows what to do.
                    self._begin(survey, adjusted(survey, self.adjustment))
        return self.adjustment

    def _begin(self, survey: Survey, outcome: Outcome) -> None:
        solution = outcome.solution
        self._survey, self._outcome = survey, outcome
        self._fit = RunningFit.factored(solution.screening.fit)
        self._clean = RunningFit.factored(solution.screening.clean)
        self._findings = Findings.of(solution.problem, solution.screening, survey.options)
        self.is_exact = True  # False once the result rests on an update.

    def _append(self, survey: Survey) -> None:
        clock, earlier = Clock(), self._outcome
        usable = survey
        if earlier.left_out:
            added = survey.pointings[len(self._survey.pointings) :]
            pointings = (*earlier.usable.pointings, *added)
            usable = replace(earlier.usable, pointings=pointings, setups=survey.setups)
        indexed = index_appended(earlier.indexed, usable)
        grown = replace(earlier, usable=usable, indexed=indexed)
        count = len(survey.pointings) - len(self._survey.pointings)
        part = self._located(grown, count)
        clock.approximate_s = clock.elapsed_s()
        try:
            if self._update(grown, part, count, clock):
                self._survey = survey
                return
        except FAILURES:
            pass  # The full solution says what is undetermined, or keeps moving.
        self._solve_again(survey, grown, part, clock)

    def _located(self, grown: Outcome, added: int) -> Part:
        network, plumb = starting.without_plumb_angles(grown.indexed)
        if max(plumb, default=-1) >= len(network.sights.id) - added:
            raise Refusal("a new sight is plumb")
        if len(self.adjustment.stations) < FEWEST_SETUPS:
            raise Refusal("so few stations may have a twin solution")
        return located(network, self._outcome.solution, added)

    def _solve_again(self, survey: Survey, grown: Outcome, part: Part, clock: Clock) -> None:
        solution = solve_from(part, grown.usable)
        solution = solution or solve_cold(grown.usable, grown.indexed, clock)
        self._begin(survey, grown.with_solution(solution, clock))

    def _update(self, grown: Outcome, part: Part, added: int, clock: Clock) -> bool:
        """The first way. False if it does not apply, and then nothing has changed."""
        earlier, survey, network = self._outcome.solution, grown.usable, part.network
        if not _may_be_updated(earlier, survey):
            return False
        added = _count_solved(grown.indexed, network, added)
        if not added and network.marks == earlier.part.network.marks:  # It waits for others.
            waiting = replace(earlier, part=replace(earlier.part, reasons=part.reasons))
            adjustment = replace(self.adjustment, unsolved=unsolved(waiting))
            self._outcome = replace(grown, solution=waiting, adjustment=adjustment)
            return True

        is_new = places(network.marks, earlier.part.network.marks) < 0
        if np.isfinite(network.given_mm[is_new]).any():  # New control may move everything.
            return False
        state = with_fixed_coordinates(network, with_fixed_angles(network, part.state))
        _check_last_ends(survey, network, state, added)
        gauge = earlier.problem.gauge
        if not gauge.suits(network):
            gauge = Gauge(network, state, survey.datum, any_scale=False)
        if gauge.defect != earlier.problem.gauge.defect or gauge.scale_from_heights:
            return False
        problem = Problem(network, state, gauge, ())
        growth = growth_between(earlier.problem.equations, problem.equations, added)
        if growth is None or (fits := self._fits(problem, growth, state)) is None:
            return False

        fit, clean = fits
        found = retested(self._findings, problem, growth, fit.fit, clean.fit, survey.options)
        if found is None:
            return False
        screening, findings = found
        if screening.fit is not fit.fit or blame_control(problem, screening, survey)[1]:
            return False
        check_strength(problem, clean.fit)
        solution = Solution(part, problem, screening)
        if not (sheds_nothing(solution) and is_sound(solution)):
            return False
        if unit_and_axis_errors.doubts_control(
            solution
        ) and not unit_and_axis_errors.doubts_control(earlier):
            return False
        self._outcome = grown.with_solution(solution, clock, in_haste=True)
        self._fit, self._clean, self._findings, self.is_exact = fit, clean, findings, False
        return True

    def _fits(
        self, problem: Problem, growth: Growth, state: State
    ) -> tuple[RunningFit, RunningFit] | None:
        """The fit to report, and that without suspects. None if a new reading misses grossly."""
        linear = problem.equations.linearise(state)
        if gross_rows(linear)[growth.new_rows].any():
            return None
        one_fit = self._fit.fit is self._clean.fit
        used = growth.carried(self._clean.fit.used, new=True)
        clean = first = brought_up_to_date(
            self._clean, problem, growth, state, linear, used, converge=one_fit
        )
        options = self._survey.options
        while (row := new_suspect(self._findings, problem, growth, clean.fit, options)) is not None:
            if options.reject:  # What is rejected moves the coordinates, so the search decides.
                return None
            used = used & (np.arange(len(used)) != row)
            clean = brought_up_to_date(
                self._clean, problem, growth, state, linear, used, converge=False
            )
        if one_fit:
            return first, clean
        state = _with_blunders(problem.network, state, self._outcome.solution)
        linear, used = (
            problem.equations.linearise(state),
            growth.carried(self._fit.fit.used, new=True),
        )
        return brought_up_to_date(self._fit, problem, growth, state, linear, used), clean


def _may_be_updated(solution: Solution, survey: Survey) -> bool:
    """Not while a doubt stands that any further reading might lift. Nor on a sphere, whose
    steps take more than the covariance.
    """
    screening, read = solution.screening, solution.problem.equations.read
    too_gross_to_keep = not survey.options.reject and (read & ~screening.fit.used).any()
    doubtful = solution.control_is_ambiguous or solution.control_misfit or too_gross_to_keep
    unusual = survey.earth or survey.correlations or solution.problem.gauge.scale_from_heights
    return not (doubtful or unusual)


def _count_solved(whole: Network, solved: Network, last: int) -> int:
    """How many of the whole network's last sights join a solved set-up to a solved mark."""
    sights = whole.sights
    setups = places(tuple(whole.setups[setup] for setup in sights.setup[-last:]), solved.setups)
    targets = places(tuple(whole.marks[mark] for mark in sights.target[-last:]), solved.marks)
    return int(np.count_nonzero((setups >= 0) & (targets >= 0)))


def _check_last_ends(survey: Survey, network: Network, state: State, last: int) -> None:
    """A new mark's earlier sights are among those that waited, so they are checked too."""
    sights = network.sights
    recent = np.isin(sights.setup, sights.setup[len(sights.id) - last :])
    check_ends(survey, replace(network, sights=keep_sights(sights, recent), ties={}), state.xyz_mm)


def _with_blunders(network: Network, clean: State, earlier: Solution) -> State:
    """Where things stand with the blunders left in. What is new goes with its surroundings: it
    takes the rigid motion of a set-up, that of the newest sight to a new mark or from a new set-up.
    """
    state = recalled(network, earlier.screening.fit.state, earlier.part.network)
    xyz_mm, rotation = np.where(network.needed, state.xyz_mm, 0.0), state.rotation
    new_marks, new_setups = np.isnan(xyz_mm).any(axis=1), np.isnan(rotation[:, 0, 0])
    if new_marks.any() or new_setups.any():
        sights = network.sights
        setup = sights.setup[~new_setups[sights.setup]][-1]
        mark = network.setup_mark[setup]
        turn = rotation[setup] @ clean.rotation[setup].T
        xyz_mm[new_marks] = (clean.xyz_mm[new_marks] - clean.xyz_mm[mark]) @ turn.T + xyz_mm[mark]
        rotation[new_setups] = turn @ clean.rotation[new_setups]
    return with_fixed_angles(network, State(xyz_mm, rotation))
