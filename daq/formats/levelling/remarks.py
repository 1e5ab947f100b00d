"""What must be said of staff readings, wherever they go."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from daq.formats.levelling.rows import LevellingRow, StaffReading
from processing.errors import listed

_EARTH_RADIUS_MM = 6.378e9
_TELLING_CURVATURE_MM = 0.05  # Less is lost in the noise of one height difference.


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
    """A level surface drops d^2 / 2R below a sight. That cancels between sights of equal length."""
    unknown = (r for r in rows if isinstance(r, StaffReading) and r.curvature_corrected is None)
    effects_mm = {}
    for setup, readings in groupby(unknown, lambda row: row.setup):
        distances_mm = [row.distance_mm for row in readings if row.distance_mm] or [0.0]
        effect_mm = (max(distances_mm) ** 2 - min(distances_mm) ** 2) / (2 * _EARTH_RADIUS_MM)
        if effect_mm > _TELLING_CURVATURE_MM:
            effects_mm[setup] = effect_mm
    if effects_mm:
        yield (
            "the level does not say whether it corrected for the Earth's curvature, and is taken "
            f"not to have. With the unequal sights of {listed(effects_mm)} that makes up to "
            f"{max(effects_mm.values()):.2f} mm"
        )
