"""An I++ server that gives the points of a recorded inspection, as they were sent."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from daq.protocols import ipp
from daq.protocols.framing import ProtocolError
from daq.protocols.ipp import Call, Point, Value
from simulators.errors import SimulatorError
from simulators.geometry import Vector
from simulators.ipp.server import Failure, Steps
from simulators.ipp.simulator import IppSimulator
from simulators.machine import MachineModel
from simulators.scene import Machine, Scene


class RecordedIppSimulator(IppSimulator):
    """Each commanded or manual hit gives the next point of a .res file, wherever it was aimed."""

    def __init__(self, transcript: bytes, **options: Any) -> None:
        self.unplayed = deque(_probed_points(transcript))
        if not self.unplayed:
            raise SimulatorError("the recording holds no probed point")
        tools = {"Probe1": self.unplayed[0][1].tip_radius_mm or 0.0}
        super().__init__(MachineModel(Scene(machine=Machine(tools=tools))), **options)

    def probe(self, values: Sequence[Value]) -> Steps:
        if not self.unplayed:
            raise Failure(1006)
        return [self._play()]

    def hit(self, near_mm: Vector, normal: Vector) -> None:
        self.require_jog_box()
        if not self.unplayed:
            raise SimulatorError("the recording has been played to its end")
        self.report(ipp.UNSOLICITED, f"PtMeas({self._play()})")

    def _play(self) -> str:
        text, point = self.unplayed.popleft()
        self.model.position_mm = point.xyz_mm
        return text


def _probed_points(transcript: bytes) -> Iterator[tuple[str, Point]]:
    for number, line in enumerate(ipp.transcript_lines(transcript), 1):
        try:
            if text := _point_text(ipp.decode_reply(line)):
                yield text, ipp.decode_point(ipp.decode_values(text))
        except ProtocolError as error:
            raise SimulatorError(f"message {number} of the recording: {error}") from None


def _point_text(reply: ipp.Reply) -> str | None:
    """Without the client's side, only its direction or radius tells a hit from a position."""
    if reply.kind != ipp.DATA:
        return None
    values = ipp.decode_values(reply.body)
    if isinstance(values[0], Call) and values[0].name == "PtMeas":
        return reply.body.partition("(")[2].rpartition(")")[0]
    probed = any(ipp.arguments(values, name) for name in ("IJK", "ER"))
    return reply.body if probed and not reply.tag.startswith("E") else None
