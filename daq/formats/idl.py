"""Ideal points in the .IDL file of SLAC's SETOUT program: Fortran format A8, 2X, 3F15.5, in mm."""

import re

from daq.formats.rows import ControlPoint, Loaded
from daq.formats.source import Source, quoted
from daq.formats.unread import refuse_unread_format

_NAME_END, _NUMBERS_START, _NUMBER_WIDTH = 8, 10, 15
_NUMBERS_END = _NUMBERS_START + 3 * _NUMBER_WIDTH
# Fortran would read a bare 1200 as 0.01200, which nobody who types it means.
_WITH_POINT = re.compile(r"[+-]?([0-9]+\.[0-9]*|\.[0-9]+)")
_LAYOUT = "a name in columns 1-8, then x, y, z with their decimal points in columns 20, 35 and 50"


def read_idl(source: Source, encoding: str | None = None) -> Loaded[ControlPoint]:
    refuse_unread_format(source)
    warnings: list[str] = []
    points: dict[str, ControlPoint] = {}
    text = source.text(encoding, warnings).removesuffix("\x1a")  # DOS ends a file with it.
    for line, card in enumerate(text.split("\n"), 1):
        if card.strip():
            point = _point(source, card, line)
            if points.setdefault(point.name, point) is not point:
                raise source.error(f"{quoted(point.name)} is given twice", line)
    if not points:
        raise source.error(f"holds no points; each line needs {_LAYOUT}")
    return Loaded(tuple(points.values()), tuple(warnings))


def _point(source: Source, card: str, line: int) -> ControlPoint:
    name = card[:_NAME_END].strip()
    outside = card[_NAME_END:_NUMBERS_START] + card[_NUMBERS_END:]
    starts = range(_NUMBERS_START, _NUMBERS_END, _NUMBER_WIDTH)
    fields = [card[start : start + _NUMBER_WIDTH].strip() for start in starts]
    if not name or outside.strip() or "\t" in card or not all(map(_WITH_POINT.fullmatch, fields)):
        raise source.error(f"needs {_LAYOUT}", line)
    x, y, z = map(float, fields)
    return ControlPoint(name, (x, y, z))
