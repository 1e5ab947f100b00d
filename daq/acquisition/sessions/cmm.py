"""A CMM at work: the feature in hand, and the points probed or scanned on it."""

import asyncio
from collections.abc import AsyncIterator
from itertools import groupby
from typing import NotRequired

from typing_extensions import TypedDict

from daq.acquisition.procedure import RunTag
from daq.acquisition.refusals import NotNow
from daq.acquisition.requests import Measure
from daq.acquisition.session import InstrumentSession
from daq.acquisition.target_list import TargetList
from daq.drivers.interfaces import Cmm, Event, Hit, PoorHit, Vector
from daq.job import contents
from daq.job.records import FeatureRecord, PlanRecord, ProbeRecord, Record
from processing.features import Shape

_MAX_POINTS_PER_RECORD = 500


class Scanned(TypedDict):
    points: int
    warnings: NotRequired[list[str]]


class CmmSession(InstrumentSession):
    kind = "cmm"
    driver_type = Cmm
    driver: Cmm

    async def measure(self, wanted: Measure) -> ProbeRecord:
        """Record where the tip is now."""
        async with self.turn:
            feature, tag = await self._label(wanted.target)
            return await self.record_hit(feature, await self.driver.read_position(), tag)

    async def probe(
        self, nominal: Vector, normal: Vector, feature: str | None = None
    ) -> ProbeRecord:
        """Send the probe to the surface. A motion never queues behind `turn`, past a stop."""
        feature, tag = await self._label(feature)
        return await self.record_hit(feature, await self.driver.probe(nominal, normal), tag)

    async def scan(self, batches: AsyncIterator[list[Hit]], feature: str | None = None) -> Scanned:
        """Record a scan as it comes. Returns its number of points, and any warnings."""
        self.require_free()
        feature = feature or self.targets.next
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
        return Scanned(points=total, warnings=warnings) if warnings else Scanned(points=total)

    async def take_pushed(self, reading: Event) -> None:
        assert isinstance(reading, Hit)
        try:
            feature, tag = await self._label(None)
        except NotNow:  # No procedure asked for it, but it must not be lost.
            feature, tag = None, {}
        await self.record_hit(feature, reading, tag)

    async def give_shape(self, name: str | None, shape: Shape) -> None:
        if name is None:
            return await super().give_shape(name, shape)
        await self.record(FeatureRecord(name=name, shape=shape))

    def apply(self, record: Record) -> None:
        super().apply(record)
        if isinstance(record, PlanRecord):
            self.targets = TargetList([feature.name for feature in record.plan.feature])

    async def record_hit(self, feature: str | None, hit: Hit, tag: RunTag) -> ProbeRecord:
        return await self.record(contents.probe(self.name, feature, hit).adding(**tag))

    async def _label(self, feature: str | None) -> tuple[str | None, RunTag]:
        request = await self.admit(feature)
        return (request.name, request.tag) if request else (feature or self.targets.next, {})

    async def _record_scan(self, feature: str | None, waiting: list[Hit]) -> None:
        """Empty `waiting` into the journal, also of what is added to it meanwhile."""
        while waiting:
            hits = waiting[:_MAX_POINTS_PER_RECORD]
            del waiting[:_MAX_POINTS_PER_RECORD]
            runs = groupby(hits, key=lambda hit: hit.tip_radius_mm)
            records = (contents.scan(self.name, feature, list(run)) for _, run in runs)
            await self.record_together(*records)
