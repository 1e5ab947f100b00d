"""A peer that holds a conversation of literal bytes with a CMM driver, over TCP."""

import contextlib
from collections import deque

import pytest

from daq.drivers.interfaces import NoReply
from simulators import Host, Scene
from simulators.wire import WireSimulator
from tests.drivers.running import running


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
