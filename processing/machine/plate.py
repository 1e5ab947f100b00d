"""Machine geometry from a ball plate in two positions (Hocken and Borchardt, NBSIR 79-1752).

With A the machine's metric and B the plate's clockwise turn, the report's equation 11 is
first = A B^-1 A^-1 second + offset. Gauss-Newton solves it as it stands, not linearised.
Each position's ball centres are (n, 2), in any one length unit.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.lazy import scipy
from processing.machine.correction import MachineCorrection, Trust

PARAMETERS = ("alpha", "beta", "gamma", "offset_x", "offset_y")

_MIN_BALLS = 3  # Six coordinates for five parameters.
_MIN_TURN_SINE = 0.17  # Ten degrees. A turn of 0 or 180 degrees hides both errors altogether.
_MIN_WIDTH = 1e-3  # Of the plate's length. A narrower layout shows nothing of its second axis.
_MAX_MISFIT = 2e-3  # Of the plate's size: far beyond any machine, so the input is at fault.
_SAME_ANGLE_RAD = 1e-3  # Balls this close in bearing are one row of the plate.
_ITERATIONS = 8  # From a rigid start, three reach the last digit.
_STEP = 1e-5  # For central differences: about the cube root of the machine's precision.


@dataclass(frozen=True, slots=True, kw_only=True)
class PlateResult:
    """Lengths are in the unit of the input."""

    values: dict[str, float]  # By the names in PARAMETERS; no offsets unless they were fitted.
    sigmas: dict[str, float]
    sigma: float  # Of one coordinate's difference between the two positions.
    dof: int
    clockwise: bool  # The plate turned by 90 degrees + beta in this sense, seen from +z.
    correction: MachineCorrection
    points: dict[str, FloatArray]  # Corrected (x, y) in the plate's own axes.
    residuals: dict[str, FloatArray]
    axis_ball: str
    unmatched: tuple[str, ...]  # Balls measured in one position only.

    def p_value(self, parameter: str) -> float:
        """The chance that noise alone gives a value this far from zero (Student's t)."""
        value, sigma = self.values[parameter], self.sigmas[parameter]
        if not sigma:
            return float(value == 0)
        return float(2 * scipy.special.stdtr(self.dof, -abs(value) / sigma))


@dataclass(frozen=True, slots=True)
class _Model:
    second: FloatArray
    sense: float  # +1 for clockwise.
    trust: Trust

    def predict(self, parameters: FloatArray) -> FloatArray:
        alpha, beta, gamma = parameters[:3]
        metric = MachineCorrection(alpha, gamma, self.trust).metric[:2, :2]
        back = metric @ _rotation(self.sense * (math.pi / 2 + beta)) @ np.linalg.inv(metric)
        offset = parameters[3:] if len(parameters) > 3 else 0.0
        return np.asarray(self.second @ back.T + offset)

    def jacobian(self, parameters: FloatArray) -> FloatArray:
        steps = _STEP * np.eye(len(parameters))
        slopes = [self.predict(parameters + s) - self.predict(parameters - s) for s in steps]
        return np.column_stack([slope.ravel() for slope in slopes]) / (2 * _STEP)


def solve_plate(
    first: Mapping[str, FloatArray],
    second: Mapping[str, FloatArray],
    *,
    trust: Trust = Trust.SPLIT,
    offsets: bool = True,
    axis_ball: str | None = None,
) -> PlateResult:
    """Find the squareness and scale difference from ball centres, matched by name; z is ignored.

    The plate's origin is the first ball. `axis_ball` is turned onto the nearest plate axis;
    by default it is the ball that already lies closest to one.
    """
    names = [name for name in first if name in second]
    if len(names) < _MIN_BALLS:
        raise Refusal(
            f"the two positions share {len(names)} ball names; at least {_MIN_BALLS} are needed"
        )
    one, two = (np.array([balls[name][:2] for name in names], float) for balls in (first, second))
    turn_rad = _rigid_turn(names, one, two)
    model = _Model(two, math.copysign(1, turn_rad), Trust.SPLIT if trust == Trust.NONE else trust)
    start = np.zeros(5 if offsets else 3)
    start[PARAMETERS.index("beta")] = abs(turn_rad) - math.pi / 2
    values, cofactors = _gauss_newton(model, one, start)
    residuals = one - model.predict(values)
    dof = residuals.size - len(values)
    sigma = math.sqrt(np.sum(residuals**2) / dof)
    _require_fit(names, one, residuals, sigma, offsets)
    correction = MachineCorrection(float(values[0]), float(values[2]), trust)
    mean = correction.apply(one - residuals / 2)
    axis_ball, points = _in_plate_axes(names, mean - mean[0], axis_ball)
    return PlateResult(
        values=dict(zip(PARAMETERS, values.tolist(), strict=False)),
        sigmas=dict(zip(PARAMETERS, (sigma * np.sqrt(cofactors)).tolist(), strict=False)),
        sigma=sigma,
        dof=dof,
        clockwise=turn_rad > 0,
        correction=correction,
        points=dict(zip(names, points, strict=True)),
        residuals=dict(zip(names, residuals, strict=True)),
        axis_ball=axis_ball,
        unmatched=tuple(name for name in (*first, *second) if name not in names),
    )


def _rotation(angle_rad: float) -> FloatArray:
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return np.array([[cos, -sin], [sin, cos]])


def _rigid_turn(names: list[str], one: FloatArray, two: FloatArray) -> float:
    """The clockwise turn from position 1 to 2, if the layout can show the machine's errors."""
    finite = np.isfinite(one).all(axis=1) & np.isfinite(two).all(axis=1)
    if not finite.all():
        raise Refusal(f"ball {names[np.argmin(finite)]} has a coordinate that is not a number")
    one, two = one - one.mean(axis=0), two - two.mean(axis=0)
    for balls in (one, two):
        length, width = np.linalg.svd(balls, compute_uv=False)
        if width <= _MIN_WIDTH * length:
            raise Refusal("the balls are collinear in x and y; measure some off that line")
    cross = one.T @ two
    if np.linalg.det(cross) < 0:
        raise Refusal(
            "position 2 is a mirror image of position 1; turn the plate without turning it over, "
            "and check the balls' names"
        )
    turn_rad = math.atan2(cross[1, 0] - cross[0, 1], np.trace(cross))
    if abs(math.sin(turn_rad)) < _MIN_TURN_SINE:
        raise Refusal(
            f"the plate turned by {abs(math.degrees(turn_rad)):.1f} degrees between the positions; "
            "turn it by about 90"
        )
    return turn_rad


def _gauss_newton(
    model: _Model, one: FloatArray, values: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The parameters, and the diagonal of their cofactor matrix."""
    for _ in range(_ITERATIONS):
        inverse = np.linalg.pinv(model.jacobian(values))
        values = values + inverse @ (one - model.predict(values)).ravel()
    return values, np.sum(inverse**2, axis=1)


def _require_fit(
    names: list[str], one: FloatArray, residuals: FloatArray, sigma: float, offsets: bool
) -> None:
    if sigma <= _MAX_MISFIT * np.linalg.norm(one.std(axis=0)):
        return
    misses = np.linalg.norm(residuals, axis=1)
    advice = "" if offsets else ", and that both have the same ball at (0, 0), as offsets are off"
    raise Refusal(
        f"the two positions do not show the same plate: ball {names[np.argmax(misses)]} misses by "
        f"{misses.max():.4g}; check the balls' names and the units{advice}"
    )


def _in_plate_axes(names: list[str], xy: FloatArray, ball: str | None) -> tuple[str, FloatArray]:
    quarter = math.pi / 2
    off_axis_rad = (np.arctan2(xy[:, 1], xy[:, 0]) + quarter / 2) % quarter - quarter / 2
    if ball is None:
        off = np.abs(off_axis_rad[1:])
        reach = np.linalg.norm(xy[1:], axis=1) * (off <= off.min() + _SAME_ANGLE_RAD)
        ball = names[1 + np.argmax(reach)]
    if ball not in names[1:]:
        raise Refusal(f"the axis ball must be one of {', '.join(names[1:])}, not {ball}")
    return ball, xy @ _rotation(-off_axis_rad[names.index(ball)]).T
