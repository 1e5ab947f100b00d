"""A time-stamped record of a driver's work, as one JSON object a line.

Beside the bytes it holds what the driver was asked and what it made of them, so that the log can
be replayed against the driver and the outcomes compared.
"""

import asyncio
import contextlib
import dataclasses
import functools
import inspect
import itertools
import json
import logging
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from pydantic import JsonValue

from daq.drivers.interfaces import Driver
from daq.drivers.transports import Transport

_log = logging.getLogger(__name__)
T = TypeVar("T")

ABANDONED = {"error": "abandoned"}


def plain(value: object) -> JsonValue:
    """The JSON form of a driver's argument, result or event."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain({"type": type(value).__name__, **dataclasses.asdict(value)})
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, frozenset):
        return plain(sorted(value))
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if hasattr(value, "tolist"):  # An array, or one of its numbers.
        return plain(value.tolist())
    return value if isinstance(value, str | int | float | None) else str(value)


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
        self._callers: set[asyncio.Task[object] | None] = set()  # The tasks within a logged call.

    def note(self, event: str, **details: object) -> None:
        if self._path is None:
            return
        time = datetime.now(UTC).isoformat(timespec="microseconds")
        entry = {"time": time, "instrument": self._instrument, "event": event, **details}
        try:
            if event == "start":
                self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="ascii") as file:  # So it can be moved any time.
                file.write(json.dumps(plain(entry)) + "\n")
        except OSError as error:  # A full disk must not stop the measuring.
            if not self._complained:
                _log.warning("%s: cannot write the wire log: %s", self._instrument, error)
            self._complained = True

    def watch_calls(self, driver: Driver, names: Iterable[str]) -> None:
        """Log each call of these methods. One that is no coroutine yields batches of points."""
        for name in names if self._path else ():
            method = getattr(driver, name)
            logged = self._logged_call if inspect.iscoroutinefunction(method) else self._logged_scan
            setattr(driver, name, functools.partial(logged, method))

    def watch_bytes(self, transport: Transport) -> Transport:
        return _LoggedTransport(transport, self) if self._path else transport

    async def _logged_call(
        self, method: Callable[..., Awaitable[T]], *args: object, **kwargs: object
    ) -> T:
        task = asyncio.current_task()
        if task in self._callers:  # A replay of the outer call makes this one by itself.
            return await method(*args, **kwargs)
        self._callers.add(task)
        try:
            with self._calling(method.__name__, args, kwargs) as outcome:
                value = outcome["value"] = await method(*args, **kwargs)
        finally:
            self._callers.remove(task)
        return value

    async def _logged_scan(
        self, method: Callable[..., AsyncGenerator[list[T], None]], *args: object, **kwargs: object
    ) -> AsyncGenerator[list[T], None]:
        with self._calling(method.__name__, args, kwargs) as outcome:
            outcome["value"] = points = 0  # Only their number; they are in the bytes already.
            async with contextlib.aclosing(method(*args, **kwargs)) as batches:
                async for batch in batches:
                    outcome["value"] = points = points + len(batch)
                    yield batch

    @contextlib.contextmanager
    def _calling(self, name: str, args: object, kwargs: object) -> Iterator[dict[str, object]]:
        number = next(self._numbers)
        outcome: dict[str, object] = {}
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
