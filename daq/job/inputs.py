"""Files that become part of a job, from its configuration or from an upload."""

from collections.abc import Iterable

from daq.errors import DaqError
from daq.formats.levelling.reader import read_levelling
from daq.formats.readers import read_control, read_distances, read_ideal
from daq.formats.source import DEFAULT_OPTIONS, ReadOptions, Source
from daq.formats.toml import load_toml
from daq.job import contents
from daq.job.definitions.component import Component, shared_fiducials
from daq.job.definitions.plan import Plan
from daq.job.levelling_contents import levelling_record
from daq.job.records import (
    ComponentRecord,
    ConfigurableRecord,
    ControlRecord,
    FileRecord,
    IdealRecord,
    InputKind,
    JobRecord,
    PlanRecord,
    SettingsRecord,
    UnloadRecord,
    kinds_of,
)
from daq.job.state import JobState
from daq.journal.reader import JournalReader


def read_input(
    kind: InputKind, source: Source, options: ReadOptions = DEFAULT_OPTIONS
) -> FileRecord:
    """The record that holds the file, with the reader's warnings."""
    match kind:
        case "plan":
            return PlanRecord(plan=load_toml(source, Plan))
        case "component":
            return ComponentRecord(component=load_toml(source, Component))
        case "distances":
            lengths = read_distances(source, options)
            return contents.distances(lengths.rows).adding(warnings=lengths.warnings or None)
        case "levelling":
            levelled = read_levelling(source, options)
            return levelling_record(levelled.rows).adding(warnings=levelled.warnings or None)
        case "control" | "ideal":
            points = (read_control if kind == "control" else read_ideal)(source, options)
            model = ControlRecord if kind == "control" else IdealRecord
            record = model(points=contents.known_points(points.rows))
            return record.adding(warnings=points.warnings or None, z_is=points.z_is)


def loaded_inputs(reader: JournalReader) -> JobState:
    """The files and settings in force, as the results see them, without reading any reading."""
    kinds = kinds_of(JobRecord, SettingsRecord, FileRecord, UnloadRecord)
    return JobState.of(reader.of_kinds(kinds))


def require_own_fiducials(records: Iterable[ConfigurableRecord], loaded: JobState) -> None:
    """Refuse a component among these new records that would be placed from another's targets."""
    new = [record for record in records if isinstance(record, ComponentRecord)]
    components = loaded.components | {record.component.name: record.component for record in new}
    for record in reversed(new):
        for fault in shared_fiducials(record.component, components.values()):
            raise DaqError(f"{record.file}: {fault}")
