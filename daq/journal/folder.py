"""Every record of a job, from its own folder or from its copy on shared storage."""

from collections.abc import Iterator
from pathlib import Path

from daq.journal.reader import JournalReader
from daq.journal.records import Entry


def read_entries(directory: Path) -> Iterator[Entry]:
    with JournalReader(directory) as reader:
        yield from reader.entries()
