"""The adjustment from end to end."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.network import mishaps, starting
from processing.network.arrays import Network, Start
from processing.network.datum.freedoms import OpenDatum
from processing.network.indexing import index_survey
from processing.network.numerics import numerics
from processing.network.report.result import Clock, report
from processing.network.results import Adjustment
from processing.network.solving import Solution, solve
from processing.network.survey import Survey


def adjust(survey: Survey, *, warm_start: Adjustment | None = None) -> Adjustment:
    """The least-squares solution of all that can be solved; the rest is under `unsolved`.

    `warm_start`, an earlier result for much the same survey, only saves time.

    Raises:
        Refusal: if the input makes no sense, nothing can be solved, or the datum is open.
    """
    with numerics():
        clock = Clock()
        network, plumb = starting.without_plumb_angles(index_survey(survey))
        clock.approximate_s = clock.elapsed_s()
        solution = _solve_warm(survey, network, plumb, warm_start, clock)
        solution = solution or _solve_cold(survey, network, plumb, clock)
        return report(survey, solution, tuple(plumb.values()), clock)


def preanalyse(
    survey: Survey,
    xyz_mm: Mapping[str, FloatArray],
    rotations: Mapping[str, FloatArray] | None = None,
) -> Adjustment:
    """The precision that a survey would reach with its marks and set-ups placed as given.

    Of the readings only their presence counts, and a distance for the ppm part of its sigma.
    A mark not in `xyz_mm` is at its control; a set-up not in `rotations` as its prior has it.
    """
    with numerics():
        clock = Clock()
        network = index_survey(survey)
        state = starting.state_by_name(network, xyz_mm, rotations or {})
        reasons = dict.fromkeys(network.marks, "the layout gives it no position")
        part = starting.located_part(network, Start(state, reasons))
        clock.approximate_s = clock.elapsed_s()
        a_priori = replace(survey, options=replace(survey.options, sigma_scale="apriori"))
        result = report(a_priori, solve(part, survey, design=True), (), clock)
        return replace(result, global_test=None, variance_factors=())


def _solve_warm(
    survey: Survey,
    network: Network,
    plumb: Mapping[int, str],
    previous: Adjustment | None,
    clock: Clock,
) -> Solution | None:
    """Anything doubtful is solved afresh, so that no result depends on the one before."""
    if previous is None or previous.sigma0 > mishaps.SOUND_SIGMA0:
        return None
    with suppress(Refusal):
        with clock.approximating():
            part = starting.start(network, previous, plumb)
        solution = solve(part, survey)
        shed = len(solution.part.reasons) > len(part.reasons)
        if mishaps.is_sound(solution) and not shed and not mishaps.doubts_control(solution):
            return solution
    return None


def _solve_cold(
    survey: Survey, network: Network, plumb: Mapping[int, str], clock: Clock
) -> Solution:
    with clock.approximating():
        # Asked first, because the search for starting values is slow to give up on nonsense.
        if mishaps.doubts_units(network) and (
            why := mishaps.explain_units(survey, _solve_for_shape)
        ):
            raise Refusal(why)
    try:
        with clock.approximating():
            part = starting.start(network, None, plumb)
        solution = solve(part, survey)
    except Refusal as refusal:
        if not isinstance(refusal, OpenDatum) or survey.control or survey.scale_bars:
            _refuse_mishap(survey, sound=False)
        raise
    most_solved = 2 * len(solution.part.network.sights.id) >= len(survey.pointings)
    sound = most_solved and mishaps.is_sound(solution)
    if not sound or mishaps.doubts_control(solution):
        _refuse_mishap(survey, sound=sound)
    return solution


def _refuse_mishap(survey: Survey, *, sound: bool) -> None:
    message = None if sound else mishaps.explain_units(survey, _solve_for_shape)
    if message := message or mishaps.explain_control(survey, _solve_for_shape, sound=sound):
        raise Refusal(message) from None


def _solve_for_shape(survey: Survey) -> Solution:
    network, plumb = starting.without_plumb_angles(index_survey(survey))
    return solve(starting.start(network, None, plumb), survey, any_scale=True)
