"""Running a blocking library off the event loop."""

import asyncio
import contextlib
from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from daq.drivers.transports.base import Transport

T = TypeVar("T")
_CLOSE_WAIT_S = 2.0


class ThreadedTransport(Transport):
    """Each port has its own threads, so one that hangs holds up no other."""

    def __init__(self, *, duplex: bool) -> None:
        """`duplex` says that the library may read in one thread while it writes in another."""
        self._owner = ThreadPoolExecutor(1, "port")
        self._writer = ThreadPoolExecutor(1, "port-writer") if duplex else self._owner
        self._closed = False

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _poll(self) -> bytes:
        """Return what has arrived, or nothing after a short wait."""

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    async def open(self) -> None:
        await self._call(self._owner, self._open)

    async def read(self) -> bytes:
        while not (chunk := await self._call(self._owner, self._poll)):
            pass
        return chunk

    async def write(self, data: bytes) -> None:
        await self._call(self._writer, lambda: self._write(data))

    async def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        closing = self._owner.submit(self._close)  # Runs even if we are cancelled below.
        self._owner.shutdown(wait=False)
        self._writer.shutdown(wait=False)
        with contextlib.suppress(Exception):
            async with asyncio.timeout(_CLOSE_WAIT_S):
                await asyncio.shield(asyncio.wrap_future(closing))

    async def _call(self, thread: ThreadPoolExecutor, action: Callable[[], T]) -> T:
        if self._closed:
            raise ConnectionError("the port is closed")
        try:
            return await asyncio.wrap_future(thread.submit(action))
        except OSError:
            raise
        except Exception as error:  # termios.error, VisaIOError and even bare Exception occur.
            raise OSError(str(error) or type(error).__name__) from error
