"""Numbers, angles and points as the text formats of field books write them."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from daq.formats.quantities import Kind, unit_named
from daq.formats.rows import ControlPoint
from daq.formats.source import ReadOptions, quoted
from daq.formats.tables.cells import (
    CONTROL_CHARACTERS,
    MAX_MAGNITUDE,
    MAX_NAME_CHARACTERS,
    clean_name,
)
from daq.protocols.angles import FOOT_MM, from_sexagesimal
from daq.protocols.framing import ProtocolError

MAX_LINES = 1_000_000
DIGITAL_LEVEL_REFUSAL = (
    "this is the record of a digital level (staff readings), with no angles to adjust; "
    "give it to `daq adjust` as FILE or as --levelling"
)

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_SECOND_DECIMALS = 6  # Rounds away the noise of a writer that held 45.3 as 45.299999999999997.


class RecordError(ValueError):
    """A record that cannot be read. The format's reader adds the file and line."""


def number(text: str, what: str) -> float:
    if not _NUMBER.fullmatch(text) or abs(float(text)) >= MAX_MAGNITUDE:
        raise RecordError(f"{what} {quoted(text)} is not a number")
    return float(text)


def packed_degrees_rad(text: str, what: str) -> float:
    """From DDD.MMSSsss: 45.3025 is 45 degrees, 30 minutes and 25 seconds."""
    number(text, what)
    digits = round(Decimal(text).scaleb(4 + _SECOND_DECIMALS))
    try:
        return from_sexagesimal(digits, _SECOND_DECIMALS)
    except ProtocolError:
        raise RecordError(f"{what} {quoted(text)} is not degrees, minutes and seconds") from None


def point_name(text: str) -> str:
    name = clean_name(text)
    if not name:
        raise RecordError("it names no point")
    if len(name) > MAX_NAME_CHARACTERS or CONTROL_CHARACTERS.search(name):
        raise RecordError(f"the name {quoted(name)} is too long or holds control characters")
    return name


def foot_mm(options: ReadOptions) -> float:
    """Where a file says only "feet", the length unit `usft` says that the US foot is meant."""
    is_us = unit_named(Kind.LENGTH, options.length_unit).symbol == "usft"
    return FOOT_MM["us" if is_us else "international"]


def zenith_from_horizon_rad(above_horizon_rad: float) -> float:
    return (math.pi / 2 - above_horizon_rad) % math.tau


def without_restatements(
    points: Iterable[tuple[int, ControlPoint]],
) -> list[tuple[int, ControlPoint]]:
    """A station record repeats its mark's coordinates, which makes no second point."""
    first_lines: dict[ControlPoint, int] = {}
    for line, point in points:
        first_lines.setdefault(point, line)
    return [(line, point) for point, line in first_lines.items()]
