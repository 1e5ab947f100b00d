"""Sokkia SET total stations and DT theodolites."""

import contextlib
from typing import Literal

from daq.drivers.discovery import Fingerprint
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import (
    Identity,
    NoReply,
    NotConnected,
    Notice,
    Refused,
    Sighting,
    Theodolite,
)
from daq.drivers.link import Exchange, Link, now
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.drivers.sightings import warned
from daq.drivers.transports import LineSettings
from daq.protocols import sokkia
from daq.protocols.angles import checked_angles, checked_slope
from daq.protocols.doubts import no_distance
from daq.protocols.framing import Framer, LineFramer, ProtocolError, excerpt
from daq.protocols.sokkia import Fields, Units

_PROMPT_REPLY_S = 1.0  # An instrument that has not named itself by then is tried for a DT.
_DEGREES_ASSUMED = "the angle unit is assumed to be degrees; set angle_unit"
_METRES_ASSUMED = "the distance is assumed to be in metres"


class Options(DriverOptions):
    angle_unit: sokkia.AngleUnit | None = None
    checksum: bool = False
    terminator: Literal["\r\n", "\r", ""] = "\r\n"


class SokkiaDriver(InOrderDriver, Theodolite):
    usual_line = LineSettings(baudrate=1200)
    silence_hint = "it answers only while it shows its measuring screen"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self._end = self._options.terminator.encode()
        self._names: tuple[str, str, str] | None = None  # As heard since the last greeting.
        self._is_set = False  # It has named itself, if only before a reconnect.
        self._tells_units = False
        self._repeats_until = 0.0

    def make_framer(self) -> Framer:
        return LineFramer(strip_noise=True)

    def harmless_request(self) -> bytes:
        return (sokkia.IDENTITY if self._names else sokkia.ANGLES) + self._end

    def is_landmark(self, frame: bytes) -> bool:
        return self._names is not None and _is_identity(frame)

    def is_reply(self, frame: bytes) -> bool:
        is_units = sokkia.SETTINGS + self._end in self._owed and _is_units(frame)
        return is_units or self.is_landmark(frame) or sokkia.is_reading(frame)

    async def route(self, link: Link, frame: bytes) -> None:
        if sokkia.resembles_identity(frame):  # However late it comes, this is no DT.
            self._is_set = True
        self._names = sokkia.decode_identity(frame) or self._names
        await super().route(link, frame)

    async def handle_unsolicited(self, frame: bytes) -> None:
        if sokkia.is_reading(frame) and now() >= self._repeats_until:
            self._repeats_until = now() + self.settings.timeout  # One notice for a whole stream.
            text = f"a reading came unasked and was not kept; use Measure: {excerpt(frame)}"
            await self.emit(Notice(text=text), retry=False)

    async def greet(self) -> Identity:
        self._names, self._tells_units = None, False  # It may be another instrument by now.
        async with self.exchange() as talk:
            await self._ask_names(talk)
            if self._is_set:
                answer = await self.ask_optional(talk, sokkia.SETTINGS + self._end, _is_units)
                self._tells_units = answer is not None
        if not (self._tells_units or self._options.angle_unit):
            outcome = "set angle_unit" if self._is_set else "taking them as degrees and metres"
            text = f"the instrument does not tell its units; {outcome}"
            await self.emit(Notice(text=text), retry=False)
        model, serial, firmware = self._names or ("", "", "")
        fitted = frozenset({"distance"} if self._is_set else ())
        return Identity(model=model, serial=serial, firmware=firmware, capabilities=fitted)

    async def ping(self) -> None:
        async with self.exchange() as talk:
            await self.ask(talk, self.harmless_request())
            await talk.receive_matching(self.is_reply)

    async def measure(self, *, distance: bool = False) -> Sighting:
        async with self.exchange() as talk:
            was_set = self._is_set
            told = await self._ask_units(talk)
            fields = await self._read_fields(talk, distance=distance)
            if self._is_set and not was_set:  # Its name has only just come.
                told = await self._ask_units(talk)
            if told:
                return self._sighting(fields, told, distance)
            seen = self._sighting(fields, Units(angle=self._options.angle_unit or "dms"), distance)
        if not self._options.angle_unit:
            seen = warned(seen, _DEGREES_ASSUMED)
        return warned(seen, _METRES_ASSUMED) if seen.slope_mm else seen

    async def _ask_names(self, talk: Exchange) -> None:
        """Find out whether it is a SET. `route` notes the name, whenever that comes."""
        request = sokkia.IDENTITY + self._end
        if await self.ask_optional(talk, request, _is_identity, _PROMPT_REPLY_S):
            return
        try:
            await self.ask(talk, sokkia.ANGLES + self._end)
            line = await talk.receive_matching(sokkia.is_reading)
        except NoReply:
            if self._names is None:
                raise
            self.write_off_replies()  # It took no request while it was answering the first.
            return
        if self._names:
            return
        if sokkia.has_only_angles(line):  # No SET answers so; there is nothing to wait for.
            self._is_set = False
            await self.ask_optional(talk, request, _is_identity, _PROMPT_REPLY_S)
        else:  # A DT4, or a SET that was just starting.
            await self.ask_optional(talk, request, _is_identity)

    async def _ask_units(self, talk: Exchange) -> Units | None:
        """Ask each time: a reading does not name its units, and the observer can change them.

        Returns None for a DT, and for a SET that does not tell but has its `angle_unit` given.
        """
        configured = self._options.angle_unit
        if not self._is_set or (configured and not self._tells_units):
            return None
        talk.extend(self.settings.timeout)
        await self.ask(talk, sokkia.SETTINGS + self._end)
        try:
            units = sokkia.decode_units(await talk.receive_matching(_is_units))
        except NoReply as error:
            advice = "" if self._tells_units else "; if it never tells, set angle_unit"
            raise NoReply(f"the angle unit is unknown, as {error}{advice}") from None
        assert units is not None
        self._tells_units = True
        if configured and units.angle and units.angle != configured:
            raise Refused(
                f"{self.name} says that it is set to {units.angle}, but its angle_unit is "
                f"{configured}; change one of them, or leave angle_unit out"
            )
        return units

    async def _read_fields(self, talk: Exchange, *, distance: bool) -> Fields:
        talk.extend(self.settings.timeout)
        await self.ask(talk, (sokkia.DISTANCE if distance else sokkia.ANGLES) + self._end)
        try:
            return sokkia.decode_reading(await talk.receive_matching(sokkia.is_reading))
        finally:
            if distance:  # It would go on sending in a repeating mode, or seeking off a prism.
                self._repeats_until = now() + self.settings.timeout
                with contextlib.suppress(NotConnected):
                    await talk.send(sokkia.STOP_DISTANCE + self._end)

    def _sighting(self, fields: Fields, units: Units, distance: bool) -> Sighting:
        if self._options.checksum and not fields.summed:
            raise ProtocolError("it has no sum; switch that on, or set checksum = false")
        if self._is_set and fields.distance is None:
            raise ProtocolError("a field is missing, so the others cannot be told apart")
        if fault := sokkia.fault_in(fields.zenith) or sokkia.fault_in(fields.hz):
            raise Refused(f"{self.name} gives no angles: {fault}")
        if units.angle is None or not units.from_zenith:
            raise Refused(f"set {self.name} to degrees or gon, with vertical zero at the zenith")
        hz_rad, zenith_rad = checked_angles(
            sokkia.angle_rad(fields.hz, units.angle), sokkia.angle_rad(fields.zenith, units.angle)
        )
        slope_mm, warnings = _slope(fields.distance, units) if distance else (None, ())
        return Sighting(hz_rad=hz_rad, zenith_rad=zenith_rad, slope_mm=slope_mm, warnings=warnings)


def _slope(field: str | None, units: Units) -> tuple[float | None, tuple[str, ...]]:
    if field and (fault := sokkia.fault_in(field)):
        return None, (no_distance(fault),)
    if not units.metres:
        return None, (no_distance("set the instrument to metres"),)
    slope_mm = checked_slope(float(field or 0))
    return slope_mm, () if slope_mm else (no_distance("the instrument gave none"),)


def _is_identity(frame: bytes) -> bool:
    return sokkia.decode_identity(frame) is not None


def _is_units(frame: bytes) -> bool:
    return sokkia.decode_units(frame) is not None


FINGERPRINT = Fingerprint(b"\x00\r\n", rb"(?:\d{7}|E\d{3}) (?:\d{7}|E\d{3})", order=30)


def create(settings: InstrumentSettings) -> SokkiaDriver:
    return SokkiaDriver(settings)
