"""Whether a misfit lies in the control as a whole, as when its heights were rounded.

The blunder search can only blame observations. So the network is fitted again with the control
loosened, in height, in plan or in both, and an F-test of the nested models says whether that
removes the misfit (Koch, *Parameter Estimation and Hypothesis Testing in Linear Models*, 1999).
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.errors import listed
from processing.network.blunders import Screening
from processing.network.critical_values import scatters_widely
from processing.network.curvature import drop_mm
from processing.network.datum import Gauge
from processing.network.datum.frame import Frame, controlled, plumb_setups
from processing.network.problem import FAILURES, Fit, Problem
from processing.network.solver.equations import Equations
from processing.network.solver.rows import NONE
from processing.network.survey import Survey

_ROUNDING_STEPS_MM = (1000.0, 100.0, 10.0, 1.0, 500.0, 50.0, 5.0)  # The usual ones first.
_SIGNIFICANT_F = 4.0  # About the 1 % point of F for a few parameters.
_SOUND_VARIANCE = 1.5**2  # Stated sigmas are often optimistic by half.
_FAR_BETTER = 50  # A variance that falls this much is explained, even if the sigmas are too small.
_CHECKED_REDUNDANCY = 0.1  # Below this, geodetic practice calls a check poor.
_NAMES = {"z": "heights", "xy": "x and y", "xyz": "coordinates"}


@dataclass(frozen=True, slots=True)
class _Loosened:
    """A fit in which the control gives way along `axes`. Sums are over the measurements alone."""

    axes: str
    marks: IntArray  # (k,) the control points that gave way
    given_mm: FloatArray  # (k, axes)
    shift_mm: FloatArray  # (k, axes) adjusted minus given
    sum_of_squares: float
    dof: float
    largest_w: float
    redundancy: FloatArray  # (measurements,)

    @property
    def variance(self) -> float:
        return max(1.0, self.sum_of_squares / max(self.dof, 1.0))

    @property
    def offsets_mm(self) -> FloatArray:
        """(k,) how far each point is off, once the shift that all share is taken away."""
        offsets = self.shift_mm - np.nanmedian(self.shift_mm, axis=0)
        sizes: FloatArray = np.sqrt(np.nansum(offsets**2, axis=1))
        return sizes

    @property
    def rounding_step_mm(self) -> float | None:
        """A step that divides every coordinate, and is of the size of the shifts."""
        largest_mm = np.nanmax(np.abs(self.shift_mm))
        steps_mm = _dividing_steps_mm(self.given_mm)
        return next((step for step in steps_mm if step / 20 < largest_mm <= step), None)

    def improves_on(self, sum_of_squares: float, dof: float) -> bool:
        gain_of_each = (sum_of_squares - self.sum_of_squares) / max(dof - self.dof, 1.0)
        return gain_of_each > _SIGNIFICANT_F * self.variance


def blame_control(
    problem: Problem, screening: Screening, survey: Survey
) -> tuple[Screening, str | None]:
    """The screening with the control's victims cleared, and the cause in words, if it is that.

    A single point that is off is no fault of the control as a whole, and is left to the flags.
    """
    equations, clean = problem.equations, screening.clean
    suspect, scattered = equations.read & ~clean.used, scatters_widely(clean)
    if not (scattered or suspect.any()):
        return screening, None
    is_control = controlled(problem.network).any(axis=1)
    to_control = np.append(is_control, False)[equations.labels.target]
    to_control &= equations.labels.station != NONE
    victims = suspect & to_control
    if is_control.sum() < 2 or not (victims.any() or scattered):
        return screening, None
    try:
        held = problem.fit(clean.state, clean.used | victims) if victims.any() else clean
        loosened = _simplest_explanation(problem, held, survey, screening.critical_w)
    except FAILURES:
        return screening, None
    if loosened is None or _curvature_fits(problem, loosened):
        return screening, None
    if not (scattered or _most_points_are_off(loosened)):
        return screening, None

    widespread = scattered or len(set(equations.labels.target[victims])) > 1
    rounded = loosened.rounding_step_mm is not None
    if not (widespread or rounded):
        return screening, None
    rivals = {row: others for row, others in screening.rivals.items() if not victims[row]}
    message = _in_words(problem, loosened)
    checked = loosened.redundancy[victims[_measurements(equations)]] > _CHECKED_REDUNDANCY
    if not (widespread and (rounded or checked.all())):  # The readings may yet be to blame.
        return replace(screening, rivals=rivals), message

    flagged = suspect & ~victims
    for others in rivals.values():
        flagged[others] = True
    try:
        fit = problem.fit(held.state, screening.fit.used | victims)
    except FAILURES:
        fit = held
    cleared = Screening(
        fit, held, screening.critical_w, flagged, screening.unconfirmed & ~is_control, rivals
    )
    return cleared, message


def _simplest_explanation(
    problem: Problem, held: Fit, survey: Survey, critical_w: float
) -> _Loosened | None:
    """Heights alone or the plan alone, unless loosening both is significantly better."""
    both = _loosen(problem, held, survey, "xyz")
    if both is None:
        return None
    far_better = both.variance < held.sigma0**2 / _FAR_BETTER
    if not (both.variance < _SOUND_VARIANCE or far_better):
        return None
    best = both
    for axes in ("z", "xy"):
        fewer = _loosen(problem, held, survey, axes)
        if fewer is None:
            continue
        evident = fewer.variance < _SOUND_VARIANCE and fewer.rounding_step_mm is not None
        if evident or not both.improves_on(fewer.sum_of_squares, fewer.dof):
            best = fewer
            break
    no_blunder_left = best.largest_w < critical_w * np.sqrt(best.variance)
    return best if no_blunder_left and best.improves_on(held.sum_of_squares, held.dof) else None


def _loosen(problem: Problem, held: Fit, survey: Survey, axes: str) -> _Loosened | None:
    """The control gets a sigma well above the misfit: it then places the figure, but bends none."""
    network, linear = problem.network, held.normals.linear
    columns = np.array(["xyz".index(axis) for axis in axes], np.intp)
    loose = controlled(network) & np.isin(range(3), columns)
    marks = np.flatnonzero(loose.any(axis=1))
    if len(marks) < 2 or not loose[:, columns].any(axis=0).all():
        return None
    given_mm = np.where(loose, network.given_mm, np.nan)[np.ix_(marks, columns)]
    # Unlevelled stations tilt with the control, so that the misfit may show little of its error.
    steps_mm = [max(_dividing_steps_mm(column), default=0.0) for column in given_mm.T]
    sigma_mm = np.zeros(3)
    sigma_mm[columns] = np.maximum(steps_mm, 30 * _largest_miss_mm(held))
    sigma_mm = sigma_mm.clip(max=0.2 * Frame(network, held.state).extent_mm)
    sigmas_mm = np.where(loose, np.hypot(network.given_sigma_mm, sigma_mm), network.given_sigma_mm)
    relaxed = replace(network, given_sigma_mm=sigmas_mm)
    gauge = Gauge(relaxed, held.state, survey.datum, any_scale=True)
    trial = Problem(relaxed, held.state, gauge, survey.correlations)

    rows, used = _measurements(trial.equations), trial.equations.read.copy()
    used[rows] = held.used[_measurements(linear.equations)]
    fit = trial.fit(held.state, used)
    squares = fit.residual * fit.normals.weights.times(fit.residual)
    return _Loosened(
        axes=axes,
        marks=marks,
        given_mm=given_mm,
        shift_mm=fit.state.xyz_mm[np.ix_(marks, columns)] - given_mm,
        sum_of_squares=float(squares[rows].sum()),
        dof=float(fit.precision.redundancy[rows].sum()),
        largest_w=float(np.abs(fit.w * fit.used)[rows].max()),
        redundancy=fit.precision.redundancy[rows],
    )


def _dividing_steps_mm(coordinates_mm: FloatArray) -> list[float]:
    given_mm = coordinates_mm[np.isfinite(coordinates_mm)]
    return [
        step_mm
        for step_mm in _ROUNDING_STEPS_MM
        if np.abs(given_mm - step_mm * (given_mm / step_mm).round()).max() < 1e-4
    ]


def _measurements(equations: Equations) -> IntArray:
    """The rows that are not control, in an order that does not depend on the control's sigmas."""
    rows = equations.in_survey_order
    measured: IntArray = rows[equations.labels.station[rows] != NONE]
    return measured


