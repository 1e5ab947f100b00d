"""The adjustment from end to end.

1. `indexing` turns the survey into arrays, and `unusable` leaves out what no adjustment can use.
2. `starting` finds starting values, from an earlier result or from nothing.
3. `solving` settles the datum, iterates, and searches for blunders.
4. If the result is unsound, `diagnosis` tries the usual mix-ups of units and axes.
5. `report` gives the covariances, the residuals and the warnings.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.network import starting
from processing.network.arrays import Network, Start
from processing.network.datum.frame import controlled
from processing.network.datum.freedoms import OpenDatum
from processing.network.diagnosis import unit_and_axis_errors
from processing.network.indexing import index_survey
from processing.network.numerics import numerics
from processing.network.report.result import Clock, report
from processing.network.results import Adjustment
from processing.network.solving import SOUND_SIGMA0, Solution, is_sound, solve
from processing.network.subset import Part
from processing.network.survey import Survey
from processing.network.unusable import UnusableObservations, check_ends, leave_out_unusable

Result = TypeVar("Result")


@dataclass(frozen=True, slots=True)
class Outcome:
    """An adjustment, and what it was made from."""

    usable: Survey  # Without the observations that no adjustment can use,
    left_out: tuple[str, ...]  # of which these warnings tell.
    indexed: Network
    solution: Solution
    adjustment: Adjustment

    @classmethod
    def of(
        cls,
        usable: Survey,
        indexed: Network,
        left_out: tuple[str, ...],
        solution: Solution,
        clock: Clock,
        *,
        in_haste: bool = False,
    ) -> "Outcome":
        _, plumb = starting.without_plumb_angles(indexed)
        warnings = (*left_out, *plumb.values())
        adjustment = report(usable, solution, warnings, clock, in_haste=in_haste)
        return cls(usable, left_out, indexed, solution, adjustment)

    def with_solution(
        self, solution: Solution, clock: Clock, *, in_haste: bool = False
    ) -> "Outcome":
        return self.of(self.usable, self.indexed, self.left_out, solution, clock, in_haste=in_haste)


def adjust(survey: Survey, *, warm_start: Adjustment | None = None) -> Adjustment:
    """The least-squares solution of all that can be solved; the rest is under `unsolved`.

    `warm_start`, an earlier result for much the same survey, only saves time.

    Raises:
        Refusal: if the input makes no sense, nothing can be solved, or the datum is open.
    """
    with numerics():
        return adjusted(survey, warm_start).adjustment


def adjusted(survey: Survey, warm_start: Adjustment | None) -> Outcome:
    """As `adjust`, with all that a running adjustment needs to go on from there."""
    clock = Clock()

    def attempt(usable: Survey, indexed: Network, left_out: tuple[str, ...]) -> Outcome:
        clock.approximate_s = clock.elapsed_s()
        solution = _solve_warm(usable, indexed, warm_start, clock)
        solution = solution or solve_cold(usable, indexed, clock)
        return Outcome.of(usable, indexed, left_out, solution, clock)

    return _without_unusable(survey, attempt)


def preanalyse(
    survey: Survey,
    xyz_mm: Mapping[str, FloatArray],
    rotations: Mapping[str, FloatArray] | None = None,
) -> Adjustment:
    """The precision that a survey would reach with its marks and set-ups placed as given.

    Of the readings only their presence counts, and a distance for the ppm part of its sigma.
    A mark not in `xyz_mm` is at its control; a set-up not in `rotations` as its prior has it.
    """
    clock = Clock()

    def attempt(usable: Survey, network: Network, left_out: tuple[str, ...]) -> Adjustment:
        state = starting.state_by_name(network, xyz_mm, rotations or {})
        reasons = dict.fromkeys(network.marks, "the layout gives it no position")
        part = starting.located_part(network, Start(state, reasons))
        clock.approximate_s = clock.elapsed_s()
        a_priori = replace(usable, options=replace(usable.options, sigma_scale="apriori"))
        result = report(a_priori, solve(part, usable, design=True), left_out, clock)
        return replace(result, global_test=None, variance_factors=())

    with numerics():
        return _without_unusable(survey, attempt)


def _without_unusable(
    survey: Survey, attempt: Callable[[Survey, Network, tuple[str, ...]], Result]
) -> Result:
    """Start again whenever an observation proves unusable. Each round leaves out at least one."""
    left_out: list[str] = []
    while True:
        try:
            return attempt(survey, _index_usable(survey), tuple(left_out))
        except UnusableObservations as unusable:
            survey = unusable.usable_part.survey
            left_out += unusable.usable_part.warnings
        except Refusal as refusal:
            if not left_out:
                raise
            raise type(refusal)("; ".join([str(refusal), *left_out])) from None


def _index_usable(survey: Survey) -> Network:
    """Control shows coincident ends before they can mislead the search for starting values."""
    try:
        network = index_survey(survey)
    except Refusal:
        if (usable_part := leave_out_unusable(survey, {})).warnings:
            raise UnusableObservations(usable_part) from None
        raise
    check_ends(survey, network, np.where(controlled(network), network.given_mm, np.nan))
    return network


def _solve_warm(
    survey: Survey, indexed: Network, previous: Adjustment | None, clock: Clock
) -> Solution | None:
    if previous is None or previous.sigma0 > SOUND_SIGMA0:
        return None
    try:
        with clock.approximating():
            network, plumb = starting.without_plumb_angles(indexed)
            part = starting.start(network, previous, plumb)
    except Refusal:
        return None
    return solve_from(part, survey)


def solve_from(part: Part, survey: Survey) -> Solution | None:
    """None if anything is doubtful: that is solved cold, so that no result depends on the last."""
    try:
        solution = solve(part, survey)
    except UnusableObservations:
        raise
    except Refusal:
        return None
    shed = len(solution.part.reasons) > len(part.reasons)
    sound = is_sound(solution) and not shed and not unit_and_axis_errors.doubts_control(solution)
    return solution if sound else None


def solve_cold(survey: Survey, indexed: Network, clock: Clock) -> Solution:
    """From the observations alone. If nothing fits, the usual mix-ups are tried and named."""
    network, plumb = starting.without_plumb_angles(indexed)
    with clock.approximating():
        # Asked first, because the search for starting values is slow to give up on nonsense.
        if unit_and_axis_errors.doubts_units(network) and (
            why := unit_and_axis_errors.explain_units(survey, _solve_for_shape)
        ):
            raise Refusal(why)
    try:
        with clock.approximating():
            part = starting.start(network, None, plumb)
        solution = solve(part, survey)
    except UnusableObservations:
        raise
    except Refusal as refusal:
        if not isinstance(refusal, OpenDatum) or survey.control or survey.scale_bars:
            _refuse_mix_up(survey, sound=False)
        raise
    most_solved = 2 * len(solution.part.network.sights.id) >= len(survey.pointings)
    sound = most_solved and is_sound(solution)
    if not sound or unit_and_axis_errors.doubts_control(solution):
        _refuse_mix_up(survey, sound=sound, control_misfit=solution.control_misfit)
    return solution


def _refuse_mix_up(survey: Survey, *, sound: bool, control_misfit: str | None = None) -> None:
    message = (
        None
        if sound or control_misfit
        else unit_and_axis_errors.explain_units(survey, _solve_for_shape)
    )
    message = message or unit_and_axis_errors.explain_control(
        survey, _solve_for_shape, sound=sound, finding=control_misfit
    )
    if message:
        raise Refusal(message) from None


def _solve_for_shape(survey: Survey) -> Solution:
    network, plumb = starting.without_plumb_angles(index_survey(survey))
    return solve(starting.start(network, None, plumb), survey, any_scale=True)
