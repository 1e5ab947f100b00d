"""Readings in a line of text whose layout its owner describes with a regular expression."""

import math
import re
from decimal import Decimal
from typing import Literal, TypeAlias

from daq.protocols.angles import FOOT_MM, RAD_PER_UNIT, from_sexagesimal
from daq.protocols.framing import OVERRUN, ProtocolError

AngleUnit: TypeAlias = Literal["gon", "deg", "dms", "mil", "rad"]
LengthUnit: TypeAlias = Literal["um", "mm", "m", "in", "ft", "us-ft"]

_MM_PER_UNIT: dict[LengthUnit, float] = {
    "um": 0.001,
    "mm": 1.0,
    "m": 1000.0,
    "in": 25.4,
    "ft": FOOT_MM["international"],
    "us-ft": FOOT_MM["us"],
}
# Readouts pad between the sign and the digits, and some use a decimal comma.
_NUMBER = re.compile(r" *([+-]?) *([0-9]{1,20}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20}) *")
_SECOND_DECIMALS = 4


def match(pattern: re.Pattern[str] | None, line: bytes) -> dict[str, str] | None:
    """The named groups that are filled, if the pattern covers the whole line."""
    found = pattern.fullmatch(line.decode("latin-1")) if pattern and line != OVERRUN else None
    if found is None:
        return None
    return {name: text for name, text in found.groupdict().items() if text and text.strip()}


def angle_rad(text: str, unit: AngleUnit, scale: float = 1.0) -> float:
    """`dms` is DDD.MMSSs, after scaling."""
    value = _number(text, scale)
    if unit == "dms":
        return from_sexagesimal(round(value.scaleb(4 + _SECOND_DECIMALS)), _SECOND_DECIMALS)
    return float(value) * RAD_PER_UNIT[unit]


def length_mm(text: str, unit: LengthUnit, scale: float = 1.0) -> float:
    return float(_number(text, scale)) * _MM_PER_UNIT[unit]


def _number(text: str, scale: float) -> Decimal:
    """Decimal, since 12.30 in binary would be 12 degrees, 29 minutes and 99.99 seconds."""
    found = _NUMBER.fullmatch(text)
    if not found:
        raise ProtocolError(f"{text[:40]!r} is not a number")
    value = Decimal(found[1] + found[2].replace(",", ".")) * Decimal(repr(scale))
    if not math.isfinite(value):
        raise ProtocolError(f"{text[:40]!r} is out of range")
    return value
