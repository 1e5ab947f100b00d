"""A Topcon GTS total station. Off a prism or out of level it acknowledges, and sends nothing."""

import contextlib
import math
import re
from typing import Literal

from daq.protocols import topcon
from daq.protocols.angles import from_sexagesimal
from daq.protocols.framing import ProtocolError
from simulators.inorder import DISTANCE_S, InOrderTheodolite
from simulators.notation import counts, sexagesimal
from simulators.theodolite import TheodoliteModel

_MODES = (topcon.SLOPE_MODE, topcon.CLOCKWISE, topcon.STOP_TRACKING, b"Z10", b"Z64", b"J")


class TopconSimulator(InOrderTheodolite):
    def __init__(
        self, model: TheodoliteModel, angle_unit: Literal["gon", "dms"] = "gon", crlf: bool = False
    ) -> None:
        super().__init__(model, topcon.make_framer())
        self._angle_unit, self._end = angle_unit, b"\r\n" * crlf

    def press_rec(self, point_id: str | None = None) -> None:
        """The record has no room for a name."""
        self._send_record()

    def serve(self, request: bytes) -> None:
        text = topcon.decode(request) if topcon.is_sound(request) else b""
        if text in (topcon.MEASURE, *_MODES):
            self._answer(topcon.ACK)
        elif found := re.fullmatch(rb"J\+(\d{5,7})d", text):
            with contextlib.suppress(ProtocolError):
                self.orient(from_sexagesimal(int(found[1])))
                self._answer(topcon.ACK)
        if text == topcon.MEASURE:
            self.work(DISTANCE_S, self._send_record)

    def _send_record(self) -> None:
        reading = self.model.read()
        if reading.slope_mm is None or self.model.tilt_out_of_range:
            return
        level_mm = abs(reading.slope_mm * math.sin(reading.zenith_rad))
        hz_rad = self.shown_hz_rad(reading)
        angles = f"{self._digits(reading.zenith_rad):07d}+{self._digits(hz_rad):07d}"
        record = f"?+{reading.slope_mm:08.0f}m{angles}{self._angle_unit[0]}+{level_mm:08.0f}"
        tilt_mark = "t" if self.model.station.compensator else "*"
        self._answer(f"{record}{tilt_mark}**+00+00".encode())

    def _digits(self, angle_rad: float) -> int:
        return counts(angle_rad, 4_000_000) if self._angle_unit == "gon" else sexagesimal(angle_rad)

    def _answer(self, text: bytes) -> None:
        self.send(topcon.encode(text) + self._end)


SIMULATOR = TopconSimulator
