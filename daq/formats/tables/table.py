"""The one table reader: any layout, from text or a workbook, into columns in mm and radians."""

import math
import re
from array import array
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, islice, repeat

import numpy as np

from daq.errors import DaqError
from daq.formats.progress import stage
from daq.formats.quantities import Kind
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.tables.cells import (
    CONTROL_CHARACTERS,
    MAX_NAME_CHARACTERS,
    NOT_FINITE,
    CellError,
    NumberStyle,
    all_either_way,
    clean_name,
    detect_style,
    is_number,
)
from daq.formats.tables.column_units import (
    ColumnUnit,
    choose_units,
    in_their_units,
    is_unit_row,
    require_same_units,
    unit_columns,
)
from daq.formats.tables.declarations import is_declaration, require_cartesian
from daq.formats.tables.grid import Grid, open_grid
from daq.formats.tables.header import Heading, is_passed_over, with_suggestion
from daq.formats.tables.layouts import Layout
from daq.formats.tables.row_labels import (
    Label,
    find_label,
    has_form_of_data,
    has_label,
    name_headings,
    suspects,
)
from daq.formats.tables.summaries import find_summaries
from daq.formats.tables.text_rows import NumberedRow, TextRows, is_comment
from processing.arrays import FloatArray

_CHUNK_ROWS = 2000  # Only this many rows are held as text at a time.
_MAX_WARNINGS = 20
_MAIN_COLUMNS = 3  # A layout starts with these numbers, such as x, y, z; sigmas and so on follow.
_RULING = "-=_` \t\u00a0"  # A row of these alone is decoration.
_REFORMATTED_NUMBER = re.compile(
    r"[1-9][0-9]{0,2}(?:[, ][0-9]{3})+|[0-9]+\.0+|[0-9]\.[0-9]+E\+[0-9]+"
)
_PLAIN_NAMES = re.compile(r"[A-Za-z0-9_.:/+-]*")  # Such names need no cleaning.
_PLAIN_NUMBERS = re.compile(r"(?:-?[0-9]{1,15}+(?:[.,][0-9]{1,20}+)?+\n)++")
_FAILED_NUMBER = re.compile(r"(?:-?1\.)?#[A-Z][A-Z/0]+[!?]?")  # As #N/A, #DIV/0! and 1.#QNAN.


@dataclass(slots=True)
class Table:
    source: Source
    units: dict[str, ColumnUnit]
    warnings: list[str]
    has_header: bool
    spellings: dict[str, str] = field(default_factory=dict)  # The synonym that heads each column.
    points_may_group_thousands: bool = False  # All numbers are like 1.234, among semicolons.
    lines: "array[int]" = field(default_factory=lambda: array("L"))
    texts: dict[str, list[str]] = field(default_factory=dict)
    numbers: "dict[str, array[float]]" = field(default_factory=dict)  # NaN for an empty cell.

    def error(self, row: int, cause: str) -> DaqError:
        return self.source.error(cause, self.lines[row])

    def column(self, key: str) -> FloatArray:
        """(rows,) with NaN for an empty cell, and throughout if the file has no such column."""
        if key not in self.numbers:
            return np.full(len(self.lines), np.nan)
        return np.array(self.numbers[key])

    def column_within(self, key: str, low: float, high: float, fault: str) -> FloatArray:
        values = self.column(key)
        if (outside := (values < low) | (values > high)).any():
            row, unit = int(outside.argmax()), self.units[key].unit
            raise self.error(row, f"{key} {values[row] / unit.factor:.10g} {unit.symbol} {fault}")
        return values

    def positive_column(self, key: str) -> FloatArray:
        return self.column_within(key, math.ulp(0), math.inf, "must be above zero")

    def optional(self, key: str) -> list[float | None]:
        return with_none(self.column(key))

    def within(self, key: str, low: float, high: float, fault: str) -> list[float | None]:
        return with_none(self.column_within(key, low, high, fault))

    def positive(self, key: str) -> list[float | None]:
        return with_none(self.positive_column(key))

    def filled(self, key: str) -> "array[float]":
        values = self.numbers[key]
        if np.isnan(values).any():
            raise self.error(self.optional(key).index(None), f"{key} is empty")
        return values

    def names(self, key: str) -> list[str]:
        names = self.texts[key]
        if "" in names:
            raise self.error(names.index(""), f"{key} is empty")
        return names

    def leave_out(self, causes: Mapping[int, str]) -> None:
        """Remove these rows, each with a warning that gives its cause. If none stays, refuse."""
        if not causes:
            return
        if len(causes) == len(self.lines):
            raise self.error(min(causes), causes[min(causes)])
        for row in sorted(causes):
            self.warnings.append(f"{self.source.at(self.lines[row])}: {causes[row]}")
        stays = [row not in causes for row in range(len(self.lines))]
        self.lines = array("L", compress(self.lines, stays))
        self.texts = {key: list(compress(cells, stays)) for key, cells in self.texts.items()}
        self.numbers = {
            key: array("d", compress(values, stays)) for key, values in self.numbers.items()
        }


