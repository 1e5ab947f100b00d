"""A daemon's own records, each in its turn."""

import asyncio
from collections import deque

from daq.changes import Changes
from daq.journal.journal import Journal
from daq.journal.records import Entry, Link
from daq.outputs.mqtt.connection import WINDOW, Connection
from daq.outputs.mqtt.cursor import Cursor
from daq.outputs.mqtt.refusals import RETRY_S, Refused
from daq.outputs.mqtt.topics import RECORDS, topic

_SAVE_EVERY_S = 0.5


class Publisher:
    def __init__(self, journal: Journal, broker: str) -> None:
        self._journal = journal
        self._topic = topic(journal.node, RECORDS, journal.job)
        self._seen = 0  # The position at which `end` was looked up.
        self._changes = Changes()
        self.cursor = Cursor(journal, f"{broker}/{self._topic}")
        self.end = Link()

    @property
    def behind(self) -> int:
        """Records not yet looked at count as ours, so that 0 always means all is out."""
        return max(0, self.end.seq - self.cursor.seq) + max(0, self._journal.head - self._seen)

    async def load(self) -> None:
        await self.cursor.load()
        await self._look()

    async def track(self) -> None:
        """Know where our own chain ends, with a broker or without."""
        while True:
            await self._journal.wait_beyond(self._seen)
            await self._look()

    async def keep_cursor(self) -> None:
        while True:
            await asyncio.sleep(_SAVE_EVERY_S)
            await self.cursor.save()

    async def flushed(self) -> None:
        await self._changes.until(lambda: self.behind == 0)

    async def publish(self, connection: Connection) -> None:
        """The cursor passes a record only when the broker has it and all before it."""
        while True:
            try:
                await self._publish_many(connection)
            except* Refused:
                await self._insist(connection)

    async def _insist(self, connection: Connection) -> None:
        """Offer the next record alone until it is taken, so that no later one overtakes it."""
        [entry, *_] = await self._page(self.cursor.seq)
        while True:
            try:
                await connection.publish(self._topic, entry.line)
            except Refused:
                await asyncio.sleep(RETRY_S)
            else:
                self.cursor.advance(entry)
                self._changes.announce()
                return

    async def _publish_many(self, connection: Connection) -> None:
        window: deque[tuple[Entry, asyncio.Task[None]]] = deque()
        unsent: deque[Entry] = deque()
        async with asyncio.TaskGroup() as tasks:
            while True:
                sent_seq = self.cursor.seq + len(window)
                if not unsent and sent_seq < self.end.seq:
                    unsent.extend(await self._page(sent_seq))
                while unsent and len(window) < WINDOW:
                    entry = unsent.popleft()  # Tasks start in the order in which they are made.
                    sending = tasks.create_task(connection.publish(self._topic, entry.line))
                    window.append((entry, sending))
                await self._settle(window)

    async def _settle(self, window: deque[tuple[Entry, asyncio.Task[None]]]) -> None:
        """Wait for the oldest record's acknowledgement, or with none under way for a new one."""
        if not window:
            await self._changes.until(lambda: self.end.seq > self.cursor.seq)
            return
        await window[0][1]
        while window and window[0][1].done():
            entry, sending = window.popleft()
            sending.result()
            self.cursor.advance(entry)
        self._changes.announce()

    async def _look(self) -> None:
        self._seen, self.end = await self._journal.own_end()
        self._changes.announce()

    async def _page(self, after_seq: int) -> list[Entry]:
        job = self._journal.job
        return await self._journal.query(lambda reader: reader.read_job(job, after_seq))
