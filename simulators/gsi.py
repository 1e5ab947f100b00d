"""A Leica or Wild instrument that answers GSI Online and sends a block at the REC key."""

import re
from functools import partial
from typing import Literal

from daq.protocols import gsi
from daq.protocols.framing import LineFramer, ProtocolError
from daq.protocols.gsi_stream import PROMPT
from simulators.errors import SimulatorError
from simulators.inorder import ANGLES_S, DISTANCE_S, InOrderTheodolite
from simulators.notation import counts, sexagesimal
from simulators.theodolite import Reading, TheodoliteModel

_NOT_UNDERSTOOD, _NO_DISTANCE, _TILTED = "@W127", "@E139", "@E158"
_POINTER, _WORD_LENGTH = 36, 137
_MAX_COMMAND_BYTES = 100
_TEXTS = {gsi.SERIAL_NUMBER: "640054", gsi.INSTRUMENT_TYPE: "TCRA1105"}
_MEASURED = {gsi.HZ, gsi.ZENITH, gsi.SLOPE}


class GsiSimulator(InOrderTheodolite):
    """Distances are in 0.1 mm, or in 0.01 mm with GSI16.

    Args:
        online: False for an instrument that sends blocks and ignores every request.
        prompts: True for a Wild T1000, which follows each block with `w`, and sends no further
            one until that is answered.
    """

    def __init__(
        self,
        model: TheodoliteModel,
        gsi16: bool = True,
        angle_unit: Literal["gon", "dms"] = "gon",
        online: bool = True,
        prompts: bool = False,
    ) -> None:
        super().__init__(model, LineFramer(max_bytes=_MAX_COMMAND_BYTES))
        self._angle_unit, self._online = angle_unit, online
        self._parameters = {_POINTER: 0, 41: 0, _WORD_LENGTH: int(gsi16)}
        self._blocks = 0
        self._prompts, self.awaits_answer = prompts, False

    def press_rec(self, point_id: str | None = None) -> None:
        """Without a name, the block bears that of the target sighted."""
        if self.awaits_answer:
            raise SimulatorError("the instrument still waits for its last block to be acknowledged")
        if self.model.tilt_out_of_range:
            return self._answer(_TILTED)
        reading = self.model.read()
        name = point_id or reading.target or "0"
        if len(name) > self._width or not (name.isascii() and name.isprintable()):
            raise SimulatorError(f"a GSI point id is up to {self._width} ASCII characters")
        self._blocks = self._blocks % 9999 + 1
        words = [self._word(f"11{self._blocks:04d}", name)]
        words += [self._value(index, reading) for index in sorted(_MEASURED)]
        self._send_block(words)
        if self._prompts:
            self.awaits_answer = True
            self._answer(PROMPT.decode())

    def serve(self, request: bytes) -> None:
        command = request.decode("latin-1")
        if request == gsi.ACCEPTED:
            self.awaits_answer = False
        if request == gsi.ACCEPTED or not self._online:
            return
        if command in ("a", "b", "c", "BEEP/0"):
            self._answer("?")
        elif found := re.fullmatch(r"GET/([IM])((?:/WI\d{1,3})+)", command):
            self._get(found[1] == "M", [int(each) for each in re.findall(r"\d+", found[2])])
        elif found := re.fullmatch(r"CONF/(\d{1,4})|SET/(\d{1,4})/([01])", command):
            self._configure(int(found[1] or found[2]), found[3])
        elif command.startswith("PUT/"):
            self._put(request[4:])
        else:
            self._answer(_NOT_UNDERSTOOD)

    @property
    def _width(self) -> int:
        return 16 if self._parameters[_WORD_LENGTH] else 8

    def _configure(self, parameter: int, value: str | None) -> None:
        if parameter not in self._parameters or (parameter, value) == (41, "1"):
            return self._answer(_NOT_UNDERSTOOD)
        if value is None:
            return self._answer(f"{parameter:04d}/{self._parameters[parameter]:04d}")
        self._parameters[parameter] = int(value)
        self.model.pointer = bool(self._parameters[_POINTER])
        self._answer("?")

    def _put(self, block: bytes) -> None:
        try:
            hz_rad = gsi.decode_block(block)[gsi.HZ].angle_rad()
        except (ProtocolError, KeyError):
            return self._answer(_NOT_UNDERSTOOD)
        self.orient(hz_rad)
        self._answer("?")

    def _get(self, measure: bool, indices: list[int]) -> None:
        if set(indices) <= _TEXTS.keys():
            self._send_block([self._word(f"{index}....", _TEXTS[index]) for index in indices])
        elif set(indices) <= _MEASURED:
            shoots = measure and gsi.SLOPE in indices
            self.work(DISTANCE_S if shoots else ANGLES_S, partial(self._read, indices, shoots))
        else:
            self._answer(_NOT_UNDERSTOOD)

    def _read(self, indices: list[int], shoots: bool) -> None:
        if self.model.tilt_out_of_range:
            return self._answer(_TILTED)
        reading = self.model.read()
        if shoots and reading.slope_mm is None:
            return self._answer(_NO_DISTANCE)
        shown = reading if shoots else Reading(None, reading.hz_rad, reading.zenith_rad)
        self._send_block([self._value(index, shown) for index in indices])

    def _value(self, index: int, reading: Reading) -> str:
        if index == gsi.SLOPE:
            unit, per_mm = ("8", 100) if self._width == 16 else ("6", 10)
            return self._word(f"31..0{unit}", str(round((reading.slope_mm or 0) * per_mm)))
        angle_rad = self.shown_hz_rad(reading) if index == gsi.HZ else reading.zenith_rad
        head = f"{index}.{3 if self.model.station.compensator else 0}2"
        if self._angle_unit == "dms":
            return self._word(head + "4", str(sexagesimal(angle_rad, 10)))
        return self._word(head + "2", str(counts(angle_rad, 40_000_000)))

    def _word(self, head: str, data: str) -> str:
        return f"{head}+{data.rjust(self._width, '0')} "

    def _send_block(self, words: list[str]) -> None:
        self._answer("*" * (self._width == 16) + "".join(words))

    def _answer(self, line: str) -> None:
        self.send(line.encode() + b"\r\n")


SIMULATOR = GsiSimulator
