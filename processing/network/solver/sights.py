"""The model of a pointing and its derivatives, for many pointings at once."""

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.arrays import Network, State
from processing.turns import wrap

_TINY_MM2 = 1e-40  # Keeps the unused angle rows of a plumb distance finite.
_BATCH = 3072


def batches(sights: int) -> list[slice]:
    """Runs of sights so short that the arrays computed for one stay in the processor's cache."""
    return [slice(first, first + _BATCH) for first in range(0, sights, _BATCH)]


class SightModel:
    """Some of a network's pointings. Arrays are (kind, ..., sight), so each row is contiguous.

    Rows are divided by their sigmas; those of readings not taken are zero.
    """

    def __init__(self, network: Network, chosen: IntArray) -> None:
        sights = network.sights
        self.chosen = chosen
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
        misclosure = self._values - computed[: self.kinds]
        misclosure[0] = wrap(misclosure[0])
        misclosure *= self._weights
        return misclosure, jacobian, computed[2]


def _readings(
    line: FloatArray, axes: FloatArray, weights: FloatArray, jacobian: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Hz, zenith and distance along each line. Fills in their weighted `jacobian`."""
    x, y, z = np.einsum("jik,ik->jk", axes, line)
    flat2 = x * x + y * y + _TINY_MM2
    range2 = flat2 + z * z
    flat, length = np.sqrt(flat2), np.sqrt(range2)
    by_hz, by_zenith = jacobian[:2]
    weight = weights[0] / flat2
    across, along = x * weight, y * weight
    np.subtract(axes[1] * across, axes[0] * along, out=by_hz[:3])
    by_hz[3], by_hz[4], by_hz[5] = -across * z, -along * z, weights[0]
    weight = weights[1] / flat
    np.multiply(axes[2] - line * (z / range2), weight, out=by_zenith[:3])
    by_zenith[3], by_zenith[4], by_zenith[5] = y * weight, -x * weight, 0.0
    if len(jacobian) == 3:
        np.multiply(line, -weights[2] / length, out=jacobian[2, :3])
        jacobian[2, 3:] = 0.0
    return np.arctan2(x, y), np.arctan2(flat, z), length
