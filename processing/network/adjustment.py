"""The adjustment from end to end."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np
from threadpoolctl import ThreadpoolController

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.network import mishaps, starting, statistics
from processing.network.arrays import Network, Start
from processing.network.cautions import cautions
from processing.network.covariance import Covariance
from processing.network.freedoms import OpenDatum
from processing.network.indexing import index_survey
from processing.network.results import Adjustment, Pose, Timing, Unsolved
from processing.network.solving import Solution, solve
from processing.network.survey import Survey

_UNCONFIRMED = (
    "its observations contradict each other and are too few to tell which is wrong: sight it again"
)


def adjust(survey: Survey, *, warm_start: Adjustment | None = None) -> Adjustment:
    """The least-squares solution of all that can be solved; the rest is under `unsolved`.

    `warm_start`, an earlier result for much the same survey, only saves time.

    Raises:
        Refusal: if the input makes no sense, nothing can be solved, or the datum is open.
    """
    with _numerics():
        clock = _Clock()
        network, plumb = starting.without_plumb_angles(index_survey(survey))
        clock.approximate_s = clock.elapsed_s()
        solution = _solve_warm(survey, network, plumb, warm_start, clock)
        solution = solution or _solve_cold(survey, network, plumb, clock)
        return _report(survey, solution, tuple(plumb.values()), clock)


def preanalyse(
    survey: Survey,
    xyz_mm: Mapping[str, FloatArray],
    rotations: Mapping[str, FloatArray] | None = None,
) -> Adjustment:
    """The precision that a survey would reach with its marks and set-ups placed as given.

    Of the readings only their presence counts, and a distance for the ppm part of its sigma.
    A mark not in `xyz_mm` is at its control; a set-up not in `rotations` as its prior has it.
    """
    with _numerics():
        clock = _Clock()
        network = index_survey(survey)
        state = starting.state_by_name(network, xyz_mm, rotations or {})
        reasons = dict.fromkeys(network.marks, "the layout gives it no position")
        part = starting.located_part(network, Start(state, reasons))
        clock.approximate_s = clock.elapsed_s()
        a_priori = replace(survey, options=replace(survey.options, sigma_scale="apriori"))
        result = _report(a_priori, solve(part, survey, design=True), (), clock)
        return replace(result, global_test=None, variance_factors=())


class _Clock:
    def __init__(self) -> None:
        self._began = time.perf_counter()
        self.approximate_s = 0.0

    def elapsed_s(self) -> float:
        return time.perf_counter() - self._began

    @contextmanager
    def approximating(self) -> Iterator[None]:
        before_s = self.elapsed_s()
        try:
            yield
        finally:
            self.approximate_s += self.elapsed_s() - before_s


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """Having once freed so large a block, glibc reuses smaller ones instead of returning each to
    the system, which saves a fifth of a solution's time. The block is never touched.
    """
    np.empty(31 << 20, np.uint8)


@contextmanager
def _numerics() -> Iterator[None]:
    """The matrices are too small to repay BLAS threads, and a wild trial step may overflow."""
    _keep_freed_memory()
    with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


def _solve_warm(
    survey: Survey,
    network: Network,
    plumb: Mapping[int, str],
    previous: Adjustment | None,
    clock: _Clock,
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
    survey: Survey, network: Network, plumb: Mapping[int, str], clock: _Clock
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


def _report(
    survey: Survey, solution: Solution, warnings: tuple[str, ...], clock: _Clock
) -> Adjustment:
    problem, screening, options = solution.problem, solution.screening, survey.options
    solve_s = clock.elapsed_s() - clock.approximate_s - problem.statistics_s
    network, fit = problem.network, screening.fit
    scale = fit.sigma0 if options.sigma_scale == "aposteriori" and fit.dof else 1.0
    covariance = Covariance(problem, fit, scale**2)
    fixed, shown = network.given_sigma_mm == 0, ~screening.unconfirmed
    xyz_mm = np.where(network.needed, fit.state.xyz_mm, np.where(fixed, network.given_mm, np.nan))
    sighted = np.zeros(len(network.marks), bool)
    for ends in (network.sights.target, *(ties.marks for ties in network.ties.values())):
        sighted[ends] = True
    stood_over = [network.marks[mark] for mark in network.setup_mark.tolist()]
    poses = map(
        Pose, stood_over, xyz_mm[network.setup_mark], fit.state.rotation, covariance.of_setups
    )
    reasons = dict.fromkeys(compress(network.marks, ~shown), _UNCONFIRMED)
    return Adjustment(
        marks=tuple(compress(network.marks, shown.tolist())),
        xyz_mm=xyz_mm[shown],
        covariance_mm2=covariance.of_marks[shown],
        fixed=fixed[shown],
        sighted=sighted[shown],
        stations=dict(zip(network.setups, poses, strict=True)),
        residuals=statistics.residual_table(problem.equations, screening),
        sigma0=fit.sigma0,
        dof=fit.dof,
        sigma_scale=scale,
        global_test=statistics.global_test(fit, options.confidence),
        critical_w=screening.critical_w,
        variance_factors=statistics.variance_factors(problem.equations, fit),
        datum=problem.gauge.description,
        defect=problem.gauge.defect,
        iterations=fit.iterations,
        unsolved=tuple(Unsolved(*item) for item in {**solution.part.reasons, **reasons}.items()),
        warnings=(*warnings, *cautions(problem, screening, options)),
        _covariance_of=covariance,
        # Last, so that the clock has seen all the work above.
        timing=Timing(
            clock.approximate_s, solve_s, clock.elapsed_s() - clock.approximate_s - solve_s
        ),
    )
