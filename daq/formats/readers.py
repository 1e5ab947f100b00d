"""Pointings, control, ideal positions, distances and target lists, as typed rows."""

import math
from collections.abc import Iterator, Sequence

from daq.errors import DaqError
from daq.formats import layouts
from daq.formats.cells import is_number
from daq.formats.field_books import field_book_format
from daq.formats.idl import read_idl
from daq.formats.plausibility import check_angle_unit, check_distance_unit
from daq.formats.rows import ControlPoint, Distance, Loaded, Pointing
from daq.formats.source import DEFAULT_OPTIONS, ReadOptions, Source, quoted
from daq.formats.table import Table, read_table, summarised

_MAX_EXPANSION_PER_K = 1e-3
_TURN_RAD = math.tau * (1 + 1e-9)


def read_pointings(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[Pointing]:
    """Read a table or an instrument's field book."""
    book = field_book_format(source)
    if book is None:
        return _table_pointings(read_table(source, layouts.POINTINGS, options))
    warnings: list[str] = []
    return Loaded(tuple(book.pointings(source, options, warnings)), summarised(warnings))


def read_control(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[ControlPoint]:
    """Read a table or a field book. A sigma of zero, like none, means fixed."""
    return _unique_coordinates(source, layouts.CONTROL, options)


def read_coordinates(source: Source, options: ReadOptions) -> Loaded[ControlPoint]:
    """Every row as it stands, even if a point was measured twice."""
    lines, rows, warnings = _coordinates(source, layouts.CONTROL, options)
    warnings += _repeats(source, [row.name for row in rows], lines)
    return Loaded(tuple(rows), summarised(warnings))


def read_ideal(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[ControlPoint]:
    """Read a table, a field book or an .IDL file."""
    return _unique_coordinates(source, layouts.IDEAL, options)


def is_idl(source: Source) -> bool:
    return source.suffix == ".idl"


def read_distances(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[Distance]:
    table = read_table(source, layouts.DISTANCES, options)
    _positive(table, "length")
    limit = _MAX_EXPANSION_PER_K
    rows = tuple(
        map(
            Distance,
            table.names("from"),
            table.names("to"),
            table.filled("length"),
            _positive(table, "sigma"),
            _within(table, "temperature", -100, 100, "is not in degrees Celsius"),
            _within(table, "expansion", -limit, limit, "is not in 1/K; add [ppm/K] to its heading"),
        )
    )
    for index, row in enumerate(rows):
        if row.start == row.end:
            raise table.error(index, f"both ends are {quoted(row.start)}")
    return Loaded(rows, summarised(table.warnings))


def read_targets(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Loaded[str]:
    """Read names in their order: one a line, or the name column of any table."""
    table = read_table(source, layouts.TARGETS, options)
    for repeat in _repeats(source, table.names("name"), table.lines):
        raise DaqError(repeat)
    return Loaded(tuple(table.names("name")), summarised(table.warnings))


def _table_pointings(table: Table) -> Loaded[Pointing]:
    rows = tuple(
        map(
            Pointing,
            table.names("station"),
            table.names("target"),
            _within(table, "hz", -_TURN_RAD, _TURN_RAD, "is more than a full circle"),
            _within(table, "zenith", 0, _TURN_RAD, "is negative or more than a full circle"),
            _measured_distances(table),
            _positive(table, "sigma_hz"),
            _positive(table, "sigma_zenith"),
            _positive(table, "sigma_distance"),
            [height or 0.0 for height in table.optional("instrument_height")],
            [height or 0.0 for height in table.optional("target_height")],
            [name or None for name in table.texts.get("instrument", [""] * len(table.lines))],
        )
    )
    for index, row in enumerate(rows):
        if row.station == row.target:
            raise table.error(index, f"station {quoted(row.station)} points at itself")
        if row.hz_rad is None and row.zenith_rad is None and row.distance_mm is None:
            raise table.error(index, "has neither an angle nor a distance")
    check_angle_unit(table, rows)
    check_distance_unit(table, rows)
    return Loaded(rows, summarised(table.warnings))


def _unique_coordinates(
    source: Source, layout: layouts.Layout, options: ReadOptions
) -> Loaded[ControlPoint]:
    if is_idl(source):
        return read_idl(source, options.encoding)
    lines, rows, warnings = _coordinates(source, layout, options)
    for repeat in _repeats(source, [row.name for row in rows], lines):
        raise DaqError(f"{repeat}; keep one")
    return Loaded(tuple(rows), summarised(warnings))


def _coordinates(
    source: Source, layout: layouts.Layout, options: ReadOptions
) -> tuple[Sequence[int], list[ControlPoint], list[str]]:
    if book := field_book_format(source):
        warnings: list[str] = []
        numbered = book.coordinates(source, options, warnings)
        return [line for line, _ in numbered], [point for _, point in numbered], warnings
    table = read_table(source, layout, options)
    if not table.has_header:
        _check_first_column_names(table)
    coordinates = zip(*(table.optional(axis) for axis in "xyz"), strict=True)
    sigmas = zip(*(_axis_sigmas(table, axis) for axis in "xyz"), strict=True)
    tolerances = _positive(table, "tolerance")
    rows = map(ControlPoint, table.names("name"), coordinates, sigmas, tolerances)
    return table.lines, list(rows), table.warnings


def _check_first_column_names(table: Table) -> None:
    """Four numbers may also be x, y, z and something else."""
    for row, name in enumerate(table.names("name")):
        if is_number(name) and not name.isdigit():
            cause = "is a coordinate or a name; add a header that says which columns are x, y, z"
            raise table.error(row, f"cannot tell whether {quoted(name)} {cause}")


def _repeats(source: Source, names: Sequence[str], lines: Sequence[int]) -> Iterator[str]:
    first_lines: dict[str, int] = {}
    for name, line in zip(names, lines, strict=True):
        if name in first_lines:
            yield f"{source.at(line)}: the name {quoted(name)} is already on line {first_lines[name]}"
        first_lines.setdefault(name, line)


def _within(table: Table, key: str, low: float, high: float, fault: str) -> list[float | None]:
    values = table.optional(key)
    for row, value in enumerate(values):
        if value is not None and not low <= value <= high:
            unit = table.units[key].unit
            raise table.error(row, f"{key} {value / unit.factor:.10g} {unit.symbol} {fault}")
    return values


def _positive(table: Table, key: str) -> list[float | None]:
    return _within(table, key, math.ulp(0), math.inf, "must be above zero")


def _axis_sigmas(table: Table, axis: str) -> list[float | None]:
    own, common = (
        _within(table, k, 0, math.inf, "is negative") for k in (f"sigma_{axis}", "sigma")
    )
    return [(b if a is None else a) or None for a, b in zip(own, common, strict=True)]


def _measured_distances(table: Table) -> list[float | None]:
    """Instruments write zero for a distance that they did not measure."""
    distances = _within(table, "distance", 0, math.inf, "is negative")
    if zeros := distances.count(0):
        where = table.source.at(table.lines[distances.index(0)])
        table.warnings.append(
            f"{where}: a distance of zero is taken as not measured ({zeros} rows)"
        )
    return [distance or None for distance in distances]
