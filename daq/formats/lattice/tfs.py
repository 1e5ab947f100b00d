"""MAD-X's table format, TFS: `@` starts a parameter, `*` the headings and `$` their types."""

import math
import re
from dataclasses import dataclass

from daq.formats.source import Source, quoted
from daq.formats.tables.grid import MAX_LINES

_CELL = re.compile(r'"[^"]*"|\S+')
_OWN_LINE = re.compile(r"(?m)^\s*(?:@ +\w+ +%|\$ +%|\* +NAME\s)")
_LARGEST = 1e8  # In metres or radians: more than any machine, and safe to multiply.


@dataclass(frozen=True, slots=True)
class TfsRow:
    source: Source
    line: int
    cells: dict[str, str]  # By heading, in upper case.

    def number(self, heading: str) -> float:
        cell = self.cells[heading]
        try:
            value = float(cell)
        except ValueError:
            value = math.nan
        if not abs(value) < _LARGEST:
            raise self.source.error(f"{heading} {quoted(cell)} is no usable number", self.line)
        return value


def is_tfs(source: Source) -> bool:
    return source.suffix == ".tfs" or _OWN_LINE.search(source.head()) is not None


def read_tfs(source: Source, required: tuple[str, ...], encoding: str | None) -> list[TfsRow]:
    source.check_lines(MAX_LINES)
    headings: list[str] = []
    rows = []
    for line, text in enumerate(source.text(encoding).split("\n"), 1):
        text = text.strip()
        if not text or text[0] in "@$#!":
            continue
        if text[0] == "*":
            if headings:
                raise source.error("a second table begins here; keep one in a file", line)
            headings = text[1:].upper().split()
            _check_headings(source, line, headings, required)
            continue
        if not headings:
            raise source.error("not a TFS table: no line with * names the columns above", line)
        cells = [cell.strip('"') for cell in _CELL.findall(text)]
        if len(cells) != len(headings):
            cause = f"{len(cells)} cells, but the table has {len(headings)} columns"
            raise source.error(f"{cause}; the line is damaged or cut short", line)
        rows.append(TfsRow(source, line, dict(zip(headings, cells, strict=True))))
    if not rows:
        raise source.error("the table has no rows")
    return rows


def _check_headings(
    source: Source, line: int, headings: list[str], required: tuple[str, ...]
) -> None:
    if missing := [heading for heading in required if heading not in headings]:
        advice = "give the table that MAD-X's SURVEY writes, with all its columns"
        raise source.error(f"lacks the column {', '.join(missing)}; {advice}", line)
    if twice := [heading for heading in headings if headings.count(heading) > 1]:
        raise source.error(f"the column {twice[0]} is named twice; keep one", line)
