"""Points made ready for fitting: checked, centred, and with their principal axes.

The axes come from a singular value decomposition (Golub and Van Loan, Matrix Computations, on
orthogonal regression). Callers give rows, (n, 3) in mm; a `Cloud` holds columns, (3, n).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import FloatArray, IntArray
from processing.errors import Refusal
from processing.features.leastsquares import r_factor_by_blocks
from processing.features.surfaces import ROUNDING, axes_about
from processing.features.terms import MINIMUM_POINTS, Shape
from processing.lazy import scipy

GOLDEN_RATIO = (1 + 5**0.5) / 2
_SPACE = np.eye(3)
_LARGEST_MM = 1e12  # Here a double resolves only 0.0001 mm.
_THINNEST = (
    1e-6  # A spread this much smaller than the largest is none: a nanometre in a millimetre.
)
_THIN = 0.003  # Empirical. One this much smaller must also exceed three sigmas of the scatter.
_SPAN_NEEDED: dict[Shape, int] = {  # The dimensions that the points must fill.
    "line": 1,
    "plane": 2,
    "circle": 2,
    "sphere": 3,
    "cylinder": 3,
    "cone": 3,
}
_TOO_FLAT = (
    "coincident, so they define no {}: probe at different places",
    "collinear, so they define no {}: add points off that line",
    "coplanar, so they define no {}: add points off that plane, or fit a circle",
)


@dataclass(frozen=True, slots=True)
class Cloud:
    centroid: FloatArray
    xyz: FloatArray  # (3, n), about the centroid.
    axes: FloatArray  # Principal directions as right-handed rows, the longest first.
    spread: FloatArray  # Root mean square along each of them.
    rounding_mm: float  # Lengths below this are arithmetic, not measurement.

    @property
    def negligible_mm(self) -> float:
        """What rounding may have grown to by the end of a fit."""
        return 1e4 * self.rounding_mm

    def has_at_most(self, places: int) -> bool:
        """Whether the points are no more than copies of so many."""
        rest = self.xyz
        for _ in range(places):
            rest = rest[:, (rest != rest[:, :1]).any(axis=0)]
        return not rest.size


def as_points(points_mm: ArrayLike) -> FloatArray:
    """(n, 3) finite coordinates; two columns get z = 0."""
    points = np.asarray(points_mm, dtype=np.float64)
    if points.size == 0:
        return np.empty((0, 3))
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise Refusal(f"points must be rows of x, y and z, not an array of shape {points.shape}")
    if not np.abs(points).max() < _LARGEST_MM:
        first = int(np.argmin((np.abs(points) < _LARGEST_MM).all(axis=1)))
        raise Refusal(
            f"point {first + 1} has a coordinate that is NaN, infinite or absurdly large: "
            "correct or remove it"
        )
    if points.shape[1] == 3:
        return points
    return np.concatenate([points.T, np.zeros((1, len(points)))]).T


def as_unit(vector: ArrayLike, name: str) -> FloatArray:
    values = np.asarray(vector, dtype=np.float64)
    length = math.hypot(*values.tolist()) if values.shape == (3,) else 0.0
    if not 0 < length < _LARGEST_MM:
        raise Refusal(f"the {name} must be three finite numbers, not all zero")
    return values / length


def prepare(shape: Shape, points: FloatArray, normal: FloatArray | None = None) -> Cloud:
    """Centre the points, or refuse them. With `normal`, they are projected along it."""
    count, needed = len(points), MINIMUM_POINTS[shape]
    if count < needed:
        raise Refusal(f"too few points: a {shape} needs at least {needed}, and there are {count}")
    xyz = np.array(points.T, order="C")
    centroid = xyz.sum(axis=1) / count
    xyz -= centroid[:, None]
    axes, spread = _principal(xyz, _SPACE) if normal is None else _principal_in_plane(xyz, normal)
    largest_coordinate_mm = max(map(abs, centroid.tolist())) + float(spread[0])
    rounding_mm = ROUNDING * largest_coordinate_mm
    least_spread_mm = max(rounding_mm, _THINNEST * spread[0])
    span = int(np.count_nonzero(spread > least_spread_mm))
    if span < _SPAN_NEEDED[shape]:
        seen = "" if normal is None else "seen along the normal, "
        raise Refusal(f"{seen}the points are {_TOO_FLAT[span].format(shape)}")
    return Cloud(centroid, xyz, axes, spread, rounding_mm)


def require_span_above_scatter(shape: Shape, cloud: Cloud, scatter_mm: float) -> None:
    """Refuse points that leave a line or plane only by their noise."""
    span = _SPAN_NEEDED[shape] - 1
    if cloud.spread[span] < min(3 * scatter_mm, _THIN * cloud.spread[0]):
        raise Refusal(f"within their scatter the points are {_TOO_FLAT[span].format(shape)}")


def sample(xyz: FloatArray, count: int) -> FloatArray:
    """At most `count` points, the same every time, in no step with any scan pattern."""
    if xyz.shape[1] <= count:
        return xyz
    jitter = np.arange(count) ** 2 * GOLDEN_RATIO % 1
    places = np.arange(count) + jitter
    chosen: IntArray = (places * (xyz.shape[1] / count)).astype(np.intp)
    return xyz.take(chosen, axis=1)


def _principal(xyz: FloatArray, basis: FloatArray) -> tuple[FloatArray, FloatArray]:
    """By singular values: the scatter matrix would square away a thin strip's digits."""
    _, singular, axes, _ = scipy.linalg.lapack.dgesvd(r_factor_by_blocks(basis.dot, xyz))
    if np.linalg.det(axes) < 0:
        axes[-1] *= -1
    return axes, singular / xyz.shape[1] ** 0.5


def _principal_in_plane(xyz: FloatArray, normal: FloatArray) -> tuple[FloatArray, FloatArray]:
    axes, spread = axes_about(normal), np.zeros(3)
    turn, spread[:2] = _principal(xyz, axes[:2])
    axes[:2] = turn @ axes[:2]
    return axes, spread
