"""From the surface through the ball's centres to the surface that it touched."""

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.features.surfaces import Surface
from processing.features.terms import Side

_SQUARE_ENOUGH = 0.2  # Cosine; an approach that grazes the surface says nothing of its side.
_AGREEMENT = 0.8


def side_from_approach(surface: Surface, xyz: FloatArray, approach: FloatArray) -> Side | None:
    """Outer if the probe moved against the surface's normals; None if the vectors disagree."""
    along = np.einsum("in,ni->n", surface.normals(xyz), approach)
    votes = np.sign(along[np.abs(along) > _SQUARE_ENOUGH * np.linalg.norm(approach, axis=1)])
    if not len(votes) or abs(votes.mean()) < 2 * _AGREEMENT - 1:
        return None
    return "inner" if votes.mean() > 0 else "outer"


def outward_offset_mm(probe_radius_mm: float, side: Side | None) -> float:
    """How far the touched surface lies from the ball's centres, along the normals."""
    if probe_radius_mm and side is None:
        raise Refusal(
            "a probe radius needs the side, inner or outer, or approach vectors that agree on it"
        )
    return probe_radius_mm if side == "inner" else -probe_radius_mm


def line_offset_mm(
    direction: FloatArray, probe_radius_mm: float, approach: FloatArray | None
) -> FloatArray:
    """A line in space has no sides: it moves along the mean approach, made square to it."""
    if not probe_radius_mm:
        return np.zeros(3)
    mean = np.zeros(3) if approach is None else approach.mean(axis=0)
    across = mean - (mean @ direction) * direction
    length = float(np.linalg.norm(across))
    if approach is None or length <= _SQUARE_ENOUGH * np.linalg.norm(approach, axis=1).mean():
        raise Refusal(
            "a line in space has no inner or outer side: to allow for the probe radius, "
            "give approach vectors that agree, or the normal of the line's plane"
        )
    return np.asarray(probe_radius_mm * across / length)
