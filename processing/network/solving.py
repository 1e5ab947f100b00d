"""From starting values to a screened solution, shedding whatever proves undetermined."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from processing.arrays import BoolArray
from processing.errors import Refusal
from processing.network.arrays import State
from processing.network.blunders import Screening, screen
from processing.network.cautions import describe_row
from processing.network.checks import listed
from processing.network.datum import Gauge, OpenDatum
from processing.network.frame import Frame
from processing.network.limits import Limits
from processing.network.placing import place, with_fixed_values
from processing.network.problem import MOST_ITERATIONS, NoConvergence, Problem
from processing.network.solver.equations import Linearised
from processing.network.solver.normals import Undetermined
from processing.network.subset import Part
from processing.network.survey import Survey

_COINCIDENT_MM = 1e-3
_MOST_RUNAWAYS = 5
_UNDETERMINED = (
    "its observations leave it free to move: it needs a sight from another direction, a "
    "distance, or more targets in common with the rest"
)
_RUNAWAY = "no convergence: its observations contradict each other. Check its name in each"


@dataclass(frozen=True, slots=True)
class Solution:
    part: Part
    problem: Problem
    screening: Screening


def solve(part: Part, survey: Survey, *, any_scale: bool = False, design: bool = False) -> Solution:
    """With `design`, the state is taken as true and stays where it is."""
    runaways, shed = 0, len(part.reasons)
    while True:
        try:
            return _design(part, survey) if design else _adjust(part, survey, any_scale)
        except Undetermined as loose:
            part = part.without(_to_drop(part, loose.blocks), _UNDETERMINED)
        except NoConvergence as failure:
            runaways += 1
            part = part.without(_runaway(part, failure.block, runaways), _RUNAWAY)
        except OpenDatum as open_datum:
            raise OpenDatum(f"{open_datum}{_also_unsolved(part, shed)}") from None


def _also_unsolved(part: Part, shed: int) -> str:
    """The datum may be open only because what would settle it could not be solved."""
    reasons = list(part.reasons.items())
    first = (reasons[shed:] or reasons)[:1]
    return "".join(
        f". Unsolved are {listed(part.reasons)} ({name}: {reason})" for name, reason in first
    )


def _adjust(part: Part, survey: Survey, any_scale: bool) -> Solution:
    network = part.network
    state = with_fixed_values(network, place(network, part.state))
    gauge = Gauge(network, state, survey.datum, any_scale=any_scale)
    if gauge.defect:
        state = with_fixed_values(network, gauge.seat(state))
    problem = Problem(network, state, gauge, survey.correlations)
    screening = screen(problem, state, _linearise(problem, state), survey.options)
    _check_strength(problem, screening)
    return Solution(part, problem, screening)


def _design(part: Part, survey: Survey) -> Solution:
    network, state = part.network, part.state
    gauge = Gauge(network, state, survey.datum, any_scale=False)
    problem = Problem(network, state, gauge, survey.correlations)
    _linearise(problem, state)
    fit, equations = problem.design(state), problem.equations
    limits = Limits(survey.options.false_alarm_rate, fit, equations.read, equations.labels.kind)
    no_rows, no_marks = np.zeros(len(fit.w), bool), np.zeros(len(network.marks), bool)
    screening = Screening(fit, fit, limits.critical, no_rows, no_marks, {})
    _check_strength(problem, screening)
    return Solution(part, problem, screening)


def _linearise(problem: Problem, state: State) -> Linearised:
    linear = problem.equations.linearise(state)
    if (short := problem.equations.read & (linear.length_mm < _COINCIDENT_MM)).any():
        what = describe_row(problem.equations, int(short.argmax()))
        raise Refusal(f"{what} has coincident ends: both marks lie in one place")
    return linear


def _check_strength(problem: Problem, screening: Screening) -> None:
    """A mark whose standard error rivals the size of the network is not determined."""
    network, fit = problem.network, screening.clean
    labels, marks = problem.equations.labels, len(network.marks)
    priors = labels.sigma[(labels.station < 0) & (labels.target >= 0)]
    limit_mm = max(0.1 * Frame(network, fit.state).extent_mm, 100 * priors.max(initial=1.0))
    weak = np.einsum("bii->b", fit.precision.of_blocks) > limit_mm**2
    weak[marks:] = False
    if weak.any():
        raise Undetermined(weak)


def _to_drop(part: Part, loose: BoolArray) -> BoolArray:
    marks = loose[: len(part.network.marks)]
    free = (part.network.given_sigma_mm > 0).any(axis=1)
    if marks[free].all() and marks.sum() > 1:
        raise Refusal(
            f"the network is undetermined: {listed(compress(part.network.marks, marks))} can move "
            "without changing any observation. Sight more control points, not all in one line, "
            "or more targets in common"
        )
    return loose


def _runaway(part: Part, block: int, count: int) -> BoolArray:
    network = part.network
    if count > _MOST_RUNAWAYS or block >= len(network.marks) or block in network.setup_mark:
        raise Refusal(
            f"no convergence in {MOST_ITERATIONS} iterations: "
            f"{(network.marks + network.setups)[block]} keeps moving. Check its observations, "
            "the target names, the angle unit and the control"
        )
    blocks: BoolArray = np.arange(len(network.marks) + len(network.setups)) == block
    return blocks
