"""The unit of each column: from its heading, an option, a line above the table, or the default."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daq.errors import DaqError
from daq.formats.quantities import Kind, Unit, find_unit, unit_named
from daq.formats.source import ReadOptions, Source
from daq.formats.tables.cells import is_number
from daq.formats.tables.declarations import declared_units, unknown_units
from daq.formats.tables.grid import Grid
from daq.formats.tables.header import Heading
from daq.formats.tables.text_rows import NumberedRow

_UNIT_HEADING = re.compile(r"(?:\w+[ _])?units?|uom|einheit", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class ColumnUnit:
    unit: Unit
    in_header: bool
    assumed: bool  # Nobody named it, so the numbers may tell another story.


def is_unit_row(cells: Sequence[str], headings: Sequence[Heading]) -> bool:
    """Whether this first row has units where the others have numbers."""
    spelt = [(h.column.kind, _bare(cells[h.index])) for h in _numeric(headings)]
    has_numbers = any(is_number(spelling) for _, spelling in spelt)
    return not has_numbers and any(find_unit(kind, s) for kind, s in spelt if s.strip("-"))


def choose_units(
    source: Source,
    grid: Grid,
    unit_row: NumberedRow | None,
    notes: Sequence[NumberedRow],
    options: ReadOptions,
    warnings: list[str],
) -> dict[str, ColumnUnit]:
    told = {Kind.ANGLE: options.angle_unit, Kind.LENGTH: options.length_unit}
    line = grid.header[0] if grid.header else None
    units = {}
    if any(not heading.unit for heading in _numeric(grid.headings)) and not any(told.values()):
        warnings += unknown_units(source, notes)
    for kind in told:
        told[kind] = told[kind] or _declared(source, grid, notes, kind, warnings)
    for heading in _numeric(grid.headings):
        key, kind = heading.column.key, heading.column.kind
        own = heading.unit or (unit_row and _bare(unit_row[1][heading.index]).strip("-")) or None
        spelling = own or told.get(kind)
        try:
            units[key] = ColumnUnit(unit_named(kind, spelling), own is not None, spelling is None)
        except DaqError as error:
            raise source.error(f"{key}: {error}", line if own else None) from None
    _check_unlabelled(source, line, grid.headings, units, warnings)
    return units


def unit_columns(grid: Grid) -> list[int]:
    """The columns in which each row names its own unit."""
    titles = enumerate(grid.header[1] if grid.header else ())
    return [index for index, title in titles if _UNIT_HEADING.fullmatch(title.strip())]


def in_their_units(
    source: Source, grid: Grid, units: dict[str, ColumnUnit], rows: Iterator[NumberedRow]
) -> Iterator[NumberedRow]:
    """The rows, refusing one whose cell under "unit" names a unit that no column is read in."""
    indices = unit_columns(grid)
    read_in: dict[Kind, list[Unit]] = {}
    for heading in _numeric(grid.headings):
        read_in.setdefault(heading.column.kind, []).append(units[heading.column.key].unit)
    for row in rows:
        for index in indices:
            _check_row_unit(source, row[0], row[1][index], read_in)
        yield row


def require_same_units(
    source: Source, grid: Grid, units: dict[str, ColumnUnit], later_notes: Sequence[NumberedRow]
) -> None:
    """Refuse another unit that is declared after the first row: which rows does it mean?"""
    for heading in _numeric(grid.headings):
        kind, used = heading.column.kind, units[heading.column.key]
        for line, unit in declared_units(later_notes, kind):
            if unit != used.unit and not used.in_header:
                raise source.error(
                    f"names the unit {unit.symbol}, but the {kind.value}s above it are read in "
                    f"{used.unit.symbol}; keep to one unit, and name it above the first row",
                    line,
                )


def _check_row_unit(source: Source, line: int, cell: str, read_in: dict[Kind, list[Unit]]) -> None:
    named = {kind: unit for kind in read_in if (unit := find_unit(kind, _bare(cell)))}
    if named and not any(unit in read_in[kind] for kind, unit in named.items()):
        kind, unit = named.popitem()
        raise source.error(
            f"the unit is {unit.symbol}, but {kind.value}s are read in {read_in[kind][0].symbol}; "
            f"write [{unit.symbol}] in their headings, and keep to one unit in a column",
            line,
        )


def _declared(
    source: Source, grid: Grid, notes: Sequence[NumberedRow], kind: Kind, warnings: list[str]
) -> str | None:
    """The unit that a title or comment such as "Units: m, deg" gives to the columns without one."""
    if all(heading.unit for heading in grid.headings if heading.column.kind is kind):
        return None
    found = {unit: line for line, unit in declared_units(notes, kind)}
    if not found:
        return None
    unit, line = found.popitem()
    if found:
        raise source.error(f"names several units of {kind.value}; put each in its heading", line)
    if unit != unit_named(kind, None):
        warnings.append(f"{source.at(line)}: {kind.value}s are read in {unit.symbol}, as it says")
    return unit.symbol


def _check_unlabelled(
    source: Source,
    line: int | None,
    headings: Sequence[Heading],
    units: dict[str, ColumnUnit],
    warnings: list[str],
) -> None:
    """A column without a unit beside one with a unit is easily meant to share it."""
    kinds = {heading.column.key: heading.column.kind for heading in _numeric(headings)}
    for key, own in units.items():
        others = [k for k, u in units.items() if kinds[k] is kinds[key] and u.unit != own.unit]
        others = [other for other in others if not other.startswith(("sigma", "tol"))]
        if not own.assumed or not others:
            continue
        cause = f"{others[0]} is in {units[others[0]].unit.symbol}, but {key} has no unit"
        if {key, others[0]} <= {"x", "y", "z"}:
            raise source.error(f"{cause}; give each coordinate its unit", line)
        warnings.append(f"{source.at(line)}: {cause}, so it is read in {own.unit.symbol}")


def _numeric(headings: Sequence[Heading]) -> list[Heading]:
    return [heading for heading in headings if heading.column.kind is not Kind.TEXT]


def _bare(cell: str) -> str:
    return cell.strip().strip("[]()")
