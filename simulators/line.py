"""Instruments for trying the `line` driver. Their formats are examples and belong to no maker."""

from daq.protocols.framing import LineFramer
from simulators.geometry import Vector
from simulators.inorder import ANGLES_S, InOrderTheodolite
from simulators.machine import MachineModel
from simulators.scene import RAD_PER_GON
from simulators.theodolite import TheodoliteModel
from simulators.wire import CmmSimulator

_REQUEST = b"READ"


class LineSimulator(InOrderTheodolite):
    """Answers READ with `HZ=52.19468 V=118.11113 SD=2137.76`, in gon and mm."""

    def __init__(self, model: TheodoliteModel) -> None:
        super().__init__(model, LineFramer())

    def serve(self, request: bytes) -> None:
        if request == _REQUEST:
            self.work(ANGLES_S, self.press_rec)

    def press_rec(self, point_id: str | None = None) -> None:
        if self.model.tilt_out_of_range:
            return self.send(b"ERROR tilt\r\n")
        reading = self.model.read()
        line = f"HZ={reading.hz_rad / RAD_PER_GON:.5f} V={reading.zenith_rad / RAD_PER_GON:.5f}"
        if reading.slope_mm is not None:
            line += f" SD={reading.slope_mm:.2f}"
        self.send(f"{line} PT={point_id}\r\n".encode() if point_id else f"{line}\r\n".encode())


class LineCmmSimulator(CmmSimulator):
    """Answers READ, and reports a hit, with `X=1.0000 Y=2.0000 Z=3.0000` in mm."""

    def __init__(self, model: MachineModel) -> None:
        super().__init__(model)
        self._framer = LineFramer()

    def receive(self, chunk: bytes) -> None:
        for request in self._framer.feed(chunk):
            if request == _REQUEST:
                self._send_position()

    def reset(self) -> None:
        self._framer.reset()

    def hit(self, near_mm: Vector, normal: Vector) -> None:
        super().hit(near_mm, normal)
        self._send_position()

    def _send_position(self) -> None:
        x, y, z = self.model.position_mm
        self.send(f"X={x:.4f} Y={y:.4f} Z={z:.4f}\r\n".encode())


SIMULATOR = LineSimulator
KINDS = {"theodolite": LineSimulator, "cmm": LineCmmSimulator}
