"""A time-stamped record of a driver's work, as one JSON object a line.

Beside the bytes it holds what the driver was asked and what it made of them, so that the log can
be replayed against the driver and the outcomes compared.
"""

import asyncio
import contextlib
import dataclasses
import functools
import itertools
import json
import logging
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from daq.drivers.interfaces import Driver
from daq.drivers.transports import Transport

_log = logging.getLogger(__name__)
T = TypeVar("T")

SCANS = ("scan_line", "scan_circle")
CALLS = (
    *("measure", "turn_to", "change_face", "fine_aim", "set_pointer", "stop"),
    *(
        "read_position",
        "probe",
        "prepare_probing",
        "move_to",
        "home",
        "list_tools",
        "change_tool",
        "clear_errors",
    ),
)
ABANDONED = {"error": "abandoned"}


def plain(value: Any) -> Any:
    """The JSON form of a driver's argument, result or event."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {"type": type(value).__name__, **plain(dataclasses.asdict(value))}
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, frozenset):
        return sorted(value)
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def failure(error: BaseException) -> dict[str, str]:
    if isinstance(error, asyncio.CancelledError | GeneratorExit):
        return ABANDONED
    return {"error": type(error).__name__, "message": str(error)}


class WireLog:
    """Without a path it notes nothing."""

    def __init__(self, path: Path | None, instrument: str) -> None:
        self._path = path
        self._instrument = instrument
        self._numbers = itertools.count(1)
        self._complained = False

    def note(self, event: str, **details: Any) -> None:
        if self._path is None:
            return
        time = datetime.now(UTC).isoformat(timespec="microseconds")
        entry = {"time": time, "instrument": self._instrument, "event": event, **plain(details)}
        try:
            if event == "start":
                self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="ascii") as file:  # So it can be moved any time.
                file.write(json.dumps(entry, default=str) + "\n")
        except OSError as error:  # A full disk must not stop the measuring.
            if not self._complained:
                _log.warning("%s: cannot write the wire log: %s", self._instrument, error)
            self._complained = True

    def watch_calls(self, driver: Driver) -> None:
        for name in (*CALLS, *SCANS) if self._path else ():
            if method := getattr(driver, name, None):
                logged = self._logged_scan if name in SCANS else self._logged_call
                setattr(driver, name, functools.partial(logged, method))

    def watch_bytes(self, transport: Transport) -> Transport:
        return _LoggedTransport(transport, self) if self._path else transport

    async def _logged_call(
        self, method: Callable[..., Awaitable[Any]], *args: Any, **kwargs: Any
    ) -> Any:
        with self._calling(method.__name__, args, kwargs) as outcome:
            outcome["value"] = await method(*args, **kwargs)
        return outcome["value"]

    async def _logged_scan(
        self, method: Callable[..., AsyncGenerator[Any, None]], *args: Any, **kwargs: Any
    ) -> AsyncGenerator[Any, None]:
        with self._calling(method.__name__, args, kwargs) as outcome:
            outcome["value"] = 0  # The number of points; they are in the bytes already.
            async with contextlib.aclosing(method(*args, **kwargs)) as batches:
                async for batch in batches:
                    outcome["value"] += len(batch)
                    yield batch

    @contextlib.contextmanager
    def _calling(self, name: str, args: Any, kwargs: Any) -> Iterator[dict[str, Any]]:
        number = next(self._numbers)
        outcome: dict[str, Any] = {}
        self.note("call", call=number, name=name, args=args, kwargs=kwargs)
        try:
            yield outcome
        except BaseException as error:
            self.note("return", call=number, outcome=failure(error))
            raise
        self.note("return", call=number, outcome=outcome)


class _LoggedTransport(Transport):
    def __init__(self, inner: Transport, log: WireLog) -> None:
        self._inner = inner
        self._log = log
        self._open = False

    async def open(self) -> None:
        await self._inner.open()
        self._open = True
        self._log.note("open")

    async def read(self) -> bytes:
        chunk = await self._watch(self._inner.read())
        self._log.note("rx", data=chunk.decode("latin-1"))
        return chunk

    async def write(self, data: bytes) -> None:
        self._log.note("tx", data=data.decode("latin-1"))
        await self._watch(self._inner.write(data))

    async def close(self) -> None:
        if self._open:
            self._log.note("close")
        await self._inner.close()

    async def _watch(self, step: Awaitable[T]) -> T:
        try:
            return await step
        except OSError as error:
            self._log.note("lost", reason=str(error))
            raise
