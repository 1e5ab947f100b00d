"""One network's least-squares problem, solved by Gauss-Newton for any choice of its rows.

A step that raises the sum of squares is shortened (a backtracking line search), and a
factorisation is used again while the geometry has hardly changed. See sections 4 and 7 of
Triggs and others, "Bundle adjustment: a modern synthesis" (2000).

A *row* is one observation over its sigma. A step is (blocks, 3): the marks' shifts in mm, then the
set-ups' turns in radians.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.network.arrays import Network, State
from processing.network.centring import with_centring
from processing.network.datum import Gauge
from processing.network.solver.dense import DenseNormals, DensePattern, is_small
from processing.network.solver.equations import Equations, Linearised, Weights
from processing.network.solver.inverse import Inverse, Precision
from processing.network.solver.normals import Normals, Undetermined
from processing.network.solver.pattern import Pattern
from processing.network.solver.precision import UNCHECKED, precision
from processing.network.solver.refraction import RefractionUnknown
from processing.network.solver.rows import NONE
from processing.network.solver.sphere import MarksOnSphere, plumb_line_pull
from processing.network.subset import Part
from processing.network.survey import Correlation, Survey
from processing.turns import from_rotation_vector

MOST_ITERATIONS = 50  # Sound data need two to five; a gross blunder left in may need dozens.
_TOLERANCE_MM = 1e-5  # A tenth of the 0.0001 mm to which results are promised.
# A factorisation serves until some sight has turned by this much. The sigmas then change by under
# 0.1 %, even for an error ellipsoid forty times as long as it is wide.
_STALE_RAD = 5e-5
_EARLY_ITERATIONS = 5  # As many as sound data may need.
_NEARLY_LINEAR_RAD = 0.01  # Half of what counts as a gross misclosure.
_ROUNDING = 1e-9  # Of the sum of squares.
_INEXACT_SLOPE = 1e-6  # The same on a sphere: the square of a thousandth in the derivatives.
_STALE_REFRACTION = 0.1  # In sigmas of the reading that a change of k alters most.
_MOST_SHORTENINGS = 20  # By a third each, which leaves a billionth of the step.


class NoConvergence(Exception):
    def __init__(self, block: int) -> None:
        super().__init__()
        self.block = block  # The one that moved most in the last step.


FAILURES = (NoConvergence, Undetermined, np.linalg.LinAlgError)  # How a fit may fail.


@dataclass(frozen=True, slots=True)
class Fit:
    state: State
    normals: Inverse
    precision: Precision
    used: BoolArray  # (rows,)
    residual: FloatArray  # (rows,) adjusted minus observed, over sigma
    w: FloatArray  # (rows,) for a row that is left out, as if it alone were put back
    sum_of_squares: float
    dof: int
    iterations: int
    refraction: RefractionUnknown | None = None  # If it was estimated; its value is the state's.

    @property
    def sigma0(self) -> float:
        return float(np.sqrt(self.sum_of_squares / self.dof)) if self.dof > 0 else 0.0

    @property
    def tested(self) -> BoolArray:
        """The used rows that have a w."""
        return self.used & (self.precision.test_variance > UNCHECKED)


class Problem:
    def __init__(
        self, network: Network, state: State, gauge: Gauge, correlations: Sequence[Correlation]
    ) -> None:
        self.network, self.gauge = network, gauge
        self.equations = Equations(with_centring(network, state), correlations)
        self._xyz_mm = state.xyz_mm
        self.statistics_s = 0.0

    @cached_property
    def _pattern(self) -> Pattern:
        return Pattern(self.equations, self._xyz_mm)

    @cached_property
    def _dense_pattern(self) -> DensePattern | None:
        return DensePattern(self.equations) if is_small(self.equations) else None

    @classmethod
    def of(cls, part: Part, survey: Survey) -> "Problem":
        """For a part that already lies on its datum."""
        gauge = Gauge(part.network, part.state, survey.datum, any_scale=False)
        return cls(part.network, part.state, gauge, survey.correlations)

    def factored(self, linear: Linearised, weights: Weights) -> DenseNormals | Normals:
        """The normal equations. Raises `Undetermined` if they are singular."""
        if self._dense_pattern:
            with suppress(np.linalg.LinAlgError):
                return DenseNormals(self._dense_pattern, linear, weights, self.gauge.held)
        return Normals(self._pattern, linear, weights, self.gauge.held)

    def fit(self, state: State, used: BoolArray, linear: Linearised | None = None) -> Fit:
        """The optimum nearest `state`, at which `linear` was taken if given."""
        weights = Weights(self.equations, used.astype(float))
        linear = linear or self.equations.linearise(state)
        small_mm = tolerance_mm(state)
        normals, refraction, drift, last_mm = None, None, 0.0, 0.0
        for iteration in range(1, MOST_ITERATIONS + 1):
            if normals is None or drift > _STALE_RAD:
                normals, drift = None, 0.0  # Free the old one first.
                normals = self.factored(linear, weights)
                refraction = self._refraction(normals, state)
            if refraction:
                before = linear.misclosure
                state, linear = refraction.estimated(state, linear)
                if np.abs(linear.misclosure - before).max() > _STALE_REFRACTION:
                    drift = np.inf  # The robust fit starts from the normals' own misclosures.
            step = self.gauge.constrain(state, self._step(state, linear, normals))
            moves_mm, turn = self.moves_mm(step, linear), linear.largest_turn_rad(step)
            size_mm, drift = float(moves_mm.max()), drift + turn
            # With a margin, the steps go on shrinking as fast as they have.
            next_mm = size_mm * min(1.0, 5 * size_mm / last_mm) if last_mm else size_mm
            if next_mm < small_mm and turn < _STALE_RAD:
                residual = linear.times(step) - linear.misclosure
                return self._assess(moved(state, step), normals, residual, iteration, refraction)
            state, linear = self._line_search(
                state, step, linear, weights, is_early=iteration <= _EARLY_ITERATIONS
            )
            last_mm = size_mm
        raise NoConvergence(int(moves_mm.argmax()))

    def _refraction(self, normals: Inverse, state: State) -> RefractionUnknown | None:
        earth = self.network.earth
        return RefractionUnknown.of(normals, state) if earth and earth.estimate_refraction else None

    def _step(self, state: State, linear: Linearised, normals: Inverse) -> FloatArray:
        weights, earth = normals.weights, self.network.earth
        step = normals.solve(linear.transposed_times(weights.times(linear.misclosure)))
        if earth is None or earth.coordinates == "grid":
            return step
        left = weights.times(linear.misclosure - linear.times(step))
        of_sights = np.where(self.equations.labels.sight == NONE, 0.0, left)
        torque = linear.transposed_times(of_sights)[len(self.network.marks) :]
        marks = MarksOnSphere.of(earth, self.network, state)
        return step + normals.solve(plumb_line_pull(marks, self.network, state, torque))

    def design(self, state: State) -> Fit:
        """The statistics of error-free observations at `state`."""
        weights = Weights(self.equations, self.equations.read.astype(float))
        normals = self.factored(self.equations.linearise(state), weights)
        refraction = self._refraction(normals, state)
        return self._assess(state, normals, np.zeros(len(weights.factor)), 0, refraction)

    def moves_mm(self, step: FloatArray, linear: Linearised) -> FloatArray:
        """(blocks,) how far a step moves each mark, and turns each set-up's longest sight."""
        marks, lengths_mm = len(self.network.marks), linear.length_mm
        moves: FloatArray = np.sqrt(np.einsum("bi,bi->b", step, step))
        moves[marks:] *= lengths_mm.max(initial=0.0, where=lengths_mm < np.inf)
        return moves

    def _line_search(
        self, state: State, step: FloatArray, linear: Linearised, weights: Weights, is_early: bool
    ) -> tuple[State, Linearised]:
        """Shorten the step until it lowers the sum of squares.

        Straightening a long tunnel first raises that sum, so early steps also pass if every
        observation responds nearly as predicted.
        """
        allowance = _INEXACT_SLOPE if self.network.earth else _ROUNDING
        limit = weights.sum_of_squares(linear.misclosure) * (1 + allowance) + 1e-3
        for _ in range(_MOST_SHORTENINGS):
            trial = moved(state, step)
            after = self.equations.linearise(trial)
            if weights.sum_of_squares(after.misclosure) <= limit:
                return trial, after
            surprise = after.misclosure - linear.misclosure + linear.times(step)
            surprise_rad = after.as_angles(surprise) * weights.factor
            if is_early and surprise_rad.max() < _NEARLY_LINEAR_RAD:
                return trial, after
            step = step / 3
        raise NoConvergence(int(self.moves_mm(step, linear).argmax()))

    def _assess(
        self,
        state: State,
        normals: DenseNormals | Normals,
        residual: FloatArray,
        iterations: int,
        refraction: RefractionUnknown | None,
    ) -> Fit:
        began = time.perf_counter()
        found = precision(normals) if isinstance(normals, Normals) else normals.precision()
        if refraction:
            found = refraction.with_its_share(found, normals)
        fit = assessed(state, normals, found, residual, iterations)
        if refraction:
            fit = replace(fit, dof=fit.dof - 1, refraction=refraction)
        self.statistics_s += time.perf_counter() - began
        return fit


def tolerance_mm(state: State) -> float:
    """Grid coordinates are so large that their own rounding may exceed the usual tolerance."""
    return max(_TOLERANCE_MM, 4 * float(np.spacing(np.abs(state.xyz_mm).max())))


def moved(state: State, step: FloatArray) -> State:
    """After a (blocks, 3) step: shifts of the marks, then turns of the set-ups in their frames."""
    marks = len(state.xyz_mm)
    turned = state.rotation @ from_rotation_vector(step[marks:])
    return State(state.xyz_mm + step[:marks], turned, state.refraction)


def assessed(
    state: State, inverse: Inverse, found: Precision, residual: FloatArray, iterations: int
) -> Fit:
    """A solution with Baarda's w for each of its (rows,) residuals."""
    used = inverse.weights.factor > 0
    weighted = inverse.weights.times(residual)
    variance = np.where(found.test_variance > UNCHECKED, found.test_variance, np.inf)
    w = np.where(used, weighted, residual) / np.sqrt(variance)
    dof = int(np.count_nonzero(used) - np.count_nonzero(~inverse.held))
    sum_of_squares = float(residual @ weighted)
    return Fit(state, inverse, found, used, residual, w, sum_of_squares, dof, iterations)
