"""A CMM at work: the feature in hand, and the points probed or scanned on it."""

import asyncio
from collections.abc import AsyncIterator
from itertools import groupby

from daq.acquisition.agenda import Agenda
from daq.acquisition.post import NotNow, Post
from daq.drivers.interfaces import Cmm, Hit, PoorHit, Sighting, Vector
from daq.drivers.settings import InstrumentSettings
from daq.job import contents
from daq.journal.journal import Journal
from daq.jsontext import Document

_MAX_POINTS_PER_RECORD = 500


class CmmPost(Post):
    kind = "cmm"
    driver: Cmm

    def __init__(self, settings: InstrumentSettings, journal: Journal, driver: Cmm) -> None:
        super().__init__(settings, journal)
        self.driver = driver

    async def read_position(self, feature: str | None = None) -> Document:
        async with self.turn:
            feature, tag = await self._label(feature)
            return await self.record_hit(feature, await self.driver.read_position(), tag)

    async def probe(self, nominal: Vector, normal: Vector, feature: str | None = None) -> Document:
        """Send the probe to the surface. A motion never queues behind `turn`, past a stop."""
        feature, tag = await self._label(feature)
        return await self.record_hit(feature, await self.driver.probe(nominal, normal), tag)

    async def scan(self, batches: AsyncIterator[list[Hit]], feature: str | None = None) -> Document:
        """Record a scan as it comes. Returns its number of points, and any warnings."""
        self.require_free()
        feature = feature or self.agenda.next
        waiting: list[Hit] = []
        commit = asyncio.ensure_future(self._record_scan(feature, waiting))
        total = poor = 0
        doubts: dict[str, None] = {}
        try:
            async for batch in batches:
                waiting += batch
                total += len(batch)
                sound = [hit for hit in batch if not isinstance(hit, PoorHit)]
                poor += len(batch) - len(sound)
                doubts.update((warning, None) for hit in sound for warning in hit.warnings)
                # Points gather while a commit is under way, up to a limit that holds the CMM back.
                if commit.done() or len(waiting) >= 10 * _MAX_POINTS_PER_RECORD:
                    await asyncio.shield(commit)
                    commit = asyncio.ensure_future(self._record_scan(feature, waiting))
        finally:
            await commit
        warnings = list(doubts)
        if poor:
            warnings.append(f"{poor} of {total} points are of poor scan quality, and in no fit")
        return {"points": total} | ({"warnings": warnings} if warnings else {})

    async def take_pushed(self, reading: Sighting | Hit) -> None:
        assert isinstance(reading, Hit)
        try:
            feature, tag = await self._label(None)
        except NotNow:  # No procedure asked for it, but it must not be lost.
            feature, tag = None, {}
        await self.record_hit(feature, reading, tag)

    def apply(self, record: Document) -> None:
        super().apply(record)
        if record["kind"] == "plan":
            self.agenda = Agenda([feature["name"] for feature in record["plan"]["feature"]])

    async def record_hit(self, feature: str | None, hit: Hit, tag: Document) -> Document:
        return (await self.record(contents.probe(self.name, feature, hit) | tag))[0]

    async def _label(self, feature: str | None) -> tuple[str | None, Document]:
        request = await self.admit(feature)
        return (request.name, request.tag) if request else (feature or self.agenda.next, {})

    async def _record_scan(self, feature: str | None, waiting: list[Hit]) -> None:
        """Empty `waiting` into the journal, also of what is added to it meanwhile."""
        while waiting:
            hits = waiting[:_MAX_POINTS_PER_RECORD]
            del waiting[:_MAX_POINTS_PER_RECORD]
            runs = groupby(hits, key=lambda hit: hit.tip_radius_mm)
            await self.record(*(contents.scan(self.name, feature, list(run)) for _, run in runs))
