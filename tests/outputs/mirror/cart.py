"""A journal with its mirror and nothing else, for faults that need no instrument."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import dataclass

from daq.journal.folder import read_entries
from daq.journal.journal import Journal
from daq.outputs.mirror.service import Mirror
from daq.outputs.mirror.verifying import verify
from daq.results.live.store import LiveResults
from tests.daemon.in_process import until


@dataclass
class Cart:
    journal: Journal
    mirror: Mirror

    async def record(self, count=1, text="note"):
        notice = {"kind": "notice", "instrument": "T1", "text": text, "fault": False}
        await self.journal.append(*[notice] * count)

    async def problem(self):
        return await until(lambda: self.mirror.status()["problem"])

    async def caught_up(self, copy):
        """Wait until the status says so, and the copy is the journal byte for byte."""
        expected = lines_of(self.journal.directory)

        def is_whole():
            status = self.mirror.status()
            settled = (status["behind"], status["problem"], status["folder"]) == (
                0,
                None,
                str(copy),
            )
            return settled and copied_bytes(copy) == expected and verify(copy).damage is None

        await until(is_whole)


@asynccontextmanager
async def mirrored(job, share, records=0, node="cart"):
    async with Journal(job, node) as journal:
        cart = Cart(journal, Mirror(share, journal, LiveResults(journal, 60)))
        if records:
            await cart.record(records)
        task = asyncio.create_task(cart.mirror.run())
        try:
            yield cart
        finally:
            task.cancel()
            [outcome] = await asyncio.gather(task, return_exceptions=True)
            assert isinstance(outcome, asyncio.CancelledError), outcome


def lines_of(job):
    return b"".join(entry.line + b"\n" for entry in read_entries(job))


def segments(copy):
    return sorted(copy.glob("records-*.jsonl"))


def copied_bytes(copy):
    return b"".join(path.read_bytes() for path in segments(copy))


def snapshot(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
