"""Weather stations that send NMEA XDR sentences. A reading is the next sentence that comes."""

from daq.drivers.base import LinkedDriver
from daq.drivers.discovery import Fingerprint
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import Identity
from daq.drivers.link import Exchange
from daq.drivers.sensors import LoggingOptions, Weather, WeatherStation
from daq.drivers.settings import InstrumentSettings
from daq.drivers.transports import LineSettings
from daq.protocols import xdr
from daq.protocols.framing import Framer, LineFramer

FINGERPRINT = Fingerprint(b"\r\n", rb"\$[A-Z]{2}XDR,")  # It talks unasked.


class Options(LoggingOptions):
    poll: bool = False  # For a PTU300, which sends only when asked.
    temperature_name: str | None = None  # Of the air's, where a sentence has several.


class XdrDriver(LinkedDriver, WeatherStation):
    usual_line = LineSettings(baudrate=4800)
    silence_hint = "the timeout must be longer than the pause between its sentences"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self.interval_s = self._options.interval

    def make_framer(self) -> Framer:
        return LineFramer(strip_noise=True)

    async def greet(self) -> Identity:
        await self.ping()
        return Identity()

    async def ping(self) -> None:
        async with self.exchange() as talk:
            await self._next_sentence(talk)

    async def take_reading(self) -> Weather:
        async with self.exchange() as talk:
            sentence = await self._next_sentence(talk)
            return Weather.of(xdr.decode_weather(sentence, self._options.temperature_name))

    async def _next_sentence(self, talk: Exchange) -> bytes:
        return await talk.receive_matching(xdr.is_weather)


class PolledXdrDriver(InOrderDriver, XdrDriver):
    def harmless_request(self) -> bytes:
        return xdr.POLL

    def is_reply(self, frame: bytes) -> bool:
        return xdr.is_weather(frame)

    async def _next_sentence(self, talk: Exchange) -> bytes:
        await self.ask(talk, xdr.POLL)
        return await super()._next_sentence(talk)


def create(settings: InstrumentSettings) -> XdrDriver:
    polled = Options.model_validate(settings.options).poll
    return PolledXdrDriver(settings) if polled else XdrDriver(settings)
