"""The observation equations of a pointing and their derivatives, for k pointings at once.

With (x, y, z) the line to the target in the instrument's frame, hz = atan2(x, y), zenith =
atan2(hypot(x, y), z) and distance = |(x, y, z)|. The model is that of Gaunt, *Bundle Adjustments
and Tri-Dimensional Coordinate Determination* (SLAC, 1988).
"""

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.arrays import Network, State
from processing.network.earth import Earth
from processing.network.solver.sphere import MarksOnSphere
from processing.turns import wrap

_TINY_MM2 = 1e-40  # Keeps the unused angle rows of a plumb distance finite.
_BATCH = 3072  # Some thirty arrays of this length fit in a megabyte.


def batches(sights: int) -> list[slice]:
    """Runs of sights so short that the arrays computed for one stay in the processor's cache."""
    return [slice(first, first + _BATCH) for first in range(0, sights, _BATCH)]


class PointingModel:
    """Some of a network's pointings. Arrays are (kind, ..., sight), so each row is contiguous.

    Rows are divided by their sigmas; those of readings not taken are zero.
    """

    def __init__(self, network: Network, chosen: IntArray) -> None:
        sights = network.sights
        self._network, self.chosen = network, chosen
        self.setup = sights.setup[chosen]
        self.station = network.setup_mark[self.setup]
        self.target = sights.target[chosen]
        self._rise_mm = sights.rise_mm[chosen]
        self.kinds = 2 if np.isnan(sights.values[2]).all() else 3
        values = sights.values[: self.kinds].take(chosen, axis=1)
        self.read = ~np.isnan(values)
        self._values = np.where(self.read, values, 0.0)
        self.sigmas = np.where(self.read, sights.sigmas[: self.kinds].take(chosen, axis=1), np.inf)
        self._weights = 1 / self.sigmas

    def linearise(self, state: State) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Observed minus computed (kinds, k), its Jacobian, and the length of each sight.

        The Jacobian (kinds, 6, k) is by the station's position and turn. By the target's
        position it is minus the first half.
        """
        earth = self._network.earth
        computed, jacobian = self._on_sphere(earth, state) if earth else self._flat(state)
        misclosure = self._values - computed[: self.kinds]
        misclosure[0] = wrap(misclosure[0])
        misclosure *= self._weights
        return misclosure, jacobian, computed[2]

    def _flat(self, state: State) -> tuple[FloatArray, FloatArray]:
        """The (3, k) readings that the state implies, and their Jacobian."""
        xyz, axes = np.ascontiguousarray(state.xyz_mm.T), np.ascontiguousarray(state.rotation.T)
        computed = np.empty((3, len(self.chosen)))
        jacobian = np.empty((self.kinds, 6, len(self.chosen)))
        for some in batches(len(self.chosen)):
            line = xyz.take(self.target[some], axis=1) - xyz.take(self.station[some], axis=1)
            line[2] += self._rise_mm[some]
            own_axes = axes.take(self.setup[some], axis=2)
            computed[:, some] = _readings(
                line, own_axes, self._weights[:, some], jacobian[..., some]
            )
        return computed, jacobian

    def _on_sphere(self, earth: Earth, state: State) -> tuple[FloatArray, FloatArray]:
        marks = MarksOnSphere.of(earth, self._network, state)
        height_mm = self._network.sights.instrument_height_mm[self.chosen]
        instrument_mm = marks.raised(self.station, height_mm)
        line = marks.raised(self.target, height_mm + self._rise_mm) - instrument_mm
        axes = marks.setup_axes(self._network, state)[self.setup]
        jacobian = np.empty((self.kinds, 6, len(self.chosen)))
        computed = np.array(_readings(line.T, axes.T, self._weights, jacobian))
        computed[1] -= marks.earth.refraction_rad(
            marks.arc_mm(self.station, self.target, height_mm)
        )
        if earth.coordinates == "grid":  # Along one sight, the grid is as good as a flat frame.
            jacobian = self._flat(state)[1]
        return computed, jacobian


def _readings(
    line: FloatArray, axes: FloatArray, weights: FloatArray, jacobian: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Hz, zenith and distance along each (3, k) line, seen by instruments with (3, 3, k) axes.

    Fills in their (kinds, 6, k) `jacobian`, times the (kinds, k) `weights`.
    """
    x, y, z = np.einsum("jik,ik->jk", axes, line)
    level_squared = x * x + y * y + _TINY_MM2
    slope_squared = level_squared + z * z
    level, slope = np.sqrt(level_squared), np.sqrt(slope_squared)
    x_axis, y_axis, standing_axis = axes

    of_hz = jacobian[0]
    weight = weights[0] / level_squared
    weighted_x, weighted_y = x * weight, y * weight
    np.subtract(y_axis * weighted_x, x_axis * weighted_y, out=of_hz[:3])
    of_hz[3] = -weighted_x * z
    of_hz[4] = -weighted_y * z
    of_hz[5] = weights[0]

    of_zenith = jacobian[1]
    weight = weights[1] / level
    up_across_line = standing_axis - line * (z / slope_squared)
    np.multiply(up_across_line, weight, out=of_zenith[:3])
    of_zenith[3] = y * weight
    of_zenith[4] = -x * weight
    of_zenith[5] = 0.0

    if len(jacobian) == 3:
        of_distance = jacobian[2]
        np.multiply(line, -weights[2] / slope, out=of_distance[:3])
        of_distance[3:] = 0.0
    return np.arctan2(x, y), np.arctan2(level, z), slope
