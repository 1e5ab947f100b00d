"""Trimble's DiNi levels, which send an M5 record for each reading. Nothing is sent to them."""

import re

from daq.drivers.base import LinkedDriver
from daq.drivers.discovery import Fingerprint
from daq.drivers.garble import GarbleWatch, is_legible
from daq.drivers.interfaces import Identity, NotSupported
from daq.drivers.level import Level, LevelReading, LineEvent, unreadable
from daq.drivers.link import Link
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.protocols import dini
from daq.protocols.angles import Foot
from daq.protocols.framing import ProtocolError
from daq.protocols.staff import Boundary

FINGERPRINT = Fingerprint(b"\r\n" + dini.ASK_SERIAL, rb"!0100 ", order=70)

_BEFORE_RECORD = re.compile(b"(?=%s)" % dini.START)


class Options(DriverOptions):
    curvature_corrected: bool | None = None  # As in the level's menu. No record says it.
    foot: Foot = "international"


class DiniDriver(LinkedDriver, Level):
    reopens_when_silent = False

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self._decoder = dini.Decoder(self._options.foot)
        self._garble = GarbleWatch(self)
        self._last_record = b""

    async def greet(self) -> Identity:
        return Identity()

    async def ping(self) -> None:
        return

    async def take_reading(self) -> LevelReading:
        raise NotSupported(f"{self.name} only sends readings: press its trigger key")

    async def watch(self, link: Link) -> None:
        await self._garble.watch(link)

    async def route(self, link: Link, frame: bytes) -> None:
        if b"|" in frame and is_legible(frame):
            self._garble.note_sense(link)
        await super().route(link, frame)

    async def handle_unsolicited(self, frame: bytes) -> None:
        """A record that was cut off has no line end, so the next follows it on the same line."""
        for piece in _BEFORE_RECORD.split(frame):
            # Each record has its own address, so the same bytes again are no new reading.
            if b"|" in piece and piece != self._last_record:
                try:
                    await self._take_record(dini.split_frame(piece))
                    self._last_record = piece
                except ProtocolError as error:
                    await self.emit(unreadable(error))

    async def _take_record(self, record: dini.Record) -> None:
        content = self._decoder.decode(record)
        if isinstance(content, Boundary):
            await self.emit(LineEvent(boundary=content))
        elif content:
            corrected = self._options.curvature_corrected
            await self.emit(LevelReading(sight=content, curvature_corrected=corrected))


def create(settings: InstrumentSettings) -> DiniDriver:
    return DiniDriver(settings)
