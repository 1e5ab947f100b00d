"""The kinds of observation that depend on marks alone. A new kind is one entry in `KINDS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from processing.arrays import FloatArray

Model = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True, slots=True)
class Kind:
    """`model` takes the ends' positions (k, ends, 3); it gives values (k,) and their gradients."""

    ends: int  # 1: target. 2: station, target. 3: station, target, backsight.
    axes: str  # The coordinates that it depends on.
    model: Model
    angular: bool = False
    positive: bool = False
    uses_heights: bool = False

    @property
    def needs_a_line(self) -> bool:
        """Angles and lengths have no derivative where their ends meet; differences do."""
        return self.angular or self.positive


def _between(gradient: FloatArray) -> FloatArray:
    return np.stack([-gradient, gradient], axis=1)


def _length(axes: tuple[int, int, int], ends: FloatArray) -> tuple[FloatArray, FloatArray]:
    line = (ends[:, 1] - ends[:, 0]) * axes
    length = np.sqrt((line**2).sum(axis=1))
    return length, _between(line / length[:, None])


def _azimuth(ends: FloatArray) -> tuple[FloatArray, FloatArray]:
    dx, dy, _ = (ends[:, 1] - ends[:, 0]).T
    gradient = np.stack([dy, -dx, np.zeros_like(dx)], axis=1) / (dx**2 + dy**2)[:, None]
    return np.arctan2(dx, dy), _between(gradient)


def _angle(ends: FloatArray) -> tuple[FloatArray, FloatArray]:
    fore, by_fore = _azimuth(ends[:, [0, 1]])
    back, by_back = _azimuth(ends[:, [0, 2]])
    at_station = by_fore[:, 0] - by_back[:, 0]
    return fore - back, np.stack([at_station, by_fore[:, 1], -by_back[:, 1]], axis=1)


def _difference(axis: int, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
    gradient = np.tile(np.eye(3)[axis], (len(ends), 1))
    return ends[:, 1, axis] - ends[:, 0, axis], _between(gradient)


def _coordinate(axis: int, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
    return ends[:, 0, axis], np.tile(np.eye(3)[axis], (len(ends), 1, 1))


KINDS = {
    "distance": Kind(2, "xyz", partial(_length, (1, 1, 1)), positive=True, uses_heights=True),
    "horizontal_distance": Kind(2, "xy", partial(_length, (1, 1, 0)), positive=True),
    "height_difference": Kind(2, "z", partial(_difference, 2)),
    "azimuth": Kind(2, "xy", _azimuth, angular=True),
    "angle": Kind(3, "xy", _angle, angular=True),
    "dx": Kind(2, "x", partial(_difference, 0)),
    "dy": Kind(2, "y", partial(_difference, 1)),
    "dz": Kind(2, "z", partial(_difference, 2)),
    "x": Kind(1, "x", partial(_coordinate, 0)),
    "y": Kind(1, "y", partial(_coordinate, 1)),
    "z": Kind(1, "z", partial(_coordinate, 2)),
}
