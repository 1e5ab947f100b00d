"""From the surface through the ball's centres to the surface that it touched."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.features.request import Request
from processing.features.surfaces import Line, Plane, Surface
from processing.features.terms import Side

_SQUARE_ENOUGH = 0.2  # Cosine; an approach that grazes the surface says nothing of its side.
_AGREEMENT = 0.8


@dataclass(frozen=True, slots=True)
class Contact:
    surface: Surface
    side: Side | None  # Outer where the probe stood on the side that the normals point to.
    contradicted: bool = False  # The approach vectors show the other side.
    reversed: bool = False  # A plane whose normal points into the material.


def contact(
    request: Request, centres: Surface, xyz: FloatArray, approach: FloatArray | None, in_space: bool
) -> Contact:
    radius_mm = request.probe_radius_mm
    if isinstance(centres, Line) and radius_mm and (in_space or approach is not None):
        shift = radius_mm * _way_to_material(centres, request.normal, approach)
        return Contact(replace(centres, origin=centres.origin + shift), None)
    seen = None if approach is None or in_space else _side_seen(centres, xyz, approach)
    # A plane's sides depend on our sign of its normal, which a caller cannot foresee.
    side = (seen or request.side) if isinstance(centres, Plane) else (request.side or seen)
    contradicted = seen not in (None, side)
    reverse = isinstance(centres, Plane) and seen == "inner"
    if not radius_mm:
        return Contact(centres, side, contradicted, reverse)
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
    return Contact(touched, side, contradicted, reverse)


def _side_seen(surface: Surface, xyz: FloatArray, approach: FloatArray) -> Side | None:
    along = np.einsum("in,ni->n", surface.normals(xyz), approach)
    votes = np.sign(along[np.abs(along) > _SQUARE_ENOUGH])
    if not len(votes) or abs(votes.mean()) < 2 * _AGREEMENT - 1:
        return None
    return "inner" if votes.mean() > 0 else "outer"


def _way_to_material(
    line: Line, normal: FloatArray | None, approach: FloatArray | None
) -> FloatArray:
    """The mean approach, made square to the line and kept in its plane if it has one."""
    across = line.axes[:2] if normal is None else line.axes[:1]
    mean = np.zeros(3) if approach is None else approach.mean(axis=0) @ across.T @ across
    length = float(np.linalg.norm(mean))
    if length <= _SQUARE_ENOUGH:
        raise Refusal(
            "to allow for the probe radius on a line, give approach vectors that agree, "
            "or else the side and the normal of the line's plane"
        )
    return mean / length
