"""A tracker written from the packet layouts alone. It shares no code with the codec."""

import asyncio
import contextlib
import struct

from daq.drivers.registry import create_driver
from daq.drivers.settings import InstrumentSettings
from tests.drivers.conversation import Peer, until

GETTERS = {5: 6, 24: 25, 26: 27, 28: 29, 30: 31, 40: 41, 47: 48}
MOTIONS = {7, 10, 53, 54, 55, 56, 57, 58, 59, 62, 63, 67, 135}


def packet(kind, layout, *values):
    body = struct.pack("<" + layout, *values)
    return struct.pack("<ii", 8 + len(body), kind) + body


def reply(command, layout="", *values, status=0):
    return packet(0, "ii" + layout, command, status, *values)


def event(number):
    return packet(8, "i", number)


def error(status, command=64):
    return packet(1, "ii", command, status)


def result(values=(0.5, 1.5, 10), status=0, try_mode=0, spread=1e-6, weather=(21.5, 965, 40)):
    return packet(2, "3i17d", status, 0, try_mode, *values, *[spread] * 3, *[0] * 8, *weather)


def points(*statuses, start=0):
    """Each is 0.1 s and 1 mm on from the last."""
    rows = [(s, 3, 100_000 * n, 0.5, 1.5, 10 + n / 1000) for n, s in enumerate(statuses, start)]
    layout = "4i3d" + "3i3d" * len(rows)
    return packet(3, layout, 0, len(rows), 1, 0, 20, 1000, 50, *(v for row in rows for v in row))


def position(distance=10):
    return packet(7, "i3d", 0, 0.5, 1.5, distance)


class ScriptedTracker(Peer):
    """Another program has left it in mm, gon and x, y, z, with a transformation and try mode.

    `script[command]` lists what the next requests get in place of the usual answer: bytes,
    seconds of pause, and functions to call.
    """

    def __init__(self):
        super().__init__([])
        self.state = {6: (1, 2, 1, 3, 0), 25: (1,), 27: (0,), 41: (8,), 98: (1,), 2: (2,)}
        self.state |= {48: (2, 1, 1, 0, 0, 0, 1, 1, 0), 1: (0, 5, 3, 2, 3, 6, 1, 2, 0, 4711)}
        self.script, self.commands, self.bodies = {}, [], {}

    def next_time(self, command, *pieces):
        self.script.setdefault(command, []).append(pieces)

    def put(self, getter, *values):
        return lambda: self.state.update({getter: values})

    async def open(self):
        await super().open()
        self._output = asyncio.Queue()

    async def write(self, data):
        size, kind, command = struct.unpack_from("<3i", data)
        assert (size, kind) == (len(data), 0)
        self.commands.append(command)
        self.bodies[command] = data[12:]
        scripted = self.script.get(command)
        for piece in scripted.pop(0) if scripted else self.answer(command, data[12:]):
            piece() if callable(piece) else self._output.put_nowait(piece)

    def answer(self, command, body):
        if command in GETTERS:
            self.state[GETTERS[command]] = struct.unpack(f"<{len(body) // 4}i", body)
        elif command in self.state:
            return [reply(command, f"{len(self.state[command])}i", *self.state[command])]
        elif command == 42:
            listed = [(8, 0.01905, "RRR 1.5in"), (2, 0.00635, "BRR 0.5in")]
            return [reply(42, "3id64s", 2, n, 5, r, t.encode("utf-16-le")) for n, r, t in listed]
        elif command == 49:
            return [reply(49), result()]
        elif command == 7:
            self.state[1] = (0, 5, *self.state[1][2:])
        elif command == 53:
            self.state[98] = (3 - self.state[98][0],)
        elif command in (56, 59, 63):
            self.state[98] = (1,)
        elif command != 52:
            return [reply(command, status=2)]
        return [reply(command)]


@contextlib.asynccontextmanager
async def scripted(peer=None, connects=True, **settings):
    settings = {"name": "LT", "address": "socket://127.0.0.1:700", "heartbeat": 5000, **settings}
    driver = create_driver(InstrumentSettings(protocol="emscon", **settings))
    peer = peer or ScriptedTracker()
    driver.make_transport = lambda: peer
    running = asyncio.create_task(driver.run(peer.store))
    try:
        await until(lambda: driver.connected or not connects)
        yield driver, peer
    finally:
        running.cancel()
        await asyncio.wait([running])
    assert not {0, 144} & set(peer.commands)
    assert settings.get("allow_motion") or not MOTIONS & set(peer.commands)
