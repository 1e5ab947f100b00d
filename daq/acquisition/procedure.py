"""The frame of a procedure: its progress, what it waits for, and the ways in which it ends."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from typing import ParamSpec, TypeAlias, TypedDict, TypeVar

from pydantic import JsonValue

from daq.acquisition.status import ProcedureStatus
from daq.changes import Changes
from daq.drivers.interfaces import Driver, Stopped
from daq.errors import DaqError
from daq.job.records import ProcedureRecord, ProcedureState, Reading
from processing import Refusal

log = logging.getLogger(__name__)
P = ParamSpec("P")
T = TypeVar("T")

Work: TypeAlias = Callable[["Procedure"], Awaitable[None]]
Recorder: TypeAlias = Callable[[ProcedureRecord], Awaitable[ProcedureRecord]]

_LINK_POLL_S = 0.05
_LISTED_WARNINGS = 50


class RunTag(TypedDict, total=False):
    """The fields that a procedure gives to a reading's record."""

    run: int
    set: int
    test: bool
    target_height: float


@dataclass(frozen=True, slots=True)
class Request:
    """What a person is to do: take a reading of `name` or, without one, say when to go on."""

    prompt: str
    name: str | None = None
    tag: RunTag = field(default_factory=RunTag)
    distance: bool = False


@dataclass(frozen=True, slots=True)
class Task:
    """A procedure that has been checked, and is ready to start."""

    name: str
    work: Work
    total: int
    driven: bool
    settings: dict[str, JsonValue]
    warnings: tuple[str, ...] = ()


class Procedure:
    """One run. It lives in memory alone, so that no restart can take a motion up again."""

    def __init__(self, task: Task, driver: Driver, record: Recorder) -> None:
        self.name, self.total, self.done = task.name, task.total, 0
        self.state: ProcedureState = "running"
        self.seq = 0  # Of the record that began it.
        self.request: Request | None = None
        self.readings: list[Reading] = []  # Its own, as far as they still count.
        self.warnings = list(task.warnings)
        self._driven, self._driver, self._record = task.driven, driver, record
        self._outcome: tuple[ProcedureState, str | None] | None = None
        self._waved_on = False
        self._changes = Changes()
        self._life = asyncio.create_task(self._live(task), name=f"{task.name} on {driver.name}")

    @property
    def driving(self) -> bool:
        """Whether the instrument is in its hands rather than in a person's."""
        return self._driven and self.request is None

    def status(self) -> ProcedureStatus:
        return {
            "name": self.name,
            "state": self.state,
            "done": self.done,
            "total": self.total,
            "prompt": self.request.prompt if self.request else None,
            "paused": bool(self.request and self.request.name is None),
            "problem": self._outcome[1] if self._outcome and self.state != "running" else None,
            "warnings": self.warnings[-_LISTED_WARNINGS:],
        }

    # What the work calls.

    async def move(self, motion: Callable[P, Awaitable[T]], *args: P.args, **kw: P.kwargs) -> T:
        """Every motion goes through here, so that none can begin after the end."""
        if self._outcome:
            raise Stopped(f"{self._driver.name} was stopped")
        return await motion(*args, **kw)

    async def ask(self, request: Request) -> bool:
        """Wait until `readings` change. False if the person said to go on instead."""
        self.request = replace(request, tag=request.tag | {"run": self.seq})
        self._waved_on = False
        self._changes.announce()
        await self._changes.until(lambda: self.request is None and not self._outcome)
        return not self._waved_on

    async def pause(self, prompt: str) -> None:
        while await self.ask(Request(prompt)):
            pass

    # What the session calls.

    async def settle(self) -> None:
        """Let it work out its next step, so that a quick reading never gets the last one's name."""
        await self._changes.until(lambda: self.request or self._driven or self.state != "running")

    def set_readings(self, readings: list[Reading]) -> None:
        if readings != self.readings:
            self.readings = readings
            self._answer()

    def go_on(self) -> None:
        self._waved_on = True
        self._answer()

    def end(self, state: ProcedureState, problem: str | None = None) -> None:
        """The first cause stands."""
        self._outcome = self._outcome or (state, problem)
        self._answer()

    def lose_link(self) -> None:
        self.end("failed", f"the link to {self._driver.name} was lost; start again once it is back")

    async def ended(self) -> None:
        await asyncio.shield(self._life)

    def _answer(self) -> None:
        self.request = None
        self._changes.announce()

    async def _live(self, task: Task) -> None:
        work = asyncio.create_task(self._work(task))
        while not await self._changes.until(lambda: self._outcome, _LINK_POLL_S):
            if not self._driver.connected:
                self.lose_link()
        assert self._outcome
        state, problem = self._outcome
        work.cancel()
        await asyncio.wait([work])
        with contextlib.suppress(DaqError):  # The journal reports its own trouble.
            ending = {"problem": problem, "warnings": tuple(self.warnings)}
            await self._record(self._note(state).model_copy(update=ending))
        self.state = state
        self._answer()

    async def _work(self, task: Task) -> None:
        try:
            self.seq = (
                await self._record(self._note("running").adding(settings=task.settings))
            ).seq
            await task.work(self)
        except (DaqError, Refusal) as error:
            self.end("failed", str(error))
        except Exception as error:
            log.exception("the %s on %s failed", self.name, self._driver.name)
            self.end("failed", f"a fault in the program ended this procedure: {error!r}")
        else:
            self.end("done")

    def _note(self, state: ProcedureState) -> ProcedureRecord:
        return ProcedureRecord(instrument=self._driver.name, name=self.name, state=state)
