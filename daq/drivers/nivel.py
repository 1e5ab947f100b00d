"""Leica Nivel 210 and 220 inclinometers. Nothing that they store is changed."""

import re

from pydantic import Field

from daq.drivers.discovery import Fingerprint
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import Identity, Refused
from daq.drivers.link import Exchange
from daq.drivers.sensors import Inclination, Inclinometer, Interval, Mounting
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.protocols import nivel
from daq.protocols.framing import Framer, ProtocolError

FINGERPRINT = Fingerprint(nivel.encode_request("N1", nivel.READ_SERIAL), rb"\x16\x02C1N1 ")

_SERIAL_AND_FIRMWARE = re.compile(r" *(\d+) +(\S+) *")


class Options(DriverOptions):
    sensor: str = Field(default="N1", pattern=r"^N[0-9A-Z]$")  # N0 calls whichever is there.
    interval: Interval | None = None
    mounting: Mounting | None = None


class NivelDriver(InOrderDriver, Inclinometer):
    silence_hint = 'check the option sensor; "N0" calls a single one at any address'

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        options = Options.model_validate(settings.options)
        self.interval_s, self.mounting = options.interval, options.mounting
        self._sensor = options.sensor

    def make_framer(self) -> Framer:
        return nivel.BlockFramer()

    def harmless_request(self) -> bytes:
        return nivel.encode_request(self._sensor, nivel.READ_SERIAL)

    def is_reply(self, frame: bytes) -> bool:
        return nivel.is_reply_from(self._sensor, frame)

    def is_landmark(self, frame: bytes) -> bool:
        return self.is_reply(frame) and bool(_SERIAL_AND_FIRMWARE.fullmatch(nivel.text_of(frame)))

    async def greet(self) -> Identity:
        async with self.exchange() as talk:
            named = _SERIAL_AND_FIRMWARE.fullmatch(await self._ask(talk, nivel.READ_SERIAL))
            if named is None:
                raise ProtocolError("it is no serial number")
            # Left in trigger mode, it would give one latched reading for ever.
            await talk.send(nivel.encode_request(self._sensor, nivel.MEASURE_CONTINUOUSLY))
        return Identity(model="Nivel", serial=named[1], firmware=named[2])

    async def ping(self) -> None:
        async with self.exchange() as talk:
            await self._ask(talk, nivel.READ_SERIAL)

    async def take_reading(self) -> Inclination:
        async with self.exchange() as talk:
            text = await self._ask(talk, nivel.READ_ALL)
            in_range = await self._ask_whether(talk, nivel.READ_RANGE, "OK", "F")
            if not in_range:
                raise self._out_of_range()
            x_mrad, y_mrad, temperature_c = nivel.decode_reading(text)
            corrected = await self._ask_whether(talk, nivel.READ_CORRECTION, "ON", "OFF")
        sigma_mrad = nivel.sigma_mrad(max(abs(x_mrad), abs(y_mrad)))
        if sigma_mrad is None:
            raise self._out_of_range()
        if not corrected:
            raise Refused(f"{self.name} has its correction switched off; switch it on")
        return Inclination(
            x_rad=x_mrad / 1000,
            y_rad=y_mrad / 1000,
            sigma_rad=sigma_mrad / 1000,
            temperature_c=temperature_c,
        )

    def _out_of_range(self) -> Refused:
        return Refused(f"{self.name} is out of range; level it to within {nivel.RANGE_MRAD:g} mrad")

    async def _ask_whether(self, talk: Exchange, command: str, yes: str, no: str) -> bool:
        answer = (await self._ask(talk, command)).strip()
        if answer not in (yes, no):
            raise ProtocolError(f"{answer!r} is neither {yes} nor {no}")
        return answer == yes

    async def _ask(self, talk: Exchange, command: str) -> str:
        talk.extend(self.settings.timeout)
        await self.ask(talk, nivel.encode_request(self._sensor, command))
        return nivel.decode_reply(await talk.receive_matching(self.is_reply))


def create(settings: InstrumentSettings) -> NivelDriver:
    return NivelDriver(settings)