def with_none(values: FloatArray) -> list[float | None]:
    """As a list, with None for NaN."""
    cells = values.astype(object)
    cells[np.isnan(values)] = None
    return list(cells.tolist())


def read_table(source: Source, layout: Layout, options: ReadOptions) -> Table:
    warnings: list[str] = []
    grid = open_grid(source, layout, options, warnings)
    _check_header(source, grid, layout, warnings)
    labels: dict[int, Label] = {}  # By line.
    rows = _data_rows(source, grid, labels, warnings)
    first = list(islice(rows, 1))
    unit_row = first.pop() if first and is_unit_row(first[0][1], grid.headings) else None
    first = first or list(islice(rows, 1))
    notes = [*grid.preamble, *_take_declarations(grid)]
    units = choose_units(source, grid, unit_row, notes, options, warnings)
    spellings = {heading.column.key: heading.spelling for heading in grid.headings}
    table = Table(source, units, warnings, grid.header is not None, spellings)
    rows = in_their_units(source, grid, units, chain(first, rows))
    _fill(table, grid, rows)
    later_notes = _take_declarations(grid)
    require_same_units(source, grid, units, later_notes)
    if "x" in units:
        require_cartesian(source, [*notes, *later_notes], warnings)
    if not table.lines:
        raise source.error(f"the table of {layout.title} has a header but no rows")
    if labels:
        _leave_out_summaries(table, grid, layout, labels)
    _warn_of_reformatted_names(table)
    _warn_of_thousands(table)
    return table


def _take_declarations(grid: Grid) -> list[NumberedRow]:
    """The comments that name units or axes, among those that were passed since the last call."""
    declarations = [comment for comment in grid.comments if is_declaration(comment[1])]
    grid.comments.clear()
    return declarations


def summarised(warnings: Sequence[str]) -> tuple[str, ...]:
    more = len(warnings) - _MAX_WARNINGS
    return (*warnings[:_MAX_WARNINGS], f"and {more} more warnings") if more > 1 else (*warnings,)


def _warn_of_reformatted_names(table: Table) -> None:
    for key, names in table.texts.items():
        if name := next(filter(_REFORMATTED_NUMBER.fullmatch, dict.fromkeys(names)), None):
            table.warnings.append(
                f"{table.source.at(table.lines[names.index(name)])}: {key} {quoted(name)} looks "
                "like a number that a spreadsheet has reformatted; it is kept as written"
            )


def _warn_of_thousands(table: Table) -> None:
    """Points are seldom all within a metre of the origin, as they would be with decimals."""
    if "hz" in table.units or not table.points_may_group_thousands:  # No angle has thousands.
        return
    if all(unit.assumed for unit in table.units.values()):
        table.warnings.append(
            f"{table.source.name}: numbers such as 1.234 are read as mm with decimals; if the "
            "point separates thousands, save the file without it, and if not, give --length-unit"
        )


def _check_header(source: Source, grid: Grid, layout: Layout, warnings: list[str]) -> None:
    for row in grid.preamble:
        if label := find_label(row[1], ()):
            warnings.append(f"{source.at(row[0])}: {label.skipped}")
        elif not is_comment(row[1][0]):
            _check_title(source, grid, row, warnings)
    if grid.header is None:
        return
    line, cells = grid.header
    seen: dict[str, Heading] = {}
    for heading in grid.headings:
        other = seen.setdefault(heading.column.key, heading)
        if other is not heading:
            both = f"{quoted(cells[other.index])} and {quoted(cells[heading.index])}"
            raise source.error(f"{both} both name the column {heading.column.key}; keep one", line)
    used = {heading.index for heading in grid.headings}
    absent = [column.key for column in layout.columns if column.key not in seen]
    ignored = [
        with_suggestion(cell, absent)
        for index, cell in enumerate(cells)
        if index not in used and cell.strip() and not is_passed_over(cell, layout)
    ]
    if ignored:
        warnings.append(f"{source.at(line)}: ignored the column {', '.join(ignored[:10])}")


