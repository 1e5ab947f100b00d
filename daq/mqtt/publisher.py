"""A daemon's own records: each in its turn for everyone, and again in pages for who asks."""

import asyncio
from collections import deque
from itertools import accumulate

from pydantic import ValidationError

from daq.changes import Changes
from daq.journal.journal import Journal
from daq.journal.records import Entry, Link
from daq.mqtt.connection import WINDOW, Connection
from daq.mqtt.cursor import Cursor
from daq.mqtt.messages import Resend
from daq.mqtt.topics import RECORDS, REPLAY, Message, topic

_REPLAY_BYTES = 256 << 10
_MAX_ASKING = 64
_SAVE_EVERY_S = 0.5


class Publisher:
    def __init__(self, journal: Journal, broker: str) -> None:
        self._journal = journal
        self._topic = topic(journal.node, RECORDS, journal.job)
        self._seen = 0  # The position at which `end` was looked up.
        self._asking: dict[str, int] = {}  # By follower, the last seq that it has.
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

    def receive(self, message: Message) -> None:
        """Note a follower's request. It asks again if this one gets lost."""
        try:
            request = Resend.model_validate_json(message.payload)
        except ValidationError:
            return
        if not message.retained and len(self._asking) < _MAX_ASKING:
            self._asking[request.follower] = request.after
            self._changes.announce()

    async def replay(self, connection: Connection) -> None:
        """One page for each request, so that a follower sets its own pace."""
        journal = self._journal
        while await self._changes.until(lambda: self._asking):
            follower = next(iter(self._asking))
            if lines := _first_lines(await self._page(self._asking.pop(follower))):
                answer = topic(journal.node, REPLAY, journal.job, follower)
                await connection.publish(answer, b"\n".join(lines))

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


def _first_lines(page: list[Entry]) -> list[bytes]:
    """As many as make a modest message, and at least one."""
    sizes = accumulate(len(entry.line) + 1 for entry in page)
    count = sum(size <= _REPLAY_BYTES for size in sizes)
    return [entry.line for entry in page[: max(count, 1)]]
