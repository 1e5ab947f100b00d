"""What must be said of staff readings, wherever they go."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from daq.formats.levelling.rows import LevellingRow, StaffReading
from processing.errors import listed

_EARTH_RADIUS_MM = 6.378e9
_TELLING_CURVATURE_MM = 0.05  # Less is lost in the noise of one height difference.
_TELLING_SIGMAS = 4.0  # Of a height difference: as large as one that would be flagged.


def staff_remarks(rows: Sequence[StaffReading]) -> list[str]:
    """What a plain table has no place for."""
    return [*curvature_warnings(rows), *level_warnings(rows)]


def level_warnings(rows: Iterable[LevellingRow]) -> dict[str, list[str]]:
    """Each of the level's own warnings as a sentence, with the targets that it bears on."""
    warned: dict[str, dict[str, None]] = defaultdict(dict)
    for row in (each for each in rows if isinstance(each, StaffReading)):
        for warning in row.warnings:
            warned[warning][row.target] = None
    return {
        f"the staff readings to {listed(targets)} have a warning: {warning}": list(targets)
        for warning, targets in warned.items()
    }


def curvature_warnings(rows: Iterable[LevellingRow]) -> Iterator[str]:
    unknown = (r for r in rows if isinstance(r, StaffReading) and r.curvature_corrected is None)
    if effects_mm := _curvature_effects_mm(unknown, _TELLING_CURVATURE_MM):
        yield (
            "the level does not say whether it corrected for the Earth's curvature, and is taken "
            f"not to have. With the unequal sights of {listed(effects_mm)} that makes up to "
            f"{max(effects_mm.values()):.2f} mm"
        )


def flat_frame_warnings(rows: Iterable[LevellingRow], reading_sigma_mm: float) -> Iterator[str]:
    """Only a sphere corrects a staff reading, and in an open line nothing else shows the error."""
    raw = (r for r in rows if isinstance(r, StaffReading) and not r.curvature_corrected)
    limit_mm = _TELLING_SIGMAS * math.sqrt(2) * reading_sigma_mm
    if effects_mm := _curvature_effects_mm(raw, limit_mm):
        yield (
            "the frame is flat, so the Earth's curvature stays in the unequal sights of "
            f"{listed(effects_mm)}, with up to {max(effects_mm.values()):.2f} mm: adjust with "
            '--earth sphere (in a job, earth = "sphere")'
        )


def _curvature_effects_mm(rows: Iterable[StaffReading], above_mm: float) -> dict[str, float]:
    """A level surface drops d^2 / 2R below a sight. That cancels between sights of equal length."""
    effects_mm = {}
    for setup, readings in groupby(rows, lambda row: row.setup):
        distances_mm = [row.distance_mm for row in readings if row.distance_mm] or [0.0]
        effect_mm = (max(distances_mm) ** 2 - min(distances_mm) ** 2) / (2 * _EARTH_RADIUS_MM)
        if effect_mm > above_mm:
            effects_mm[setup] = effect_mm
    return effects_mm
