"""Copying what the configuration says into the journal, so that the job holds all it needs."""

import logging
from collections.abc import Iterator
from pathlib import Path

import orjson

from daq import __version__
from daq.daemon.config import Config
from daq.formats.source import Source
from daq.job.inputs import InputKind, read_input
from daq.job.settings import JobSettings
from daq.journal.journal import Journal
from daq.journal.records import FORMAT_VERSION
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
    return [settings, *_files(config)]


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
    records = (entry.record() for entry in entries)
    last = {_subject(r): r for r in records if r["job"] == journal.job and r.get("configured")}
    if changed := [c for c in wanted if not c.items() <= last.get(_subject(c), {}).items()]:
        await journal.append(*changed)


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
            for warning in content.pop("warnings"):
                log.warning("%s", warning)
            yield content | {"file": path.name}
