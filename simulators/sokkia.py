"""A Sokkia SET total station, or a DT theodolite."""

import re
from functools import partial
from typing import Literal

from daq.protocols import sokkia
from daq.protocols.angles import from_sexagesimal
from daq.protocols.framing import LineFramer, ProtocolError
from simulators.inorder import ANGLES_S, DISTANCE_S, InOrderTheodolite
from simulators.notation import counts, sexagesimal
from simulators.theodolite import TheodoliteModel

_ACCEPTED, _SEND_AGAIN = b"\x06", b"\x15"
_SET_HZ = re.compile(rb"(/Dc (\d{1,3})\.(\d{4}))(?:,([0-9A-F]{2}))?")
_TILTED = "E114"
_NO_DISTANCE = "E200"  # The real number is not documented; a client must take any.


class SokkiaSimulator(InOrderTheodolite):
    """A DT500 sends only the two angles, and ignores every other request."""

    def __init__(
        self,
        model: TheodoliteModel,
        instrument: Literal["SET", "DT500"] = "SET",
        angle_unit: sokkia.AngleUnit = "dms",
        checksum: bool = False,
    ) -> None:
        super().__init__(model, LineFramer())
        self.angle_unit = angle_unit
        self._is_set, self._checksum = instrument == "SET", checksum

    def receive(self, chunk: bytes) -> None:
        for request in (sokkia.ANGLES, sokkia.DISTANCE, sokkia.STOP_DISTANCE):
            chunk = chunk.replace(request, b"\r" + request + b"\r")  # These need no terminator.
        super().receive(chunk)

    def serve(self, request: bytes) -> None:
        if request == sokkia.ANGLES:
            self.work(ANGLES_S, partial(self._read, shoots=False))
        elif not self._is_set:
            return
        elif request == sokkia.DISTANCE:
            self.work(DISTANCE_S, partial(self._read, shoots=True))
        elif request == sokkia.IDENTITY:
            self._answer("A SET300, 123456, 4100, 2506", ",")
        elif request == sokkia.SETTINGS:
            self._answer(f"B 0,0,0,0,{int(self.angle_unit == 'gon')},0,0", ",")
        elif request.startswith(b"/Dc"):
            self._set_hz(request)

    def _set_hz(self, request: bytes) -> None:
        found = _SET_HZ.fullmatch(request)
        if not found or found[4] not in (None, sokkia.checksum(found[1] + b",")):
            return self.send(_SEND_AGAIN)
        try:
            self.orient(from_sexagesimal(int(found[2] + found[3])))
        except ProtocolError:
            return self.send(_SEND_AGAIN)
        self.send(_ACCEPTED)

    def _read(self, *, shoots: bool) -> None:
        reading = self.model.read()
        fields = [self._angle(reading.zenith_rad), self._angle(self.shown_hz_rad(reading))]
        if shoots and reading.slope_mm is None:
            fields.insert(0, _NO_DISTANCE)
        elif self._is_set:
            fields.insert(0, f"{round((reading.slope_mm or 0) * shoots):07d}")
        self._answer(" ".join(fields) + " ")

    def _angle(self, angle_rad: float) -> str:
        if self.model.tilt_out_of_range:
            return _TILTED
        digits = (
            counts(angle_rad, 4_000_000) if self.angle_unit == "gon" else sexagesimal(angle_rad)
        )
        return f"{digits:07d}"

    def _answer(self, text: str, before_sum: str = "") -> None:
        line = (text + before_sum * self._checksum).encode()
        self.send(line + sokkia.checksum(line) * self._checksum + b"\r\n")


SIMULATOR = SokkiaSimulator
