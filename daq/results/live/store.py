"""The daemon's side of live processing: it keeps the worker alive and holds its newest results."""

import asyncio
import contextlib
import logging
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import orjson

from daq.changes import Changes
from daq.journal.journal import Journal
from daq.jsontext import Document

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S = 0.2, 30.0


@dataclass(frozen=True, slots=True)
class Result:
    seq: int  # The last record that it includes.
    revision: int  # Changes when more than `seq` does.
    body: bytes  # A JSON object. It stays encoded, since it may be megabytes long.

    def json(self) -> bytes:
        return b'{"seq":%d,%b' % (self.seq, self.body[1:])

    def document(self) -> Document:
        document: Document = orjson.loads(self.json())
        return document


class LiveResults:
    """Bursts coalesce: each pass takes in all that the journal has gained since the last."""

    def __init__(self, journal: Journal, patience_s: float) -> None:
        self._journal, self.patience_s = journal, patience_s
        self._revisions = count(1)
        self.results: dict[str, Result] = {}
        self.seq = 0  # Every result includes at least this record.
        self.problem: str | None = None
        self.pid: int | None = None
        self.changes = Changes()

    async def result(self, name: str, wait_s: float) -> Result | None:
        """The newest result, after waiting a while for it to include all that is recorded now."""
        head = self._journal.head
        await self.changes.until(
            lambda: name in self.results and self.results[name].seq >= head, wait_s
        )
        return self.results.get(name)

    async def run(self) -> None:
        pause_s = _FIRST_RETRY_S
        while True:
            began_at = self.seq
            try:
                with self._worker() as (worker, thread):
                    await self._follow(worker, thread)
            except TimeoutError:
                self._fail(f"gave no result for {self.patience_s:g} s")
                self.patience_s *= 2  # The job may just be that large.
            except (EOFError, OSError, pickle.UnpicklingError):
                self._fail("stopped unexpectedly")
            pause_s = _FIRST_RETRY_S if self.seq > began_at else min(2 * pause_s, _LAST_RETRY_S)
            await asyncio.sleep(pause_s)

    def _fail(self, what: str) -> None:
        self.problem = f"processing {what} and is being restarted; measuring goes on"
        log.error("%s", self.problem)
        self.changes.announce()

    @contextlib.contextmanager
    def _worker(self) -> Iterator[tuple[subprocess.Popen[bytes], ThreadPoolExecutor]]:
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", "daq.results.live.worker", str(self._journal.directory)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the daemon, which stops us in good order.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.pid = worker.pid
        with worker, ThreadPoolExecutor(1, "live") as thread:
            try:
                yield worker, thread
            finally:
                worker.kill()

    async def _follow(self, worker: subprocess.Popen[bytes], thread: ThreadPoolExecutor) -> None:
        assert worker.stdin and worker.stdout
        while True:
            worker.stdin.write(b".")
            worker.stdin.flush()
            while message := await self._in_time(thread.submit(pickle.load, worker.stdout)):
                self._keep(*message)
            self.seq, self.problem = min(result.seq for result in self.results.values()), None
            self.changes.announce()
            await self._journal.wait_beyond(self.seq)

    async def _in_time(self, reply: Future[Any]) -> Any:
        # Not `wait_for`: before Python 3.12 it drops a cancellation that comes with the reply.
        async with asyncio.timeout(self.patience_s):
            return await asyncio.wrap_future(reply)

    def _keep(self, name: str, seq: int, body: bytes | None) -> None:
        if body is None:
            self.results[name] = replace(self.results[name], seq=seq)
        else:
            self.results[name] = Result(seq, next(self._revisions), body)
        self.changes.announce()
