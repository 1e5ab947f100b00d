"""One instrument at work. Its state is a fold of its own records, so a restart resumes it."""

import asyncio
import contextlib
import logging
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import ClassVar

from daq.acquisition.agenda import Agenda
from daq.acquisition.procedure import Procedure, Request, Task
from daq.acquisition.recent import RecentReadings, edited
from daq.drivers.interfaces import (
    Driver,
    Event,
    Hit,
    Identity,
    KeyPress,
    NotConnected,
    Notice,
    Sighting,
    Stopped,
)
from daq.drivers.settings import InstrumentSettings
from daq.errors import DaqError
from daq.job import contents
from daq.journal.journal import Journal
from daq.jsontext import Document

log = logging.getLogger(__name__)


class NotNow(DaqError):
    """The request is sound, but the job is not in a state for it."""


class Post(ABC):
    kind: ClassVar[str]
    driver: Driver

    def __init__(self, settings: InstrumentSettings, journal: Journal) -> None:
        self.name, self.settings, self.journal = settings.name, settings, journal
        self.agenda = Agenda()
        self._recent = RecentReadings()
        self.turn = asyncio.Lock()  # Held from choosing a reading's name until it is on disk.
        self.procedure: Procedure | None = None  # The last one, running or not.
        self._interruptions = 0
        self._before_run = 0, False  # The newest reading's seq, and whether the list was held.
        self._identity: Document = {}
        self._notice: Document | None = None

    @property
    def serial(self) -> str:
        return str(self._identity.get("serial", ""))

    @property
    def running(self) -> Procedure | None:
        return self.procedure if self.procedure and self.procedure.state == "running" else None

    @property
    def next(self) -> str | None:
        """The name that the next reading would get."""
        request = self.running.request if self.running else None
        return request.name if request else self.agenda.next

    async def run(self) -> None:
        await self.driver.run(self._receive)

    async def record(self, *new: Document) -> list[Document]:
        """Commit records about this instrument, and only then act on them."""
        return await asyncio.shield(self._commit(new))  # What reaches the disk must reach us.

    async def stop(self) -> None:
        self._interruptions += 1
        if procedure := self.running:
            procedure.end("stopped")
        try:
            await self.driver.stop()
        finally:
            if procedure:
                await procedure.ended()

    async def begin(self, prepare: Callable[[], Awaitable[Task]]) -> None:
        """Start a procedure, unless what it was prepared for has passed meanwhile."""
        self._require_ready()
        interruptions = self._interruptions
        task = await prepare()
        async with self.turn:
            self._require_ready()
            if interruptions != self._interruptions:
                raise Stopped(
                    f"{self.name} was stopped, reconnected or set up anew before the {task.name} "
                    "began"
                )
            if task.driven and self.driver.problem:
                raise NotNow(f"{self.name} cannot be driven: {self.driver.problem}")
            self.procedure = Procedure(task, self.driver, self.record)

    def require_free(self) -> None:
        if procedure := self.running:
            waiting = f" ({procedure.request.prompt})" if procedure.request else ""
            raise NotNow(
                f"{self.name} is busy with its {procedure.name} procedure{waiting}; "
                "finish or stop that first"
            )

    async def request(self) -> Request | None:
        """What a running procedure wants of the person."""
        if self.running:
            await self.running.settle()
        return self.running.request if self.running else None

    async def admit(self, name: str | None) -> Request | None:
        """Refuse a reading that a running procedure has not asked for."""
        request = await self.request()
        if not (request and request.name and name in (None, request.name)):
            self.require_free()
        return request

    async def go_on(self) -> None:
        """End a procedure's pause."""
        request = await self.request()
        if not (self.running and request and request.name is None):
            raise NotNow(f"{self.name} has no procedure that is waiting to continue")
        self.running.go_on()

    async def set_agenda(self, names: list[str]) -> None:
        self.require_free()
        await self.record({"kind": "agenda", "names": names})

    async def select(self, name: str | None) -> None:
        self.require_free()
        await self.record({"kind": "select", "name": name})

    async def set_list_aside(self) -> None:
        """So that a reading just after a procedure's end does not pass for the list's next."""
        if self.agenda.next:
            await self.record({"kind": "select", "name": None, "hold": True})

    async def skip(self) -> None:
        if await self.admit(None) and self.running:
            self.running.go_on()
            await self.request()
        else:
            await self.select(self.agenda.following)

    async def undo(self) -> Document:
        """Exclude the last reading and make its target the next again. Returns that reading."""
        await self.admit(None)
        last = next(reversed(self.running.readings), None) if self.running else self._recent.last
        if last is None:
            raise NotNow(f"{self.name} has no reading to undo")
        edits: list[Document] = [{"kind": "exclude", "records": [last["seq"]], "reason": "undone"}]
        if not (self.running or last.get("test")):
            edits.append({"kind": "select", "name": last.get("target") or last.get("feature")})
        await self.record(*edits)
        return last

    def apply(self, record: Document) -> None:
        """Take in one of this job's records: ours, or an edit that may touch our readings."""
        match record["kind"]:
            case "agenda":
                self.agenda = Agenda(record["names"])
            case "select" if record.get("hold"):
                self.agenda.held = True
            case "procedure":
                self._follow_procedure(record)
            case "select":
                self.agenda.select(record["name"])
            case "setup":
                self._interruptions += 1
            case "instrument":
                self._identity = record
            case "notice":
                self._notice = record
            case "pointing" | "probe" | "scan":
                self._recent.add(record)
                if (procedure := self.running) and record.get("run") == procedure.seq:
                    procedure.set_readings([*procedure.readings, record])
            case "exclude" | "include" | "rename" | "clear" if not record.get("of_job"):
                self._recent.edit(record)
                if self.running:
                    self.running.set_readings(edited(self.running.readings, record))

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
            "next": self.next,
            "agenda": self.agenda.progress(),
            "last": self._recent.last,
            "notice": self._notice,
            "procedure": self.procedure.status() if self.procedure else None,
        }

    @abstractmethod
    async def take_pushed(self, reading: Sighting | Hit) -> None:
        """Record a reading that the operator triggered at the instrument."""

    def _follow_procedure(self, record: Document) -> None:
        """A run that ends before its first reading leaves the list as it found it."""
        if record["state"] == "running":
            self._before_run = self._recent.newest_seq, self.agenda.held
        elif self._before_run[0] == self._recent.newest_seq:
            self.agenda.held = self._before_run[1]

    def _require_ready(self) -> None:
        self.require_free()
        if not self.driver.connected:
            raise NotConnected(f"{self.name} is not connected: {self.driver.problem}")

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
            case KeyPress():
                await self._press(event.key)
            case _:
                await self.take_pushed(event)

    async def _press(self, key: str) -> None:
        """A procedure moves on by itself, so a Done out of habit must not skip its next feature."""
        actions = {"Done": self.go_on if self.running else self.skip, "Del": self.undo}
        if key in actions:
            with contextlib.suppress(NotNow):
                await actions[key]()
                return
        await self.record(contents.notice(self.name, f"key {key} pressed"))

    async def _identify(self, identity: Identity) -> None:
        self._interruptions += 1
        if self.running:  # However briefly the link was down.
            self.running.lose_link()
        await self._record_identity(identity)

    async def _record_identity(self, identity: Identity) -> None:
        content = {
            "kind": "instrument",
            "protocol": self.settings.protocol,
            "model": identity.model,
            "serial": identity.serial,
            "firmware": identity.firmware,
        }
        if not content.items() <= self._identity.items():
            await self.record(content)
