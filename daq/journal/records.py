"""A record as one line of JSON, sealed with a hash that chains it to the one before."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, NotRequired, TypeAlias, TypedDict

import orjson

from daq.errors import DaqError
from daq.jsontext import to_json

FORMAT_VERSION = 1

Content: TypeAlias = Mapping[str, object]  # A record's `kind`, and that kind's fields.

_HASH_KEY = b',"hash":"'
_SEAL_BYTES = len(_HASH_KEY) + 64 + len(b'"}')


class JournalError(DaqError):
    """The journal cannot be opened, read or written."""


class BrokenChain(JournalError):
    """A record was altered, or does not follow the one before it."""


class Damage(JournalError):
    """The first place at which a journal or its copy is not as it was written."""

    def __init__(
        self, file: Path, cause: str, line: int | None = None, record: int | None = None
    ) -> None:
        place = [str(file), line and f"line {line}", record and f"record {record}"]
        super().__init__(f"{', '.join(each for each in place if each)}: {cause}")
        self.file, self.cause, self.line, self.record = file, cause, line, record


class StoredFields(TypedDict):
    """What may be read of a line without its model. `parse_record` gives the rest, checked."""

    node: str
    job: str
    seq: int
    time: str
    kind: str
    hash: str
    name: NotRequired[str | None]  # In a job's opening, that of its folder.
    of_job: NotRequired[str | None]  # In an edit, whose records it names.


class Entry(NamedTuple):
    """A record in one journal. Where no other cart's records are mixed in, position is seq."""

    position: int
    line: bytes

    def record(self) -> StoredFields:
        record: StoredFields = orjson.loads(self.line)
        return record


@dataclass(frozen=True, slots=True)
class Link:
    """The end of one job's chain. Its next record has seq + 1 and hashes over `hash`."""

    seq: int = 0
    hash: str = ""


def seal(node: str, job: str, previous: Link, content: Content) -> tuple[bytes, Link]:
    """Make the record that follows `previous`."""
    time = datetime.now(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")
    seq = previous.seq + 1
    body = to_json({"node": node, "job": job, "seq": seq, "time": time, **content})
    digest = _digest(previous, body)
    return b'%b%b%b"}' % (body[:-1], _HASH_KEY, digest.encode()), Link(seq, digest)


def follow(previous: Link, line: bytes) -> Link:
    """Check that `line` is the unaltered successor of `previous`, and return the new end."""
    digest = _digest(previous, line[:-_SEAL_BYTES] + b"}")
    if line[-_SEAL_BYTES:] != b'%b%b"}' % (_HASH_KEY, digest.encode()):
        raise BrokenChain(f"record {previous.seq + 1} is missing, altered or torn")
    return Link(previous.seq + 1, digest)


def _digest(previous: Link, body: bytes) -> str:
    return hashlib.sha256(previous.hash.encode() + body).hexdigest()
