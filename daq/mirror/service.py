"""The mirror: a cursor into the journal that keeps the copy on the share up to date."""

import asyncio
import logging
import time
from functools import partial
from operator import methodcaller
from pathlib import Path

from daq.changes import Changes
from daq.errors import DaqError
from daq.journal.journal import Journal
from daq.jsontext import Document
from daq.live.results import LiveResults
from daq.mirror.digests import Digests
from daq.mirror.placing import Place
from daq.mirror.share import NoAnswer, Share
from daq.mirror.writer import Changed, CopyWriter, NotOurs

log = logging.getLogger(__name__)

FLUSH_RECORDS_S, FLUSH_RESULTS_S = 3.0, 10.0
INSPECTION_S = 1.0
_GATHER_S = 0.05  # Each write costs the share two syncs, however few records it brings.
RETRY_S = 1.0
_SLOW_S = 2.0
_PAGE_RECORDS = 5000


class Mirror:
    def __init__(self, directory: Path, journal: Journal, live: LiveResults) -> None:
        self._directory, self._journal = directory, journal
        self._changes, self._share = Changes(), Share()
        self._place = Place(directory, journal, self._share)
        self._live, self._digests = live, Digests(live, self._changes)
        self._copied = self._results_seq = self._failures = 0
        self._fault: str | None = None

    def status(self) -> Document:
        silent_s = self._share.silent_s
        silence = f"{self._directory} has not answered for {silent_s:.0f} s"
        return {
            "behind": self._journal.head - self._copied,
            "problem": silence if silent_s > _SLOW_S else self._fault or self._digests.problem,
            "note": self._place.note,
            "folder": str(self._place.folder),
            "seq": self._copied,
            "results_seq": self._results_seq,
        }

    async def run(self) -> None:
        tasks = [
            asyncio.create_task(self._keep_copying()),
            asyncio.create_task(self._digests.run()),
        ]
        try:
            [failed, *_], _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            failed.result()
        except asyncio.CancelledError:
            await self._flush()
            raise
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _flush(self) -> None:
        """At the stop: wait a while for the last records and results, unless the share fails."""
        head, failures = self._journal.head, self._failures
        self._digests.hurry()
        await self._changes.until(
            lambda: self._copied >= head or self._failures > failures,
            FLUSH_RECORDS_S - self._share.silent_s,
        )
        if self._copied < head:
            log.warning("the copy lacks %d records until the next start", head - self._copied)
            return
        deadline_s = time.monotonic() + FLUSH_RESULTS_S
        while self._results_seq < head and time.monotonic() < deadline_s:
            if self.status()["problem"] or self._live.problem:
                return
            await asyncio.sleep(_GATHER_S)

    async def _keep_copying(self) -> None:
        while True:
            try:
                await self._follow(await self._place.attach())
            except Changed:
                log.info("the copy has changed on the share, and is being compared again")
            except NotOurs as reason:
                self._place.give_up(self._place.folder, reason)
            except NoAnswer:
                self._fail(f"{self._directory} does not answer")
            except DaqError as error:
                self._fail(str(error))
            except OSError as error:
                self._fail(f"{self._place.folder} cannot be written: {error.strerror or error}")
            await asyncio.sleep(RETRY_S if self._fault else _GATHER_S)

    async def _follow(self, writer: CopyWriter) -> None:
        self._results_seq, inspection_due_s = 0, 0.0
        while True:
            head = self._journal.head
            await self._copy_up_to(head, writer)
            if time.monotonic() > inspection_due_s:
                await self._share.call(writer.inspect)
                inspection_due_s = time.monotonic() + INSPECTION_S
            self._copied = head
            await self._publish(writer)
            self._recover()
            self._changes.announce()
            await asyncio.sleep(_GATHER_S)

    async def _copy_up_to(self, head: int, writer: CopyWriter) -> None:
        while writer.position < head:
            self._copied = writer.position
            limit = min(_PAGE_RECORDS, head - writer.position)
            page = await self._journal.query(methodcaller("read", writer.position, limit))
            await self._share.call(partial(writer.extend, page))

    async def _publish(self, writer: CopyWriter) -> None:
        """Results never run ahead of the records that they rest on."""
        files, seq = self._digests.files, self._digests.seq
        if files and writer.published is not files and seq <= writer.position:
            await self._share.call(partial(writer.publish, files))
            self._results_seq = seq

    def _fail(self, fault: str) -> None:
        if fault != self._fault:
            log.warning("the copy is falling behind, and measuring goes on: %s", fault)
        self._fault, self._failures = fault, self._failures + 1
        self._changes.announce()

    def _recover(self) -> None:
        if self._fault:
            log.warning("the copy in %s has caught up", self._place.folder)
        self._fault = None
