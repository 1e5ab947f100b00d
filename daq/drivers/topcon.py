"""Topcon GTS total stations. Only the slope record is documented, so each reading needs a prism."""

import contextlib
from typing import Literal

from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import Identity, NoReply, NotConnected, Sighting, Theodolite
from daq.drivers.link import Exchange, Link
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.drivers.transports import LineSettings
from daq.protocols import topcon
from daq.protocols.angles import checked_angles, checked_slope
from daq.protocols.framing import Framer

_SHORTEST_RECORD_BYTES = 27


class Options(DriverOptions):
    terminator: Literal["", "\r\n"] = ""


class TopconDriver(InOrderDriver, Theodolite):
    usual_line = LineSettings(baudrate=1200, bytesize=7, parity="E")
    silence_hint = "if it is set to CR LF, add the option terminator"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._end = Options.model_validate(settings.options).terminator.encode()

    def make_framer(self) -> Framer:
        return topcon.make_framer()

    def harmless_request(self) -> bytes:
        return self._frame(topcon.STOP_TRACKING)

    def is_reply(self, frame: bytes) -> bool:
        return topcon.is_acknowledgement(frame) or topcon.is_sound(frame)

    async def route(self, link: Link, frame: bytes) -> None:
        if _is_record(frame) and topcon.is_sound(frame):  # Even a late one, or it may come again.
            with contextlib.suppress(NotConnected):
                await link.write(self._frame(topcon.ACK))
        await super().route(link, frame)

    async def greet(self) -> Identity:
        await self.ping()
        async with self.exchange() as talk:
            await self._command(talk, topcon.CLOCKWISE)
        return Identity(capabilities=frozenset({"distance"}))

    async def ping(self) -> None:
        async with self.exchange() as talk:
            await self._command(talk, topcon.STOP_TRACKING)

    async def measure(self, *, distance: bool = False) -> Sighting:
        async with self.exchange() as talk:
            await self._command(talk, topcon.SLOPE_MODE)
            await self._command(talk, topcon.MEASURE, replies=2)
            record = topcon.decode_slope_record(await self._await_record(talk))
            hz_rad, zenith_rad = checked_angles(record.hz_rad, record.zenith_rad)
            slope_mm = checked_slope(record.slope_mm) if distance else None
        warnings = ("no distance: the instrument gave zero",) if distance and not slope_mm else ()
        return Sighting(hz_rad=hz_rad, zenith_rad=zenith_rad, slope_mm=slope_mm, warnings=warnings)

    async def _command(self, talk: Exchange, text: bytes, replies: int = 1) -> None:
        talk.extend(self.settings.timeout)
        await self.ask(talk, self._frame(text), replies)
        await talk.receive_matching(topcon.is_acknowledgement)

    async def _await_record(self, talk: Exchange) -> bytes:
        try:
            return await talk.receive_matching(_is_record)
        except NoReply:
            raise NoReply(
                f"{self.name} took the request but sent no reading within "
                f"{self.settings.timeout:g} s; check that it is levelled and on a prism"
            ) from None

    def _frame(self, text: bytes) -> bytes:
        return topcon.encode(text) + self._end


def _is_record(frame: bytes) -> bool:
    return len(frame) >= _SHORTEST_RECORD_BYTES and not topcon.is_acknowledgement(frame)


def create(settings: InstrumentSettings) -> TopconDriver:
    return TopconDriver(settings)
