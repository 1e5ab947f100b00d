"""Text or a workbook as numbered rows of cells, and where in them the table starts."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import TypeAlias

from daq.formats.quantities import Kind
from daq.formats.source import ReadOptions, Source
from daq.formats.tables.cells import is_number
from daq.formats.tables.header import (
    Heading,
    Rank,
    joined_words,
    match_headings,
    missing_columns,
    with_suggestion,
)
from daq.formats.tables.layouts import Layout
from daq.formats.tables.text_rows import BLANKS, NumberedRow, TextRows, is_comment, split_line
from daq.formats.unread import refuse_unread_format

MAX_LINES = 5_000_000
MAX_LINES_BEFORE_HEADER = 200

_DELIMITERS = ("\t", ";", ",", "|", BLANKS)
_COMMENT_MARKS = ("#", "//")
_MEASURED_NUMBER = re.compile(
    r"\s*[-+]?[0-9]+(?:[.,][0-9]+|[°d ].*)\s*"
)  # Not a count, code or date.


@dataclass(frozen=True, slots=True)
class Grid:
    delimiter: str | None  # None for a workbook.
    preamble: list[NumberedRow]
    header: NumberedRow | None
    headings: list[Heading]
    width: int
    body: Iterable[NumberedRow]  # Gone through once.
    comments: list[NumberedRow]  # And remarks: those of the body, as far as it has been read.


@dataclass(frozen=True, slots=True)
class _Start:
    """A row at which the table could start, when the file is split in one way."""

    delimiter: str | None
    row: NumberedRow
    headings: list[Heading]
    is_header: bool = True
    in_comment: bool = False


def open_grid(source: Source, layout: Layout, options: ReadOptions, warnings: list[str]) -> Grid:
    splittings, rows_after = _open(source, [layout], options, warnings)
    start = _best_header(splittings, layout)
    if start is None or not _suffices(start, splittings, layout):
        bare = _first_bare_row(splittings, layout)
        if bare is None or (start and _contradicts(start, bare)):
            raise _no_header(source, layout, start, splittings)
        start = bare
    line, cells = start.row
    preamble = [row for row in splittings[start.delimiter] if row[0] < line]
    comments: list[NumberedRow] = []
    body = rows_after(start.delimiter, line if start.is_header else line - 1, comments)
    header = start.row if start.is_header else None
    width = len(_trimmed(cells))
    return Grid(start.delimiter, preamble, header, start.headings, width, body, comments)


def layout_of(source: Source, layouts: Sequence[Layout], options: ReadOptions) -> Layout:
    """The first layout that the header satisfies with the most columns, else the nearest one."""
    splittings, _ = _open(source, layouts, options, [])

    def merit(layout: Layout) -> tuple[bool, int, int]:
        start = _best_header(splittings, layout)
        headings = start.headings if start else []
        count = len(headings) if len(headings) > 1 else 0
        complete = start is not None and _suffices(start, splittings, layout)
        return complete, count, 0 if count else len(layout.headerless)

    return max(layouts, key=merit)


_Splittings: TypeAlias = dict[str | None, list[NumberedRow]]
_RowsAfter: TypeAlias = Callable[[str | None, int, list[NumberedRow]], Iterable[NumberedRow]]


def _open(
    source: Source, layouts: Sequence[Layout], options: ReadOptions, warnings: list[str]
) -> tuple[_Splittings, _RowsAfter]:
    """The first rows, split in each possible way, and a way to go on with the chosen one."""
    refuse_unread_format(source)
    if source.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from daq.formats.tables.workbook import read_sheet  # openpyxl is slow to import.

        usual = (layouts[0].usual_sheet or layouts[0].title) if len(layouts) == 1 else None
        rows = read_sheet(source, options.sheet, usual, partial(_has_header, layouts), warnings)
        top = list(islice(rows, MAX_LINES_BEFORE_HEADER))
        return {None: top}, lambda _, line, __: chain((r for r in top if r[0] > line), rows)
    if source.head().split()[:2] == ["0", "SECTION"]:
        raise source.error("a DXF drawing cannot be read; give its points as a table")
    source.check_lines(MAX_LINES)
    stream = source.open_text(options.encoding, warnings)
    head = list(islice(stream, MAX_LINES_BEFORE_HEADER))
    splittings: _Splittings = {
        delimiter: [
            (n, split_line(text, delimiter)) for n, text in enumerate(head, 1) if text.strip()
        ]
        for delimiter in _DELIMITERS
    }

    def rows_after(delimiter: str | None, line: int, comments: list[NumberedRow]) -> TextRows:
        lines = chain(head[line:], stream)
        return TextRows(source, lines, delimiter or BLANKS, line, comments, warnings)

    return splittings, rows_after


def _suffices(start: _Start, splittings: _Splittings, layout: Layout) -> bool:
    """Whether the header has every column, or lacks one that no unknown column could be."""
    missing = missing_columns(start.headings, layout)
    if len(missing) != 1 or missing[0] not in layout.dispensable:
        return not missing
    known = {heading.index for heading in start.headings}
    unknown = [index for index in range(len(start.row[1])) if index not in known]
    below = (cells for line, cells in splittings[start.delimiter] if line > start.row[0])
    others = (cells[index] for cells in below for index in unknown if index < len(cells))
    return not any(map(_MEASURED_NUMBER.fullmatch, others))


def _has_header(layouts: Sequence[Layout], rows: Iterable[NumberedRow]) -> bool:
    return any(
        set(missing_columns(match_headings(cells, layout), layout)) <= set(layout.dispensable)
        for _, cells in islice(rows, MAX_LINES_BEFORE_HEADER)
        for layout in layouts
    )


def _best_header(splittings: _Splittings, layout: Layout) -> _Start | None:
    starts = []
    for delimiter, rows in splittings.items():
        for line, cells in rows:
            in_comment = is_comment(cells[0])
            if delimiter == BLANKS:
                cells = _blank_separated_headings(cells, rows[-1][1], layout)
            start = _Start(
                delimiter, (line, cells), match_headings(cells, layout), True, in_comment
            )
            if len(start.headings) > 1 or _is_lone_heading(start, line == rows[0][0]):
                starts.append(start)

    return max(filter(_is_no_remark, starts), key=partial(_merit, layout), default=None)


def _blank_separated_headings(words: list[str], last_row: list[str], layout: Layout) -> list[str]:
    """Only the rows' width can tell "zenith distance" as one heading from the same as two."""
    words = words[1:] if words[0] in _COMMENT_MARKS else words
    joined = joined_words(words, layout) if 1 < len(last_row) < len(words) else words
    return joined if len(joined) == len(last_row) else words


