"""A search over every direction of a cylinder's or cone's axis, all directions at once.

Radius and half angle follow from the axis in closed form, so only the axis is iterated.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.features.algebraic import axis_place, profile
from processing.features.cloud import GOLDEN_RATIO, Cloud
from processing.features.surfaces import ROUNDING

_STAGES = ((8, 96), (10, 32), (30, 8))  # Iterations, and how many axes survive them.
_SAME_AXIS = 0.01  # Radians, and the same share of the radius.


@dataclass(slots=True)
class _Axes:
    """Trial axes, one per row, and the points' misfit about each."""

    origins: FloatArray  # (k, 3)
    frames: FloatArray  # (k, 3, 3)
    rows: FloatArray  # (k, unknowns + 1, n), as `Surface.linearised`
    squares: FloatArray  # (k,)

    def pick(self, index: IntArray) -> "_Axes":
        return _Axes(self.origins[index], self.frames[index], self.rows[index], self.squares[index])

    def improve(self, trial: "_Axes") -> FloatArray:
        """Take the trial's axes where they are better; give the factor for each one's damping."""
        better = trial.squares < self.squares
        for name in ("origins", "frames", "rows", "squares"):
            getattr(self, name)[better] = getattr(trial, name)[better]
        return np.where(better, 0.1, 10.0)


def sweep(
    cloud: Cloud, xyz: FloatArray, likely: FloatArray, *, tapered: bool
) -> list[tuple[FloatArray, FloatArray]]:
    """Distinct axes that fit `xyz` well, as (point, direction), the best first.

    Args:
        likely: Directions, as rows, to try besides the whole sphere of them.
    """
    frames = _frames(np.vstack([likely, cloud.axes, _directions(cloud, xyz.shape[1])]))
    middle = xyz.mean(axis=1)
    local = frames @ (xyz - middle[:, None])
    places = [axis_place(local, tapered=kind) for kind in sorted({False, tapered})]
    frames = np.concatenate([frames] * len(places))
    origins = middle + (np.concatenate(places)[:, None] @ frames[:, :2])[:, 0]
    axes = _measured(origins, frames, xyz, tapered)
    for iterations, survivors in _STAGES:
        _iterate(axes, xyz, tapered, iterations)
        axes = axes.pick(_best_distinct(axes, float(cloud.spread[1]))[:survivors])
    return list(zip(axes.origins, axes.frames[:, 2], strict=True))


def _directions(cloud: Cloud, points: int) -> FloatArray:
    """An even half sphere, and copies crowded round the cloud's long and its thin direction."""
    count = 100 if points < 12 else 30  # Few points leave many minima, and cost little.
    z = (np.arange(count) + 0.5) / count
    turn = 2 * np.pi * GOLDEN_RATIO * np.arange(count)
    even = np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])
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


def _measured(origins: FloatArray, frames: FloatArray, xyz: FloatArray, tapered: bool) -> _Axes:
    origins = origins - np.vecdot(origins, frames[:, 2])[:, None] * frames[:, 2]
    local = frames @ xyz - frames @ origins[:, :, None]
    radial, height = np.sqrt(local[:, 0] ** 2 + local[:, 1] ** 2) + 1e-150, local[:, 2]
    half_angle = profile(radial, height, tapered=tapered)[:, None]
    cos, sin = np.cos(half_angle), np.sin(half_angle)
    outward, slant = local[:, :2] / radial[:, None], (height * cos + radial * sin)[:, None]
    deviations = (radial * cos - height * sin)[:, None]
    parts = [outward * cos[:, None], outward * slant, *([slant] if tapered else []), deviations]
    rows = np.concatenate(parts, axis=1)
    rows -= rows.sum(axis=2, keepdims=True) / xyz.shape[1]  # Eliminates the radius.
    rounding = ROUNDING**2 * np.vecdot(origins, origins)  # See `Surface.rounding_mm`.
    return _Axes(origins, frames, rows, np.vecdot(rows[:, -1], rows[:, -1]) + rounding)


def _iterate(axes: _Axes, xyz: FloatArray, tapered: bool, iterations: int) -> None:
    """Levenberg-Marquardt, each axis with its own damping."""
    damping = np.full(len(axes.squares), 1e-4)
    for _ in range(iterations):
        products = axes.rows[:, :-1] @ axes.rows.swapaxes(1, 2)
        diagonal = np.einsum("kii->ki", products[:, :, :-1])
        diagonal += damping[:, None] * diagonal + 1e-100
        step = np.linalg.solve(products[:, :, :-1], products[:, :, -1:])[:, :4, 0]
        shift, tilt = (step.reshape(-1, 2, 2) @ axes.frames[:, :2]).swapaxes(0, 1)
        trial = _measured(axes.origins + shift, _frames(axes.frames[:, 2] + tilt), xyz, tapered)
        damping = np.maximum(damping * axes.improve(trial), 1e-12)


def _best_distinct(axes: _Axes, width_mm: float) -> IntArray:
    order = np.argsort(axes.squares)
    origins, directions = axes.origins[order], axes.frames[order, 2]
    parallel = np.abs(directions @ directions.T) > np.cos(_SAME_AXIS)
    reach2 = np.vecdot(origins, origins)
    apart2 = reach2 + reach2[:, None] - 2 * origins @ origins.T
    same = parallel & (apart2 < _SAME_AXIS**2 * (reach2 + width_mm**2))
    return np.asarray(order[~np.tril(same, -1).any(axis=1)])
