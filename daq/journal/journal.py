"""The journal as the event loop sees it: group commits, and cursors that wait for news."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self, TypeVar

from daq.changes import Changes
from daq.journal.reader import JournalReader
from daq.journal.records import Content, Entry, JournalError, Link
from daq.journal.store import JournalStore

log = logging.getLogger(__name__)
T = TypeVar("T")


class Journal:
    """Writers wait for their commit, so what is pending is bounded by the number of writers."""

    def __init__(self, directory: Path, node: str) -> None:
        self._store = JournalStore(directory, node)
        self._reader = JournalReader(directory)
        self._write_thread = ThreadPoolExecutor(1, "journal-write")
        self._read_thread = ThreadPoolExecutor(1, "journal-read")
        self._pending: list[tuple[Sequence[Content], asyncio.Future[list[Entry]]]] = []
        self._committer: asyncio.Task[None] | None = None
        self.directory, self.node, self.job = directory, node, self._store.job
        self.head = self._store.head
        self.problem: str | None = None  # Why the last write failed, until one succeeds.
        self.changes = Changes()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._committer:
            await self._committer
        self._read_thread.shutdown()
        self._write_thread.shutdown()
        self._reader.close()
        self._store.close()  # Last, so that it folds the log into the one file.

    async def append(self, *contents: Content) -> list[Entry]:
        """Commit records together, and return them only once they are on disk."""
        committed: asyncio.Future[list[Entry]] = asyncio.get_running_loop().create_future()
        self._pending.append((contents, committed))
        if self._committer is None or self._committer.done():
            self._committer = asyncio.create_task(self._commit_pending())
        return await committed

    async def adopt(self, lines: Sequence[bytes]) -> list[Entry]:
        """Commit another job's records. Raises `BrokenChain` unless they continue its chain."""
        return await self._write(lambda: self._store.adopt(lines))

    async def link(self, job: str) -> Link:
        """The end of that job's chain here."""
        return await asyncio.wrap_future(self._write_thread.submit(self._store.link, job))

    async def own_end(self) -> tuple[int, Link]:
        """The head, and the end of our own chain at that same moment."""
        store = self._store
        both = self._write_thread.submit(lambda: (store.head, store.link(self.job)))
        return await asyncio.wrap_future(both)

    async def query(self, question: Callable[[JournalReader], T]) -> T:
        """Read, off the event loop."""
        return await asyncio.wrap_future(self._read_thread.submit(question, self._reader))

    async def wait_beyond(self, position: int) -> None:
        await self.changes.until(lambda: self.head > position)

    async def _commit_pending(self) -> None:
        while self._pending:
            group, self._pending = self._pending, []
            try:
                entries = iter(await self._append_group([each for each, _ in group]))
            except Exception as error:
                for _, committed in group:
                    if not committed.done():
                        committed.set_exception(error)
                continue
            for contents, committed in group:
                own = [next(entries) for _ in contents]
                if not committed.done():
                    committed.set_result(own)

    async def _append_group(self, group: list[Sequence[Content]]) -> list[Entry]:
        contents = [content for each in group for content in each]
        try:
            entries = await self._write(lambda: self._store.append(contents))
        except JournalError as error:
            self.problem = str(error)
            log.critical("NOT RECORDED: %s. Refused: %.2000s", error, contents)
            raise
        self.problem = None
        return entries

    async def _write(self, action: Callable[[], list[Entry]]) -> list[Entry]:
        entries = await asyncio.wrap_future(self._write_thread.submit(action))
        self.head = self._store.head
        self.changes.announce()
        return entries
