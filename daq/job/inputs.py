"""Files that become part of a job, from its configuration or from an upload."""

from collections.abc import Iterable
from typing import Literal, TypeAlias, get_args

from pydantic import BaseModel

from daq.alignment.component import Component, shared_fiducials
from daq.errors import DaqError
from daq.formats.readers import read_control, read_distances, read_ideal
from daq.formats.settings import load_toml
from daq.formats.source import DEFAULT_OPTIONS, ReadOptions, Source
from daq.inspection.plan import Plan
from daq.job import contents
from daq.job.state import JobState
from daq.journal.reader import JournalReader
from daq.jsontext import Document

InputKind: TypeAlias = Literal["control", "distances", "ideal", "plan", "component"]


def read_input(kind: InputKind, source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Document:
    """The content of the record that holds the file, with the reader's warnings."""
    if kind == "plan":
        return {"kind": kind, "plan": _dumped(source, Plan)}
    if kind == "component":
        return {"kind": kind, "component": _dumped(source, Component)}
    if kind == "distances":
        lengths = read_distances(source, options)
        return contents.distances(lengths.rows) | {"warnings": lengths.warnings}
    points = (read_control if kind == "control" else read_ideal)(source, options)
    return contents.known_points(kind, points.rows) | {"warnings": points.warnings}


def loaded_inputs(reader: JournalReader) -> JobState:
    """The files and settings in force, as the results see them, without reading any reading."""
    return JobState.of(reader.of_kinds(["job", "settings", "unload", *get_args(InputKind)]))


def require_own_fiducials(contents: Iterable[Document], loaded: JobState) -> None:
    """Refuse a component among these new records that would be placed from another's targets."""
    new = [content for content in contents if content["kind"] == "component"]
    described = loaded.components | {each["component"]["name"]: each["component"] for each in new}
    components = {name: Component.model_validate(each) for name, each in described.items()}
    for content in reversed(new):
        component = components[content["component"]["name"]]
        for fault in shared_fiducials(component, components.values()):
            raise DaqError(f"{content['file']}: {fault}")


def _dumped(source: Source, model: type[BaseModel]) -> Document:
    return load_toml(source, model).model_dump(mode="json")
