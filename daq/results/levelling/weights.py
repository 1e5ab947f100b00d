"""The sigmas of levelling."""

import math

from daq.formats.levelling.rows import LevellingRow, StaffReading

DEFAULT_READING_SIGMA_MM = 0.03  # CERN's figure for a Leica LS15 on an invar staff.
DEFAULT_DIFFERENCE_SIGMA_MM = 0.3  # Over 1 km: what the makers claim for such levels.

_KILOMETRE_MM = 1e6


def sigma_of(row: LevellingRow, sigma_level_mm: float | None) -> float:
    """A height difference's variance grows with the length that was levelled."""
    if row.sigma_mm is not None:
        return row.sigma_mm
    if isinstance(row, StaffReading):
        return sigma_level_mm or DEFAULT_READING_SIGMA_MM
    kilometres = (row.length_mm or _KILOMETRE_MM) / _KILOMETRE_MM
    return (sigma_level_mm or DEFAULT_DIFFERENCE_SIGMA_MM) * math.sqrt(kilometres)
