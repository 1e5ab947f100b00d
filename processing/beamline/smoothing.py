"""A smooth curve through offsets by a sliding polynomial, and the points to move onto it.

At each point a polynomial is fitted, without weights, to the points in use within a half-width,
and gives the curve there. The point in use that is furthest beyond its tolerance is set aside, and
this is repeated until none is beyond. The idea is that of CERN's program PLANE. Lengths are mm.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.errors import Refusal

_ROUNDING_MM = 1e-6  # A point at just the half-width counts, whatever unit s was written in.


@dataclass(frozen=True, slots=True)
class Window:
    half_width_mm: float
    degree: int = 2
    circumference_mm: float | None = None  # On a ring, the window reaches across the start.

    def __post_init__(self) -> None:
        if not 0 < self.half_width_mm < math.inf:
            raise Refusal("the half-width must be a length above zero, in mm")
        if self.circumference_mm is not None and not 0 < self.circumference_mm < math.inf:
            raise Refusal("the circumference must be a length above zero, in mm")

    def around(self, s_mm: FloatArray, centre_mm: float) -> tuple[FloatArray, BoolArray]:
        """Each point's distance from the centre, in half-widths, and whether it is inside."""
        apart_mm = s_mm - centre_mm
        if ring_mm := self.circumference_mm:
            apart_mm = apart_mm - ring_mm * np.rint(apart_mm / ring_mm)
        inside = np.abs(apart_mm) <= self.half_width_mm + _ROUNDING_MM
        return apart_mm / self.half_width_mm, inside


@dataclass(frozen=True, slots=True)
class Smoothed:
    curve_mm: FloatArray  # (n,)
    to_move: list[int]  # The points that were set aside, in that order.
    rms_mm: float  # Of the other points, from the curve.
    unchecked: BoolArray  # (n,) where the window holds too few points to show an error.


def smooth(
    s_mm: FloatArray, offsets_mm: FloatArray, tolerances_mm: FloatArray, window: Window
) -> Smoothed:
    """All arrays are (n,), in any order of s. An infinite tolerance never sets a point aside."""
    if window.circumference_mm and np.ptp(s_mm) > window.circumference_mm + _ROUNDING_MM:
        raise Refusal(
            f"the points span {np.ptp(s_mm):.0f} mm, which is more than the circumference of "
            f"{window.circumference_mm:g} mm; give that in mm"
        )
    curve_mm = offsets_mm.copy()
    in_use = np.ones(len(s_mm), bool)
    unchecked = np.zeros(len(s_mm), bool)
    outdated = in_use.copy()
    to_move: list[int] = []
    while True:
        for point in np.flatnonzero(outdated):
            places, inside = window.around(s_mm, s_mm[point])
            used = inside & in_use
            if used.any():
                curve_mm[point] = _value_at_zero(places[used], offsets_mm[used], window.degree)
            used[point] = False
            unchecked[point] = len(np.unique(places[used])) <= window.degree
        misses_mm = offsets_mm - curve_mm
        excess = in_use * np.abs(misses_mm) / tolerances_mm
        worst = int(excess.argmax())
        if excess[worst] <= 1:
            rms_mm = math.sqrt(np.mean(misses_mm[in_use] ** 2))
            return Smoothed(curve_mm, to_move, rms_mm, unchecked)
        in_use[worst] = False
        to_move.append(worst)
        _, outdated = window.around(s_mm, s_mm[worst])


def _value_at_zero(places: FloatArray, offsets_mm: FloatArray, degree: int) -> float:
    """Of the least-squares polynomial, whose degree is lowered if the places are too few."""
    terms = min(degree + 1, len(np.unique(places)))
    reach = np.abs(places).max() or 1.0  # Keeps the powers of one size in a very wide window.
    design = np.vander(places / reach, terms, increasing=True)
    return float(np.linalg.lstsq(design, offsets_mm)[0][0])
