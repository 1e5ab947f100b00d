"""A Trimble DiNi level that sends an M5 record at its trigger key."""

from daq.protocols.framing import LineFramer
from simulators.level import LevelSimulator, Method, Staff
from simulators.scene import Scene

_LABELS = {"": "Rz", "B": "Rb", "F": "Rf"}
_EMPTY = " " * 22


class DiniSimulator(LevelSimulator):
    def __init__(self, scene: Scene, station: str | None = None, method: Method = "single") -> None:
        super().__init__(scene, station, method)
        self._framer = LineFramer(max_bytes=100)
        self._address = 0

    def receive(self, chunk: bytes) -> None:
        for request in self._framer.feed(chunk):
            if request == b"?0100":
                self.send(b"!0100  |         0743158     \r\n")

    def reset(self) -> None:
        self._framer.reset()

    def send_record(self, name: str, staff: Staff, sights: str) -> None:
        if sights and not self._address:
            self._send(f"TO  Start-Line {self.method:>10}     1", _EMPTY, _EMPTY)
        reading = f"{_LABELS[sights[-1:]]} {staff.reading_mm / 1000:14.5f} m   "
        distance = f"HD {staff.distance_mm / 1000:14.3f} m   "
        self._send(f"KD1 {name:>8}      12:00:001   1", reading, distance)

    def _send(self, info: str, first: str, second: str) -> None:
        self._address = self._address % 99999 + 1
        self.send(f"For M5|Adr {self._address:5d}|{info}|{first}|{second}|{_EMPTY}| \r\n".encode())


SIMULATOR = DiniSimulator
