"""A Leica DNA03 level that answers GSI Online and sends a block at its trigger key."""

import re
from collections import deque
from functools import partial

from daq.protocols.framing import LineFramer
from simulators.level import LevelSimulator, Method, Staff
from simulators.scene import Scene

_NOT_UNDERSTOOD, _CANNOT_MEASURE, _TILTED = "@W427", "@E439", "@E458"
_AUTO_OFF, _CURVATURE, _INVERTED, _WORD_LENGTH = 95, 125, 127, 137
_CONSTANT_WORDS = {
    12: ("12....", "330123"),
    13: ("13....", "DNA03"),
    95: ("95...6", "215000"),
    599: ("599..6", "32100"),
}
_READING_WORDS = {"": 330, "B": 331, "BF": 332, "BFF": 336, "BFFB": 335}
_MEASURING_S = 3.0
_WAKING_S = 1.0
_MAX_QUEUED = 64


class DnaSimulator(LevelSimulator):
    """Aiming at a mark above the line of sight sets it to an inverted staff, as the observer would.

    Args:
        curvature: Whether it says that it corrects for the Earth's curvature.
        signed: False for a level that sends an inverted reading without its minus sign.
        asleep: It then ignores all but `a`, and hangs for good if spoken to within a second.
    """

    def __init__(
        self,
        scene: Scene,
        station: str | None = None,
        method: Method = "single",
        gsi16: bool = False,
        curvature: bool = False,
        signed: bool = True,
        asleep: bool = False,
    ) -> None:
        super().__init__(scene, station, method)
        self.parameters = {_AUTO_OFF: 0, _CURVATURE: int(curvature), _WORD_LENGTH: int(gsi16)}
        self.asleep, self.hung = asleep, False
        self._signed = signed
        self._awake_at_s = 0.0
        self._framer = LineFramer(max_bytes=100)
        self._requests: deque[str] = deque(maxlen=_MAX_QUEUED)
        self._measuring = False
        self._blocks = 0
        self.aim(self.target)

    def aim(self, target: str, face: int = 1) -> None:
        super().aim(target)
        self.parameters[_INVERTED] = int(self.true_staff().reading_mm < 0)

    def receive(self, chunk: bytes) -> None:
        self._requests.extend(request.decode("latin-1") for request in self._framer.feed(chunk))
        self._serve_queue()

    def reset(self) -> None:
        self._framer.reset()
        self._requests.clear()

    def send_record(self, name: str, staff: Staff, sights: str) -> None:
        self._blocks = self._blocks % 9999 + 1
        point = self._word(f"11{self._blocks:04d}", name)
        self._send_block([point, *(self._value(i, staff) for i in (32, _READING_WORDS[sights]))])

    def _serve_queue(self) -> None:
        while self._requests and not self._measuring:
            command = self._requests.popleft()
            self.hung |= self.now_s < self._awake_at_s
            if not self.hung and (command == "a" or not self.asleep):
                self._serve(command)

    def _serve(self, command: str) -> None:
        if command in ("a", "b", "c"):
            if self.asleep:
                self._awake_at_s = self.now_s + _WAKING_S
            self.asleep = command == "b"
            self._answer("?")
        elif found := re.fullmatch(r"GET/([IM])((?:/WI\d{1,3})+)", command):
            self._get(found[1] == "M", [int(each) for each in re.findall(r"\d+", found[2])])
        elif found := re.fullmatch(r"CONF/(\d{1,4})|SET/(\d{1,4})/([012])", command):
            self._configure(int(found[1] or found[2]), found[3])
        else:
            self._answer(_NOT_UNDERSTOOD)

    def _configure(self, parameter: int, value: str | None) -> None:
        if parameter not in self.parameters:
            self._answer(_NOT_UNDERSTOOD)
        elif value is None:
            self._answer(f"{parameter:04d}/{self.parameters[parameter]:04d}")
        else:
            self.parameters[parameter] = int(value)
            self._answer("?")

    def _get(self, measure: bool, indices: list[int]) -> None:
        if set(indices) <= _CONSTANT_WORDS.keys():
            self._send_block([self._word(*_CONSTANT_WORDS[index]) for index in indices])
        elif measure and set(indices) <= {32, 330}:
            self._measuring = True
            self.after(_MEASURING_S, partial(self._finish_measuring, indices))
        else:
            self._answer(_NOT_UNDERSTOOD)

    def _finish_measuring(self, indices: list[int]) -> None:
        staff = self.read_staff()
        hangs = self.true_staff().reading_mm < 0
        if self.tilted:
            self._answer(_TILTED)
        elif staff is None or hangs != bool(self.parameters[_INVERTED]):
            self._answer(_CANNOT_MEASURE)
        else:
            self._send_block([self._value(index, staff) for index in indices])
        self._measuring = False
        self._serve_queue()

    def _value(self, index: int, staff: Staff) -> str:
        if index == 32:
            return self._word("32...8", str(round(abs(staff.distance_mm) * 100)))
        sign = "-" if staff.reading_mm < 0 and self._signed else "+"
        return self._word(f"{index}.08", str(round(abs(staff.reading_mm) * 100)), sign)

    def _word(self, head: str, data: str, sign: str = "+") -> str:
        return f"{head}{sign}{data.rjust(16 if self.parameters[_WORD_LENGTH] else 8, '0')} "

    def _send_block(self, words: list[str]) -> None:
        self._answer(("*" if self.parameters[_WORD_LENGTH] else "") + "".join(words))

    def _answer(self, line: str) -> None:
        self.send(line.encode() + b"\r\n")


SIMULATOR = DnaSimulator
