"""Pointings, control, ideal positions, distances and target lists, as typed rows."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from daq.errors import DaqError
from daq.formats.documents import document_coordinates, is_document
from daq.formats.field_books.catalogue import field_book_format
from daq.formats.meaning_of_z import grid_remarks, stated_in_cells
from daq.formats.rows import ControlPoint, Distance, Loaded, Pointing
from daq.formats.signatures import is_xml
from daq.formats.source import DEFAULT_OPTIONS, ReadOptions, Source, quoted
from daq.formats.tables import layouts
from daq.formats.tables.cells import is_number
from daq.formats.tables.pointings import PointingTable, table_pointings
from daq.formats.tables.table import Table, read_table, summarised

_MAX_EXPANSION_PER_K = 1e-3


def read_pointings(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[Pointing]:
    """Read a table, a list of each station's x, y, z, a field book or a Gama file."""
    if book := field_book_format(source):
        warnings: list[str] = []
        return Loaded(tuple(book.pointings(source, options, warnings)), summarised(warnings))
    if is_xml(source):
        from daq.formats.gama.tables import gama_pointings  # Only Gama need wait for scipy.

        return gama_pointings(source)
    try:
        pointings, table_warnings = read_pointing_table(source, options)
    except DaqError:  # Asking first would slow down every table of pointings.
        from daq.formats.station_lists.reader import read_weighted_station_list
        from daq.formats.station_lists.table import names_stations

        if not names_stations(source, options):
            raise
        return read_weighted_station_list(source, options)
    return Loaded(pointings.rows, table_warnings)


def read_pointing_table(
    source: Source, options: ReadOptions
) -> tuple[PointingTable, tuple[str, ...]]:
    """Read a plain table as columns. Its warnings come second."""
    table = read_table(source, layouts.POINTINGS, options)
    return table_pointings(table), summarised(table.warnings)


