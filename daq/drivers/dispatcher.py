"""Carrying unsolicited frames to their handler, and events to the sink, in order."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable

from daq.drivers.interfaces import Event, EventSink

_log = logging.getLogger(__name__)

_MAX_WAITING = 4096  # Beyond this the link is not read, which holds the sender back.
_STORE_RETRIES_S = (0.1, 0.5, 2.0, 5.0, 10.0, 30.0)
_DRAIN_S = 1.0


class Dispatcher:
    """It outlives every connection, so what was received is not lost with the link."""

    def __init__(self, name: str, handle: Callable[[bytes], Awaitable[None]]) -> None:
        self._name = name
        self._handle = handle
        self._frames: asyncio.Queue[bytes] = asyncio.Queue(_MAX_WAITING)
        self._sink: EventSink | None = None

    @contextlib.asynccontextmanager
    async def delivering_to(self, sink: EventSink) -> AsyncIterator[None]:
        self._sink = sink
        dispatching = asyncio.create_task(self._dispatch())
        try:
            yield
        finally:
            try:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_DRAIN_S):
                        await self._frames.join()
            finally:
                dispatching.cancel()

    async def queue(self, frame: bytes) -> None:
        await self._frames.put(frame)

    async def store(self, event: Event, *, retry: bool) -> bool:
        assert self._sink is not None
        for pause_s in (*(_STORE_RETRIES_S if retry else ()), 0):
            try:
                await self._sink(event)
            except Exception as error:
                _log.error("%s: could not store %s: %s", self._name, event, error)
                await asyncio.sleep(pause_s)
            else:
                return True
        return False

    async def _dispatch(self) -> None:
        while True:
            frame = await self._frames.get()
            try:
                await self._handle(frame)
            except Exception:  # One bad frame must not cost those behind it.
                _log.exception("%s: could not handle %r", self._name, frame)
            finally:
                self._frames.task_done()
