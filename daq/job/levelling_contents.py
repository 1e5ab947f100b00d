"""The record that holds a levelling file."""

from collections.abc import Sequence

from daq.formats.levelling.rows import HeightDifference, LevellingRow, StaffReading
from daq.job.records import KnownDifference, KnownStaffReading, LevellingRecord


def levelling_record(rows: Sequence[LevellingRow]) -> LevellingRecord:
    return LevellingRecord(
        differences=[_difference(row) for row in rows if isinstance(row, HeightDifference)],
        readings=[_reading(row) for row in rows if isinstance(row, StaffReading)],
    )


def _difference(row: HeightDifference) -> KnownDifference:
    ends = {"from": row.start, "to": row.end}
    return KnownDifference.model_validate(
        {**ends, "dh": row.dh_mm, "sigma": row.sigma_mm, "length": row.length_mm}
    )


def _reading(row: StaffReading) -> KnownStaffReading:
    return KnownStaffReading(
        setup=row.setup,
        target=row.target,
        reading=row.reading_mm,
        distance=row.distance_mm,
        target_height=row.target_height_mm,
        sigma=row.sigma_mm,
        curvature_corrected=row.curvature_corrected,
        start_height=row.start_height_mm,
        warnings=row.warnings,
    )
