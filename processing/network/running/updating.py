"""Bringing a fit up to date with more observations, by the covariance that it already has.

The covariance is updated sequentially. The coordinates then follow by the chord method:
Gauss-Newton steps on the true misclosures, with that covariance for the inverse. So they reach
the very optimum of the batch solution, and no error of linearisation piles up in them.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State
from processing.network.problem import Fit, Problem, assessed, moved, tolerance_mm
from processing.network.running.locating import places
from processing.network.solver.equations import Equations, Linearised, Weights
from processing.network.solver.rows import NONE
from processing.network.solver.sequential import Growth, UpdatedInverse, updated

# Each update makes every later solution dearer; at about this many, factoring anew is cheaper.
_MOST_UPDATES = 48
_MOST_ROWS = 90  # In one update, for the same reason.
# As a sight turns, so does its target's error ellipsoid, and a sigma changes by up to the turn
# times half the ratio of the axes. With this for the product, that is under the promised 0.1 %.
_STALE_TIMES_RATIO_RAD = 1.5e-3
_LEAST_RATIO = 6  # Beyond the turn that this allows, redundancies would be off by over 0.002.
_RATIO_OF_RAYS = 15  # That of an intersection at 8 gon.
_MOST_STEPS = 6
# Steps are taken to go on shrinking as they have, with a margin of five, but no faster than this.
_BEST_SHRINKING = 0.01


@dataclass(frozen=True, slots=True)
class RunningFit:
    fit: Fit
    linearised_at: State  # Where each block stood when the covariance first took it in.
    # A new set-up rests on few targets and still turns with each further one. So its rows are
    # taken in again, if need be, from this fit, which had so many sights fewer.
    before_setup: "RunningFit | None" = None
    sights_since: int = 0

    @classmethod
    def factored(cls, fit: Fit) -> "RunningFit":
        return cls(fit, fit.state)


def growth_between(earlier: Equations, later: Equations, added_sights: int) -> Growth | None:
    """`added_sights` are the last of `later`. None if it is more than `earlier` with additions."""
    before, after = earlier.network, later.network
    marks, setups = places(after.marks, before.marks), places(after.setups, before.setups)
    block_before = np.concatenate([marks, np.where(setups < 0, -1, setups + len(before.marks))])
    if np.count_nonzero(block_before >= 0) != earlier.block_count:
        return None
    if not _keeps_order_of_control(after, marks):
        return None
    is_new = later.labels.sight >= len(after.sights.id) - added_sights
    is_new &= later.labels.sight != NONE
    if later.block_count > earlier.block_count:
        is_new |= later.touching(block_before < 0)
    rows, earlier_rows = later.in_survey_order, earlier.in_survey_order
    kept_rows = rows[~is_new[rows]]
    if len(kept_rows) != len(earlier_rows):
        return None
    row_before = np.full(len(is_new), -1)
    row_before[kept_rows] = earlier_rows
    return Growth(block_before, row_before, np.flatnonzero(is_new & later.read))


def _keeps_order_of_control(network: Network, mark_before: IntArray) -> bool:
    """Rows of weighted control stand in the order of the marks, which a new station may change."""
    controlled = np.isfinite(network.given_sigma_mm).any(axis=1) & (mark_before >= 0)
    return bool((np.diff(mark_before[controlled]) > 0).all())


def brought_up_to_date(
    earlier: RunningFit,
    problem: Problem,
    growth: Growth,
    state: State,
    linear: Linearised,
    used: BoolArray,
    *,
    converge: bool = True,
) -> RunningFit:
    """The fit of the `used` rows, earlier and new, from `state`, where `linear` was taken.

    A fit that only serves the tests need not `converge`: one step leaves its residuals good to
    far less than a sigma.
    """
    added = _sight_count(problem.equations) - _sight_count(earlier.fit.normals.linear.equations)
    has_new_setup = len(state.rotation) > len(earlier.fit.state.rotation)
    anchor, since = earlier.before_setup, earlier.sights_since + added
    if has_new_setup or anchor is None:
        anchor, since = replace(earlier, before_setup=None), added

    with suppress(np.linalg.LinAlgError):
        outcome = _sequentially(earlier, problem, growth, state, linear, used, converge)
        if isinstance(outcome, State):
            state, linear = outcome, problem.equations.linearise(outcome)
            if again := growth_between(
                anchor.fit.normals.linear.equations, problem.equations, since
            ):
                outcome = _again(anchor, problem, again, state, used, converge)
        if isinstance(outcome, RunningFit):
            return replace(outcome, before_setup=anchor, sights_since=since)
    return RunningFit.factored(problem.fit(state, used, linear))


def _sight_count(equations: Equations) -> int:
    return len(equations.network.sights.id)


def _again(
    anchor: RunningFit,
    problem: Problem,
    growth: Growth,
    state: State,
    used: BoolArray,
    converge: bool,
) -> RunningFit | State:
    """From the anchor's own optimum, with all that is new to it as it stands in `state`."""
    start = _carried(anchor.fit.state, growth, state)
    return _sequentially(
        anchor, problem, growth, start, problem.equations.linearise(start), used, converge
    )


