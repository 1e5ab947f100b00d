"""A job's copy as plain files: its layout, and reading it. docs/shared-storage.md describes it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import orjson

from daq.journal.chains import Chains
from daq.journal.records import FORMAT_VERSION, Damage, Entry, JournalError
from daq.jsontext import to_json

MANIFEST_NAME = "copy.json"
_MAX_MANIFEST_BYTES = 1 << 24
_SEGMENT = re.compile(r"records-(\d{12})\.jsonl")


class Unfinished(Damage):
    """The copy has all that its manifest counts, and ends in part of a further record."""


@dataclass(frozen=True, slots=True)
class Manifest:
    """Written after the records that it counts, so that the loss of the last ones shows."""

    job: str
    records: int = 0
    hash: str = ""  # Of the last record.
    segments: dict[str, int] = field(default_factory=dict)  # Bytes, by file name.

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / MANIFEST_NAME
        try:
            with path.open("rb") as file:
                found = orjson.loads(file.read(_MAX_MANIFEST_BYTES))
            _refuse_newer(folder, found["format"])
            segments = {name: int(size) for name, size in found["segments"].items()}
            return cls(str(found["job"]), int(found["records"]), str(found["hash"]), segments)
        except FileNotFoundError:
            raise Damage(path, "it is missing, so the copy may be incomplete") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise Damage(path, "it is not readable, so the copy may be incomplete") from None

    def json(self) -> bytes:
        document = {"format": FORMAT_VERSION, "job": self.job, "records": self.records}
        document |= {"hash": self.hash, "segments": self.segments}
        return to_json(document, indent=True) + b"\n"


def segment_name(first_position: int) -> str:
    return f"records-{first_position:012}.jsonl"


def first_position(name: str) -> int:
    """Of the segment with this name; 0 if it names no segment."""
    match = _SEGMENT.fullmatch(name)
    return int(match[1]) if match else 0


def segments_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if first_position(path.name))


def is_copy(folder: Path) -> bool:
    return folder.is_dir() and ((folder / MANIFEST_NAME).exists() or bool(segments_in(folder)))


def copied_entries(folder: Path) -> Iterator[Entry]:
    """Every record up to the first `Damage`, which is then raised."""
    chains = Chains()
    try:
        manifest = Manifest.read(folder)  # First: a daemon may be adding records.
    except Damage:
        yield from _entries(folder, Manifest(""), chains, last_may_be_torn=False)
        raise
    yield from _entries(folder, manifest, chains, last_may_be_torn=True)
    if chains.records < manifest.records:
        raise _missing(folder, manifest, chains.records + 1, manifest.records)


def _entries(
    folder: Path, manifest: Manifest, chains: Chains, *, last_may_be_torn: bool
) -> Iterator[Entry]:
    paths = segments_in(folder)
    for path in paths:
        _require_next(path, manifest, chains.records + 1)
        for number, line in _lines(path):
            if not line.endswith(b"\n"):
                uncounted = path == paths[-1] and chains.records >= manifest.records
                kind = Unfinished if last_may_be_torn and uncounted else Damage
                raise kind(path, "it is torn: the line has no end", number, chains.records + 1)
            chains.take(line[:-1], path, number)
            if chains.records == manifest.records and chains.last_hash != manifest.hash:
                cause = f"it is altered: its hash is not the one in {MANIFEST_NAME}"
                raise Damage(path, cause, number, chains.records)
            yield Entry(chains.records, line[:-1])


def _lines(path: Path) -> Iterator[tuple[int, bytes]]:
    if not path.is_file():
        raise Damage(path, "it is not a plain file", 1, first_position(path.name))
    with path.open("rb") as file:
        yield from enumerate(file, start=1)


def _require_next(path: Path, manifest: Manifest, position: int) -> None:
    first = first_position(path.name)
    if first > position:
        raise _missing(path.parent, manifest, position, first - 1)
    if first < position:
        raise Damage(
            path, f"it overlaps the file before it, which ends at {position - 1}", 1, first
        )


def _missing(folder: Path, manifest: Manifest, position: int, last: int) -> Damage:
    """Name the file in which the first missing record belongs."""
    names = {*manifest.segments, *(path.name for path in segments_in(folder))}
    first = max((each for each in map(first_position, names) if 0 < each <= position), default=1)
    cause = "it is missing" + (f", as are those up to {last}" if last > position else "")
    return Damage(folder / segment_name(first), cause, position - first + 1, position)


def _refuse_newer(folder: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise JournalError(
            f"{folder} is a copy in format {version}, and this release reads up to "
            f"{FORMAT_VERSION}; open it with a newer release. It was left untouched"
        )
