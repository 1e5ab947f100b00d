"""A manual machine with a Heidenhain readout."""

import re

from daq.protocols import heidenhain
from simulators.geometry import Vector
from simulators.machine import MachineModel
from simulators.wire import CmmSimulator

_STX, _ESC, _CR, _XON, _XOFF = 0x02, 0x1B, 0x0D, 0x11, 0x13
_POSITION, _KEY, _ACK = b"\x1bA0200\r", re.compile(rb"\x1bT\d{4}\r"), b"\x06"
_IDENTITY = b"\x02ND-SIM    \r\n000000-01 \r\n1.0       \r\n"


class HeidenhainSimulator(CmmSimulator):
    """With `pushed_hits`, a touch probe is wired to the input that starts an output."""

    def __init__(
        self,
        model: MachineModel,
        *,
        axes: str = "XYZ",
        inch: bool = False,
        mode: str = "R",
        blank_lines: int = 1,
        pushed_hits: bool = False,
    ) -> None:
        super().__init__(model)
        self.axes, self.inch, self.mode = axes, inch, mode
        self.blank_lines, self.pushed_hits = blank_lines, pushed_hits
        self.reset()

    def reset(self) -> None:
        self._command = b""
        self._held: bytes | None = None  # Output that waits for XON.

    def receive(self, chunk: bytes) -> None:
        for byte in chunk:
            if byte == _STX:
                self._output(self._record())
            elif byte in (_XON, _XOFF):
                self._control_flow(paused=byte == _XOFF)
            elif byte == _ESC:
                self._command = bytes([byte])
            elif self._command:
                self._extend_command(byte)

    def hit(self, near_mm: Vector, normal: Vector) -> None:
        super().hit(near_mm, normal)
        if self.pushed_hits:
            self._output(self._record())

    def _extend_command(self, byte: int) -> None:
        self._command += bytes([byte])
        if byte == _CR or len(self._command) == len(heidenhain.IDENTIFY):
            self._output(self._obey(self._command))
            self._command = b""

    def _obey(self, command: bytes) -> bytes:
        """The position comes in labelled lines, as from an ND 780. Keys do nothing."""
        if command == _POSITION:
            return bytes([_STX]) + self._record()
        if command == heidenhain.IDENTIFY:
            return _IDENTITY
        return _ACK if _KEY.fullmatch(command) else heidenhain.NAK

    def _control_flow(self, paused: bool) -> None:
        if paused:
            self._held = self._held or b""
        else:
            held, self._held = self._held, None
            if held:
                self.send(held)

    def _output(self, message: bytes) -> None:
        if self._held is None:
            self.send(message)
        else:
            self._held = (self._held + message)[:100]

    def _record(self) -> bytes:
        values = zip(self.axes, self.model.position_mm, strict=False)
        lines = (heidenhain.encode_line(*each, inch=self.inch, mode=self.mode) for each in values)
        return b"".join(lines) + b"\r\n" * self.blank_lines


SIMULATOR = HeidenhainSimulator
