"""Sokkia SET and DT: one-byte requests, and lines of seven-digit fields with an optional sum."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from daq.protocols.angles import RAD_PER_UNIT, from_sexagesimal
from daq.protocols.framing import ProtocolError, excerpt

AngleUnit: TypeAlias = Literal["dms", "gon"]

ANGLES, DISTANCE, STOP_DISTANCE = b"\x00", b"\x11", b"\x12"
IDENTITY, SETTINGS = b"A", b"B"

_READING = re.compile(rb"((?:(?:\d{7}|E\d{3})(?: +|\Z)){2,3})([0-9A-Fa-f]{2})?")
_IDENTITY = re.compile(rb"A ([ -+\--~]+), *([ -+\--~]+), *([ -+\--~]+)(?:,[ -~]*)?")
_SETTINGS = re.compile(rb"B( *-?\d{1,9},){6} *\d(?:,[ -~]*)?")
_ANGLE_UNITS: dict[int, AngleUnit] = {0: "dms", 1: "gon"}
_FAULTS = {
    "E100": "turn the alidade once round to index the horizontal circle",
    "E101": "swing the telescope to index the vertical circle",
    **{f"E{code}": "tilt out of range; level the instrument" for code in range(114, 118)},
}


@dataclass(frozen=True, slots=True)
class Fields:
    """Each is seven digits, or E and an error's three."""

    distance: str | None  # Some DTs send none.
    zenith: str
    hz: str
    summed: bool


@dataclass(frozen=True, slots=True)
class Units:
    metres: bool = True
    angle: AngleUnit | None = "dms"  # None is a unit whose digits are not documented.
    from_zenith: bool = True


def checksum(text: bytes) -> bytes:
    return b"%02X" % (sum(text) & 0xFF)


def is_reading(line: bytes) -> bool:
    return _READING.fullmatch(line) is not None


def has_only_angles(line: bytes) -> bool:
    """Whether it is a reading of two fields, as a DT500 sends."""
    found = _READING.fullmatch(line)
    return found is not None and len(found[1].split()) == 2


def decode_reading(line: bytes) -> Fields:
    found = _READING.fullmatch(line)
    if not found:
        raise ProtocolError(f"{excerpt(line)} is not a Sokkia reading")
    if found[2] and found[2].upper() != checksum(found[1]):
        raise ProtocolError(f"the sum of {excerpt(line)} is wrong")
    *distance, zenith, hz = found[1].decode().split()
    return Fields(distance[0] if distance else None, zenith, hz, bool(found[2]))


def resembles_identity(line: bytes) -> bool:
    """Whether it answers the request for a name, even if damaged or in another layout."""
    return re.match(rb"A \S.{5}", line) is not None


def decode_identity(line: bytes) -> tuple[str, str, str] | None:
    """Name, serial number and firmware."""
    found = _IDENTITY.fullmatch(line)
    return (found[1].decode(), found[2].decode(), found[3].decode()) if found else None


def decode_units(line: bytes) -> Units | None:
    if not _SETTINGS.fullmatch(line):
        return None
    distance, _, _, _, angle, _, vertical = map(int, line[1:].split(b",")[:7])
    return Units(distance == 0, _ANGLE_UNITS.get(angle), vertical == 0)


def fault_in(field: str) -> str | None:
    if not field.startswith("E"):
        return None
    return f"{_FAULTS[field]} ({field})" if field in _FAULTS else f"error {field}"


def angle_rad(field: str, unit: AngleUnit) -> float:
    return from_sexagesimal(int(field)) if unit == "dms" else int(field) / 1e4 * RAD_PER_UNIT["gon"]
