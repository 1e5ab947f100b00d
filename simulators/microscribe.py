"""A MicroScribe arm. Its coarse encoders put the tip within about 0.1 mm of the truth."""

import struct
from collections import deque

from daq.protocols import microscribe as wire
from simulators import arm
from simulators.geometry import Vector
from simulators.machine import MachineModel
from simulators.wire import CmmSimulator

_PEDAL_BY_POLL = (0, 0, 1, 1, 1)  # Up, then down: each for long enough to outlast a lost answer.
_TEXTS = {
    wire.NAME: "MicroScribe3D",
    wire.PRODUCT: "MSCR",
    wire.MODEL: "DX",
    wire.SERIAL: "00000",
    wire.COMMENT: "Standard+Beta",
    wire.FORMAT: "Format DH0.5",
    wire.FIRMWARE: "HCI 2.0",
}
_ANSWERS = {request: text.encode() + b"\0" for request, text in _TEXTS.items()} | {
    wire.RANGES: struct.pack(">BH9x6H", wire.PEDALS, 16383, *arm.MAXIMA),
    wire.GEOMETRY: struct.pack(">B18h", 36, *arm.ALPHA, *arm.A, *arm.D),
    wire.SKEW: struct.pack(">Bh", 2, arm.BETA),
}


class MicroScribeSimulator(CmmSimulator):
    sign_on = b"\x00\xff\xfe"

    def __init__(self, model: MachineModel) -> None:
        super().__init__(model)
        self._open = self._synced = False
        self._heard = b""
        self._counts = arm.joint_counts(model.position_mm)
        self._gestures: deque[tuple[int, list[int]]] = deque()

    def reset(self) -> None:
        self._heard = b""

    def receive(self, chunk: bytes) -> None:
        for byte in chunk:
            (self._obey if self._open else self._await_session)(bytes([byte]))

    def hit(self, near_mm: Vector, normal: Vector) -> None:
        """Touch the surface and tap the pedal."""
        self._counts = arm.joint_counts(self.model.touch_by_hand(near_mm, normal).xyz_mm)
        self._gestures.extend((pedal, self._counts) for pedal in _PEDAL_BY_POLL)

    def _await_session(self, byte: bytes) -> None:
        self._heard = (self._heard + byte)[-len(wire.BEGIN) :]
        if self._heard.endswith(wire.SYNC):
            self._synced = True
            self.send(wire.SYNC)
        elif self._synced and self._heard == wire.BEGIN:
            self._open = True
            self.send(wire.OPENED)

    def _obey(self, request: bytes) -> None:
        if request == wire.END:
            self._open = self._synced = False
        elif request in _ANSWERS:
            self.send(request + _ANSWERS[request])
        elif not request[0] & ~0x23:  # A poll, with or without the timer.
            pedal, counts = self._gestures.popleft() if self._gestures else (0, self._counts)
            self.send(wire.encode_packet(request[0], pedal, counts, int(self.now_s * 1e3) % 16384))


SIMULATOR = MicroScribeSimulator
