"""The mirror: a cursor into the journal that keeps the copy on the share up to date."""

import asyncio
import logging
import time
from collections.abc import Mapping
from functools import partial
from operator import methodcaller
from pathlib import Path

from daq.acquisition.daemon_status import MirrorStatus
from daq.changes import Changes
from daq.errors import DaqError
from daq.journal.journal import Journal
from daq.outputs.mirror.destination import Destination
from daq.outputs.mirror.result_files import ResultFiles
from daq.outputs.mirror.share import NoAnswer, Share
from daq.outputs.mirror.writer import Changed, CopyWriter, NotOurs
from daq.results.live.store import LiveResults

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
        self._destination = Destination(directory, journal, self._share)
        self._live, self._result_files = live, ResultFiles(live, self._changes)
        self._copied = self._results_seq = self._failures = 0
        self._offered_seq = 0  # Of the last results that were written, as far as they could be.
        self._offered: Mapping[str, bytes] = {}
        self._fault: str | None = None
        self._unwritten: list[str] = []

    def status(self) -> MirrorStatus:
        problems = [self._outage(), *self._destination.problems(), *self._unwritten]
        problems += [self._result_files.problem, *self._result_files.faults]
        return MirrorStatus(
            behind=self._journal.head - self._copied,
            problem="; ".join(filter(None, problems)) or None,
            connected=self._outage() is None,
            note=self._destination.note,
            folder=str(self._destination.folder),
            seq=self._copied,
            results_seq=self._results_seq,
        )

    async def run(self) -> None:
        tasks = [
            asyncio.create_task(self._keep_copying()),
            asyncio.create_task(self._result_files.run()),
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

    def _outage(self) -> str | None:
        silent_s = self._share.silent_s
        if silent_s > _SLOW_S:
            return f"{self._directory} has not answered for {silent_s:.0f} s"
        return self._fault

    async def _flush(self) -> None:
        """At the stop: wait a while for the last records and results, unless the share fails."""
        head, failures = self._journal.head, self._failures
        self._live.hurry()
        self._result_files.hurry()
        await self._changes.until(
            lambda: self._copied >= head or self._failures > failures,
            FLUSH_RECORDS_S - self._share.silent_s,
        )
        if self._copied < head:
            log.warning("the copy lacks %d records until the next start", head - self._copied)
            return
        deadline_s = time.monotonic() + FLUSH_RESULTS_S
        while self._offered_seq < head and time.monotonic() < deadline_s:
            if self._outage() or self._result_files.problem or self._live.problem:
                return
            await asyncio.sleep(_GATHER_S)

    async def _keep_copying(self) -> None:
        while True:
            try:
                await self._follow(await self._destination.attach())
            except Changed:
                log.info("the copy has changed on the share, and is being compared again")
            except NotOurs as reason:
                self._destination.give_up(self._destination.folder, reason)
            except NoAnswer:
                self._fail(f"{self._directory} does not answer")
            except DaqError as error:
                self._fail(str(error))
            except OSError as error:
                self._fail(f"{self._culprit(error)} cannot be written: {error.strerror or error}")
            await asyncio.sleep(RETRY_S if self._fault else _GATHER_S)

    def _culprit(self, error: OSError) -> Path:
        """The file at fault, unless that is a draft, whose name says nothing and is always new."""
        name = str(error.filename or "")
        return Path(name) if name and ".part" not in name else self._destination.folder

    async def _follow(self, writer: CopyWriter) -> None:
        self._results_seq, self._offered, inspection_due_s = 0, {}, 0.0
        while True:
            head = self._journal.head
            await self._copy_up_to(head, writer)
            if inspecting := time.monotonic() > inspection_due_s:
                await self._share.call(writer.inspect)
                await self._destination.inspect()
                inspection_due_s = time.monotonic() + INSPECTION_S
            self._copied = head
            await self._publish(writer, retry=inspecting)
            self._note_unwritten(writer)
            self._recover()
            self._changes.announce()
            await asyncio.sleep(_GATHER_S)

    async def _copy_up_to(self, head: int, writer: CopyWriter) -> None:
        while writer.position < head:
            self._copied = writer.position
            limit = min(_PAGE_RECORDS, head - writer.position)
            page = await self._journal.query(methodcaller("read", writer.position, limit))
            await self._share.call(partial(writer.extend, page))

    async def _publish(self, writer: CopyWriter, *, retry: bool) -> None:
        """Results never run ahead of the records that they rest on."""
        files, seq = self._result_files.files, self._result_files.seq
        if seq > writer.position or (files is self._offered and not retry):
            return
        if writer.outdated(files):
            await self._share.call(partial(writer.publish, files))
        self._offered, self._offered_seq = files, seq
        if not writer.outdated(files):
            self._results_seq = seq

    def _note_unwritten(self, writer: CopyWriter) -> None:
        problems = [
            f"{writer.folder / name} is out of date, as it cannot be replaced ({why}): "
            "close it wherever it is open"
            for name, why in writer.unwritten.items()
        ]
        for problem in set(problems) - set(self._unwritten):
            log.warning("%s", problem)
        self._unwritten = problems

    def _fail(self, fault: str) -> None:
        if fault != self._fault:
            log.warning("the copy is falling behind, and measuring goes on: %s", fault)
        self._fault, self._failures = fault, self._failures + 1
        self._unwritten = []
        self._changes.announce()

    def _recover(self) -> None:
        if self._fault:
            log.warning("the copy in %s has caught up", self._destination.folder)
        self._fault = None
