"""Between typed records and the journal's lines of JSON."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar, cast

from pydantic import ValidationError

from daq.job.records import MODELS, STAMP, Record, ScanRecord, kinds_of
from daq.journal.journal import Journal
from daq.journal.reader import JournalReader
from daq.journal.records import Entry

R = TypeVar("R", bound=Record)

_ENVELOPE = frozenset({*STAMP, "kind"})


class MalformedRecord(ValueError):
    """It lacks a field or has one of the wrong type. Its hash may be sound all the same."""


def parse_record(fields: Mapping[str, object]) -> Record:
    """The model of its kind; for a kind of a later release, a plain `Record`."""
    if not fields.keys() >= _ENVELOPE:
        raise MalformedRecord(f"{min(_ENVELOPE - fields.keys())}: Field required")
    try:
        return MODELS.get(str(fields["kind"]), Record).model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or fields["kind"]
        raise MalformedRecord(f"{place}: {first['msg']}") from None


def sound_records(entries: Iterable[Entry]) -> Iterator[Record]:
    """The malformed ones are passed over here. The job's state reports them."""
    for entry in entries:
        try:
            yield parse_record(entry.record())
        except MalformedRecord:
            continue


def own_records(reader: JournalReader, family: type[R], last: int = -1) -> list[R]:
    """This cart's records of one family, from among the journal's `last` of that family."""
    entries = reader.of_kinds(kinds_of(family), last)
    return [cast(R, record) for record in sound_records(entries) if record.job == reader.job]


async def commit(journal: Journal, *records: R) -> list[R]:
    """Write records together. Returns them with their stamps, once they are on disk."""
    entries = await journal.append(*(record.content() for record in records))
    return [_stamped(record, entry) for record, entry in zip(records, entries, strict=True)]


def _stamped(record: R, entry: Entry) -> R:
    stored = cast(Mapping[str, object], entry.record())
    if isinstance(record, ScanRecord):  # Checking its points a second time would slow a fast scan.
        return record.adding(**{key: stored[key] for key in _ENVELOPE})
    return cast(R, parse_record(stored))
