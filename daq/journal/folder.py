"""Every record of a job, from its own folder or from its copy on shared storage."""

import logging
from collections.abc import Iterator
from pathlib import Path

from daq.journal.chains import Chains
from daq.journal.copy import Unfinished, copied_entries, is_copy
from daq.journal.reader import (
    APPLICATION_ID,
    JOURNAL_NAME,
    JournalReader,
    check_format,
    read_header,
)
from daq.journal.records import Damage, Entry, JournalError

log = logging.getLogger(__name__)


def read_entries(directory: Path) -> Iterator[Entry]:
    """The whole job or an error, but for a last record that is still on its way to the copy."""
    try:
        yield from checked_entries(directory)
    except Unfinished as end:
        log.warning("daq: warning: %s. The job is read without this unfinished record", end)
    except Damage as damage:
        if damage.record is None and damage.file.name == JOURNAL_NAME:
            raise
        raise JournalError(
            f"{damage}. Use the job's other copy, or save the records before this place with "
            "`daq restore --salvage`"
        ) from None


def checked_entries(directory: Path) -> Iterator[Entry]:
    """Every record up to the first `Damage`, which is then raised."""
    if has_journal(directory):
        return _journal_entries(directory)
    if is_copy(directory):
        return copied_entries(directory)
    raise JournalError(
        f"{directory} is not a job folder, nor a job's copy: it has no {JOURNAL_NAME} and no "
        f"records{_copies_below(directory)}"
    )


def has_journal(directory: Path) -> bool:
    return (directory / JOURNAL_NAME).is_file()


def _journal_entries(directory: Path) -> Iterator[Entry]:
    chains, path = Chains(), directory / JOURNAL_NAME
    application_id, version = read_header(path)
    if application_id == APPLICATION_ID:  # If not, SQLite tells a damaged file from a foreign one.
        check_format(path, application_id, version)
    with JournalReader(directory) as reader:
        expected = reader.head_at_last_stop()
        for entry in reader.entries():
            if entry.position != chains.records + 1:
                raise Damage(path, "it is missing", record=chains.records + 1)
            chains.take(entry.line, path)
            yield entry
    if chains.records < expected:
        cause = f"it is missing: the job had {expected} records when it was last stopped"
        raise Damage(path, cause, record=chains.records + 1)


def _copies_below(directory: Path) -> str:
    """For one who named the share, or a cart's folder on it."""
    found = (path.parent for depth in ("*", "*/*") for path in directory.glob(f"{depth}/copy.json"))
    return next((f"; did you mean {folder}?" for folder in found), "")
