"""Copying what the configuration says into the journal, so that the job holds all it needs."""

import logging
from collections.abc import Iterator
from pathlib import Path

import orjson

from daq import __version__
from daq.daemon.config import Config
from daq.errors import DaqError
from daq.formats.source import Source
from daq.job.inputs import InputKind, loaded_inputs, read_input, require_own_fiducials
from daq.job.settings import JobSettings
from daq.journal.journal import Journal
from daq.journal.records import FORMAT_VERSION, Entry
from daq.jsontext import Document, to_json

log = logging.getLogger(__name__)


def configured_contents(config: Config) -> list[Document]:
    """Read every file that the configuration names. A bad one stops us before the job is opened."""
    keys = set(JobSettings.model_fields)
    settings = {
        "kind": "settings",
        "settings": config.job.model_dump(include=keys, exclude_defaults=True),
        "instruments": {each.name: each.stated() for each in config.instrument if each.stated()},
    }
    files = list(_files(config))
    _require_distinct_components(files)
    return [settings, *files]


def _require_distinct_components(files: list[Document]) -> None:
    """The second file would replace the first without a word."""
    first_files: dict[str, Document] = {}
    for content in files:
        if content["kind"] == "component":
            name = content["component"]["name"]
            first = first_files.setdefault(name, content)
            if first["component"] != content["component"]:
                raise DaqError(
                    f"{first['file']} and {content['file']} both describe a component named "
                    f"{name}; give each its own name"
                )


async def record_changes(journal: Journal, configured: list[Document]) -> None:
    """Record what differs from the last start. What the crew has loaded since then stands."""
    opening = {
        "kind": "job",
        "name": journal.directory.name,
        "format": FORMAT_VERSION,
        "software": __version__,
    }
    wanted = [orjson.loads(to_json(c | {"configured": True})) for c in (opening, *configured)]
    entries = await journal.query(lambda reader: reader.of_kinds({c["kind"] for c in wanted}))
    own = [record for record in map(Entry.record, entries) if record["job"] == journal.job]
    last = {_subject(record): record for record in own if record.get("configured")}
    if changed := [c for c in wanted if _differs(c, last.get(_subject(c), {}))]:
        require_own_fiducials(changed, await journal.query(loaded_inputs))
        await journal.append(*changed, *_crews_settings(own, changed))


def _differs(content: Document, record: Document) -> bool:
    """A warning that a newer release words otherwise does not make it another file."""
    stated = {key: value for key, value in content.items() if key != "warnings"}
    return not stated.items() <= record.items()


def _crews_settings(own: list[Document], changed: list[Document]) -> Iterator[Document]:
    """The settings with the crew's changes put back, where the configuration's key is as it was."""
    earlier = [record for record in own if record["kind"] == "settings"]
    configured = [record["settings"] for record in earlier if record.get("configured")]
    for new in (content for content in changed if content["kind"] == "settings" and configured):
        before, now = configured[-1], new["settings"]
        edited = {key for key in before | now if before.get(key) != now.get(key)}
        merged = {key: value for key, value in earlier[-1]["settings"].items() if key not in edited}
        merged |= {key: now[key] for key in edited & now.keys()}
        if merged != now:
            yield {"kind": "settings", "settings": merged, "instruments": new["instruments"]}


def _subject(content: Document) -> tuple[str, str]:
    return content["kind"], content.get("component", {}).get("name", "")


def _files(config: Config) -> Iterator[Document]:
    job = config.job
    named: list[tuple[InputKind, Path | None]] = [
        ("control", job.control),
        ("distances", job.distances),
        ("ideal", job.ideal),
        ("plan", job.plan),
    ]
    named += [("component", path) for path in job.components]
    for kind, path in named:
        if path is not None:
            content = read_input(kind, Source.from_path(path))
            for warning in content.get("warnings", ()):
                log.warning("%s", warning)
            yield content | {"file": path.name}
