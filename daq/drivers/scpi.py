"""Thermometers that speak SCPI, such as the Keysight 34970A and the Fluke 1502A and 1529."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from daq.drivers.discovery import Fingerprint
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import Identity, NoReply, NotSupported
from daq.drivers.link import Exchange
from daq.drivers.sensors import LoggingOptions, PartTemperature, Thermometer
from daq.drivers.settings import InstrumentSettings
from daq.protocols import scpi

# Any SCPI instrument answers, so only the models that are known for thermometers count.
FINGERPRINT = Fingerprint(b"\r\n*IDN?\r\n", rb"[A-Za-z], ?(?:3497[02]A|1502A?|1529),")

_Query = Annotated[str, Field(pattern=r"^[ -:<-~]*\?[ -:<-~]*$")]  # One query, and so one reply.


class Options(LoggingOptions):
    query: _Query | None = None  # It gives one number for each sensor. A 1502A needs none.
    unit_query: _Query = scpi.UNIT
    unit: Literal["C", "F", "K"] | None = None  # Only for an instrument that cannot be asked.
    terminator: Literal["\r\n", "\n", "\r"] = "\r\n"


class ScpiDriver(InOrderDriver, Thermometer):
    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self.interval_s = self._options.interval
        self._query = ""

    def harmless_request(self) -> bytes:
        return self._line(scpi.IDENTIFY)

    def is_landmark(self, frame: bytes) -> bool:
        return scpi.decode_identity(frame) is not None

    def is_reply(self, frame: bytes) -> bool:
        is_echo = frame == self._query.encode()
        return not is_echo and (
            self.is_landmark(frame) or scpi.is_values(frame) or scpi.is_units(frame)
        )

    async def greet(self) -> Identity:
        model, serial, firmware = await self._ask_identity()
        if self._options.query is None and not model.startswith("1502"):
            raise NotSupported(
                f"{self.name} is a {model}: say how its sensors are read, in its options, such as "
                'query = "MEAS:TEMP? FRTD,85,(@101,102)"'
            )
        self._query = self._options.query or scpi.FLUKE_TEMPERATURE
        return Identity(model=model, serial=serial, firmware=firmware)

    async def ping(self) -> None:
        await self._ask_identity()

    async def take_reading(self) -> PartTemperature:
        async with self.exchange() as talk:
            values, units = scpi.decode_values(await self._ask(talk, self._query, scpi.is_values))
            units = units or await self._ask_units(talk)
            return PartTemperature(channels_c=scpi.temperatures_c(values, units))

    async def _ask_identity(self) -> tuple[str, str, str]:
        async with self.exchange() as talk:
            identity = scpi.decode_identity(await self._ask(talk, scpi.IDENTIFY, self.is_landmark))
        assert identity
        return identity

    async def _ask_units(self, talk: Exchange) -> list[str]:
        """Each time, since anyone at its keys may have changed them."""
        if self._options.unit:
            return [self._options.unit]
        try:
            return scpi.decode_units(await self._ask(talk, self._options.unit_query, scpi.is_units))
        except NoReply as error:
            advice = "if it never tells, set unit_query or unit"
            raise NoReply(f"the temperature's unit is unknown, as {error}; {advice}") from None

    async def _ask(self, talk: Exchange, query: str, is_answer: Callable[[bytes], bool]) -> bytes:
        talk.extend(self.settings.timeout)
        await self.ask(talk, self._line(query))
        return await talk.receive_matching(is_answer)

    def _line(self, query: str) -> bytes:
        return (query + self._options.terminator).encode()


def create(settings: InstrumentSettings) -> ScpiDriver:
    return ScpiDriver(settings)
