"""From the text of cells to names and numbers, whichever way a country writes them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from daq.formats.quantities import DEGREE, PACKED_DMS, Kind, Unit, find_unit
from processing.arrays import FloatArray

FORMULA_STARTS = ("=", "+", "-", "@", "'")  # Written behind an apostrophe, which is taken off here.
MAX_NAME_CHARACTERS = 200
MAX_MAGNITUDE = 1e15
NOT_FINITE = frozenset(("nan", "-nan", "inf", "+inf", "-inf", "infinity", "-infinity"))

CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")

_MAX_NUMBER_CHARACTERS = 64
_EMPTY = re.compile(r"[-\u2013\u2014]*|n/?a|null|none", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_PLAIN_MARKS = (
    _INVISIBLE
    | {0: None}
    | str.maketrans("\u2212\u2013\u2032\u2019\u2033\u201d\u00ba\u00a0\u202f\u2009", "--''\"\"°   ")
)
_PLAIN_MARKS |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # East Asian keyboards.
_PLAIN_COLUMN = {mark: re.compile(rf"[-+0-9eE{mark} ]*") for mark in ".,"}
_NUMBER = re.compile(r"([-+]?)([0-9.,](?:[0-9.,' ]*[0-9.,])?)([eE][-+]?[0-9]+)? ?([^0-9]*)")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PART = r"([0-9]{1,2}(?:[.,][0-9]+)?)"
_SEXAGESIMAL = (
    re.compile(rf"([-+]?)([0-9]+) *[°d] *{_PART} *['m]?(?: *(?<=['m ]){_PART} *(?:\"|''|s)?)?"),
    re.compile(rf"([-+]?)([0-9]+)(?:[-:]| +)([0-9]{{1,2}})(?:[-:]| +){_PART}"),
)


class CellError(ValueError):
    """A cell that cannot be read. The table's reader adds the file, line and column."""


