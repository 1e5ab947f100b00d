"""One instrument at work. Its state is a fold of its own records, so a restart resumes it."""

import asyncio
import contextlib
import logging
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import ClassVar

from daq.acquisition.logbook import Logbook
from daq.acquisition.procedure import Procedure, Request, Task
from daq.acquisition.recent import RecentReadings, edited
from daq.acquisition.refusals import NotNow
from daq.acquisition.requests import Measure
from daq.acquisition.status import InstrumentStatus
from daq.acquisition.target_list import TargetList
from daq.drivers.interfaces import (
    Driver,
    Event,
    Identity,
    KeyPress,
    NotConnected,
    Notice,
    NotSupported,
    Stopped,
)
from daq.drivers.settings import InstrumentSettings
from daq.job.records import (
    ClearRecord,
    EditRecord,
    ExcludeRecord,
    IdentityRecord,
    NoticeRecord,
    ProcedureRecord,
    Reading,
    Record,
    SelectRecord,
    SetupRecord,
    TargetListRecord,
)
from daq.job.storing import R, commit
from processing.features import Shape

log = logging.getLogger(__name__)


class InstrumentSession(ABC):
    """A kind of instrument derives from this, names its `kind` and `driver_type`, and measures."""

    kind: ClassVar[str]
    driver_type: ClassVar[type[Driver]]
    needs_target: ClassVar[bool] = False
    by_driver_type: ClassVar[dict[type, type["InstrumentSession"]]] = {}

    def __init_subclass__(cls) -> None:
        cls.by_driver_type[cls.driver_type] = cls

    def __init__(self, settings: InstrumentSettings, driver: Driver, logbook: Logbook) -> None:
        self.name, self.settings, self.driver = settings.name, settings, driver
        self.logbook, self.journal = logbook, logbook.journal
        self.targets = TargetList()
        self.turn = asyncio.Lock()  # Held from choosing a reading's name until it is on disk.
        self.procedure: Procedure | None = None  # The last one, running or not.
        self._recent = RecentReadings()
        self._interruptions = 0
        self._before_run = 0, False  # The newest reading's seq, and whether the list was held.
        self._identity: IdentityRecord | None = None
        self._notice: NoticeRecord | None = None

    # What a kind of instrument fills in.

    @abstractmethod
    async def measure(self, wanted: Measure) -> Reading:
        """Take a reading, and return its record once that is on disk."""

    async def take_pushed(self, reading: Event) -> None:
        """Record a reading that the operator triggered at the instrument."""
        raise NotSupported(f"{self.name} sent a reading unasked, which a {self.kind} cannot keep")

    async def resume(self) -> None:
        """Make ready to measure, after the journal's records have been applied."""
        return

    async def give_shape(self, name: str | None, shape: Shape) -> None:
        raise NotNow("only a named feature on a CMM, a tracker or a total station has a shape")

    # Its state.

    @property
    def serial(self) -> str:
        return self._identity.serial if self._identity else ""

    @property
    def running(self) -> Procedure | None:
        return self.procedure if self.procedure and self.procedure.state == "running" else None

    @property
    def next(self) -> str | None:
        """The name that the next reading would get."""
        request = self.running.request if self.running else None
        return request.name if request else self.targets.next

    def status(self) -> InstrumentStatus:
        identity = self.driver.identity or Identity()
        last = self._recent.last
        return InstrumentStatus(
            name=self.name,
            kind=self.kind,
            protocol=self.settings.protocol,
            address=self.settings.address,
            connected=self.driver.connected,
            problem=self.driver.problem,
            model=identity.model,
            serial=identity.serial,
            capabilities=sorted(identity.capabilities),
            allow_motion=self.settings.allow_motion,
            busy=self.turn.locked(),
            needs_target=self.needs_target,
            next=self.next,
            agenda=self.targets.progress(),
            last=last,
            last_text=last.describe() if last else None,
            notice=self._notice,
            procedure=self.procedure.status() if self.procedure else None,
        )

    def apply(self, record: Record) -> None:
        """Take in one of this job's records: ours, or an edit that may touch our readings."""
        match record:
            case TargetListRecord():
                self.targets = TargetList(record.names)
            case SelectRecord(hold=True):
                self.targets.held = True
            case SelectRecord():
                self.targets.select(record.name)
            case ProcedureRecord():
                self._follow_procedure(record)
            case SetupRecord():
                self._interruptions += 1
            case IdentityRecord():
                self._identity = record
            case NoticeRecord():
                self._notice = record
            case Reading():
                self._recent.add(record)
                if (procedure := self.running) and record.run == procedure.seq:
                    procedure.set_readings([*procedure.readings, record])
            case EditRecord(of_job=None) | ClearRecord():
                self._recent.edit(record)
                if self.running:
                    self.running.set_readings(edited(self.running.readings, record))

    # Recording.

    async def run(self) -> None:
        await self.driver.run(self._receive)

    async def record(self, new: R) -> R:
        """Commit a record about this instrument, and only then act on it."""
        return (await self.record_together(new))[0]

    async def record_together(self, *new: R) -> list[R]:
        return await asyncio.shield(self._commit(new))  # What reaches the disk must reach us.

    async def notify(self, text: str, *, fault: bool = False) -> None:
        await self.record(NoticeRecord(instrument=self.name, text=text, fault=fault))

    # Procedures.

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

    # The target list.

    async def set_targets(self, names: list[str]) -> None:
        self.require_free()
        await self.record(TargetListRecord(instrument=self.name, names=names))

    async def select(self, name: str | None) -> None:
        self.require_free()
        await self.make_next(name)

    async def make_next(self, name: str | None) -> None:
        """As `select`, for the procedure that has the instrument."""
        await self.record(SelectRecord(instrument=self.name, name=name))

    async def set_list_aside(self) -> None:
        """So that a reading just after a procedure's end does not pass for the list's next."""
        if self.targets.next:
            await self.record(SelectRecord(instrument=self.name, name=None, hold=True))

    async def skip(self) -> None:
        if await self.admit(None) and self.running:
            self.running.go_on()
            await self.request()
        else:
            await self.select(self.targets.following)

    async def undo(self) -> Reading:
        """Exclude the last reading and make its target the next again. Returns that reading."""
        await self.admit(None)
        last = next(reversed(self.running.readings), None) if self.running else self._recent.last
        if last is None:
            raise NotNow(f"{self.name} has no reading to undo")
        edits: list[Record] = [ExcludeRecord(records=[last.seq], reason="undone")]
        if not (self.running or last.test):
            edits.append(SelectRecord(instrument=self.name, name=last.name))
        await self.record_together(*edits)
        return last

    def _follow_procedure(self, record: ProcedureRecord) -> None:
        """A run that ends before its first reading leaves the list as it found it."""
        if record.state == "running":
            self._before_run = self._recent.newest_seq, self.targets.held
        elif self._before_run[0] == self._recent.newest_seq:
            self.targets.held = self._before_run[1]

    def _require_ready(self) -> None:
        self.require_free()
        if not self.driver.connected:
            raise NotConnected(f"{self.name} is not connected: {self.driver.problem}")

    async def _commit(self, new: tuple[R, ...]) -> list[R]:
        records = await commit(self.journal, *(each.adding(instrument=self.name) for each in new))
        for record in records:
            self.apply(record)
        return records

    # What the driver reports.

    async def _receive(self, event: Event) -> None:
        match event:
            case Identity():
                self._interruptions += 1
                if self.running:  # However briefly the link was down.
                    self.running.lose_link()
                await self._record_identity(event)
            case Notice():
                log.warning("%s: %s", self.name, event.text)
                await self.notify(event.text, fault=event.fault)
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
        await self.notify(f"key {key} pressed")

    async def _record_identity(self, identity: Identity) -> None:
        known = self._identity
        stated = self.settings.protocol, identity.model, identity.serial, identity.firmware
        if known is None or stated != (known.protocol, known.model, known.serial, known.firmware):
            record = IdentityRecord(
                instrument=self.name,
                protocol=self.settings.protocol,
                model=identity.model,
                serial=identity.serial,
                firmware=identity.firmware,
            )
            await self.record(record)
