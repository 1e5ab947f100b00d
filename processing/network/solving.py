"""From starting values to a screened solution, shedding whatever proves undetermined.

Each round lays the starting values on the control (`datum.helmert`), settles the datum
(`datum.gauge`), and fits and searches for blunders (`problem`, `blunders`). A mark or set-up that
fails is left out with its reason, and the next round solves the rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.errors import Refusal, listed
from processing.network.arrays import Network, State
from processing.network.blunders import UNCONFIRMED, Screening, gross_rows, screen
from processing.network.critical_values import CriticalValues
from processing.network.datum import Gauge
from processing.network.datum.frame import Frame
from processing.network.datum.freedoms import OpenDatum, refuse_common_motion
from processing.network.datum.helmert import (
    helmert_fit,
    rival_helmert_fits,
    with_fixed_angles,
    with_fixed_coordinates,
)
from processing.network.diagnosis.control_misfit import blame_control
from processing.network.indexing import needed_coordinates
from processing.network.kinds import KINDS
from processing.network.problem import FAILURES, Fit, NoConvergence, Problem
from processing.network.solver.equations import Linearised
from processing.network.solver.normals import Undetermined
from processing.network.subset import Part
from processing.network.survey import Survey
from processing.network.unusable import check_ends

SOUND_SIGMA0 = 10.0  # Optimistic sigmas stay below this; a wrong unit or name gives thousands.
_GENTLE_PULL_RAD = 0.3  # Up to this turn, a sight's linear model is good to some 5 %.
_MOST_RUNAWAYS = 5  # More targets than this that never settle mean a fault of the whole survey.
_USELESS_SIGMA = 0.1  # Of the extent. So large an error is beyond any linear statistics.
_TIMES_THE_CONTROL = 100  # Loose control makes every sigma large, and lever arms add to that.
_UNDETERMINED = (
    "its observations leave it free to move: it needs a sight from another direction, a "
    "distance, or more targets in common with the rest"
)
_OUTVOTED = (
    "most of its readings contradict the rest of the network: check its target names, its angle "
    "unit, and that hz runs clockwise"
)
_CHECK = "Check the observations, the target names, the angle unit and the control"
_RUNAWAY = "no convergence: its observations contradict each other. Check its name in each"


@dataclass(frozen=True, slots=True)
class Solution:
    part: Part
    problem: Problem
    screening: Screening
    control_is_ambiguous: bool = False  # The control fits the figure in another way as well.
    control_misfit: str | None = None  # How the control as a whole disagrees with the figure.


def solve(part: Part, survey: Survey, *, any_scale: bool = False, design: bool = False) -> Solution:
    """With `design`, the state is taken as true and stays where it is."""
    runaways, never_located = 0, set(part.reasons)
    while True:
        try:
            solution = _design(part, survey) if design else _adjust(part, survey, any_scale)
            if (outvoted := _outvoted(solution)).any():
                part = part.without(outvoted, _OUTVOTED)
            elif (unconfirmed := _unconfirmed_supports(solution)).any():
                part = part.without(unconfirmed, UNCONFIRMED)
            else:
                return solution
        except Undetermined as loose:
            part = part.without(loose.blocks, _UNDETERMINED)
        except NoConvergence as failure:
            runaways += 1
            part = part.without(_runaway(part, failure.block, runaways), _RUNAWAY)
        except OpenDatum as open_datum:
            raise OpenDatum(f"{open_datum}{_also_unsolved(part, never_located)}") from None
        except np.linalg.LinAlgError:
            raise Refusal(f"no convergence: the figure collapses. {_CHECK}") from None


def is_sound(solution: Solution) -> bool:
    """Whether the observations agree, but for a few blunders."""
    clean, read = solution.screening.clean, solution.problem.equations.read
    left_out = int(np.count_nonzero(read & ~clean.used))
    return clean.sigma0 < SOUND_SIGMA0 and left_out <= clean.dof / 4


def sheds_nothing(solution: Solution) -> bool:
    """Whether `solve` would keep every mark and set-up of this solution."""
    return not (_outvoted(solution).any() or _unconfirmed_supports(solution).any())


def _outvoted(solution: Solution) -> BoolArray:
    """(blocks,) set-ups with most readings rejected: the few that remain may fit by chance."""
    network, equations = solution.problem.network, solution.problem.equations
    out = equations.read & ~solution.screening.fit.used
    outvoted = np.zeros(equations.block_count, bool)
    if out.any():
        rejected, read = (
            np.bincount(equations.labels.setup[rows] + 1, minlength=len(network.setups) + 1)[1:]
            for rows in (out, equations.read)
        )
        outvoted[len(network.marks) :] = 2 * rejected > read
    return outvoted


def _unconfirmed_supports(solution: Solution) -> BoolArray:
    """(blocks,) marks in doubt that others may rest on, such as the end of the only scale bar."""
    equations = solution.problem.equations
    if not solution.screening.unconfirmed.any():
        return np.zeros(equations.block_count, bool)
    unconfirmed = np.pad(solution.screening.unconfirmed, (0, len(equations.network.setups)))
    return unconfirmed & np.isin(np.arange(equations.block_count), equations.general_blocks)


def _also_unsolved(part: Part, never_located: set[str]) -> str:
    """The datum may be open only because what would settle it could not be solved."""
    first = sorted(part.reasons.items(), key=lambda item: item[0] in never_located)[:1]
    return "".join(
        f". Unsolved are {listed(part.reasons)} ({name}: {reason})" for name, reason in first
    )


def _adjust(part: Part, survey: Survey, any_scale: bool, height_scale: bool = True) -> Solution:
    network = part.network
    figure, *others = rival_helmert_fits(network, helmert_fit(network, part.state))
    figure = with_fixed_angles(network, figure)
    on_control = with_fixed_coordinates(network, figure)
    check_ends(survey, network, on_control.xyz_mm)
    gauge = Gauge(network, on_control, survey.datum, any_scale=any_scale, height_scale=height_scale)
    if gauge.defect:
        figure = with_fixed_angles(network, gauge.seat(figure))
    state = with_fixed_coordinates(network, figure)
    problem = Problem(network, state, gauge, survey.correlations)
    try:
        screening = _screened(problem, figure, state, survey)
    except (*FAILURES, OpenDatum):
        if not gauge.scale_from_heights:
            raise
        return _adjust(part, survey, any_scale, height_scale=False)  # They proved too weak.
    screening, control_misfit = blame_control(problem, screening, survey)
    return Solution(part, problem, screening, bool(others), control_misfit)


def _screened(problem: Problem, figure: State, state: State, survey: Survey) -> Screening:
    try:
        screening = screen(
            problem, state, *_first_linearisation(problem, figure, state), survey.options
        )
    except FAILURES:
        _checked_design(problem, state)  # Weak geometry is the likelier and more useful cause.
        raise
    check_strength(problem, screening.clean)
    return screening


def _first_linearisation(
    problem: Problem, figure: State, state: State
) -> tuple[Linearised, BoolArray]:
    """The equations at `state`, and the rows that miss grossly.

    A long figure drifts off its control. Pulling single marks back would make their sights look
    like blunders, so the pull enters linearly and the first step bends the whole figure.
    """
    linear = problem.equations.linearise(figure)
    pull = np.concatenate([state.xyz_mm - figure.xyz_mm, np.zeros((len(state.rotation), 3))])
    if not pull.any():
        return linear, gross_rows(linear)
    change = linear.times(pull)
    if linear.as_angles(change).max() < _GENTLE_PULL_RAD:
        return replace(linear, misclosure=linear.misclosure - change), gross_rows(linear)
    linear = problem.equations.linearise(state)
    return linear, gross_rows(linear)


def _design(part: Part, survey: Survey) -> Solution:
    network, state = part.network, part.state
    check_ends(survey, network, state.xyz_mm)
    problem = Problem.of(part, survey)
    fit, equations = _checked_design(problem, state), problem.equations
    limits = CriticalValues(
        survey.options.false_alarm_rate, fit, equations.read, equations.labels.kind
    )
    no_rows, no_marks = np.zeros(len(fit.w), bool), np.zeros(len(network.marks), bool)
    return Solution(part, problem, Screening(fit, fit, limits.critical, no_rows, no_marks, {}))


def _checked_design(problem: Problem, state: State) -> Fit:
    try:
        fit = problem.design(state)
    except Undetermined as loose:
        if loose.motion is not None:
            refuse_common_motion(problem.network, state, loose.motion)
        raise
    check_strength(problem, fit)
    return fit


def check_strength(problem: Problem, fit: Fit) -> None:
    """A mark whose standard error rivals the size of the network is not determined."""
    network = problem.network
    labels, marks = problem.equations.labels, len(network.marks)
    priors = labels.sigma[(labels.station < 0) & (labels.target >= 0)]
    extent_mm = Frame(network, fit.state).extent_mm
    limit_mm = max(_USELESS_SIGMA * extent_mm, _TIMES_THE_CONTROL * priors.max(initial=1.0))
    variances = fit.precision.of_blocks[:marks].diagonal(axis1=1, axis2=2)
    if not (variances.sum(axis=1) > limit_mm**2).any():
        return
    variances = _without_linear_share(network, variances)
    weak = np.append(variances.sum(axis=1) > limit_mm**2, np.zeros(len(network.setups), bool))
    if weak.any():
        weakest = variances.argmax()
        refuse_common_motion(network, fit.state, fit.normals.response(int(weakest)))
        raise Undetermined(weak)


def _without_linear_share(network: Network, variances: FloatArray) -> FloatArray:
    """(marks, 3) variances, with 0 for a coordinate that only differences such as levelling touch.

    However flat the network, that one is determined as long as those differences' own variances
    can add up to its variance.
    """
    linear = {name for name in network.ties if not KINDS[name].needs_a_line}
    curved = {name: ties for name, ties in network.ties.items() if name not in linear}
    by_geometry = needed_coordinates(
        len(network.marks), network.sights, network.setup_mark, network.angle_sigmas_rad, curved
    )
    all_in_a_row = sum(float((network.ties[name].sigmas ** 2).sum()) for name in linear)
    return np.where(by_geometry | (variances > 100 * all_in_a_row), variances, 0.0)


def _runaway(part: Part, block: int, count: int) -> BoolArray:
    network = part.network
    if count > _MOST_RUNAWAYS or block >= len(network.marks) or block in network.setup_mark:
        raise Refusal(
            f"no convergence: {(network.marks + network.setups)[block]} keeps moving. {_CHECK}"
        )
    blocks: BoolArray = np.arange(len(network.marks) + len(network.setups)) == block
    return blocks
