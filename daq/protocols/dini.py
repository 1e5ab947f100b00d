"""The M5 records of Trimble's and Zeiss's DiNi levels, in files and on the wire.

Bars cut a record into the format's name, an address, an information block, three values with
their labels and units, and an error mark.
"""

import re
from dataclasses import dataclass

from daq.protocols.angles import FOOT_MM, Foot
from daq.protocols.framing import ProtocolError, excerpt
from daq.protocols.staff import Boundary, Role, StaffSight

START = b"For M5"
ASK_SERIAL = b"?0100\r\n"

_ROLES: dict[str, Role | None] = {"Rb": "back", "Rf": "fore", "Rz": "intermediate", "R": None}
_FIRST_BLOCK = re.compile(r"For[ _]M5 ?")
_VALUE = re.compile(r"([A-Za-z]{1,2}) *([+-]?[0-9]+\.[0-9]+) *([A-Za-z]*)")
_METHOD = re.compile(r"\ba?([BF]{2}|[BF]{4})\b")
_REJECTED = "#####"
_INFO_WIDTH, _NAME_WIDTH, _VALUE_WIDTH = 27, 8, 22


@dataclass(frozen=True, slots=True)
class Record:
    kind: str  # TO for a text, KD1 for a point, KD2 for a line's summary.
    info: str
    values: dict[str, str]  # Each whole block, by its label.

    @property
    def point_id(self) -> str | None:
        if len(self.info) == _INFO_WIDTH:
            return self.info[:_NAME_WIDTH].strip() or None
        return next(iter(self.info.split()), None)  # An editor has squeezed the blanks.

    def length_mm(self, label: str, foot: Foot) -> float | None:
        if label not in self.values:
            return None
        found = _VALUE.fullmatch(self.values[label])
        if found is None:
            raise ProtocolError(f"{self.values[label]!r} is no number with a unit")
        mm_per_unit = {"m": 1000.0, "ft": FOOT_MM[foot]}.get(found[3])
        if mm_per_unit is None:
            raise ProtocolError(f"{label} has the unit {found[3]!r}, which is not m or ft")
        return round(float(found[2]) * mm_per_unit, 6)


def split_record(line: str) -> Record:
    blocks = line.split("|")
    if len(blocks) != 7 or not _FIRST_BLOCK.fullmatch(blocks[0]):
        raise ProtocolError("it is no whole M5 record")
    if mark := blocks[6].strip():
        raise ProtocolError(f"the level gave it the error mark {mark!r}")
    values = {block[:2].strip(): block for block in map(str.strip, blocks[3:6]) if block}
    return Record(blocks[2][:3].strip(), blocks[2][4:], values)


def split_frame(frame: bytes) -> Record:
    """From the wire, where only a value's width shows that it has lost a digit."""
    if not (frame.isascii() and frame.decode().isprintable()):
        raise ProtocolError(f"it is garbled: {excerpt(frame)}")
    record = split_record(frame.decode())
    if any(len(block) != _VALUE_WIDTH for block in frame.split(b"|")[3:6]):
        raise ProtocolError("a value is not as wide as it must be")
    return record


class Decoder:
    """Remembers the method of the line, which says how many readings a set-up has."""

    def __init__(self, foot: Foot = "international") -> None:
        self._foot = foot
        self._most_per_setup = 2

    def decode(self, record: Record) -> StaffSight | Boundary | None:
        """None for a remark, or a reading that the observer rejected."""
        if _REJECTED in record.info:
            return None
        if label := next((label for label in record.values if label in _ROLES), None):
            return self._sight(record, label)
        if "HD" in record.values:
            raise ProtocolError("the record has a distance but no staff reading")
        if record.kind == "TO" and record.info.lstrip().startswith("Start-Line"):
            method = _METHOD.search(record.info)
            self._most_per_setup = len(method[1]) // 2 if method else 2
            return Boundary.LINE
        if record.kind == "KD2":
            return Boundary.LINE
        return Boundary.RESULT if "Z" in record.values else None

    def _sight(self, record: Record, label: str) -> StaffSight:
        reading_mm = record.length_mm(label, self._foot)
        assert reading_mm is not None
        return StaffSight(
            reading_mm=reading_mm,
            distance_mm=record.length_mm("HD", self._foot) or None,
            role=_ROLES[label],
            point_id=record.point_id,
            most_per_setup=self._most_per_setup,
        )
