"""One open connection, and one exchange on it."""

import asyncio
from collections.abc import Awaitable, Callable

from daq.drivers.interfaces import NoReply, NotConnected
from daq.drivers.transports import Transport
from daq.protocols.framing import Framer, excerpt

_MAX_WAITING_REPLIES = 1024
_WRITE_TIMEOUT_S = 10.0
_FRAME_GAP_S = 0.3  # A frame that pauses this long when we want to speak counts as cut off.

# The pauses before an instrument that said "busy" is asked again. Together they outlast a distance.
BUSY_PAUSES_S = (0.2, 0.5, 1.0, 2.0)


def now() -> float:
    return asyncio.get_running_loop().time()


class Link:
    """A transport with its framer. Once broken it stays so; reconnecting makes a new one."""

    def __init__(self, name: str, transport: Transport, framer: Framer, advice: str) -> None:
        self.name = name
        self.advice = advice  # What to try when it is silent.
        self.framer = framer
        self.exchange: Exchange | None = None
        self.last_heard = now()
        self.bytes_heard = 0
        self.failure: str | None = None
        self.broken = asyncio.Event()
        self._transport = transport

    async def pump(self, route: Callable[[bytes], Awaitable[None]]) -> None:
        """Pass on each frame until the link breaks. A slow `route` holds up the reading."""
        try:
            while True:
                chunk = await self._transport.read()
                self.last_heard = now()
                self.bytes_heard += len(chunk)
                for frame in self.framer.feed(chunk):
                    await route(frame)
        except OSError as error:
            self.fail(str(error))
        finally:
            self.fail("the link was closed")

    async def write(self, data: bytes) -> None:
        self.check()
        try:
            async with asyncio.timeout(_WRITE_TIMEOUT_S):
                await self._transport.write(data)
        except OSError as error:
            self.fail(str(error) or "the port takes no data; check the flow control")
            self.check()

    async def finish_frame(self, patience_s: float) -> bool:
        """Let a frame under way end, since it cannot answer a request not yet sent.

        Returns False if it never did and was dropped.
        """
        give_up = now() + patience_s
        while self.framer.pending:
            if now() > min(self.last_heard + _FRAME_GAP_S, give_up):
                self.framer.reset()
                return False
            await asyncio.sleep(0.005)
        return True

    def fail(self, reason: str) -> None:
        self.failure = self.failure or reason
        self.broken.set()
        if self.exchange:
            self.exchange.wake()

    def check(self) -> None:
        if self.failure:
            raise NotConnected(f"{self.name} lost its link: {self.failure}")


class Exchange:
    """A caller's turn on the link: what it sends, and the frames that come meanwhile."""

    def __init__(self, link: Link, timeout_s: float) -> None:
        self._link = link
        self._frames: asyncio.Queue[bytes | None] = asyncio.Queue(_MAX_WAITING_REPLIES)
        self.extend(timeout_s)

    def extend(self, timeout_s: float) -> None:
        """Set the deadline afresh, counting from now."""
        self._timeout_s = timeout_s
        self._deadline = now() + timeout_s

    async def send(self, data: bytes) -> None:
        await self._link.write(data)

    async def receive(self) -> bytes:
        """Return the next frame, or raise `NoReply` at the deadline."""
        frame = await self.receive_within(self._deadline - now())
        if frame is None:
            link = self._link
            raise NoReply(f"{link.name} did not answer within {self._timeout_s:g} s: {link.advice}")
        return frame

    async def receive_matching(self, wanted: Callable[[bytes], object]) -> bytes:
        """Skip noise, which may come ahead of the reply, and quote it if nothing better comes."""
        noise = None
        try:
            while not wanted(frame := await self.receive()):
                noise = frame
        except NoReply:
            if noise is None:
                raise
            raise NoReply(
                f"{self._link.name} sent no valid answer, only {excerpt(noise)}"
            ) from None
        return frame

    async def receive_within(self, wait_s: float) -> bytes | None:
        """Return the next frame, or None after `wait_s`, whatever the deadline."""
        if not self._frames.empty():
            frame = self._frames.get_nowait()
        else:
            self._link.check()
            try:
                async with asyncio.timeout(wait_s):
                    frame = await self._frames.get()
            except TimeoutError:
                return None
        if frame is None:
            self._link.check()
        return frame

    async def offer(self, frame: bytes) -> None:
        await self._frames.put(frame)

    def wake(self) -> None:
        if self._frames.empty():
            self._frames.put_nowait(None)

    def leftovers(self) -> list[bytes]:
        frames = [self._frames.get_nowait() for _ in range(self._frames.qsize())]
        return [frame for frame in frames if frame is not None]
