"""Drivers against literal bytes, on a clock that skips ahead whenever everyone is waiting."""

import asyncio
import contextlib
import functools
import selectors
from collections import deque

from daq.drivers.interfaces import Notice, Sighting
from daq.drivers.registry import create_driver
from daq.drivers.settings import InstrumentSettings
from daq.drivers.transports import Transport

UNPLUG = OSError("unplugged")


class _SkippingSelector(selectors.DefaultSelector):
    now_s = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "everyone waits for ever"
        self.now_s += timeout
        return super().select(0)


def _skipping_loop():
    selector = _SkippingSelector()
    loop = asyncio.SelectorEventLoop(selector)
    loop.time = lambda: selector.now_s
    return loop


def on_skipping_clock(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        with asyncio.Runner(loop_factory=_skipping_loop) as runner:
            runner.run(test(*args, **kwargs))

    return run


class Peer(Transport):
    """Plays turns: a request, then what follows it, as bytes, seconds of pause or UNPLUG."""

    def __init__(self, turns):
        self.turns = deque(turns)
        self.surprises = []
        self.events = []
        self.openings = 0
        self._output = asyncio.Queue()

    def expect(self, *turns):
        self.turns.extend(turns)

    async def push(self, *pieces):
        for piece in pieces:
            self._output.put_nowait(piece)
        await asyncio.sleep(0.01 + sum(p for p in pieces if isinstance(p, int | float)))

    async def store(self, event):
        self.events.append(event)

    @property
    def sightings(self):
        return [event for event in self.events if isinstance(event, Sighting)]

    @property
    def notices(self):
        return [event.text for event in self.events if isinstance(event, Notice)]

    async def open(self):
        self.openings += 1

    async def read(self):
        while not isinstance(piece := await self._output.get(), bytes):
            if piece is UNPLUG:
                raise OSError("unplugged")
            await asyncio.sleep(piece)
        return piece

    async def write(self, data):
        if self.turns and self.turns[0][0] == data:
            for piece in self.turns.popleft()[1:]:
                self._output.put_nowait(piece)
        else:
            self.surprises.append(data)

    async def close(self):
        pass


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


@contextlib.asynccontextmanager
async def conversation(protocol, *turns, connects=True, **settings):
    """Fails if the driver sends anything but the turns' requests, or leaves one unsent."""
    settings = {"name": "T1", "address": "COM3", "heartbeat": 5000, **settings}
    driver, peer = create_driver(InstrumentSettings(protocol=protocol, **settings)), Peer(turns)
    driver.make_transport = lambda: peer
    running = asyncio.create_task(driver.run(lambda event: peer.store(event)))
    try:
        await until(lambda: driver.connected or peer.surprises or not connects)
        yield driver, peer
    finally:
        running.cancel()
        await asyncio.wait([running])
        assert not peer.surprises, peer.surprises
    assert running.cancelled()
    assert not peer.turns, peer.turns
