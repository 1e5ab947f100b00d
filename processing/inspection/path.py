"""The clearance moves between touches. They clear the feature itself; nothing here knows of clamps.

Places are (n, 2), as `Patch` counts them; each step is (3,), in mm in the machine's frame.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.inspection.pattern import Patch

_LEVEL = 0.02  # A direction may dip about a degree below the horizon and still count as level.
_UPRIGHT = 0.99  # Cosine of 8 degrees. The probe can follow so steep an axis to the safe height.


@dataclass(frozen=True, slots=True)
class Step:
    """A move of the tip's centre or, with a normal, a touch of the surface at `xyz_mm`."""

    xyz_mm: FloatArray
    normal: FloatArray | None = None
    gap_mm: float | None = None  # How far the tip can back away from a touch in a bore or socket.


def probing_path(
    patch: Patch, places: FloatArray, *, tip_radius_mm: float, clearance_mm: float, safe_z_mm: float
) -> list[Step]:
    """Come down from `safe_z_mm`, touch every place, and go back up."""
    points, normals = patch.surface(places)
    gap_mm = _gap(patch, points, tip_radius_mm)
    # From the surface to the tip's centre. In a narrow bore, no further than the axis.
    standoff_mm = tip_radius_mm + min(clearance_mm, math.inf if gap_mm is None else gap_mm / 2)
    prehit = points + standoff_mm * normals
    clear_mm = tip_radius_mm + clearance_mm
    way_in = reversed(_retract_moves(patch, prehit[0], clear_mm, safe_z_mm))
    steps = [*map(Step, way_in)]
    for index, (before, place) in enumerate(pairwise([places[0], *places])):
        steps += map(Step, _moves_round_boss(patch, before, place, standoff_mm, tip_radius_mm))
        touch = Step(points[index], normals[index], gap_mm)
        steps += [Step(prehit[index]), touch, Step(prehit[index])]
    steps += map(Step, _retract_moves(patch, prehit[-1], clear_mm, safe_z_mm))
    if (highest := max(step.xyz_mm[2] for step in steps)) > safe_z_mm:
        raise Refusal(f"the safe height {safe_z_mm:g} is too low: the probe needs {highest:.1f}")
    return steps


def _gap(patch: Patch, points: FloatArray, tip_mm: float) -> float | None:
    """The tip's travel from wall to wall, where that is least. None without a far wall."""
    if not patch.inner or patch.flat:
        return None
    offsets = points - patch.point_mm
    radial = offsets if patch.shape == "sphere" else offsets @ patch.axes[:2].T
    room_mm = float(np.linalg.norm(radial, axis=1).min())
    if room_mm <= tip_mm:
        raise Refusal(f"a tip of radius {tip_mm:g} does not fit into this {patch.shape}")
    return 2 * (room_mm - tip_mm)


def _moves_round_boss(
    patch: Patch, start: FloatArray, end: FloatArray, standoff_mm: float, tip_mm: float
) -> list[FloatArray]:
    """Stops on the way round a boss, close enough for their chords to keep half the clearance."""
    if patch.flat or patch.inner:
        return []
    widest_mm = patch.diameter_mm / 2 + patch.length_mm / 2 * math.tan(patch.apex_angle_rad / 2)
    sagitta_mm = (standoff_mm - tip_mm) / 2
    step_rad = 2 * math.acos(1 - sagitta_mm / (widest_mm + standoff_mm))
    sweep_rad = np.linalg.norm(end - start) if patch.shape == "sphere" else abs(end[1] - start[1])
    chords = math.ceil(sweep_rad / step_rad)
    points, normals = patch.surface(np.linspace(start, end, chords + 1))
    return list((points + standoff_mm * normals)[1:-1])


def _retract_moves(
    patch: Patch, prehit: FloatArray, gap_mm: float, safe_z_mm: float
) -> list[FloatArray]:
    """From beside the surface, along the axis to the open end, then straight up."""
    outward = patch.axes[0 if patch.shape == "line" else 2]
    if patch.shape == "cone" and not patch.inner:
        outward = -outward
    if outward[2] < -_LEVEL:
        raise Refusal(f"this {patch.shape} faces downwards, out of reach from the safe height")
    if patch.flat:
        return [_above(prehit, safe_z_mm)]
    height_mm = (prehit - patch.point_mm) @ outward
    start = patch.point_mm + height_mm * outward if patch.inner else prehit
    opening_mm = patch.diameter_mm / 2 if patch.shape == "sphere" else patch.opening_mm
    if opening_mm is not None:
        free = [start + (max(opening_mm - height_mm, 0) + gap_mm) * outward]
    elif outward[2] < _UPRIGHT:
        raise Refusal(f"a {patch.shape} that is not upright needs the distance to its opening")
    else:
        free = []
    climb = free[0] if free else start + (safe_z_mm - start[2]) / outward[2] * outward
    return [start] * patch.inner + [*free, _above(climb, safe_z_mm)]


def _above(place: FloatArray, z_mm: float) -> FloatArray:
    return np.array([place[0], place[1], z_mm])
