"""Leica/Wild GSI8 and GSI16: the words of files and of the wire, and GSI Online's replies."""

import re
from dataclasses import dataclass

from daq.protocols.angles import FOOT_MM, RAD_PER_UNIT, Foot, from_sexagesimal
from daq.protocols.doubts import ANGLE_TYPED_IN, COMPENSATOR_OFF, DISTANCE_TYPED_IN
from daq.protocols.framing import ProtocolError, excerpt

POINT_ID, SERIAL_NUMBER, INSTRUMENT_TYPE = 11, 12, 13
HZ, ZENITH, SLOPE, HORIZONTAL_DISTANCE = 21, 22, 31, 32
CODE_BLOCK = 41

ACCEPTED = b"?"
BUSY = 100  # The code of a refusal.

# A name may hold blanks, so a word ends by its length, where the next one begins.
WORD_HEAD = rb"\d\d[\d.]{4}[+-]"
_WORD = re.compile(rb"(%s)([ -~]{8}|[ -~]{16})(?: +(?=%s)| *\Z)" % (WORD_HEAD, WORD_HEAD))
_REFUSAL = re.compile(rb"@([WE])(\d{3}) *")
_SETTING = re.compile(rb"(\d{4})/(\d{4}) *")
_NUMBERED = ("11", "41")  # In these a block number follows the index.

_RAD_PER_COUNT = {
    "2": RAD_PER_UNIT["gon"] / 1e5,
    "3": RAD_PER_UNIT["deg"] / 1e5,
    "5": RAD_PER_UNIT["mil"] / 1e4,
}
_COUNTS_PER_MM = {"0": 1, "6": 10, "8": 100}
_COUNTS_PER_FOOT = {"1": 1000, "7": 10_000}

_REFUSALS = {
    100: "busy",
    101: "value out of range",
    103: "bad value",
    112: "battery low",
    114: "bad command",
    117: "start-up fault",
    119: "temperature out of range",
    121: "parity error",
    122: "it waited in vain for an acknowledgement",
    124: "input overflow",
    127: "command not understood",
    139: "the distance measurement failed",
    151: "compensator fault",
    155: "the signal is too weak",
    156: "distance meter fault",
    158: "tilt out of range; level the instrument",
    190: "hardware fault",
    197: "start-up fault",
}


@dataclass(frozen=True, slots=True)
class Word:
    index: int
    info: str  # Positions 3 to 6; the last is the unit digit.
    sign: str
    data: str

    @property
    def text(self) -> str:
        """A name or code, without its padding."""
        return self.data.lstrip("0").strip() or "0"

    @property
    def missing(self) -> bool:
        """Whether dashes stand in for the value."""
        return re.fullmatch(r"0*-+", self.data) is not None

    @property
    def holds_value(self) -> bool:
        """False for the zeros or dashes of a distance that was not measured."""
        return bool(self.data.strip("0-"))

    @property
    def compensator_off(self) -> bool:
        """Position 4 of an angle's word. A dot there says nothing."""
        return self.info[1] == "0"

    @property
    def typed_in(self) -> bool:
        """Position 5: the value came from the keyboard."""
        return self.info[2] == "1"

    @property
    def count(self) -> int:
        if not self.data.isdigit():
            raise ProtocolError(f"word {self.index} holds {self.data!r}, which is no number")
        return int(self.sign + self.data)

    def angle_rad(self) -> float:
        unit = self.info[-1]
        if unit == "4":
            return from_sexagesimal(self.count, second_decimals=1)
        if unit not in _RAD_PER_COUNT:
            raise ProtocolError(f"word {self.index} has unit {unit!r}, which is not of an angle")
        return self.count * _RAD_PER_COUNT[unit]

    def length_mm(self, foot: Foot = "international") -> float:
        """The unit digit does not say which foot is meant."""
        unit = self.info[-1]
        if unit in _COUNTS_PER_FOOT:
            return self.count * FOOT_MM[foot] / _COUNTS_PER_FOOT[unit]
        if unit not in _COUNTS_PER_MM:
            raise ProtocolError(f"word {self.index} has unit {unit!r}, which is not of a length")
        return self.count / _COUNTS_PER_MM[unit]


@dataclass(frozen=True, slots=True)
class Refusal:
    letter: str
    code: int

    def __str__(self) -> str:
        return f"{_REFUSALS.get(self.code, 'unknown code')} (@{self.letter}{self.code:03d})"


def decode_block(line: bytes) -> dict[int, Word]:
    """The words of one line, by index and in their order."""
    words: dict[int, Word] = {}
    position = 1 if line.startswith(b"*") else 0
    while position < len(line) or not words:
        found = _WORD.match(line, position)
        if not found:
            raise ProtocolError(f"no GSI word at column {position + 1}: {excerpt(line[position:])}")
        word = _word(found[1].decode(), found[2].decode())
        if words.setdefault(word.index, word) is not word:
            raise ProtocolError(f"word {word.index} comes twice, so two blocks have run together")
        if len(word.data) != (16 if line.startswith(b"*") else len(_first(words).data)):
            raise ProtocolError(f"word {word.index} is not as long as the block's words must be")
        position = found.end()
    return words


def _first(words: dict[int, Word]) -> Word:
    return next(iter(words.values()))


def doubts(words: dict[int, Word]) -> tuple[str, ...]:
    """The warnings that a block's own digits give about its angles and its slope distance."""
    angles = [words[index] for index in (HZ, ZENITH) if index in words]
    slope = words.get(SLOPE)
    warnings = []
    if any(word.compensator_off for word in angles):
        warnings.append(COMPENSATOR_OFF)
    if any(word.typed_in for word in angles):
        warnings.append(ANGLE_TYPED_IN)
    if slope and slope.typed_in and slope.holds_value:
        warnings.append(DISTANCE_TYPED_IN)
    return tuple(warnings)


def resembles_block(line: bytes) -> bool:
    """Whether the line holds the head of a word, and so is a damaged block and not just noise."""
    return re.search(WORD_HEAD, line) is not None


def _word(head: str, data: str) -> Word:
    short = head[2] == "." or head[:2] in _NUMBERED
    return Word(int(head[: 2 if short else 3]), head[2:6], head[6], data)


def decode_refusal(line: bytes) -> Refusal | None:
    found = _REFUSAL.fullmatch(line)
    return Refusal(found[1].decode(), int(found[2])) if found else None


def decode_setting(line: bytes) -> tuple[int, int] | None:
    """The parameter and value in an answer to `CONF`."""
    found = _SETTING.fullmatch(line)
    return (int(found[1]), int(found[2])) if found else None


def encode_get(*indices: int, measure: bool = False) -> bytes:
    return b"GET/" + (b"M" if measure else b"I") + b"".join(b"/WI%d" % each for each in indices)