def clean_name(cell: str) -> str:
    """A name as it was typed, without the armour that keeps it text in a spreadsheet."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\u00a0", " ")
    name = cell.strip()
    if name.startswith("'") and name[1:].startswith(FORMULA_STARTS):
        return name[1:]
    if name.startswith('="') and name.endswith('"') and name.count('"') == 2:
        return name[2:-1]
    return name


def is_number(cell: str) -> bool:
    match = _NUMBER.fullmatch(_plain(cell))
    return match is not None and not match[4]


@dataclass(frozen=True, slots=True)
class NumberStyle:
    """How one file writes its numbers."""

    decimal_mark: str | None  # None when the file does not show whether 1,234 has decimals.
    groups_thousands: bool = False

    def column(self, cells: Sequence[str], unit: Unit) -> FloatArray | None:
        """A column of plain numbers at once, or None if any cell needs a closer look."""
        mark = self.decimal_mark
        if mark is None or unit is PACKED_DMS or not _PLAIN_COLUMN[mark].fullmatch("".join(cells)):
            return None
        with suppress(ValueError):
            texts = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            values: FloatArray = np.fromiter(map(float, texts), float, len(cells))
            if np.abs(values).max() < MAX_MAGNITUDE:
                return values * unit.factor
        return None

    def value(self, cell: str, kind: Kind, unit: Unit, *, stated: bool) -> float:
        """One cell in mm or radians, NaN if empty. It may bring a unit if none was `stated`."""
        text = _plain(cell)
        if _EMPTY.fullmatch(text):
            return math.nan
        if kind is Kind.ANGLE and (degrees := _sexagesimal_degrees(text)) is not None:
            return degrees * _agreed(DEGREE, unit, stated).factor
        match = _NUMBER.fullmatch(text)
        own_unit = find_unit(kind, match[4]) if match and match[4] else unit
        if match is None or own_unit is None or (kind is Kind.NUMBER and match[4]):
            raise CellError("is not a number")
        sign, digits = match[1], self._plain_digits(match[2])
        if own_unit is PACKED_DMS and not match[3]:
            return _packed_degrees(sign, digits) * DEGREE.factor
        value = float(sign + digits + (match[3] or ""))
        if abs(value) >= MAX_MAGNITUDE:
            raise CellError("is too large to be a measurement")
        return value * _agreed(own_unit, unit, stated).factor

    def _plain_digits(self, digits: str) -> str:
        if self.decimal_mark is None and _EITHER_WAY.fullmatch(digits):
            raise CellError(
                "may have decimals or a thousands separator, and no other number shows which; "
                f"write {digits}0 for decimals, or save the file without thousands separators"
            )
        mark = self.decimal_mark or _shown_mark(digits) or "."
        whole, _, decimals = digits.partition(mark)
        if (grouped := _GROUPED.fullmatch(whole)) and (grouped[1] in "' " or self.groups_thousands):
            whole = whole.replace(grouped[1], "")
        if (whole + decimals).isdecimal():
            return f"{whole}.{decimals}"
        if mark not in digits and _shown_mark(digits + "0"):
            raise CellError(f"does not use the decimal mark {mark!r} of the other numbers")
        raise CellError("is not a number")


def detect_style(cells: Sequence[str], delimiter: str | None) -> NumberStyle:
    """Find the decimal mark from the numbers that can be read in one way only."""
    joined = "".join(cells)
    if "," not in joined and delimiter != ";":
        return NumberStyle(".")
    found = (_NUMBER.fullmatch(_plain(cell)) for cell in cells)
    numbers = [match[2] for match in found if match]
    marks = [mark for mark in map(_shown_mark, numbers) if mark]
    if marks:
        mark = max(".,", key=marks.count)
        other = "," if mark == "." else "."
        return NumberStyle(mark, any(other in n and _shown_mark(n) == mark for n in numbers))
    if delimiter == ";" and "." not in joined:
        return NumberStyle(",")
    if "," not in joined and all("." in number or not number.strip("0") for number in numbers):
        return NumberStyle(".")
    return NumberStyle(None)


def all_either_way(cells: Sequence[str]) -> bool:
    """Whether every number but zero is like 1.234, which a German spreadsheet writes for 1234."""
    numbers = [cell.strip() for cell in cells if cell.strip("0 ")]
    return bool(numbers) and all(map(_EITHER_WAY.fullmatch, numbers))


def _plain(cell: str) -> str:
    """With keyboard characters, or "?" if too long for a number: patterns would take long on it."""
    text = cell.translate(_PLAIN_MARKS).strip()
    return text if len(text) <= _MAX_NUMBER_CHARACTERS else "?"


def _shown_mark(digits: str) -> str | None:
    """The decimal mark that this number proves, if it proves one."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or _EITHER_WAY.fullmatch(digits):
        return None
    if digits.count(digits[last]) == 1:
        return digits[last]
    return {".": ",", ",": "."}[digits[last]] if _GROUPED.fullmatch(digits) else None


def _agreed(own: Unit, column: Unit, stated: bool) -> Unit:
    if stated and own.factor != column.factor:
        raise CellError(f"is in {own.symbol}, but its column is in {column.symbol}")
    return own


def _sexagesimal_degrees(text: str) -> float | None:
    for pattern in _SEXAGESIMAL:
        if match := pattern.fullmatch(text.lower()):
            sign, *parts = match.groups("0")
            return _degrees(sign, *(float(part.replace(",", ".")) for part in parts))
    return None


def _packed_degrees(sign: str, digits: str) -> float:
    whole, _, decimals = digits.partition(".")
    decimals = decimals.ljust(4, "0")
    seconds = float(f"{decimals[2:4]}.{decimals[4:]}")
    return _degrees(sign, float(whole or 0), float(decimals[:2]), seconds)


def _degrees(sign: str, degrees: float, minutes: float, seconds: float) -> float:
    if minutes >= 60 or seconds > 60:  # Rounding in other programs does give 60.0 seconds.
        raise CellError("has 60 or more minutes or seconds")
    return (-1 if sign == "-" else 1) * (degrees + minutes / 60 + seconds / 3600)
