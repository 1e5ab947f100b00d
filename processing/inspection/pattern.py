"""Probing patterns: grids and staggered rings.

Places on a feature are (n, 2): how far along (mm, or a sphere's latitude) and how far round
(radians, or mm across a plane). Points and normals are (n, 3).
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.features import Shape
from processing.inspection.elements import unit

_THREE_RINGS_FROM = 12  # Points; with fewer, two rings fix the axis better.
_SPHERE_MIDDLE_RING_FROM = 8  # Points: the pole, and three or more for each of two rings.


@dataclass(frozen=True, slots=True, kw_only=True)
class Patch:
    """The part of a feature's surface that can be probed, centred on `point_mm`."""

    shape: Shape
    point_mm: FloatArray
    direction: FloatArray  # Axis or outward normal; for a sphere, the pole of the half to probe.
    across: FloatArray | None = None  # A plane's length, a line's normal, the middle of an arc.
    diameter_mm: float = 0.0
    apex_angle_rad: float = 0.0
    length_mm: float = 0.0
    width_mm: float = 0.0
    arc_rad: float = math.tau
    opening_mm: float | None = None  # Along the axis, from `point_mm` to the material's end.
    inner: bool = False

    @property
    def flat(self) -> bool:
        return self.shape in ("line", "plane")

    @property
    def axes(self) -> FloatArray:
        return axes_of(self.direction, self.across)

    def surface(self, places: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Points, and unit normals out of the material, at (n, 2) places."""
        u, v, w = self.axes
        along, around = places[:, :1], places[:, 1:]
        if self.shape == "line":
            return self.point_mm + along * w, np.tile(u, (len(places), 1))
        if self.shape == "plane":
            return self.point_mm + along * u + around * v, np.tile(w, (len(places), 1))
        radial, sign = np.cos(around) * u + np.sin(around) * v, -1 if self.inner else 1
        if self.shape == "sphere":  # `along` is the latitude. A socket lies below its opening.
            outward = np.cos(along) * radial + sign * np.sin(along) * w
            return self.point_mm + self.diameter_mm / 2 * outward, sign * outward
        slope = math.tan(self.apex_angle_rad / 2)
        points = self.point_mm + along * w + (self.diameter_mm / 2 + slope * along) * radial
        return points, sign * unit(radial - slope * w)

    def spread(self, count: int) -> FloatArray:
        """Exactly `count` places, spread evenly, in an order that keeps the travel short."""
        half = self.length_mm / 2
        if self.shape == "line":
            return np.column_stack([np.linspace(-half, half, count), np.zeros(count)])
        if self.shape == "plane":
            return self._grid(count)
        if self.shape == "circle":
            return self._rings([0.0], count)
        if self.shape == "sphere":
            latitudes = [math.pi / 4, 0.0] if count >= _SPHERE_MIDDLE_RING_FROM else [0.0]
            return np.vstack([[math.pi / 2, 0.0], self._rings(latitudes, count - 1)])
        return self._rings(
            [half, 0.0, -half] if count >= _THREE_RINGS_FROM else [half, -half], count
        )

    def _grid(self, count: int) -> FloatArray:
        rows_for_squares = math.sqrt(count * self.width_mm / self.length_mm)
        rows = max(2, min(round(rows_for_squares), count // 2))
        places = []
        for row, (across, size) in enumerate(zip(_even(rows), _shares(count, rows), strict=True)):
            along_mm = _even(size) * self.length_mm / 2 * (-1) ** row  # To and fro.
            places += [(along, across * self.width_mm / 2) for along in along_mm]
        return np.array(places)

    def _rings(self, levels: list[float], count: int) -> FloatArray:
        """Two points never go opposite each other: a sideways shift would move neither."""
        places = []
        for ring, (level, size) in enumerate(zip(levels, _shares(count, len(levels)), strict=True)):
            if self.arc_rad < math.tau:
                angles = _even(size) * self.arc_rad / 2
            else:  # Staggered, so that lobes cannot hide between the same angles in every ring.
                angles = (np.arange(size) + ring / len(levels)) * math.tau / max(size, 3)
            places += [(level, angle) for angle in angles[:: (-1) ** ring]]
        return np.array(places)


def axes_of(direction: FloatArray, across: FloatArray | None = None) -> FloatArray:
    """Right-handed unit rows u, v, w: w along `direction`, u towards `across` or else x or y."""
    w = unit(direction)
    if across is None or np.linalg.norm(np.cross(w, unit(across))) < 1e-6:
        across = np.eye(3)[int(abs(w[0]) > 0.9)]
    v = unit(np.cross(w, across))
    return np.array([np.cross(v, w), v, w])


def _even(count: int) -> FloatArray:
    return np.linspace(-1, 1, count) if count > 1 else np.zeros(1)


def _shares(count: int, groups: int) -> list[int]:
    return [(count + groups - 1 - group) // groups for group in range(groups)]
