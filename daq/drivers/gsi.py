"""Leica and Wild instruments over GSI: asked through GSI Online, or sent by the REC key."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from typing import Literal

from daq.drivers.discovery import Fingerprint
from daq.drivers.garble import GarbleWatch, is_legible
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import (
    Identity,
    NoReply,
    Notice,
    NotSupported,
    Refused,
    Sighting,
    Theodolite,
)
from daq.drivers.link import BUSY_PAUSES_S, Exchange, Link, now
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.drivers.sightings import warned
from daq.protocols import gsi
from daq.protocols.angles import Foot, checked_angles, checked_slope
from daq.protocols.doubts import no_distance
from daq.protocols.framing import Framer, ProtocolError, excerpt
from daq.protocols.gsi import HZ, SLOPE, ZENITH, Word
from daq.protocols.gsi_stream import PROMPT, GsiFramer

# Signs of life whose answers cannot pass for a reading. The second is for an instrument that
# ignores what it does not know.
_PROBES = (b"CONF/137", gsi.encode_get(HZ))
_TILT_CODES = frozenset({151, 158})  # Refusals that spoil the angles as much as the distance.
_MEASURED = frozenset({HZ, ZENITH, SLOPE})
_ASKED_FOR = _MEASURED | {gsi.SERIAL_NUMBER, gsi.INSTRUMENT_TYPE}
_ANSWER_AFTER_BLOCK_S = 0.5
_LONGEST_BLOCK_BYTES = 300  # Twelve words of GSI16.
_OVERDUE = 4  # Timeouts for which a reading that was asked for may still turn up.


class Options(DriverOptions):
    mode: Literal["auto", "online", "listen"] = "auto"
    acknowledge: bool = False
    terminator: Literal["\r\n", "\r"] = "\r\n"
    foot: Foot = "international"


class GsiRefused(Refused):
    def __init__(self, name: str, refusal: gsi.Refusal) -> None:
        super().__init__(f"{name} refused: {refusal}")
        self.refusal = refusal


class GsiDriver(InOrderDriver, Theodolite):
    silence_hint = "choose GSI output in its menu; if it only sends, press its REC key"
    reopens_when_silent = False

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self._end = self._options.terminator.encode()
        self._probes = deque(_PROBES)
        self._overdue_until = 0.0
        self._words_asked = False  # Whether a reply still owed may be a block.
        self._only_sends = self._options.mode == "listen"
        self._block_heard = False
        self._patience: asyncio.Timeout | None = None
        self._acknowledgement_due = False  # The last block is on disk, and has had no "?" yet.
        self._garble = GarbleWatch(self)

    def make_framer(self) -> Framer:
        return GsiFramer()

    def harmless_request(self) -> bytes:
        return self._probes[0] + self._end

    def is_landmark(self, frame: bytes) -> bool:
        asks_angle = self._probes[0] != _PROBES[0]
        return _words_in(frame).keys() == {HZ} if asks_angle else bool(gsi.decode_setting(frame))

    def is_reply(self, frame: bytes) -> bool:
        return _is_status(frame) or self.is_landmark(frame) or bool(_words_in(frame))

    def is_unsolicited(self, frame: bytes) -> bool:
        if _is_status(frame) or self.is_landmark(frame):
            return False
        if frame == PROMPT:
            return True
        if not (self._words_asked and self.owed) or frame.lstrip(b"*").startswith(b"11"):
            return True
        return not _words_in(frame).keys() <= _ASKED_FOR

    async def watch(self, link: Link) -> None:
        await self._garble.watch(link)

    async def route(self, link: Link, frame: bytes) -> None:
        if self.is_reply(frame) or (gsi.resembles_block(frame) and is_legible(frame)):
            self._garble.note_sense(link)
        if self._may_be_overdue_reply(frame) and not self.is_unsolicited(frame):
            self._overdue_until = 0.0  # It has turned up.
        await super().route(link, frame)

    async def greet(self) -> Identity:
        if self._options.mode == "listen" or not await self._answers():
            self._only_sends = True
            return Identity()
        self._only_sends = False
        model = serial = ""
        with contextlib.suppress(NoReply):  # It answered the probe, so it can still measure.
            async with self.exchange() as talk:
                model = await self._ask_text(talk, gsi.INSTRUMENT_TYPE)
                serial = await self._ask_text(talk, gsi.SERIAL_NUMBER)
        return Identity(model=model, serial=serial, capabilities=frozenset({"distance"}))

    async def ping(self) -> None:
        self._block_heard = False
        if not self._only_sends:
            await self._probe()

    async def measure(self, *, distance: bool = False) -> Sighting:
        await self._require_online()
        async with self.exchange() as talk:
            if not distance:
                return await self._read(talk, HZ, ZENITH)
            try:
                return await self._read(talk, HZ, ZENITH, SLOPE)
            except GsiRefused as error:
                if error.refusal.code in _TILT_CODES:
                    raise
                warning = no_distance(error.refusal)
            return warned(await self._read(talk, HZ, ZENITH), warning)

    async def set_pointer(self, on: bool) -> None:
        await self._require_online()
        async with self.exchange() as talk:
            await self.ask(talk, b"SET/36/%d" % on + self._end)
            if refusal := gsi.decode_refusal(await talk.receive_matching(_is_status)):
                raise NotSupported(f"{self.name} cannot switch a pointer: {refusal}")

    async def handle_unsolicited(self, frame: bytes) -> None:
        if gsi.resembles_block(frame):
            self._acknowledgement_due = False  # A prompt is always about the last block.
        if frame == PROMPT:
            await self._acknowledge()
        elif refusal := gsi.decode_refusal(frame):
            await self.emit(Notice(text=f"the instrument reports: {refusal}"))
        elif self._may_be_overdue_reply(frame):
            text = f"set aside {excerpt(frame)}: it may be a late answer; if not, record it again"
            await self.emit(Notice(text=text))
        elif gsi.resembles_block(frame):
            await self._take_block(frame)

    def _may_be_overdue_reply(self, frame: bytes) -> bool:
        """An instrument that is busy measuring may answer later requests first."""
        return now() < self._overdue_until and {HZ, ZENITH} <= _words_in(frame).keys() <= _MEASURED

    async def _take_block(self, frame: bytes) -> None:
        try:
            seen = self._sighting(gsi.decode_block(frame))
        except _NoAngles:
            text = (
                "a block without angles came; readings need words 21 and 22 in the record mask: "
                + excerpt(frame, _LONGEST_BLOCK_BYTES)
            )
            stored = await self.emit(Notice(text=text))
        except ProtocolError as error:
            await self.emit(Notice(text=f"a reading was unreadable; record it again: {error}"))
            return
        else:
            stored = await self.emit(seen, retry=not self._options.acknowledge)
        self._block_heard = True
        if self._patience and not self._patience.expired():
            self._patience.reschedule(now() + _ANSWER_AFTER_BLOCK_S)
        self._acknowledgement_due = stored
        if self._options.acknowledge:
            await self._acknowledge()

    async def _acknowledge(self) -> None:
        if self._acknowledgement_due:
            self._acknowledgement_due = False
            await self.write_now(gsi.ACCEPTED + self._end)

    async def _answers(self) -> bool:
        """False if it sends blocks but ignores requests. Raises if it does neither."""
        try:
            if self._options.mode == "online":
                await self._probe()
                return True
            async with asyncio.timeout(None) as self._patience:  # A block sets the deadline.
                await self._probe()
        except (NoReply, TimeoutError):
            if self._options.mode == "auto" and self._block_heard:
                return False
            if self.identity is None:
                self._probes.rotate()
            raise
        finally:
            self._patience = None
        return True

    async def _probe(self) -> None:
        async with self.exchange() as talk:
            self._words_asked = False
            await self.ask(talk, self.harmless_request())
            await talk.receive_matching(self.is_reply)  # A refusal is a sign of life too.

    async def _ask_text(self, talk: Exchange, index: int) -> str:
        word = _words_in(await self._request(talk, self.is_reply, index)).get(index)
        return word.text if word else ""

    async def _read(self, talk: Exchange, *indices: int) -> Sighting:
        words = await self._get(talk, *indices)
        seen = self._sighting({index: words[index] for index in indices if index in words})
        if SLOPE in indices and seen.slope_mm is None:
            return warned(seen, no_distance("the instrument gave none"))
        return seen

    async def _get(self, talk: Exchange, *indices: int) -> dict[int, Word]:
        earlier = self._overdue_until
        try:
            frame = await self._request(talk, _answers_get, *indices)
        except BaseException:
            self._overdue_until = now() + _OVERDUE * self.settings.timeout
            raise
        self._overdue_until = earlier  # This answer was not the overdue one.
        if refusal := gsi.decode_refusal(frame):
            raise GsiRefused(self.name, refusal)
        return gsi.decode_block(frame)

    async def _request(
        self, talk: Exchange, is_answer: Callable[[bytes], bool], *indices: int
    ) -> bytes:
        """Ask for these words and return the answer. A busy instrument is asked again."""
        request = gsi.encode_get(*indices, measure=SLOPE in indices) + self._end
        pauses_s = list(BUSY_PAUSES_S)
        while True:
            talk.extend(self.settings.timeout)
            self._words_asked = True
            await self.ask(talk, request)
            frame = await talk.receive_matching(is_answer)
            if not (_is_busy(frame) and pauses_s):
                return frame
            await asyncio.sleep(pauses_s.pop(0))

    def _sighting(self, words: dict[int, Word]) -> Sighting:
        if HZ not in words and ZENITH not in words:
            raise _NoAngles("the block has no angles")
        if HZ not in words or ZENITH not in words:
            raise ProtocolError("the block has only one of the two angles")
        hz_rad, zenith_rad = checked_angles(words[HZ].angle_rad(), words[ZENITH].angle_rad())
        slope, name = words.get(SLOPE), words.get(gsi.POINT_ID)
        slope_mm = slope.length_mm(self._options.foot) if slope and not slope.missing else 0.0
        seen = Sighting(
            hz_rad=hz_rad,
            zenith_rad=zenith_rad,
            slope_mm=checked_slope(slope_mm),
            point_id=name.text if name else None,
            warnings=gsi.doubts(words),
        )
        horizontal = words.get(gsi.HORIZONTAL_DISTANCE)
        if slope is None and horizontal and horizontal.holds_value:
            return warned(seen, no_distance("add word 31, the slope, to the record mask"))
        return seen

    async def _require_online(self) -> None:
        """Angles asked for in vain would let the observer's next block pass for the answer."""
        if self._only_sends and self._options.mode == "auto":
            with contextlib.suppress(NoReply):
                await self._probe()
                self._only_sends = False
        if self._only_sends:
            raise NotSupported(f"{self.name} only sends readings: press its REC key")


class _NoAngles(ProtocolError):
    """A sound block of something else, such as a code or coordinates."""


def _words_in(frame: bytes) -> dict[int, Word]:
    try:
        return gsi.decode_block(frame)
    except ProtocolError:
        return {}


def _is_status(frame: bytes) -> bool:
    return frame == gsi.ACCEPTED or gsi.decode_refusal(frame) is not None


def _is_busy(frame: bytes) -> bool:
    refusal = gsi.decode_refusal(frame)
    return refusal is not None and refusal.code == gsi.BUSY


def _answers_get(frame: bytes) -> bool:
    return gsi.resembles_block(frame) or gsi.decode_refusal(frame) is not None


FINGERPRINT = Fingerprint(
    b"CONF/137\r\n", rb"0137/000\d|@[WE]\d{3}|\d\d[\d.]{4}[+-][ -~]{8}", order=20
)


def create(settings: InstrumentSettings) -> GsiDriver:
    return GsiDriver(settings)
