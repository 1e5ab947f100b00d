"""Playing a wire log back to today's driver, and comparing what it sends and concludes."""

import asyncio
import contextlib
import inspect
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from daq.drivers import wirelog
from daq.drivers.base import LinkedDriver
from daq.drivers.interfaces import Event
from daq.drivers.link import Link
from daq.drivers.registry import create_driver
from daq.drivers.settings import InstrumentSettings
from daq.drivers.transports import Transport
from daq.errors import DaqError
from daq.protocols.framing import excerpt

# A line of a file from elsewhere. `play` reports one that lacks a field, or has a wrong type.
_Entry: TypeAlias = dict[str, Any]

_SLACK_S = 3.0  # Covers the driver's pauses between greetings.


@dataclass(slots=True)
class Replay:
    instrument: str
    outcomes: list[object] = field(default_factory=list)  # Of calls, and events, as compared.
    difference: str | None = None  # The first; after it the log no longer fits.


class _Differs(Exception):
    pass


async def replay_wire_log(path: Path) -> list[Replay]:
    """Replay each run of each instrument. Only recorded timeouts take their real time."""
    return [await _Player(path, entries).play() for entries in _read_runs(path)]


def _read_runs(path: Path) -> list[list[_Entry]]:
    runs: list[list[_Entry]] = []
    current: dict[str, list[_Entry]] = {}
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            try:
                entry = {**json.loads(line), "line": number}
                if entry["event"] == "start":
                    runs.append([])
                    current[entry["instrument"]] = runs[-1]
                current.get(entry["instrument"], []).append(entry)
            except (ValueError, TypeError, KeyError):
                if line.endswith(b"\n"):  # A power cut may leave half a last line.
                    raise DaqError(f"{path}, line {number}: not a wire log entry") from None
    if not runs:
        raise DaqError(f"{path} holds no run from its start; give the whole wire log")
    return runs


class _RecordedPort(Transport):
    def __init__(self) -> None:
        self.plugged_in = asyncio.Event()
        self.incoming: asyncio.Queue[tuple[float, bytes] | OSError] = asyncio.Queue()
        self.arrival_time_s = 0.0  # As logged for the last chunk that was read.
        self.written = bytearray()
        self.is_open = False

    async def open(self) -> None:
        await self.plugged_in.wait()
        self.plugged_in.clear()
        self.incoming, self.is_open = asyncio.Queue(), True

    async def read(self) -> bytes:
        arrival = await self.incoming.get()
        if isinstance(arrival, OSError):
            raise arrival
        self.arrival_time_s, chunk = arrival
        return chunk

    async def write(self, data: bytes) -> None:
        self.written += data

    async def close(self) -> None:
        self.is_open = False