def _largest_miss_mm(fit: Fit) -> float:
    linear = fit.normals.linear
    labels = linear.equations.labels
    rows: BoolArray = fit.used & ~(labels.angular & np.isinf(linear.length_mm))
    lever_mm = np.where(labels.angular[rows], linear.length_mm[rows], 1.0)
    return float(np.abs(fit.residual[rows] * labels.sigma[rows] * lever_mm).max())


def _most_points_are_off(loosened: _Loosened) -> bool:
    offsets_mm = loosened.offsets_mm
    return bool(np.median(offsets_mm) > 0.1 * offsets_mm.max())


def _curvature_fits(problem: Problem, loosened: _Loosened) -> bool:
    """Heights above the curved Earth miss a flat frame by this much without being wrong."""
    plan_mm = problem.network.given_mm[loosened.marks, :2]
    if problem.network.earth or "z" not in loosened.axes or np.isnan(plan_mm).all():
        return False
    span_mm = float(np.hypot(*(np.nanmax(plan_mm, axis=0) - np.nanmin(plan_mm, axis=0))))
    return bool(loosened.offsets_mm.max() < drop_mm(span_mm))


def _in_words(problem: Problem, loosened: _Loosened) -> str:
    network, what = problem.network, _NAMES[loosened.axes]
    sizes_mm = np.sqrt(np.nansum(loosened.shift_mm**2, axis=1))
    worst_first = np.argsort(-sizes_mm)
    offsets = listed(
        f"{network.marks[loosened.marks[i]]} {sizes_mm[i]:.2f} mm" for i in worst_first
    )
    finding = f"the control's {what} do not fit the observations"
    if loosened.axes == "z":
        finding = "the control fits in plan, but its heights do not"
    if step_mm := loosened.rounding_step_mm:
        advice = f"They look rounded to {step_mm:g} mm: give them in full, or give them a sigma"
    elif "z" in loosened.axes and plumb_setups(network).any():
        advice = "Check them or give them a sigma, and check that the stations were levelled"
    else:
        advice = "Check them, or give them a sigma"
    return f"{finding} (off by: {offsets}). The control's {what} are the likely cause. {advice}"
