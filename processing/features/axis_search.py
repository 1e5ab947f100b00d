"""A global search for a cylinder's or cone's axis: Levenberg-Marquardt from many starts at once.

The starting directions are a Fibonacci lattice on the half sphere. Radius and half angle follow
from an axis in closed form (variable projection), so only the axis is iterated (Marquardt,
SIAM J. Appl. Math. 11, 1963). Points are (3, n), in mm; k counts the trial axes.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.features.algebraic import axis_crossing, best_half_angle
from processing.features.cloud import GOLDEN_RATIO, Cloud
from processing.features.surfaces import NEVER_ZERO_MM, ROUNDING

# Both are empirical: tests/processing/features/test_search.py holds the cases they must meet.
_STAGES = ((8, 96), (10, 32), (30, 8))  # Iterations, and how many axes survive them.
_SAME_AXIS = 0.01  # Radians, and the same share of the radius.
_FIRST_DAMPING, _LEAST_DAMPING = 1e-4, 1e-12  # Marquardt's lambda, moved by his factor of ten.


@dataclass(slots=True)
class _Trials:
    """Trial axes, one per row, and the points' misfit about each."""

    origins: FloatArray  # (k, 3)
    frames: FloatArray  # (k, 3, 3)
    rows: FloatArray  # (k, unknowns + 1, n), as `Surface.linearised`
    squares: FloatArray  # (k,)

    def pick(self, index: IntArray) -> "_Trials":
        return _Trials(
            self.origins[index], self.frames[index], self.rows[index], self.squares[index]
        )

    def improve(self, trial: "_Trials") -> FloatArray:
        """Take the trial's axes where they are better; give the factor for each one's damping."""
        better = trial.squares < self.squares
        for name in ("origins", "frames", "rows", "squares"):
            getattr(self, name)[better] = getattr(trial, name)[better]
        return np.where(better, 0.1, 10.0)


def search_axes(
    cloud: Cloud, xyz: FloatArray, likely: FloatArray, *, tapered: bool
) -> list[tuple[FloatArray, FloatArray]]:
    """Distinct axes that fit `xyz` well, as (point, direction), the best first.

    Args:
        likely: Directions, as rows, to try besides the whole sphere of them.
    """
    directions = np.vstack([likely, cloud.axes, _directions(cloud, xyz.shape[1])])
    frames = _frames(directions)
    middle = xyz.mean(axis=1)
    local = frames @ (xyz - middle[:, None])
    # A cone also starts from where a cylinder's axis would lie.
    places = [axis_crossing(local, tapered=kind) for kind in sorted({False, tapered})]
    frames = np.concatenate([frames] * len(places))
    shifts = np.concatenate(places)[:, None] @ frames[:, :2]
    origins = middle + shifts[:, 0]
    axes = _linearised(origins, frames, xyz, tapered)
    for iterations, survivors in _STAGES:
        _levenberg_marquardt(axes, xyz, tapered, iterations)
        axes = axes.pick(_best_distinct(axes, float(cloud.spread[1]))[:survivors])
    return list(zip(axes.origins, axes.frames[:, 2], strict=True))


def _directions(cloud: Cloud, points: int) -> FloatArray:
    """An even half sphere, and copies crowded round the cloud's long and its thin direction."""
    count = 100 if points < 12 else 30  # Few points leave many minima, and cost little.
    z = (np.arange(count) + 0.5) / count
    turn = 2 * np.pi * GOLDEN_RATIO * np.arange(count)
    across = np.sqrt(1 - z**2)
    even = np.column_stack([across * np.cos(turn), across * np.sin(turn), z])
    local: FloatArray = np.vstack([even, even[::2] * cloud.spread, even[1::2] / cloud.spread])
    return local @ cloud.axes


def _frames(directions: FloatArray) -> FloatArray:
    """`axes_about`, for many directions."""
    x, y, z = (directions / np.sqrt(np.vecdot(directions, directions))[:, None]).T
    sign = np.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    entries = [1 + sign * x * x * a, sign * b, -sign * x, b, sign + y * y * a, -y, x, y, z]
    return np.array(entries).T.reshape(-1, 3, 3)


def _linearised(origins: FloatArray, frames: FloatArray, xyz: FloatArray, tapered: bool) -> _Trials:
    """A cone's Jacobian and deviations about each axis; a cylinder's half angle is zero."""
    along_axis = np.vecdot(origins, frames[:, 2])
    origins = origins - along_axis[:, None] * frames[:, 2]
    local = frames @ xyz - frames @ origins[:, :, None]  # (k, 3, n)
    radial = np.sqrt(local[:, 0] ** 2 + local[:, 1] ** 2) + NEVER_ZERO_MM
    height = local[:, 2]
    half_angle = best_half_angle(radial, height, tapered=tapered)[:, None]
    cos, sin = np.cos(half_angle), np.sin(half_angle)
    outward = local[:, :2] / radial[:, None]
    slant = (height * cos + radial * sin)[:, None]
    deviations = (radial * cos - height * sin)[:, None]
    by_shift, by_tilt = outward * cos[:, None], outward * slant
    by_half_angle = [slant] if tapered else []
    rows = np.concatenate([by_shift, by_tilt, *by_half_angle, deviations], axis=1)
    rows -= rows.sum(axis=2, keepdims=True) / xyz.shape[1]  # Eliminates the radius.
    rounding = ROUNDING**2 * np.vecdot(origins, origins)  # See `Surface.rounding_mm`.
    return _Trials(origins, frames, rows, np.vecdot(rows[:, -1], rows[:, -1]) + rounding)


def _levenberg_marquardt(axes: _Trials, xyz: FloatArray, tapered: bool, iterations: int) -> None:
    """Improve the axes in place, each with its own damping."""
    damping = np.full(len(axes.squares), _FIRST_DAMPING)
    for _ in range(iterations):
        products = axes.rows[:, :-1] @ axes.rows.swapaxes(1, 2)
        normal, right_side = products[:, :, :-1], products[:, :, -1:]
        diagonal = np.einsum("kii->ki", normal)  # A view.
        diagonal += damping[:, None] * diagonal + 1e-100
        step = np.linalg.solve(normal, right_side)[:, :4, 0]
        shift, tilt = (step.reshape(-1, 2, 2) @ axes.frames[:, :2]).swapaxes(0, 1)
        trial = _linearised(axes.origins + shift, _frames(axes.frames[:, 2] + tilt), xyz, tapered)
        damping = np.maximum(damping * axes.improve(trial), _LEAST_DAMPING)


def _best_distinct(axes: _Trials, width_mm: float) -> IntArray:
    """The rows by their fit, without any that repeats a better axis."""
    order = np.argsort(axes.squares)
    origins, directions = axes.origins[order], axes.frames[order, 2]
    parallel = np.abs(directions @ directions.T) > np.cos(_SAME_AXIS)
    reach2 = np.vecdot(origins, origins)
    apart2 = reach2 + reach2[:, None] - 2 * origins @ origins.T
    same = parallel & (apart2 < _SAME_AXIS**2 * (reach2 + width_mm**2))
    return np.asarray(order[~np.tril(same, -1).any(axis=1)])
