"""Copying what the configuration says into the journal, so that the job holds all it needs."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

import orjson

from daq import __version__
from daq.daemon.config import Config
from daq.errors import DaqError
from daq.formats.source import Source
from daq.job.inputs import loaded_inputs, read_input, require_own_fiducials
from daq.job.records import (
    ComponentRecord,
    ConfigurableRecord,
    FileRecord,
    InputKind,
    JobRecord,
    SettingsRecord,
)
from daq.job.settings import JobSettings, Precision
from daq.job.storing import commit, own_records
from daq.journal.journal import Journal
from daq.journal.records import FORMAT_VERSION
from daq.jsontext import to_json

log = logging.getLogger(__name__)


def configured_records(config: Config) -> list[ConfigurableRecord]:
    """Read every file that the configuration names. A bad one stops us before the job is opened."""
    stated = config.job.model_dump(include=set(JobSettings.model_fields), exclude_defaults=True)
    sigmas = {each.name: Precision(**each.stated()) for each in config.instrument if each.stated()}
    files = list(_files(config))
    _require_distinct_components(files)
    return [SettingsRecord(settings=JobSettings(**stated), instruments=sigmas), *files]


async def record_changes(journal: Journal, configured: Sequence[ConfigurableRecord]) -> None:
    """Record what differs from the last start. What the crew has loaded since then stands."""
    opening = JobRecord(name=journal.directory.name, format=FORMAT_VERSION, software=__version__)
    wanted = [record.adding(configured=True) for record in (opening, *configured)]
    own = await journal.query(lambda reader: own_records(reader, ConfigurableRecord))
    last = {_subject(record): record for record in own if record.configured}
    if changed := [record for record in wanted if _differs(record, last.get(_subject(record)))]:
        require_own_fiducials(changed, await journal.query(loaded_inputs))
        await commit(journal, *changed, *_crews_settings(own, changed))


def _differs(new: ConfigurableRecord, last: ConfigurableRecord | None) -> bool:
    """A warning that a newer release words otherwise does not make it another file."""
    if last is None:
        return True
    as_stored = type(new).model_validate(orjson.loads(to_json(new)))  # That rounds directions.
    stated = new.model_fields_set - {"warnings"}
    return any(getattr(as_stored, field) != getattr(last, field) for field in stated)


def _crews_settings(
    own: Sequence[ConfigurableRecord], changed: Sequence[ConfigurableRecord]
) -> Iterator[SettingsRecord]:
    """The settings with the crew's changes put back, where the configuration's key is as it was."""
    earlier = [record for record in own if isinstance(record, SettingsRecord)]
    configured = [record.settings for record in earlier if record.configured]
    for new in changed:
        if isinstance(new, SettingsRecord) and configured:
            before = dict(configured[-1])
            edited = {key: value for key, value in new.settings if value != before[key]}
            if any(key.startswith("part_") for key in edited):  # These hold only together.
                edited |= {key: value for key, value in new.settings if key.startswith("part_")}
            merged = earlier[-1].settings.changed(edited)
            if merged != new.settings:
                yield SettingsRecord(settings=merged, instruments=new.instruments)


def _subject(record: ConfigurableRecord) -> tuple[str, str]:
    return record.kind, record.component.name if isinstance(record, ComponentRecord) else ""


def _require_distinct_components(files: Sequence[FileRecord]) -> None:
    """The second file would replace the first without a word."""
    first_files: dict[str, ComponentRecord] = {}
    for record in files:
        if isinstance(record, ComponentRecord):
            first = first_files.setdefault(record.component.name, record)
            if first.component != record.component:
                raise DaqError(
                    f"{first.file} and {record.file} both describe a component named "
                    f"{record.component.name}; give each its own name"
                )


def _files(config: Config) -> Iterator[FileRecord]:
    job = config.job
    named: list[tuple[InputKind, Path | None]] = [
        ("control", job.control),
        ("distances", job.distances),
        ("levelling", job.levelling),
        ("ideal", job.ideal),
        ("plan", job.plan),
    ]
    named += [("component", path) for path in job.components]
    for kind, path in named:
        if path is not None:
            record = read_input(kind, Source.from_path(path))
            for warning in record.warnings:
                log.warning("%s", warning)
            yield record.adding(file=path.name)
