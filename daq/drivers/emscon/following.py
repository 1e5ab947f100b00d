"""The reflector's live position, from the packets that a locked tracker sends by itself."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator

from daq.drivers.emscon import readings
from daq.drivers.emscon.calls import explain_error
from daq.drivers.emscon.configuration import TELLING_CHANGES
from daq.drivers.interfaces import Sighting
from daq.drivers.tracker import LostBeam
from daq.protocols import emscon_codes as codes
from daq.protocols.emscon import Error, Event, Failure, Packet, Position
from daq.protocols.framing import ProtocolError

_SILENCE_S = 0.35  # Three missed packets at 10 Hz; a display can then be grey within 0.5 s.
_SILENT = LostBeam("no position comes; see that the beam is on the reflector")


class PositionFeed:
    """Each follower gets only the newest state, so a slow one never shows an old place."""

    def __init__(self) -> None:
        self.trusted = False  # Whether the units and the frame are known to be ours.
        self.doubted = asyncio.Event()  # Set when they should be checked at once.
        self._state: Sighting | LostBeam = _SILENT
        self._followers: set[asyncio.Event] = set()

    def hear(self, packet: Packet | None) -> None:
        match packet:
            case Position() if self.trusted:
                try:
                    self._announce(readings.sighting(packet.values))
                except ProtocolError as error:
                    self.lose(str(error))
                    self.distrust()
            case Failure(type=codes.PacketType.POSITION):
                self.lose(explain_error(Error(codes.NO_COMMAND, packet.status)))
            case Error():
                self.lose(explain_error(packet))
            case Event() if packet.change in TELLING_CHANGES:
                self.distrust()

    def lose(self, cause: str) -> None:
        self._announce(LostBeam(cause))

    def distrust(self) -> None:
        self.trusted = False
        self.doubted.set()

    async def follow(self) -> AsyncGenerator[Sighting | LostBeam, None]:
        news = asyncio.Event()
        self._followers.add(news)
        last: Sighting | LostBeam | None = None
        try:
            while True:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_SILENCE_S):
                        await news.wait()
                state = self._state if news.is_set() else _SILENT
                news.clear()
                told_already = isinstance(last, LostBeam) and state in (last, _SILENT)
                if not told_already:
                    last = state
                    yield state
        finally:
            self._followers.discard(news)

    def _announce(self, state: Sighting | LostBeam) -> None:
        self._state = state
        for news in self._followers:
            news.set()
