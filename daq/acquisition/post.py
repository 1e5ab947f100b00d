"""One instrument at work. Its state is a fold of its own records, so a restart resumes it."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections import deque
from typing import ClassVar

from daq.acquisition.agenda import Agenda
from daq.drivers.interfaces import Driver, Event, Hit, Identity, KeyPress, Notice, Sighting
from daq.drivers.settings import InstrumentSettings
from daq.errors import DaqError
from daq.job import contents
from daq.journal.journal import Journal
from daq.jsontext import Document

log = logging.getLogger(__name__)

UNDO_DEPTH = 100


class NotNow(DaqError):
    """The request is sound, but the job is not in a state for it."""


class Post(ABC):
    kind: ClassVar[str]
    driver: Driver

    def __init__(self, settings: InstrumentSettings, journal: Journal) -> None:
        self.name, self.settings, self.journal = settings.name, settings, journal
        self.agenda = Agenda()
        self.recent: deque[Document] = deque(maxlen=UNDO_DEPTH)  # Readings that still count.
        self.turn = asyncio.Lock()  # Held from choosing a reading's name until it is on disk.
        self._identity: Document = {}
        self._notice: Document | None = None

    async def run(self) -> None:
        await self.driver.run(self._receive)

    async def record(self, *new: Document) -> list[Document]:
        """Commit records about this instrument, and only then act on them."""
        return await asyncio.shield(self._commit(new))  # What reaches the disk must reach us.

    async def stop(self) -> None:
        await self.driver.stop()

    async def set_agenda(self, names: list[str]) -> None:
        await self.record({"kind": "agenda", "names": names})

    async def select(self, name: str | None) -> None:
        await self.record({"kind": "select", "name": name})

    async def skip(self) -> None:
        await self.select(self.agenda.following)

    async def undo(self) -> Document:
        """Exclude the last reading and make its target the next again. Returns that reading."""
        if not self.recent:
            raise NotNow(f"{self.name} has no reading to undo")
        last = self.recent[-1]
        await self.record(
            {"kind": "exclude", "records": [last["seq"]], "reason": "undone"},
            {"kind": "select", "name": last.get("target") or last.get("feature")},
        )
        return last

    def apply(self, record: Document) -> None:
        """Take in one of this job's records: ours, or an edit that may touch our readings."""
        match record["kind"]:
            case "agenda":
                self.agenda = Agenda(record["names"])
            case "select":
                self.agenda.select(record["name"])
            case "instrument":
                self._identity = record
            case "notice":
                self._notice = record
            case "pointing" | "probe" | "scan":
                self.recent.append({k: v for k, v in record.items() if k not in _BULK})
            case "exclude" | "rename" | "clear" if not record.get("of_job"):
                edited = (_after_edit(reading, record) for reading in self.recent)
                self.recent = deque(filter(None, edited), maxlen=UNDO_DEPTH)

    def status(self) -> Document:
        identity = self.driver.identity or Identity()
        return {
            "name": self.name,
            "kind": self.kind,
            "protocol": self.settings.protocol,
            "address": self.settings.address,
            "connected": self.driver.connected,
            "problem": self.driver.problem,
            "model": identity.model,
            "serial": identity.serial,
            "capabilities": sorted(identity.capabilities),
            "allow_motion": self.settings.allow_motion,
            "busy": self.turn.locked(),
            "next": self.agenda.next,
            "agenda": {"done": self.agenda.index, "total": len(self.agenda.names)},
            "last": self.recent[-1] if self.recent else None,
            "notice": self._notice,
        }

    @abstractmethod
    async def take_pushed(self, reading: Sighting | Hit) -> None:
        """Record a reading that the operator triggered at the instrument."""

    async def _commit(self, new: tuple[Document, ...]) -> list[Document]:
        entries = await self.journal.append(*(c | {"instrument": self.name} for c in new))
        records = [entry.record() for entry in entries]
        for record in records:
            self.apply(record)
        return records

    async def _receive(self, event: Event) -> None:
        match event:
            case Identity():
                await self._identify(event)
            case Notice():
                log.warning("%s: %s", self.name, event.text)
                await self.record(contents.notice(self.name, event.text, fault=event.fault))
            case KeyPress(key="Done"):
                await self.skip()
            case KeyPress(key="Del") if self.recent:
                await self.undo()
            case KeyPress():
                await self.record(contents.notice(self.name, f"key {event.key} pressed"))
            case _:
                await self.take_pushed(event)

    async def _identify(self, identity: Identity) -> None:
        content = {
            "kind": "instrument",
            "protocol": self.settings.protocol,
            "model": identity.model,
            "serial": identity.serial,
            "firmware": identity.firmware,
        }
        if not content.items() <= self._identity.items():
            await self.record(content)


_BULK = ("points", "normals")


def _after_edit(reading: Document, edit: Document) -> Document | None:
    if edit["kind"] == "clear":
        return None if reading.get("feature") in edit["features"] else reading
    if reading["seq"] not in edit["records"]:
        return reading
    if edit["kind"] == "exclude":
        return None
    return reading | {"target" if "target" in reading else "feature": edit["name"]}
