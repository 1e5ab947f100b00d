"""Thermometers that speak SCPI: a Fluke 1502A, or of the kind `keysight` a 34970A."""

import re
from typing import Literal

from daq.protocols.framing import LineFramer
from simulators.scene import Scene
from simulators.wire import WireSimulator

_OPEN_SENSOR = 9.9e37
_SCAN = re.compile(r"MEAS:TEMP\? F?RTD,85,\(@(1\d\d(?:,1\d\d)*)\)")


class FlukeSimulator(WireSimulator):
    identity = "HART,1502A,A00001,1.10"

    def __init__(
        self,
        scene: Scene,
        temperatures_c: tuple[float, ...] = (23.4, 23.6),  # By channel. Others are open.
        unit: Literal["C", "F", "K", "O"] = "C",
    ) -> None:
        super().__init__(scene)
        self.temperatures_c, self.unit = temperatures_c, unit
        self._framer = LineFramer()

    def receive(self, chunk: bytes) -> None:
        for frame in self._framer.feed(chunk):
            request = frame.decode("latin-1").strip().upper()
            if reply := self.identity if request == "*IDN?" else self.answer(request):
                self.send(reply.encode() + b"\r\n")

    def reset(self) -> None:
        self._framer.reset()

    def answer(self, request: str) -> str | None:
        """What it does not know gets no reply."""
        replies = {"T": f"t: {self.shown(0):8.3f} {self.unit}", "FETC?": f"{self.shown(0):.3f}"}
        return replies.get(request)

    def shown(self, channel: int) -> float:
        if not 0 <= channel < len(self.temperatures_c):
            return _OPEN_SENSOR
        celsius = self.temperatures_c[channel]
        ohms = 100 + 0.39 * celsius  # Of a Pt100, roughly.
        return {"C": celsius, "F": celsius * 9 / 5 + 32, "K": celsius + 273.15, "O": ohms}[
            self.unit
        ]


class KeysightSimulator(FlukeSimulator):
    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"

    def answer(self, request: str) -> str | None:
        if scan := _SCAN.fullmatch(request):
            channels = (int(number) - 101 for number in scan[1].split(","))
            return ",".join(f"{self.shown(channel):+.8E}" for channel in channels)
        return self.unit if request == "UNIT:TEMP?" else None


SIMULATOR = FlukeSimulator
KINDS = {"fluke": FlukeSimulator, "keysight": KeysightSimulator}