def _check_title(source: Source, grid: Grid, row: NumberedRow, warnings: list[str]) -> None:
    """What stands above the table must not be a damaged row of it."""
    line, cells = row[0], [cell.strip() for cell in row[1] if cell.strip()]
    numbers = sum(map(_stands_for_a_number, cells))
    looks_like_data = numbers > max(1, len(cells) / 2)
    lost_its_start = numbers == len(cells) > 0 and not row[1][0].strip()
    if grid.header is None and (looks_like_data or lost_its_start):
        raise source.error("does not hold finite numbers in the columns of the rows below", line)
    if looks_like_data or (grid.header is None and len(cells) == grid.width):
        warnings.append(f"{source.at(line)}: skipped {quoted(' '.join(cells))} as a title")


def _stands_for_a_number(cell: str) -> bool:
    return is_number(cell) or cell.lower() in NOT_FINITE or bool(_FAILED_NUMBER.fullmatch(cell))


def _data_rows(
    source: Source, grid: Grid, labels: dict[int, Label], warnings: list[str]
) -> Iterator[NumberedRow]:
    """The rows that may hold data, each as wide as the table. Adds the doubtful to `labels`."""
    header = grid.header[1] if grid.header else None
    name_indices = [heading.index for heading in name_headings(grid)]
    for row in grid.body:
        line, cells = row
        if grid.width > 1 and (label := find_label(cells, name_indices)) and cells != header:
            if not _could_be_data(source, grid, row):
                warnings.append(f"{source.at(line)}: {label.skipped}")
                continue
            labels[line] = label
        if len(cells) == grid.width and cells[0].strip(_RULING) and cells[-1] and cells != header:
            yield row
            continue
        filled = [cell for cell in cells if cell.strip(_RULING)]
        if not filled or cells == header:
            continue
        if len(filled) < grid.width and not any(map(is_number, filled)) and is_declaration(filled):
            grid.comments.append((line, filled))
        elif len(filled) == 1 < grid.width and _is_remark(filled[0]):
            warnings.append(f"{source.at(line)}: skipped the remark {quoted(filled[0])}")
        else:
            yield line, _fitted(source, grid, line, cells)


def _could_be_data(source: Source, grid: Grid, row: NumberedRow) -> bool:
    try:
        return has_form_of_data(grid, _fitted(source, grid, *row))
    except DaqError:
        return False


def _leave_out_summaries(
    table: Table, grid: Grid, layout: Layout, labels: Mapping[int, Label]
) -> None:
    by_row = {bisect_left(table.lines, line): label for line, label in labels.items()}
    keys = [column.key for column in layout.columns if column.key in table.numbers][:_MAIN_COLUMNS]
    values = np.empty((len(table.lines), len(keys)))
    for index, key in enumerate(keys):
        values[:, index] = np.array(table.numbers[key]) / table.units[key].unit.factor
    names = [table.texts[heading.column.key] for heading in name_headings(grid)]
    summaries = find_summaries(values, list(suspects(by_row, names)))
    table.leave_out({row: by_row[row].skipped for row in summaries})


def _is_remark(cell: str) -> bool:
    words = cell.replace(",", " ").replace(";", " ").split()
    return is_comment(cell) or (len(words) > 1 and sum(map(is_number, words)) < 2)


def _fitted(source: Source, grid: Grid, line: int, cells: list[str]) -> list[str]:
    extra = "".join(cells[grid.width :]).strip()
    needed = 0 if grid.delimiter is None else grid.width
    if grid.headings[-1].index == len(grid.headings) - 1:  # Notes at the end may be left off.
        needed = min(needed, len(grid.headings))
    if len(cells) >= needed and (not extra or is_comment(extra)):
        return (cells + [""] * grid.width)[: grid.width]
    hint = "write every cell, even an empty one"
    if extra and grid.delimiter == ",":
        hint = "with decimal commas, separate the cells by semicolons"
    elif extra:
        hint = "give every column a heading, and put a name with blanks in quotation marks"
    raise source.error(f"{len(cells)} cells, but the table has {grid.width} columns; {hint}", line)


