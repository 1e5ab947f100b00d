"""The axes and the sense of angles in which a file gives its network."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray

AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")

_COMPASS = {"e": (0, 1.0), "w": (0, -1.0), "n": (1, 1.0), "s": (1, -1.0), "u": (2, 1.0)}


@dataclass(frozen=True, slots=True)
class Frame:
    """The default is the adjustment's own: x east, y north, z up, angles clockwise."""

    axes: str = "en"  # Where +x and +y point.
    clockwise: bool = True

    def inner_axis(self, own_axis: int) -> tuple[int, float]:
        """The adjustment's axis that runs along one of the file's, and +1 or -1 for its sense."""
        return _COMPASS[f"{self.axes}u"[own_axis]]

    @property
    def angle_sign(self) -> float:
        return 1.0 if self.clockwise else -1.0

    def to_own(self, vectors: FloatArray) -> FloatArray:
        """(..., 3) vectors in the file's axes. A NaN stays in its one coordinate."""
        order, signs = self._permutation()
        return vectors[..., order] * signs + 0.0

    def to_inner(self, vectors: FloatArray) -> FloatArray:
        order, signs = self._permutation()
        return (vectors * signs)[..., np.argsort(order)]

    def _permutation(self) -> tuple[list[int], FloatArray]:
        order, signs = zip(*map(self.inner_axis, range(3)), strict=True)
        return list(order), np.array(signs)