def _sequentially(
    earlier: RunningFit,
    problem: Problem,
    growth: Growth,
    state: State,
    linear: Linearised,
    used: BoolArray,
    converge: bool,
) -> RunningFit | State:
    """Just a better state, if it lies too far from where the covariance was linearised.

    Raises:
        LinAlgError: if factoring anew is safer or cheaper.
    """
    inverse, held = earlier.fit.normals, problem.gauge.held
    known = growth.block_before >= 0
    same_datum = np.array_equal(held[known], inverse.held[growth.block_before[known]])
    crowded = isinstance(inverse, UpdatedInverse) and len(inverse.updates) >= _MOST_UPDATES
    if crowded or not same_datum or len(growth.new_rows) > _MOST_ROWS:
        raise np.linalg.LinAlgError("no case for an update")

    weights = Weights(problem.equations, used.astype(float))
    inverse, precision, step = updated(
        inverse, earlier.fit.precision, growth, linear, weights, held
    )
    linearised_at = _carried(earlier.linearised_at, growth, state)
    last_mm = 0.0
    for iteration in range(1, _MOST_STEPS + 1):
        step = problem.gauge.constrain(state, step)
        state = moved(state, step)
        if iteration == 1 and linear.largest_turn_rad(
            _step_between(linearised_at, state)
        ) > _stale_rad(linear):
            break
        size_mm = float(problem.moves_mm(step, linear).max())
        shrinking = min(max(5 * size_mm / last_mm, _BEST_SHRINKING), 1.0) if last_mm else 1.0
        if not converge or size_mm * shrinking < tolerance_mm(state):
            residual = linear.times(step) - linear.misclosure
            return RunningFit(
                assessed(state, inverse, precision, residual, iteration), linearised_at
            )
        linear, last_mm = problem.equations.linearise(state), size_mm
        step = inverse.solve(linear.transposed_times(weights.times(linear.misclosure)))
    return state


def _stale_rad(linear: Linearised) -> float:
    """How far a sight may turn before the covariance must be linearised anew."""
    bundle = linear.equations.bundle
    if bundle.kinds < 3:
        return _STALE_TIMES_RATIO_RAD / _RATIO_OF_RAYS
    across_mm = bundle.sigmas[:2].min(axis=0) * linear.length_mm[: len(bundle.target)]
    polar = bundle.read.all(axis=0)
    along_to_across = np.where(polar, bundle.sigmas[2] / across_mm, _RATIO_OF_RAYS)
    ratio = np.maximum(along_to_across, 1 / along_to_across).max(initial=_LEAST_RATIO)
    return _STALE_TIMES_RATIO_RAD / float(ratio)


def _carried(earlier: State, growth: Growth, of_new: State) -> State:
    """An earlier state in the present numbering, completed from `of_new`."""
    mark_before, setup_before = np.split(growth.block_before, [len(of_new.xyz_mm)])
    xyz_mm = earlier.xyz_mm.take(mark_before, axis=0)
    rotation = earlier.rotation.take(setup_before - len(earlier.xyz_mm), axis=0, mode="clip")
    xyz_mm[mark_before < 0] = of_new.xyz_mm[mark_before < 0]
    rotation[setup_before < 0] = of_new.rotation[setup_before < 0]
    return State(xyz_mm, rotation)


def _step_between(start: State, end: State) -> FloatArray:
    """(blocks, 3), for small turns."""
    turn = start.rotation.swapaxes(1, 2) @ end.rotation
    return np.concatenate([end.xyz_mm - start.xyz_mm, turn[:, [2, 0, 1], [1, 2, 0]]])