def _fill(table: Table, grid: Grid, rows: Iterator[NumberedRow]) -> None:
    style = None
    numeric = [heading for heading in grid.headings if heading.column.kind is not Kind.TEXT]
    for lines, columns in _blocks(grid, rows):
        if style is None:
            numbers = [cell for heading in numeric for cell in columns[heading.index]]
            style = detect_style(numbers, grid.delimiter)
            table.points_may_group_thousands = grid.delimiter == ";" and all_either_way(numbers)
        for heading in grid.headings:
            _append(table, heading, columns[heading.index], lines, style)
        table.lines.extend(lines)
        stage("reading", len(table.lines))
    stage("")


def _blocks(
    grid: Grid, rows: Iterator[NumberedRow]
) -> Iterator[tuple[Sequence[int], Sequence[Sequence[str]]]]:
    """The lines and columns of some rows at a time.

    `rows` come from `grid.body` after a look at each. A block of text that holds nothing but
    data, as most do, is taken from there directly.
    """
    text = grid.body if isinstance(grid.body, TextRows) and not unit_columns(grid) else None
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        lines, cells = zip(*chunk, strict=True)
        yield lines, list(zip(*cells, strict=True))
        while text and (columns := text.peek_columns(_CHUNK_ROWS)) and _only_data(grid, columns):
            yield text.take_peeked(), columns


def _only_data(grid: Grid, columns: Sequence[Sequence[str]]) -> bool:
    """Whether `_data_rows` would pass each of these rows on as it is."""
    if len(columns) < grid.width or any(map(any, columns[grid.width :])):
        return False
    first, last = set(columns[0]), columns[grid.width - 1]
    if not all(map(str.strip, first, repeat(_RULING))) or any(map(str.isspace, first)):
        return False
    if grid.header and grid.header[1][0] in first:
        return False
    names = [set(columns[heading.index]) for heading in name_headings(grid) if heading.index]
    if any(map(has_label, (first, *names))):
        return False
    # A row that ends early is no remark if it has a number.
    return all(last) or any(_PLAIN_NUMBERS.fullmatch("\n".join(cells) + "\n") for cells in columns)


def _append(
    table: Table, heading: Heading, cells: Sequence[str], lines: Sequence[int], style: NumberStyle
) -> None:
    key, kind = heading.column.key, heading.column.kind
    if kind is Kind.TEXT:
        table.texts.setdefault(key, []).extend(_names(table.source, key, cells, lines))
        return
    unit, stated = table.units[key].unit, table.units[key].in_header
    values = table.numbers.setdefault(key, array("d"))
    if (plain := style.column(cells, unit)) is not None:
        values.frombytes(plain.tobytes())
        return
    for line, cell in zip(lines, cells, strict=True):
        try:
            values.append(style.value(cell, kind, unit, stated=stated))
        except CellError as error:
            raise table.source.error(f"{key} {quoted(cell.strip())} {error}", line) from None


def _names(source: Source, key: str, cells: Sequence[str], lines: Sequence[int]) -> list[str]:
    cleaned = dict(zip(cells, cells, strict=True))  # Repeats share a string.
    if _PLAIN_NAMES.fullmatch("".join(cleaned)) and max(map(len, cleaned)) <= MAX_NAME_CHARACTERS:
        return list(map(cleaned.__getitem__, cells))
    cleaned = {cell: clean_name(cell) for cell in cleaned}
    for cell, name in cleaned.items():
        if len(name) > MAX_NAME_CHARACTERS or CONTROL_CHARACTERS.search(name):
            cause = f"has control characters, or more than {MAX_NAME_CHARACTERS} characters"
            if name.startswith("\0"):  # The workbook's reader found a name that was destroyed.
                name, cause = name[1:], "was turned into a date or number; format it as text"
            raise source.error(f"{key} {quoted(name)} {cause}", lines[cells.index(cell)])
    return list(map(cleaned.__getitem__, cells))