class _Player:
    def __init__(self, path: Path, entries: list[_Entry]) -> None:
        self._path, self._entries = path, entries
        self._replay = Replay(entries[0]["instrument"])
        self._port = _RecordedPort()
        self._events: list[Event] = []
        self._calls: dict[int, asyncio.Task[object]] = {}
        self._beat_due = False
        self._link_lost = False
        self._driver = self._build_driver(entries[0])

    async def play(self) -> Replay:
        running = asyncio.create_task(self._driver.run(self._collect))
        try:
            for entry in self._entries[1:]:
                await self._act(entry)
        except _Differs as error:
            self._replay.difference = f"line {entry['line']}: {error}"
        except (KeyError, TypeError, AttributeError, ValueError):
            raise DaqError(f"{self._path}, line {entry['line']}: not a wire log entry") from None
        finally:
            for task in (running, *self._calls.values()):
                task.cancel()
            await asyncio.gather(running, *self._calls.values(), return_exceptions=True)
        return self._replay

    def _build_driver(self, start: _Entry) -> LinkedDriver:
        try:
            settings = InstrumentSettings.model_validate({**start["settings"], "wire_log": None})
        except (KeyError, TypeError, ValidationError) as error:
            raise DaqError(f"{self._path}, line {start['line']}: bad settings: {error}") from None
        driver = create_driver(settings)
        assert isinstance(driver, LinkedDriver)
        driver.make_transport = lambda: self._port
        driver.arrival_time_s = lambda: self._port.arrival_time_s
        driver.await_heartbeat = self._await_heartbeat
        driver.await_reopening = lambda _: asyncio.sleep(0)  # The log says when it reopens.
        return driver

    async def _act(self, entry: _Entry) -> None:
        match entry["event"]:
            case "open":
                await self._until(lambda: not self._port.is_open, "close the link")
                self._port.plugged_in.set()
                await self._until(lambda: self._port.is_open, "open the link")
            case "rx":
                time_s = datetime.fromisoformat(entry["time"]).timestamp()
                self._port.incoming.put_nowait((time_s, entry["data"].encode("latin-1")))
            case "lost":
                self._port.incoming.put_nowait(OSError(entry["reason"]))
                self._link_lost = True
            case "close" if self._link_lost:  # The calls after this found the driver disconnected.
                await self._until(lambda: not self._port.is_open, "close the link")
                self._link_lost = False
            case "tx":
                await self._expect_bytes(entry["data"].encode("latin-1"))
            case "heartbeat":
                self._beat_due = True
                await self._until(lambda: not self._beat_due, "stay connected")
            case "call":
                self._calls[entry["call"]] = asyncio.create_task(self._call(entry))
            case "return":
                await self._expect_outcome(self._calls[entry["call"]], entry["outcome"])
                del self._calls[entry["call"]]
            case "emit":
                await self._until(lambda: bool(self._events), f"report {entry['value']}")
                self._compare(wirelog.plain(self._events.pop(0)), entry["value"])
        await asyncio.sleep(0)

    async def _expect_bytes(self, logged: bytes) -> None:
        written = self._port.written
        await self._until(lambda: bool(written), f"send {excerpt(logged)}")
        if not written.startswith(logged):
            raise _Differs(f"the driver sent {excerpt(bytes(written))}, not {excerpt(logged)}")
        del written[: len(logged)]

    async def _expect_outcome(self, call: asyncio.Task[object], logged: _Entry) -> None:
        if logged == wirelog.ABANDONED:
            call.cancel()
        await self._until(call.done, f"finish the call with {logged}")
        outcome: _Entry
        try:
            outcome = {"value": wirelog.plain(call.result())}
        except (Exception, asyncio.CancelledError) as error:
            outcome = wirelog.failure(error)
        self._compare(outcome, logged)

    def _compare(self, found: object, logged: _Entry) -> None:
        self._replay.outcomes.append(found)
        if _without_wording(found) != _without_wording(logged):
            raise _Differs(f"the driver gave {found}, not {logged}")

    async def _call(self, entry: _Entry) -> object:
        if entry["name"] not in self._driver.call_names():
            raise DaqError(f"a driver has no call {entry['name']!r}")
        args = [tuple(each) if isinstance(each, list) else each for each in entry["args"]]
        result = getattr(self._driver, entry["name"])(*args, **entry["kwargs"])
        if not inspect.isawaitable(result):  # A scan.
            async with contextlib.aclosing(result):
                return sum([len(batch) async for batch in result])
        return await result

    async def _collect(self, event: Event) -> None:
        self._events.append(event)

    async def _await_heartbeat(self, link: Link) -> None:
        while not self._beat_due:
            link.check()
            await asyncio.sleep(0.001)
        self._beat_due = False

    async def _until(self, happened: Callable[[], bool], what: str) -> None:
        settings = self._driver.settings
        longest_s = settings.motion_timeout if settings.allow_motion else 0
        try:
            async with asyncio.timeout(max(longest_s, 2 * settings.timeout) + _SLACK_S):
                while not happened():
                    await asyncio.sleep(0.001)
        except TimeoutError:
            raise _Differs(f"the driver did not {what}") from None


def _without_wording(outcome: object) -> object:
    """An error counts by its kind, so that a better message fails no replay."""
    if not isinstance(outcome, dict):
        return outcome
    return {key: value for key, value in outcome.items() if key not in ("message", "text")}
