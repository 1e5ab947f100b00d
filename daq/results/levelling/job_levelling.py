"""A job's staff readings and its levelling file, as the rows that files give too."""

from collections import defaultdict
from collections.abc import Iterable

from daq.formats.levelling.recounting import with_recounts_marked
from daq.formats.levelling.rows import HeightDifference, LevellingRow, StaffReading
from daq.job.known import known_points
from daq.job.naming import Naming, cart_label
from daq.job.records import (
    ControlRecord,
    ExcludeRecord,
    IncludeRecord,
    LevellingRecord,
    MovedRecord,
    RenameRecord,
    SettingsRecord,
    StaffRecord,
)
from daq.job.state import JobState
from daq.results.levelling.runs import levelling_runs
from daq.results.levelling.types import LevellingRuns, Run

_EDITS = (ExcludeRecord, IncludeRecord, RenameRecord, MovedRecord, ControlRecord, SettingsRecord)


def runs_revision(state: JobState) -> int:
    return state.revision(StaffRecord, *_EDITS) if state.staff_readings else 0


def job_runs(state: JobState) -> LevellingRuns:
    if not state.staff_readings:
        return LevellingRuns(runs=[])
    naming = Naming(state)
    control = known_points(state, ControlRecord, naming)
    runs: list[Run] = []
    for instrument, rows in _readings_by_instrument(state, naming).items():
        runs += levelling_runs(instrument, rows, control, state.settings().sigma_level)
    return LevellingRuns(runs=runs)


def staff_rows(state: JobState, naming: Naming) -> list[StaffReading]:
    """The readings that count."""
    return [row for rows in _readings_by_instrument(state, naming).values() for row in rows]


def levelling_file_rows(state: JobState, naming: Naming) -> list[LevellingRow]:
    record = state.latest(LevellingRecord)
    return list(_file_rows(record, naming)) if record else []


def _readings_by_instrument(state: JobState, naming: Naming) -> dict[str, list[StaffReading]]:
    """Cart by cart, so that the order in which they were heard changes nothing."""
    by_instrument: dict[str, list[StaffReading]] = defaultdict(list)
    for cart in state.ordered_carts() if state.staff_readings else ():
        foreign = "" if cart is state.own else f"{cart_label(state, cart)}/"
        for position, record in state.staff_readings.items():
            if record.job == cart.job and position not in state.excluded:
                row = StaffReading(
                    setup=foreign + record.station,
                    target=naming.place(record.target, record),
                    reading_mm=record.reading,
                    distance_mm=record.distance,
                    target_height_mm=record.target_height,
                    curvature_corrected=record.curvature_corrected,
                    role=record.role,
                    record=position,
                    warnings=record.warnings,
                )
                by_instrument[foreign + record.instrument].append(row)
    return {name: with_recounts_marked(rows) for name, rows in by_instrument.items()}


def _file_rows(record: LevellingRecord, naming: Naming) -> Iterable[LevellingRow]:
    """They tell where each mark was when the file was loaded."""
    for each in record.differences:
        start, end = (naming.place(name, record) for name in (each.start, each.to))
        yield HeightDifference(start, end, each.dh, each.sigma, each.length)
    for reading in record.readings:
        yield StaffReading(
            setup=reading.setup,
            target=naming.place(reading.target, record),
            reading_mm=reading.reading,
            distance_mm=reading.distance,
            target_height_mm=reading.target_height,
            sigma_mm=reading.sigma,
            curvature_corrected=reading.curvature_corrected,
            warnings=reading.warnings,
            start_height_mm=reading.start_height,
        )
