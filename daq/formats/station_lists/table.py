"""The table of a station list: with a header, or bare as SpatialAnalyzer exports it.

SpatialAnalyzer's manual ("Exporting ASCII Formatted Points") gives the bare layouts: collection,
group and point, or group and point, then x, y, z. It does not give the order of what may follow.
"""

import re
from dataclasses import replace

import numpy as np

from daq.errors import DaqError
from daq.formats.quantities import Kind
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.tables import layouts
from daq.formats.tables.cells import is_number
from daq.formats.tables.grid import open_grid
from daq.formats.tables.layouts import Column, Layout
from daq.formats.tables.table import Table, read_table
from daq.formats.tables.text_rows import BLANKS, is_comment, split_line

_SEPARATOR = "::"
_NAME_COLUMNS = ("collection", "station", "name")
_DECIMAL = re.compile(r"\s*[-+]?[0-9]*[.,][0-9]+(?:[eE][-+]?[0-9]+)?\s*")
_FULL_CIRCLE_GON = 400.0
_OF_POINTINGS = {column.key: column for column in layouts.POINTINGS.columns}
_OF_MARKS = {column.key: column for column in layouts.COORDINATES.columns}
_STATION = _OF_POINTINGS["station"]
_AS_IN_POINTINGS = "sigma_hz sigma_zenith sigma_distance instrument_height target_height instrument"

_LAYOUT = Layout(
    "station lists",
    (
        replace(_OF_MARKS["name"], weak_synonyms=_OF_POINTINGS["target"].weak_synonyms),
        *(_OF_MARKS[axis] for axis in "xyz"),
        replace(
            _STATION,
            weak_synonyms=f"{_STATION.weak_synonyms} group groupname pointgroup",
            required=False,
        ),
        Column("collection", Kind.TEXT, "collectionname"),
        *(Column(f"station_{axis}", Kind.LENGTH, f"instrument{axis}") for axis in "xyz"),
        *(_OF_POINTINGS[key] for key in _AS_IN_POINTINGS.split()),
    ),
)


def names_stations(source: Source, options: ReadOptions) -> bool:
    """Whether the file is a table of x, y, z that says from where each point was measured."""
    try:
        grid = open_grid(source, _layout_for(source), options, [])
        first_row = next((cells for _, cells in grid.body if any(cells)), [])
    except DaqError:
        return False
    has_column = any(heading.column.key == "station" for heading in grid.headings)
    return has_column or any(_SEPARATOR in cell for cell in first_row)


def read_station_table(source: Source, options: ReadOptions) -> Table:
    """Its texts `station` and `name` are filled, however the file spells them."""
    table = read_table(source, _layout_for(source), options)
    if "station" not in table.texts:
        _split_full_names(table)
    _qualify_namesakes(table)
    if not table.has_header:
        _refuse_bare_angles(table)
        if any(key.startswith("note") for key in table.texts):
            table.warnings.append(f"{source.name}: ignored the columns after x, y, z")
    return table


def _layout_for(source: Source) -> Layout:
    """Should the table have no header, its first row shows how many names come before x."""
    for line in source.head().splitlines():
        if not line.strip() or is_comment(line):
            continue
        for delimiter in ("\t", ";", ",", BLANKS):
            cells = split_line(line.rstrip(" \t,;"), delimiter)
            if names := _leading_names(cells):
                notes = [f"note {number}" for number in range(len(cells) - names - 3)]
                order = (*_NAME_COLUMNS[-names:], "x", "y", "z", *notes)
                columns = (*_LAYOUT.columns, *(Column(key, Kind.TEXT) for key in notes))
                return replace(_LAYOUT, columns=columns, headerless=(order,))
    return _LAYOUT


def _leading_names(cells: list[str]) -> int:
    """Zero if this is no row of points. A whole number may be a name, but a decimal one is not."""
    decimals = (index for index, cell in enumerate(cells) if _DECIMAL.fullmatch(cell))
    names = min(next(decimals, len(cells)), len(cells) - 3)
    if not 1 <= names <= len(_NAME_COLUMNS):
        return 0
    return names if all(map(is_number, cells[names : names + 3])) else 0


def _split_full_names(table: Table) -> None:
    parts = [name.split(_SEPARATOR) for name in table.names("name")]
    for row, each in enumerate(parts):
        if len(each) not in (2, 3):
            name = quoted(table.texts["name"][row])
            raise table.error(row, f"{name} names no station; write Collection::Group::Point")
    table.texts["collection"] = [each[0].strip() if len(each) == 3 else "" for each in parts]
    table.texts["station"] = [each[-2].strip() for each in parts]
    table.texts["name"] = [each[-1].strip() for each in parts]


def _qualify_namesakes(table: Table) -> None:
    """Groups of one name in two collections are two stations."""
    if "collection" not in table.texts:
        return
    groups = list(zip(table.texts["collection"], table.names("station"), strict=True))
    distinct = [group for _, group in set(groups)]
    namesakes = {group for group in distinct if distinct.count(group) > 1}
    table.texts["station"] = [
        f"{collection}{_SEPARATOR}{group}" if group in namesakes else group
        for collection, group in groups
    ]


def _refuse_bare_angles(table: Table) -> None:
    """Without a header, two angles and a distance look just like x, y, z."""
    as_written = np.array([table.column(axis) / table.units[axis].unit.factor for axis in "xyz"])
    within_a_circle = (as_written <= _FULL_CIRCLE_GON).all(axis=1)
    if (as_written >= 0).all() and within_a_circle.sum() >= 2:
        raise table.error(
            0,
            "no header found, and the numbers may be angles and a distance; add the header "
            "station,target,hz,zenith,distance or station,target,x,y,z",
        )
