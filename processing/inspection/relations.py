"""Distances, angles and positions (ISO 1101's zones) of features, in mm and radians.

Each is written as a function of its elements, and `propagate` gives its uncertainty.
"""

import math

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.inspection.checks import Uncertainty
from processing.inspection.elements import Element, Elements, propagate, unit
from processing.inspection.frame import Datums, centres_in_part, involved, to_part

_MAX_SKEW_RAD = math.radians(3)  # As for datums: up to this, two directions count as parallel.
_RANK = {"plane": 0, "axis": 1, "point": 2}


def distance(measured: Elements, first: str, second: str) -> tuple[float, Uncertainty]:
    """From the plane, else the axis, else the first feature, square to the other's point."""
    base, other = sorted((first, second), key=lambda name: _RANK[measured[name].kind])
    if measured[other].kind != "point" and angle(measured, base, other)[0] > _MAX_SKEW_RAD:
        raise Refusal(f"{first} and {second} are not parallel, so they have no one distance")
    pair = involved(None, measured, base, other)
    return propagate(lambda each: each[base].offset_of(each[other].point_mm), pair).length()


def distance_along(
    datums: Datums | None, measured: Elements, first: str, second: str, axis: int
) -> tuple[float, Uncertainty]:
    """The second feature's coordinate minus the first's, in the part's frame."""
    centres = centres_in_part(datums, measured, first, second)
    difference = np.kron([-1.0, 1.0], np.eye(3)[axis]).astype(float)
    return float(centres.value @ difference), centres.along(difference)


def angle(
    measured: Elements, first: str, second: str, *, directed: bool = False
) -> tuple[float, Uncertainty]:
    """The acute angle, or the one from 0 to pi between two `directed` axes or two normals."""
    sense = math.copysign(1, measured[first].direction @ measured[second].direction)

    def turn(varied: Elements) -> FloatArray:
        one, other = unit(varied[first].direction), sense * unit(varied[second].direction)
        axis = np.cross(one, other)
        radians = np.arctan2(np.linalg.norm(axis, axis=1), np.vecdot(one, other))
        return np.asarray(axis / np.sinc(radians / np.pi)[:, None])  # The rotation vector.

    acute, uncertainty = propagate(turn, involved(None, measured, first, second)).length()
    if (measured[first].kind == "axis") != (measured[second].kind == "axis"):
        return math.pi / 2 - acute, uncertainty  # An axis is measured from the plane itself.
    return math.pi - acute if directed and sense < 0 else acute, uncertainty


def position(
    datums: Datums | None, measured: Elements, name: str, nominal: Element, extremes_mm: FloatArray
) -> tuple[float, Uncertainty]:
    """The size of the smallest zone about the nominal that holds the fitted feature.

    An axis or a plane is followed out to the (n, 3) `extremes_mm` of what was probed.
    """

    def misses(varied: Elements) -> FloatArray:
        places = extremes_mm[:, None] - varied[name].offset_of(extremes_mm[:, None])
        return np.hstack([*2 * nominal.offset_of(to_part(datums, varied, places))])

    each_miss = propagate(misses, involved(datums, measured, name))
    zones = [each_miss.part(slice(i, i + 3)).length() for i in range(0, extremes_mm.size, 3)]
    return max(size for size, _ in zones), max((u for _, u in zones), key=lambda u: u.sigma)
