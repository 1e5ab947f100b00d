"""Vaisala PTU300 and PTB330 barometers. None of their settings is changed."""

from pydantic import Field

from daq.drivers.discovery import Fingerprint
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import Identity
from daq.drivers.sensors import LoggingOptions, Weather, WeatherStation
from daq.drivers.settings import InstrumentSettings
from daq.drivers.transports import LineSettings
from daq.protocols import vaisala
from daq.protocols.framing import Framer

FINGERPRINT = Fingerprint(b"\r" + vaisala.encode_send(), rb"= *[\d.*]+ *(?:hPa|mbar|%RH|'[CF])")


class Options(LoggingOptions):
    bus_address: int | None = Field(default=None, ge=0, le=255)  # In poll mode.


class VaisalaDriver(InOrderDriver, WeatherStation):
    usual_line = LineSettings(baudrate=4800, bytesize=7, parity="E")
    silence_hint = "in poll mode it needs its bus_address"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        options = Options.model_validate(settings.options)
        self.interval_s = options.interval
        self._request = vaisala.encode_send(options.bus_address)

    def make_framer(self) -> Framer:
        return vaisala.make_framer()

    def harmless_request(self) -> bytes:
        return self._request

    def is_reply(self, frame: bytes) -> bool:
        return vaisala.is_reading(frame)

    async def greet(self) -> Identity:
        await self.ping()
        return Identity()

    async def ping(self) -> None:
        async with self.exchange() as talk:
            await self.ask(talk, self._request)
            await talk.receive_matching(self.is_reply)

    async def take_reading(self) -> Weather:
        async with self.exchange() as talk:
            await self.ask(talk, self._request)
            return Weather.of(vaisala.decode_reading(await talk.receive_matching(self.is_reply)))


def create(settings: InstrumentSettings) -> VaisalaDriver:
    return VaisalaDriver(settings)
