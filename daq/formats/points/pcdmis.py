"""PC-DMIS XYZ files, after "Notes on XYZ Files" and "Importing an XYZ File" in Hexagon's manual.

The manual's form opens with XYZIJK, and is in inches unless METRIC follows. Files with ENGLISH, or
with a name on one line and the unit on the next, are not described there, but are read too.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

from daq.formats.cloud import PointCloud
from daq.formats.points.table import read_point_table
from daq.formats.points.text import (
    AXES,
    TextPoint,
    cloud_of,
    holds_numbers,
    split_cells,
    text_lines,
    unit_of_word,
    unpadded,
)
from daq.formats.quantities import Kind, Unit, unit_named
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.tables import layouts
from daq.formats.tables.cells import is_number
from daq.formats.tables.header import match_headings
from daq.formats.tables.text_rows import is_comment

_KEYWORD = re.compile(r"XYZIJK(.*)", re.IGNORECASE)
_TITLE_WITH_UNIT = re.compile(r"[^:=]*[\s,;](METRIC|ENGLISH)")
_OWN_UNIT_WORDS = ("METRIC", "ENGLISH")
_OPENING_LINES = 8
_AXES_BY_COUNT = {3: "xyz", 5: "xyz", 6: AXES, 8: AXES}  # The manual leaves the rest unused.
_CIRCLE_COUNTS = (4, 7)  # A centre, perhaps a vector, and a diameter.


@dataclass(frozen=True, slots=True)
class _Opening:
    last_line: int
    has_keyword: bool
    unit_word: str  # Empty if there is none.
    in_title: bool = False  # The word only ends a title, so it may mean something else.


def is_pcdmis(source: Source) -> bool:
    return _opening(source.head().splitlines()) is not None


def is_bare_pcdmis(source: Source) -> bool:
    """With no header among its first lines, which could make it a table of another kind."""
    lines = source.head().splitlines()
    opening = _opening(lines)
    body = filter(unpadded, lines[opening.last_line :]) if opening else iter(())
    return opening is not None and (opening.has_keyword or _is_point(next(body, "")))


def workbook_as_text(source: Source, options: ReadOptions) -> Source:
    """The text of a PC-DMIS file that was saved as a workbook. Any other source is given back."""
    if not source.data.startswith(b"PK\x03\x04"):
        return source
    from daq.formats.tables.workbook import read_sheet  # openpyxl is slow to import.

    rows = read_sheet(source, options.sheet, None, lambda _: True, [])
    top = list(islice(rows, _OPENING_LINES))
    if _opening(["\t".join(cells) for _, cells in top]) is None:
        return source
    texts = {line: "\t".join(cells) for line, cells in chain(top, rows)}
    lines = (texts.get(line, "") for line in range(1, max(texts) + 1))
    return Source(source.name, "\n".join(lines).encode("utf-8-sig"))


def read_pcdmis(source: Source, options: ReadOptions) -> tuple[PointCloud, Unit]:
    """The points in mm, and the file's unit. PC-DMIS's vectors are surface normals."""
    warnings: list[str] = []
    lines = text_lines(source, options, warnings)
    opening = _opening(lines)
    if opening is None:
        raise source.error("does not open with XYZIJK, or with a name and a unit")
    unit = _unit(source, opening, options, warnings)
    body = lines[opening.last_line :]
    if opening.has_keyword:
        points = list(_points(source, enumerate(body, opening.last_line + 1), unit, warnings))
        if not points:
            raise source.error("holds no points; write each as x,y,z or x,y,z,i,j,k")
        return cloud_of(source, points, warnings).with_sense("normal"), unit
    # Below a name and a unit stands an ordinary table. Empty lines keep its line numbers.
    above = [text if _is_header(text) else "" for text in lines[: opening.last_line]]
    table = Source(source.name, "\n".join(above + body).encode())
    told = replace(options, length_unit=unit.symbol, encoding=None)
    cloud, unit = read_point_table(table, told, None, None)
    sense_is_known = opening.unit_word.upper() in _OWN_UNIT_WORDS and not opening.in_title
    return cloud.with_sense("normal" if sense_is_known else None).with_warnings(*warnings), unit


def _opening(lines: Sequence[str]) -> _Opening | None:
    """Find the keyword, or a unit alone on its line, above the first point."""
    filled = ((line, unpadded(text)) for line, text in enumerate(lines, 1) if unpadded(text))
    found = None
    for line, text in islice(filled, _OPENING_LINES):
        if keyword := _KEYWORD.fullmatch(text):
            earlier_word = found.unit_word if found else ""
            found = _Opening(line, True, unpadded(keyword[1]) or earlier_word)
        elif len(text) > 1 and unit_of_word(text):
            found = _Opening(line, found is not None and found.has_keyword, text)
        elif found is None and (title := _TITLE_WITH_UNIT.fullmatch(text)):
            found = _Opening(line, False, title[1], in_title=True)
        elif _is_point(text):
            break
    return found


def _is_point(text: str) -> bool:
    return holds_numbers(text) and all(map(is_number, split_cells(text)[1:]))


def _is_header(text: str) -> bool:
    return len(match_headings(split_cells(text), layouts.POINTS)) > 1


def _unit(source: Source, opening: _Opening, options: ReadOptions, warnings: list[str]) -> Unit:
    if opening.in_title and options.length_unit:
        return unit_named(Kind.LENGTH, options.length_unit)
    if opening.in_title and opening.unit_word == "ENGLISH":
        advice = "--length-unit states the unit"
        warnings.append(f"{source.at(opening.last_line)}: ENGLISH is read as inches; {advice}")
    if opening.unit_word:
        unit = unit_of_word(opening.unit_word)
        if unit is None:
            cause = f"{quoted(opening.unit_word)} is no unit; write METRIC or ENGLISH after XYZIJK"
            raise source.error(cause, opening.last_line)
        return unit
    if options.length_unit is None:
        warnings.append(
            f"{source.at(opening.last_line)}: without METRIC after XYZIJK, lengths are read in "
            "inches, as PC-DMIS does; --length-unit states the unit"
        )
    return unit_named(Kind.LENGTH, options.length_unit or "inch")


def _points(
    source: Source, lines: Iterable[tuple[int, str]], unit: Unit, warnings: list[str]
) -> Iterator[TextPoint]:
    for line, text in lines:
        if not unpadded(text) or is_comment(text):
            continue
        if _KEYWORD.match(unpadded(text)) or unit_of_word(unpadded(text)):
            raise source.error("a second file starts here; keep each in a file of its own", line)
        cells = split_cells(text)
        if not holds_numbers(text) or cells[0][:1].isalpha():
            warnings.append(f"{source.at(line)}: skipped {quoted(unpadded(text))}")
        elif len(cells) in _CIRCLE_COUNTS:
            warnings.append(f"{source.at(line)}: skipped, as {len(cells)} numbers are a circle")
        elif axes := _AXES_BY_COUNT.get(len(cells)):
            yield TextPoint(line, dict(zip(axes, cells, strict=False)), unit)
        else:
            raise source.error(f"{len(cells)} cells; write x,y,z or x,y,z,i,j,k", line)
