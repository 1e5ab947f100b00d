"""The daemon's side of live processing: it keeps the worker alive and holds its newest results."""

import asyncio
import contextlib
import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import IO, Generic, TypeAlias, cast

import orjson
from typing_extensions import TypeIs

from daq.changes import Changes
from daq.journal.journal import Journal
from daq.results.live.catalogue import NEWS, RESULTS, Content, Deferred, Prompt, ResultKind
from daq.results.live.types import Failure

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S = 0.2, 30.0
_OVERDUE_S = 30.0  # The large results wait no longer than this for a pause between readings.
_PROMPT = [name for name, kind in RESULTS.items() if isinstance(kind, Prompt)]

_Message: TypeAlias = list[tuple[str, int, bytes | None]]


@dataclass(frozen=True, slots=True)
class Result(Generic[Content]):
    seq: int  # The last record that it includes.
    revision: int  # Changes when more than `seq` does.
    body: bytes  # A JSON object. It stays encoded, since it may be megabytes long.

    def json(self) -> bytes:
        return b'{"seq":%d,%b' % (self.seq, self.body[1:])

    def content(self) -> Content | Failure:
        """As read back from JSON: NaN has become None, and a tuple a list."""
        content: Content | Failure = orjson.loads(self.body)
        return content

    def document(self) -> dict[str, object]:
        return {"seq": self.seq, **self.content()}


def has_failed(content: Mapping[str, object]) -> TypeIs[Failure]:
    return content.keys() == {"problem"}


class LiveResults:
    """Bursts coalesce: each pass takes in all that the journal has gained since the last."""

    def __init__(self, journal: Journal, patience_s: float) -> None:
        self._journal, self.patience_s = journal, patience_s
        self._revisions = count(1)
        self._requests: IO[bytes] | None = None
        self._asked: set[str] = set()  # The worker has yet to answer.
        self._unanswered: set[str] = set()  # The prompt results that the present pass still owes.
        self.results: dict[str, Result[Mapping[str, object]]] = {}
        self.seq = 0  # Every result includes at least this record.
        self.problem: str | None = None
        self.pid: int | None = None
        self.changes = Changes()

    def newest(self, kind: ResultKind[Content]) -> Result[Content] | None:
        return cast(Result[Content] | None, self.results.get(kind.name))

    async def result(self, kind: ResultKind[Content], wait_s: float) -> Result[Content] | None:
        """The newest result, after waiting a while for it to include all that is recorded now."""
        head = self._journal.head
        await self.changes.until(lambda: self._has_else_asks(kind.name, head), wait_s)
        return self.newest(kind)

    async def catch_up(self, wait_s: float) -> bool:
        """Whether every result came to include all that is recorded now, in that time."""
        head = self._journal.head

        def has_ended() -> object:
            lacking = [name for name in RESULTS if not self._has_else_asks(name, head)]
            return not lacking or self.problem

        await self.changes.until(has_ended, wait_s)
        return self.seq >= head

    def hurry(self) -> None:
        """Have the large results made now, without a pause between readings."""
        for name in RESULTS:
            self._has_else_asks(name, self._journal.head)

    async def run(self) -> None:
        pause_s = _FIRST_RETRY_S
        while True:
            began_at = self.seq
            try:
                with self._worker() as (replies, thread):
                    await self._follow(replies, thread)
            except* TimeoutError:
                self._fail(f"gave no result for {self.patience_s:g} s")
                self.patience_s *= 2  # The job may just be that large.
            except* (EOFError, OSError, pickle.UnpicklingError):
                self._fail("stopped unexpectedly")
            pause_s = _FIRST_RETRY_S if self.seq > began_at else min(2 * pause_s, _LAST_RETRY_S)
            await asyncio.sleep(pause_s)

    def _fail(self, what: str) -> None:
        self.problem = f"processing {what} and is being restarted; measuring goes on"
        log.error("%s", self.problem)
        self.changes.announce()

    @contextlib.contextmanager
    def _worker(self) -> Iterator[tuple[IO[bytes], ThreadPoolExecutor]]:
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", "daq.results.live.worker", str(self._journal.directory)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the daemon, which stops us in good order.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert worker.stdout
        self.pid, self._requests = worker.pid, worker.stdin
        with worker, ThreadPoolExecutor(1, "live") as thread:
            try:
                yield worker.stdout, thread
            finally:
                self._requests = None
                self._asked.clear()
                worker.kill()

    async def _follow(self, replies: IO[bytes], thread: ThreadPoolExecutor) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._tell_news())
            tasks.create_task(self._watch_deferred())
            while True:
                for update in await self._received(thread.submit(pickle.load, replies)):
                    self._keep(*update)
                self.seq = min(self._seq_of(name) for name in RESULTS)
                self.changes.announce()

    async def _received(self, reply: Future[_Message]) -> _Message:
        return await asyncio.wrap_future(reply)

    async def _tell_news(self) -> None:
        """One request at a time, so that nothing piles up before a worker that hangs."""
        while True:
            head, self._unanswered = self._journal.head, set(_PROMPT)
            self._request(NEWS)
            for name in _PROMPT:
                async with asyncio.timeout(self.patience_s):
                    await self.changes.until(partial(self._has_answered, name, head))
            if self.problem:
                self.problem = None
                self.changes.announce()
            await self._journal.wait_beyond(min(map(self._seq_of, _PROMPT)))

    async def _watch_deferred(self) -> None:
        """They must arrive however fast the readings come, and their making may hang too."""
        while True:
            await self.changes.until(lambda: self._seq_of(_PROMPT[-1]) > self.seq)
            has_advanced = partial(self._is_beyond, self.seq)
            if not await self.changes.until(has_advanced, _OVERDUE_S):
                self.hurry()
                async with asyncio.timeout(self.patience_s):
                    await self.changes.until(has_advanced)

    def _is_beyond(self, seq: int) -> bool:
        return self.seq > seq

    def _has_answered(self, name: str, head: int) -> bool:
        return name not in self._unanswered and self._seq_of(name) >= head

    def _has_else_asks(self, name: str, seq: int) -> bool:
        """Whether that result includes that record. If not, the worker hears that it is wanted."""
        if name in self.results and self.results[name].seq >= seq:
            return True
        if self._requests and isinstance(RESULTS[name], Deferred) and name not in self._asked:
            self._asked.add(name)
            self._request(list(RESULTS).index(name))
        return False

    def _request(self, request: int) -> None:
        assert self._requests
        with contextlib.suppress(OSError):  # The replies end too, and that restarts the worker.
            os.write(self._requests.fileno(), bytes([request]))

    def _seq_of(self, name: str) -> int:
        return self.results[name].seq if name in self.results else 0

    def _keep(self, name: str, seq: int, body: bytes | None) -> None:
        self._asked.discard(name)
        self._unanswered.discard(name)
        if body is None:
            self.results[name] = replace(self.results[name], seq=seq)
        else:
            self.results[name] = Result(seq, next(self._revisions), body)
