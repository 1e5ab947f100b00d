"""Sokkia SET total stations and DT theodolites."""

from typing import Literal

from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import Identity, Notice, Refused, Sighting, Theodolite
from daq.drivers.link import Exchange
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.drivers.transports import LineSettings
from daq.protocols import sokkia
from daq.protocols.angles import checked_angles, checked_slope
from daq.protocols.framing import Framer, LineFramer, ProtocolError
from daq.protocols.sokkia import Fields, Units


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
        self._names_itself = False
        self._tells_units = False

    def make_framer(self) -> Framer:
        return LineFramer(strip_noise=True)

    def harmless_request(self) -> bytes:
        return (sokkia.IDENTITY if self._names_itself else sokkia.ANGLES) + self._end

    def is_landmark(self, frame: bytes) -> bool:
        return self._names_itself and sokkia.decode_identity(frame) is not None

    def is_reply(self, frame: bytes) -> bool:
        is_units = self._tells_units and sokkia.decode_units(frame) is not None
        return is_units or self.is_landmark(frame) or sokkia.is_reading(frame)

    async def greet(self) -> Identity:
        self._names_itself = self._tells_units = False  # It may be another instrument by now.
        async with self.exchange() as talk:
            names = await self._ask_names(talk)
            if names is None:  # A DT only gives angles; or the instrument is just starting.
                await self._probe(talk)
                names = await self._ask_names(talk)
            self._names_itself = names is not None
            self._tells_units = await self._offers_units(talk)
        if not (self._tells_units or self._options.angle_unit):
            text = "the instrument does not tell its units; taking them as degrees and metres"
            await self.emit(Notice(text=text), retry=False)
        model, serial, firmware = names or ("", "", "")
        fitted = frozenset({"distance"} if names else ())
        return Identity(model=model, serial=serial, firmware=firmware, capabilities=fitted)

    async def ping(self) -> None:
        async with self.exchange() as talk:
            await self._probe(talk)

    async def measure(self, *, distance: bool = False) -> Sighting:
        async with self.exchange() as talk:
            units = await self._units(talk)
            talk.extend(self.settings.timeout)
            await self.ask(talk, (sokkia.DISTANCE if distance else sokkia.ANGLES) + self._end)
            line = await talk.receive_matching(sokkia.is_reading)
            if distance:  # In a repeating mode it would go on sending.
                await talk.send(sokkia.STOP_DISTANCE + self._end)
            return self._sighting(sokkia.decode_reading(line), units, distance)

    async def _probe(self, talk: Exchange) -> None:
        await self.ask(talk, self.harmless_request())
        await talk.receive_matching(self.is_reply)

    async def _ask_names(self, talk: Exchange) -> tuple[str, str, str] | None:
        line = await self.ask_optional(talk, sokkia.IDENTITY + self._end, _is_identity)
        return sokkia.decode_identity(line or b"")

    async def _offers_units(self, talk: Exchange) -> bool:
        if self._options.angle_unit or not self._names_itself:
            return False
        for _ in range(2):  # One garbled answer must not leave gon to be read as degrees.
            if await self.ask_optional(talk, sokkia.SETTINGS + self._end, _is_units):
                return True
        return False

    async def _units(self, talk: Exchange) -> Units:
        """Ask each time: a reading does not name its units, and the observer can change them."""
        if not self._tells_units:
            return Units(angle=self._options.angle_unit or "dms")
        await self.ask(talk, sokkia.SETTINGS + self._end)
        units = sokkia.decode_units(await talk.receive_matching(_is_units))
        assert units is not None
        return units

    def _sighting(self, fields: Fields, units: Units, distance: bool) -> Sighting:
        if self._options.checksum and not fields.summed:
            raise ProtocolError("it has no sum; switch that on, or set checksum = false")
        if self._names_itself and fields.distance is None:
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
        return None, (f"no distance: {fault}",)
    if not units.metres:
        return None, ("no distance: set the instrument to metres",)
    slope_mm = checked_slope(float(field or 0))
    return slope_mm, () if slope_mm else ("no distance: the instrument gave none",)


def _is_identity(frame: bytes) -> bool:
    return sokkia.decode_identity(frame) is not None


def _is_units(frame: bytes) -> bool:
    return sokkia.decode_units(frame) is not None


def create(settings: InstrumentSettings) -> SokkiaDriver:
    return SokkiaDriver(settings)
