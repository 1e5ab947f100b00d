"""A manual machine with a Heidenhain ND or POSITIP readout."""

from typing import Annotated

from pydantic import Field, field_validator

from daq.drivers.discovery import Fingerprint
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import Cmm, Hit, Identity, Notice
from daq.drivers.link import Exchange
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.drivers.transports import LineSettings
from daq.protocols import heidenhain
from daq.protocols.framing import Framer


class Options(DriverOptions):
    # The labels in the order sent; they become x, y and z. A missing z reads as zero.
    axes: list[Annotated[str, Field(pattern="^[A-Z]$")]] = Field(
        default=["X", "Y", "Z"], min_length=2, max_length=3
    )
    tip_radius_mm: float | None = Field(default=None, ge=0)
    pushed_hits: bool = False
    identify: bool = False

    @field_validator("axes")
    @classmethod
    def _distinct(cls, axes: list[str]) -> list[str]:
        if len(set(axes)) < len(axes):
            raise ValueError("names an axis twice")
        return axes


class HeidenhainDriver(InOrderDriver, Cmm):
    usual_line = LineSettings(bytesize=7, parity="E", stopbits=2)
    silence_hint = "check the readout's baud rate, and that it sends every axis in options.axes"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)

    def make_framer(self) -> Framer:
        return heidenhain.RecordFramer(self._options.axes)

    def harmless_request(self) -> bytes:
        return heidenhain.POLL

    def is_reply(self, frame: bytes) -> bool:
        return _last_label(frame) == self._options.axes[-1]

    def is_unsolicited(self, frame: bytes) -> bool:
        return heidenhain.is_edge_finder_line(frame)

    async def greet(self) -> Identity:
        async with self.exchange() as talk:
            await self._poll(talk)
            model, firmware = await self._identify(talk) if self._options.identify else ("", "")
        return Identity(model=model, firmware=firmware, capabilities=frozenset({"position"}))

    async def ping(self) -> None:
        # A pushed hit looks just like an answer, so one that crossed a poll would be lost.
        if not self._options.pushed_hits:
            await self.read_position()

    async def read_position(self) -> Hit:
        async with self.exchange() as talk:
            return await self._poll(talk)

    async def handle_unsolicited(self, frame: bytes) -> None:
        if heidenhain.is_edge_finder_line(frame):
            value = heidenhain.decode_line(frame)
            text = f"edge finder: {value.label} = {value.value_mm:.4f} mm; one value is no point"
            await self.emit(Notice(text=text))
            return
        hit = self._hit(frame)
        if self._options.pushed_hits:
            await self.emit(hit)
        else:
            text = f"ignored the unasked position {hit.xyz_mm}; set pushed_hits = true to take it"
            await self.emit(Notice(text=text))

    async def _poll(self, talk: Exchange) -> Hit:
        await self.ask(talk, heidenhain.POLL)
        return self._hit(await talk.receive_matching(_last_label))

    async def _identify(self, talk: Exchange) -> tuple[str, str]:
        await talk.send(heidenhain.IDENTIFY)
        if (first := await talk.receive()) == heidenhain.NAK:
            return "", ""
        lines = first, await talk.receive(), await talk.receive()
        model, software, version = (line.decode("ascii", "replace").strip() for line in lines)
        return model, f"{software} {version}"

    def _hit(self, frame: bytes) -> Hit:
        x, y, z, *_ = *heidenhain.decode_record(frame, self._options.axes), 0.0
        return Hit(xyz_mm=(x, y, z), tip_radius_mm=self._options.tip_radius_mm)


def _last_label(frame: bytes) -> str | None:
    return heidenhain.axis_label(frame.rpartition(b"\n")[2])


FINGERPRINT = Fingerprint(b"\x02", rb"[XYZ] *[=:] *[+-] *\d", order=40)


def create(settings: InstrumentSettings) -> HeidenhainDriver:
    return HeidenhainDriver(settings)
