"""The squareness and scale errors of a machine's x and y axes, and their removal."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from processing.arrays import FloatArray


class Trust(StrEnum):
    """Which scale is right. The data give only the difference between the two."""

    X = "x"
    Y = "y"
    SPLIT = "split"
    NONE = "none"  # Leave both scales as they are, and correct the squareness alone.


_SHARE_OF_GAMMA = {
    Trust.X: (0.0, -1.0),
    Trust.Y: (1.0, 0.0),
    Trust.SPLIT: (0.5, -0.5),
    Trust.NONE: (0.0, 0.0),
}


@dataclass(frozen=True, slots=True)
class MachineCorrection:
    """A machine that reads x' = (1 + gx) x - alpha y and y' = (1 + gy) y, with gx - gy = gamma."""

    alpha_rad: float
    gamma: float
    trust: Trust = Trust.SPLIT

    @property
    def metric(self) -> FloatArray:
        """The (3, 3) matrix that turns true coordinates into readings."""
        gx, gy = (share * self.gamma for share in _SHARE_OF_GAMMA[self.trust])
        return np.array([[1 + gx, -self.alpha_rad, 0.0], [0.0, 1 + gy, 0.0], [0.0, 0.0, 1.0]])

    def apply(self, readings: FloatArray) -> FloatArray:
        """Give true coordinates for (..., 2) or (..., 3) readings. The origin and z stay."""
        axes = readings.shape[-1]
        return readings @ np.linalg.inv(self.metric[:axes, :axes]).T