def _is_no_remark(start: _Start) -> bool:
    """A comment may be the header, but not if it only happens to mention some columns."""
    cells = _trimmed(start.row[1])
    least = len(cells) if start.delimiter == BLANKS else len(cells) // 2 + 1
    return not start.in_comment or len(start.headings) >= least


def _merit(layout: Layout, start: _Start) -> tuple[int, bool, int, int]:
    line, cells = start.row
    prose = (start.in_comment or start.delimiter == BLANKS) and len(start.headings) < len(cells)
    return -len(missing_columns(start.headings, layout)), not prose, len(start.headings), -line


def _is_lone_heading(start: _Start, is_first_row: bool) -> bool:
    """In a list of names, "Point 7" is no header, and nor is a "Mark" halfway down."""
    if not start.headings or (start.delimiter == BLANKS and len(start.row[1]) > 1):
        return False
    return is_first_row or start.headings[0].rank is not Rank.WEAK


def _first_bare_row(splittings: _Splittings, layout: Layout) -> _Start | None:
    """The first row of a table that has no header."""
    columns = {column.key: column for column in layout.columns}
    starts = (
        _Start(delimiter, row, [Heading(columns[key], i) for i, key in enumerate(keys)], False)
        for delimiter, rows in splittings.items()
        for row in rows
        for keys in layout.headerless
        if _fits(_trimmed(row[1]), [columns[key].kind for key in keys])
    )
    # Blanks come before commas, since "1,5 2,5" is two numbers.
    return min(starts, key=lambda start: (start.row[0], start.delimiter == ","), default=None)


def _fits(cells: list[str], kinds: list[Kind]) -> bool:
    if len(cells) != len(kinds) or is_comment(cells[0]):
        return False
    return all(
        not re.search("[,;]", cell) if kind is Kind.TEXT else is_number(cell) and cell[-1] != ","
        for kind, cell in zip(kinds, cells, strict=True)
    )


def _contradicts(header: _Start, bare: _Start) -> bool:
    """Whether a faulty header stands above the numbers, so their order cannot be assumed."""
    return header.row[0] < bare.row[0] and len(header.row[1]) == len(bare.row[1])


def _no_header(
    source: Source, layout: Layout, nearest: _Start | None, splittings: _Splittings
) -> Exception:
    needs = f"a table of {layout.title} needs the columns {', '.join(layout.required)}"
    if not any(splittings.values()):
        return source.error(f"the file is empty; {needs}")
    if nearest is None:
        if orders := ", ".join(f"'{' '.join(keys)}'" for keys in layout.headerless):
            needs += f"; without a header, only {orders} can be read"
        return source.error(f"no header found; {needs}", min(next(iter(splittings.values())))[0])
    line, cells = nearest.row
    missing = missing_columns(nearest.headings, layout)
    known = {heading.index for heading in nearest.headings}
    others = [with_suggestion(c, missing) for i, c in enumerate(cells) if i not in known and c]
    beside = f" among {', '.join(others[:8])}" if others else ""
    if layout.title == "coordinates" and missing == ["z"]:
        needs += "; for points that are known in plan only, add an empty column z"
    return source.error(f"no column {' or '.join(missing)}{beside}; {needs}", line)


def _trimmed(cells: list[str]) -> list[str]:
    width = max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)
    return cells[:width]
