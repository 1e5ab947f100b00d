"""Topcon GTS total stations. Only the slope record is documented, so each reading needs a prism."""

import contextlib
from typing import Literal

from daq.drivers.discovery import Fingerprint
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import Identity, NoReply, NotConnected, Notice, Sighting, Theodolite
from daq.drivers.link import Exchange, Link, now
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.drivers.sightings import warned
from daq.drivers.transports import LineSettings
from daq.protocols import topcon
from daq.protocols.angles import checked_angles, checked_slope
from daq.protocols.doubts import no_distance
from daq.protocols.framing import Framer, ProtocolError, excerpt

_SHORTEST_RECORD_BYTES = 27
_OVERDUE = 4  # Timeouts for which a record that was asked for may still turn up.
_RESEND_S = 2.0  # The same record within this time is sent again, not measured again.


class Options(DriverOptions):
    terminator: Literal["", "\r\n"] = ""


class TopconDriver(InOrderDriver, Theodolite):
    usual_line = LineSettings(baudrate=1200, bytesize=7, parity="E")
    silence_hint = "if it is set to CR LF, add the option terminator"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._end = Options.model_validate(settings.options).terminator.encode()
        self._measuring = False
        self._overdue_until = 0.0
        self._last_answer, self._last_answer_at = b"", 0.0
        self._being_stored: set[bytes] = set()  # Records of the REC key, not yet acknowledged.

    def make_framer(self) -> Framer:
        return topcon.make_framer()

    def harmless_request(self) -> bytes:
        return self._frame(topcon.STOP_TRACKING)

    def is_reply(self, frame: bytes) -> bool:
        return topcon.is_acknowledgement(frame) or topcon.is_sound(frame)

    async def route(self, link: Link, frame: bytes) -> None:
        """Tell an answer from a late or repeated one, and both from a record of the REC key."""
        if not _is_data(frame):
            await super().route(link, frame)
        elif frame in self._being_stored:
            pass  # Sent again for want of the acknowledgement, which is on its way.
        elif self._measuring and self._record_is_next():
            self._last_answer, self._last_answer_at = frame, now()
            if topcon.is_sound(frame):
                await self._acknowledge()
            await super().route(link, frame)
        elif self._may_be_stray_answer(frame):
            await self._set_aside(link, frame)
        else:
            self._being_stored.add(frame)
            await self.queue_unsolicited(frame)

    async def handle_unsolicited(self, frame: bytes) -> None:
        if not _is_data(frame):
            return
        try:
            stored = await self.emit(_sighting(frame, distance=True))
        except ProtocolError as error:
            await self.emit(Notice(text=f"a reading was unreadable; record it again: {error}"))
        else:
            if stored:
                await self._acknowledge()
        finally:
            self._being_stored.discard(frame)

    def _record_is_next(self) -> bool:
        """Whether a request to measure has been acknowledged, and its record has not come."""
        measure = self._frame(topcon.MEASURE)
        return self._owed.count(measure) == 1 and self._owed[0] == measure

    def _may_be_stray_answer(self, frame: bytes) -> bool:
        repeated = frame == self._last_answer and now() < self._last_answer_at + _RESEND_S
        return repeated or self._measuring or now() < self._overdue_until

    async def _set_aside(self, link: Link, frame: bytes) -> None:
        if topcon.is_sound(frame):
            self._overdue_until = 0.0  # It has turned up.
            self._last_answer, self._last_answer_at = frame, now()
        text = f"set aside {excerpt(frame)}: it may be a late answer; if not, record it again"
        await self.emit(Notice(text=text), retry=False)
        if topcon.is_sound(frame):  # Or it would come again, and then pass for the REC key's.
            await self._acknowledge()
        if self._record_is_next():  # So that it is no longer waited for.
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
            return _sighting(await self._fetch_record(talk), distance=distance)

    async def _fetch_record(self, talk: Exchange) -> bytes:
        self._measuring = True
        try:
            await self._command(talk, topcon.MEASURE, replies=2)
            frame = await self._await_record(talk)
            topcon.decode(frame)  # A damaged one has no acknowledgement, and may come again.
        except BaseException:
            self._overdue_until = now() + _OVERDUE * self.settings.timeout
            raise
        finally:
            self._measuring = False
        return frame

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

    async def _acknowledge(self) -> None:
        with contextlib.suppress(NotConnected):
            await self.write_now(self._frame(topcon.ACK))

    def _frame(self, text: bytes) -> bytes:
        return topcon.encode(text) + self._end


def _sighting(frame: bytes, *, distance: bool) -> Sighting:
    record = topcon.decode_slope_record(frame)
    hz_rad, zenith_rad = checked_angles(record.hz_rad, record.zenith_rad)
    slope_mm = checked_slope(record.slope_mm) if distance else None
    seen = Sighting(
        hz_rad=hz_rad, zenith_rad=zenith_rad, slope_mm=slope_mm, warnings=record.warnings
    )
    if distance and slope_mm is None:
        return warned(seen, no_distance("the instrument gave zero"))
    return seen


def _is_data(frame: bytes) -> bool:
    """A record of any mode, sound or damaged, as against an acknowledgement or a little noise."""
    return _is_record(frame) or (topcon.is_sound(frame) and not topcon.is_acknowledgement(frame))


def _is_record(frame: bytes) -> bool:
    return len(frame) >= _SHORTEST_RECORD_BYTES and not topcon.is_acknowledgement(frame)


FINGERPRINT = Fingerprint(b"\x03N078\x03\r\n", rb"\x06006\x03", order=50)


def create(settings: InstrumentSettings) -> TopconDriver:
    return TopconDriver(settings)
