"""Leica's DNA and LS levels over GSI: asked through GSI Online, or sent by the trigger key."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

from daq.drivers.discovery import Fingerprint
from daq.drivers.garble import GarbleWatch, is_legible
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import Identity, NoReply, Notice, NotSupported, Refused
from daq.drivers.level import Level, LevelReading, LineEvent, unreadable
from daq.drivers.link import BUSY_PAUSES_S, Exchange, Link
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.protocols import dna, gsi
from daq.protocols.angles import Foot
from daq.protocols.framing import Framer, ProtocolError, excerpt
from daq.protocols.gsi import Word
from daq.protocols.gsi_stream import GsiFramer
from daq.protocols.staff import Boundary, StaffSight

SIGN_IN_DOUBT = "the level was set to an inverted staff, yet it sent a positive reading"
SIGN_UNCONFIRMED = "the level would not say whether the staff is inverted; upright is assumed"

_END = b"\r\n"
_WAKING_S = 2.0  # Twice the pause that keeps a DNA from hanging.

# A theodolite answers CONF/137 alike, so a level is known by its type, or its own error codes.
FINGERPRINT = Fingerprint(
    gsi.encode_get(gsi.INSTRUMENT_TYPE) + _END,
    rb"13\.{4}\+0*(?:DNA|LS1)|@W4(?:00|27)",
    order=15,
)


class Options(DriverOptions):
    mode: Literal["online", "listen"] = "online"
    curvature_corrected: bool | None = None  # For a level that cannot be asked.
    foot: Foot = "international"


class DnaDriver(InOrderDriver, Level):
    silence_hint = 'switch it on and choose RS232 output; if it only sends, set mode = "listen"'
    reopens_when_silent = False

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self._listens = self._options.mode == "listen"
        self._switches: dict[int, bool] = {}  # As the level last told them, by parameter.
        self._words_asked = False  # Whether a reply still owed may be a block.
        self._garble = GarbleWatch(self)

    def make_framer(self) -> Framer:
        return GsiFramer()

    def harmless_request(self) -> bytes:
        return dna.encode_conf(dna.WORD_LENGTH) + _END

    def is_landmark(self, frame: bytes) -> bool:
        return _is_setting(dna.WORD_LENGTH, frame)

    def is_reply(self, frame: bytes) -> bool:
        return bool(gsi.decode_refusal(frame) or gsi.decode_setting(frame) or _words_in(frame))

    def is_unsolicited(self, frame: bytes) -> bool:
        """A record opens with the point's name, which is never asked for."""
        if not gsi.resembles_block(frame):
            return False
        return frame.lstrip(b"*").startswith((b"11", b"41")) or not self._words_asked

    async def watch(self, link: Link) -> None:
        await self._garble.watch(link)

    async def route(self, link: Link, frame: bytes) -> None:
        if self.is_reply(frame) or (gsi.resembles_block(frame) and is_legible(frame)):
            self._garble.note_sense(link)
        await super().route(link, frame)

    async def greet(self) -> Identity:
        if self._listens:
            return Identity()
        self._switches.clear()
        try:
            await self.ping()
        except NoReply:
            if self.identity is None:  # Later on, the crew has switched it off on purpose.
                await self._wake()
            raise
        async with self.exchange() as talk:
            model = await self._ask_word(talk, gsi.INSTRUMENT_TYPE)
            serial = await self._ask_word(talk, gsi.SERIAL_NUMBER)
        return Identity(model=model.text if model else "", serial=serial.text if serial else "")

    async def ping(self) -> None:
        """Keeps up with the two settings on which the meaning of a pushed reading depends."""
        if not self._listens:
            async with self.exchange() as talk:
                await self._ask_switch(talk, dna.INVERTED)
                await self._ask_switch(talk, dna.CURVATURE)

    async def take_reading(self) -> LevelReading:
        if self._listens:
            raise NotSupported(f"{self.name} only sends readings: press its trigger key")
        async with self.exchange() as talk:
            inverted = await self._ask_switch(talk, dna.INVERTED)
            await self._ask_switch(talk, dna.CURVATURE)
            sight = await self._measure(talk)
            if await self._ask_switch(talk, dna.INVERTED) != inverted:
                raise Refused(f"{self.name}: the inverted-staff setting changed; measure again")
        if inverted:  # Whichever sign the wire gives it.
            sight = replace(sight, reading_mm=-abs(sight.reading_mm))
        unconfirmed = inverted is None and sight.reading_mm > 0
        return self._reading(sight, SIGN_UNCONFIRMED if unconfirmed else None)

    async def handle_unsolicited(self, frame: bytes) -> None:
        if refusal := gsi.decode_refusal(frame):
            await self.emit(Notice(text=f"the level reports: {dna.explain(refusal)}"))
        elif gsi.resembles_block(frame):
            try:
                await self._take_block(frame)
            except ProtocolError as error:
                await self.emit(unreadable(error))

    async def _take_block(self, frame: bytes) -> None:
        content = dna.decode(gsi.decode_block(frame), self._options.foot)
        if isinstance(content, Boundary):
            await self.emit(LineEvent(boundary=content))
        elif content and content.point_id is None and not self._listens:
            raise ProtocolError(f"{excerpt(frame)} names no point, so it may be a late answer")
        elif content:
            in_doubt = self._switches.get(dna.INVERTED) and content.reading_mm > 0
            await self.emit(self._reading(content, SIGN_IN_DOUBT if in_doubt else None))

    def _reading(self, sight: StaffSight, doubt: str | None) -> LevelReading:
        return LevelReading(
            sight=sight,
            curvature_corrected=self._switches.get(
                dna.CURVATURE, self._options.curvature_corrected
            ),
            warnings=(*sight.warnings, doubt) if doubt else sight.warnings,
        )

    async def _wake(self) -> None:
        """No request can slip into the pause, since none is sent while we are not connected."""
        try:
            await self.write_now(dna.WAKE + _END)
        finally:
            await asyncio.sleep(_WAKING_S)

    async def _measure(self, talk: Exchange) -> StaffSight:
        frame = await self._request(talk, dna.MEASURE, gsi.resembles_block)
        if refusal := gsi.decode_refusal(frame):
            raise Refused(f"{self.name} refused: {dna.explain(refusal)}")
        words = gsi.decode_block(frame)
        sight = dna.decode(words, self._options.foot)
        if words.keys() != {dna.DISTANCE, dna.READING} or not isinstance(sight, StaffSight):
            raise ProtocolError(f"{excerpt(frame)} is not the distance and reading asked for")
        return sight

    async def _ask_switch(self, talk: Exchange, parameter: int) -> bool | None:
        """None if the level will not say."""
        request = dna.encode_conf(parameter)
        frame = await self._request(talk, request, partial(_is_setting, parameter))
        if setting := gsi.decode_setting(frame):
            self._switches[parameter] = bool(setting[1])
            return self._switches[parameter]
        return None

    async def _ask_word(self, talk: Exchange, index: int) -> Word | None:
        frame = await self._request(talk, gsi.encode_get(index), gsi.resembles_block)
        return _words_in(frame).get(index)

    async def _request(
        self, talk: Exchange, request: bytes, is_answer: Callable[[bytes], bool]
    ) -> bytes:
        """The answer, or a refusal. A busy level is asked again."""
        pauses_s = list(BUSY_PAUSES_S)
        self._words_asked = request.startswith(b"GET")
        while True:
            talk.extend(self.settings.timeout)
            await self.ask(talk, request + _END)
            frame = await talk.receive_matching(lambda f: is_answer(f) or gsi.decode_refusal(f))
            refusal = gsi.decode_refusal(frame)
            if not (refusal and refusal.code == dna.BUSY and pauses_s):
                return frame
            await asyncio.sleep(pauses_s.pop(0))


def _is_setting(parameter: int, frame: bytes) -> bool:
    setting = gsi.decode_setting(frame)
    return setting is not None and setting[0] == parameter


def _words_in(frame: bytes) -> dict[int, Word]:
    try:
        return gsi.decode_block(frame)
    except ProtocolError:
        return {}


def create(settings: InstrumentSettings) -> DnaDriver:
    return DnaDriver(settings)