def read_control(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[ControlPoint]:
    """Read any file of coordinates. A sigma of zero, like none, means fixed."""
    return _without_zero_sigmas(_unique_coordinates(source, layouts.CONTROL, options))


def read_measured(source: Source, options: ReadOptions) -> Loaded[ControlPoint]:
    """As `read_control`, but with its zero sigmas, and of a job's workbook the results."""
    return _unique_coordinates(source, layouts.COORDINATES, options)


def read_ideal(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[ControlPoint]:
    """As `read_control`, but of nominal and measured columns the nominal ones."""
    return _without_zero_sigmas(_unique_coordinates(source, layouts.IDEAL, options))


def read_coordinates(source: Source, options: ReadOptions) -> Loaded[ControlPoint]:
    """Every row as it stands, even if a point was measured twice."""
    lines, loaded = _coordinates(source, layouts.COORDINATES, options)
    rows, warnings = loaded.rows, list(loaded.warnings)
    for row, first in _repeats([point.name for point in rows]):
        warnings.append(f"{source.at(lines[row])}: {_repeated(rows[row].name, lines[first])}")
    return replace(loaded, warnings=summarised(warnings))


def holds_only_coordinates(source: Source) -> bool:
    """Whether this is no plain table, so that `read_coordinates` gives all its points."""
    return field_book_format(source) is not None or is_document(source)


def read_distances(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[Distance]:
    """Read a table or a Gama file."""
    if field_book_format(source) is None and is_xml(source):
        from daq.formats.gama.tables import gama_distances  # Only Gama need wait for scipy.

        return gama_distances(source)
    table = read_table(source, layouts.DISTANCES, options)
    table.leave_out(dict(_odd_lengths(table)))
    table.positive("length")
    limit = _MAX_EXPANSION_PER_K
    rows = map(
        Distance,
        table.names("from"),
        table.names("to"),
        table.filled("length"),
        table.positive("sigma"),
        table.within("temperature", -100, 100, "is not in degrees Celsius"),
        table.within("expansion", -limit, limit, "is not in 1/K; add [ppm/K] to its heading"),
    )
    return Loaded(tuple(rows), summarised(table.warnings))


def read_targets(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[str]:
    """Read names in their order: one a line, or those of any file of coordinates."""
    if holds_only_coordinates(source):
        return _names_of(read_coordinates(source, options))
    table = read_table(source, layouts.TARGETS, options)
    if table.has_header:
        with suppress(DaqError):  # Coordinates, if it has them, tell a point from a summary.
            return _names_of(read_coordinates(source, options))
    names = table.names("name")
    table.leave_out(
        {
            row: f"{_repeated(names[row], table.lines[first])}, so it is left out here"
            for row, first in _repeats(names)
        }
    )
    return Loaded(tuple(table.names("name")), summarised(table.warnings))


def _names_of(points: Loaded[ControlPoint]) -> Loaded[str]:
    return Loaded(tuple(dict.fromkeys(point.name for point in points.rows)), points.warnings)


def _odd_lengths(table: Table) -> Iterator[tuple[int, str]]:
    """The rows that say nothing, each with the reason."""
    lengths = zip(table.names("from"), table.names("to"), table.optional("length"), strict=True)
    for row, (start, end, length_mm) in enumerate(lengths):
        if start == end:
            yield row, f"left out a length of which both ends are {quoted(start)}"
        elif not length_mm:
            yield row, f"left out {quoted(start)} to {quoted(end)}, whose length is empty or zero"


def _unique_coordinates(
    source: Source, layout: layouts.Layout, options: ReadOptions
) -> Loaded[ControlPoint]:
    """A row that only repeats another is left out. Of two that differ, nobody can choose."""
    lines, loaded = _coordinates(source, layout, options)
    rows, warnings = loaded.rows, list(loaded.warnings)
    for row, first in _repeats([point.name for point in rows]):
        repeat = f"{source.at(lines[row])}: {_repeated(rows[row].name, lines[first])}"
        if rows[row] != rows[first]:
            raise DaqError(f"{repeat}; keep one")
        warnings.append(f"{repeat}, with the same numbers, so it is left out here")
    unique = tuple({point.name: point for point in rows}.values())
    return replace(loaded, rows=unique, warnings=summarised(warnings))


def _without_zero_sigmas(points: Loaded[ControlPoint]) -> Loaded[ControlPoint]:
    rows = list(points.rows)
    for index, point in enumerate(rows):
        if 0 in point.sigma_mm:
            x, y, z = (sigma or None for sigma in point.sigma_mm)
            rows[index] = replace(point, sigma_mm=(x, y, z))
    return replace(points, rows=tuple(rows))


def _coordinates(
    source: Source, layout: layouts.Layout, options: ReadOptions
) -> tuple[Sequence[int | None], Loaded[ControlPoint]]:
    """The lines, where the format has any, and the points."""
    if book := field_book_format(source):
        warnings: list[str] = []
        numbered = book.coordinates(source, options, warnings)
        points = tuple(point for _, point in numbered)
        return [line for line, _ in numbered], Loaded(points, tuple(warnings))
    if is_document(source):
        loaded = document_coordinates(source, options)
        return [None] * len(loaded.rows), loaded
    table = read_table(source, layout, options)
    if not table.has_header:
        _check_first_column_names(table)
    coordinates = zip(*(table.optional(axis) for axis in "xyz"), strict=True)
    sigmas = zip(*(_axis_sigmas(table, axis) for axis in "xyz"), strict=True)
    tolerances = table.positive("tolerance")
    rows = tuple(map(ControlPoint, table.names("name"), coordinates, sigmas, tolerances))
    z_is = stated_in_cells(table.texts.get("z_is", ()), rows)
    return table.lines, Loaded(rows, (*grid_remarks(source.name, z_is), *table.warnings), z_is)


def _check_first_column_names(table: Table) -> None:
    """Four numbers may also be x, y, z and something else."""
    for row, name in enumerate(table.names("name")):
        if is_number(name) and not name.isdigit():
            cause = "is a coordinate or a name; add a header that says which columns are x, y, z"
            raise table.error(row, f"cannot tell whether {quoted(name)} {cause}")


def _repeats(names: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Each row whose name was given before, with the row that first gave it."""
    first_rows: dict[str, int] = {}
    for row, name in enumerate(names):
        if (first := first_rows.setdefault(name, row)) != row:
            yield row, first


def _repeated(name: str, first_line: int | None) -> str:
    where = "given" if first_line is None else f"on line {first_line}"
    return f"the name {quoted(name)} is already {where}"


def _axis_sigmas(table: Table, axis: str) -> list[float | None]:
    own, common = (table.within(k, 0, math.inf, "is negative") for k in (f"sigma_{axis}", "sigma"))
    return [b if a is None else a for a, b in zip(own, common, strict=True)]
