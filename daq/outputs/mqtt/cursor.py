"""How far the broker has taken a job's records, kept in the job's folder."""

import asyncio
import logging
from typing import TypedDict

import orjson

from daq.journal.drafts import replace_file
from daq.journal.journal import Journal
from daq.journal.records import Entry
from daq.jsontext import to_json

log = logging.getLogger(__name__)

CURSOR_NAME = "mqtt-cursor.json"


class _Saved(TypedDict):
    destination: str  # The broker and the topic.
    seq: int
    hash: str


async def hash_at(journal: Journal, job: str, seq: int) -> str | None:
    found = await journal.query(lambda reader: reader.read_job(job, seq - 1, 1))
    return found[0].record()["hash"] if found else None


class Cursor:
    """A file that is old, torn or gone only causes repeats."""

    def __init__(self, journal: Journal, destination: str) -> None:
        self._journal, self._destination = journal, destination
        self._path = journal.directory / CURSOR_NAME
        self._last: Entry | None = None
        self._saved_seq = 0
        self._failing = False
        self.seq = 0

    def advance(self, entry: Entry) -> None:
        self.seq, self._last = self.seq + 1, entry

    async def load(self) -> None:
        """Start from 0 unless the file speaks of this broker and of a record that we have."""
        try:
            saved = orjson.loads(await asyncio.to_thread(self._path.read_bytes))
            seq = int(saved["seq"])
            digest = await hash_at(self._journal, self._journal.job, seq)
        except (OSError, ValueError, TypeError, KeyError, OverflowError):
            return
        if digest and saved == self._document(seq, digest):
            self.seq = self._saved_seq = seq

    async def save(self) -> None:
        if self._last is None or self.seq == self._saved_seq:
            return
        document = self._document(self.seq, self._last.record()["hash"])
        try:
            await asyncio.to_thread(replace_file, self._path, to_json(document))
        except OSError as error:
            if not self._failing:
                log.warning("%s cannot be written (%s); a restart will repeat", self._path, error)
            self._failing = True
        else:
            self._saved_seq, self._failing = document["seq"], False

    def _document(self, seq: int, digest: str) -> _Saved:
        return _Saved(destination=self._destination, seq=seq, hash=digest)
