"""Probe radius compensation: from the surface through the tip's centres to the one it touched.

The fitted surface is offset along its normals, which is exact for all six shapes. Points are
(3, n), in mm, and approach vectors (n, 3) unit rows.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.features.request import Request
from processing.features.surfaces import Line, Plane, Surface
from processing.features.terms import Side

_MIN_APPROACH_COSINE = 0.2  # An approach within 12 degrees of the surface shows no side.
_AGREEMENT = 0.8  # The share of vectors that must agree: one wrong in five is outvoted.


@dataclass(frozen=True, slots=True)
class Compensated:
    surface: Surface
    side: Side | None  # Outer where the probe stood on the side that the normals point to.
    contradicted: bool = False  # The approach vectors show the other side.
    reversed: bool = False  # A plane whose normal points into the material.


def compensate(
    request: Request, centres: Surface, xyz: FloatArray, approach: FloatArray | None, in_space: bool
) -> Compensated:
    radius_mm = request.probe_radius_mm
    if isinstance(centres, Line) and radius_mm and (in_space or approach is not None):
        shift = radius_mm * _towards_material(centres, request.normal, approach)
        return Compensated(replace(centres, origin=centres.origin + shift), None)
    seen = None if approach is None or in_space else _side_by_approach(centres, xyz, approach)
    # A plane's sides depend on our sign of its normal, which a caller cannot foresee.
    side = (seen or request.side) if isinstance(centres, Plane) else (request.side or seen)
    contradicted = seen not in (None, side)
    reverse = isinstance(centres, Plane) and seen == "inner"
    if not radius_mm:
        return Compensated(centres, side, contradicted, reverse)
    if side is None:
        raise Refusal(
            "a probe radius needs the side, inner or outer, or approach vectors that agree on it"
        )
    touched = centres.offset(radius_mm if side == "inner" else -radius_mm)
    if touched.radius <= 0 < centres.radius:
        raise Refusal(
            f"a probe of radius {radius_mm:g} mm outside this {request.shape} leaves it no size: "
            "check the radius and the side"
        )
    return Compensated(touched, side, contradicted, reverse)


def _side_by_approach(surface: Surface, xyz: FloatArray, approach: FloatArray) -> Side | None:
    along = np.einsum("in,ni->n", surface.normals(xyz), approach)
    votes = np.sign(along[np.abs(along) > _MIN_APPROACH_COSINE])
    if not len(votes) or abs(votes.mean()) < 2 * _AGREEMENT - 1:
        return None
    return "inner" if votes.mean() > 0 else "outer"


def _towards_material(
    line: Line, normal: FloatArray | None, approach: FloatArray | None
) -> FloatArray:
    """The mean approach, made square to the line and kept in its plane if it has one."""
    across = line.axes[:2] if normal is None else line.axes[:1]
    mean = np.zeros(3) if approach is None else approach.mean(axis=0) @ across.T @ across
    length = float(np.linalg.norm(mean))
    if length <= _MIN_APPROACH_COSINE:
        raise Refusal(
            "to allow for the probe radius on a line, give approach vectors that agree, "
            "or else the side and the normal of the line's plane"
        )
    return mean / length
