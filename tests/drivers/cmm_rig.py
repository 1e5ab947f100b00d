"""A running CMM driver, and a peer that holds a conversation of literal bytes with it."""

import asyncio
import contextlib
from collections import deque

import pytest

from daq.drivers.interfaces import NoReply
from daq.drivers.registry import create_driver
from daq.drivers.settings import InstrumentSettings
from simulators import Host, Scene
from simulators.wire import WireSimulator


class Events(list):
    async def store(self, event):
        self.append(event)

    def of(self, kind):
        return [event for event in self if isinstance(event, kind)]

    async def wait_for(self, kind, count=1):
        await until(lambda: len(self.of(kind)) >= count)
        return self.of(kind)


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.002)


@contextlib.asynccontextmanager
async def running(protocol, address, *, connect=True, **settings):
    driver = create_driver(
        InstrumentSettings(name="CMM", protocol=protocol, address=address, **settings)
    )
    events = Events()
    task = asyncio.create_task(driver.run(events.store))
    try:
        if connect:
            await until(lambda: driver.connected)
        yield driver, events
    finally:
        task.cancel()
        await asyncio.wait([task])


async def give_up_on(driver, request):
    """Time one request out at once, while all others keep the patience for a loaded machine."""
    patient = driver.settings
    driver.settings = patient.model_copy(update={"timeout": 0.05})
    with pytest.raises(NoReply):
        await request()
    driver.settings = patient


class Conversation(WireSimulator):
    """Answers each expected request in turn. A request of b"" is answered without being asked."""

    def __init__(self, turns, ignored=b""):
        super().__init__(Scene())
        self.turns, self.heard, self._ignored = deque(turns), b"", ignored

    def reset(self):
        pass

    def receive(self, chunk):
        self.heard += chunk
        while self.turns:
            if self.heard.startswith(self.turns[0][0]):
                request, reply = self.turns.popleft()
                self.heard = self.heard.removeprefix(request)
                self.send(reply)
            elif self._ignored and self.heard.startswith(self._ignored):
                self.heard = self.heard.removeprefix(self._ignored)
            else:
                return


@contextlib.asynccontextmanager
async def conversation(protocol, turns, *, ignored=b"", **settings):
    """Fails unless the driver sends exactly these requests."""
    peer = Conversation(turns, ignored)
    with Host(peer, tcp=0) as host:
        async with running(protocol, host.address, heartbeat=600, **settings) as rig:
            yield rig
    assert not peer.turns, f"expected {peer.turns[0][0]}, heard {peer.heard}"
