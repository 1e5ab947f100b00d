"""The plain tables of height differences and of staff readings, read and written."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from daq.formats.levelling.rows import HeightDifference, StaffReading
from daq.formats.quantities import Kind
from daq.formats.rows import Loaded
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.tables.layouts import Column, Layout
from daq.formats.tables.sheets import Cell, Sheet
from daq.formats.tables.table import Table, read_table, summarised
from daq.formats.tables.tabulate import sheet_of

HEIGHT_DIFFERENCES = Layout(
    "height differences",
    (
        Column("from", Kind.TEXT, "start frompoint von", "back backsight", required=True),
        Column("to", Kind.TEXT, "end topoint nach", "fore foresight", required=True),
        Column(
            "dh",
            Kind.LENGTH,
            "heightdifference heightdiff deltah höhenunterschied",
            "dz rise",
            required=True,
        ),
        Column("sigma", Kind.LENGTH, "sigmadh std stdev stddev"),
        Column("length", Kind.LENGTH, "len", "distance dist"),
    ),
)
STAFF_READINGS = Layout(
    "staff readings",
    (
        Column("setup", Kind.TEXT, "station stn standpunkt", required=True),
        Column("target", Kind.TEXT, "point pointid punkt", "name mark", required=True),
        Column("reading", Kind.LENGTH, "staffreading rodreading ablesung", "staff", required=True),
        Column("distance", Kind.LENGTH, "dist sightdistance hd"),
        Column("target_height", Kind.LENGTH, "adapter"),
        Column("sigma", Kind.LENGTH, "sigmareading std stdev stddev"),
        Column("curvature", Kind.TEXT),
    ),
)

_CORRECTED = "corrected"  # In the column `curvature`.
# With no value above these, a column that is said to be in mm is more likely in metres.
_SUSPECT_BELOW_MM = {"reading": 5.0, "distance": 150.0, "length": 1000.0}


def read_height_differences(source: Source, options: ReadOptions) -> Loaded[HeightDifference]:
    table = read_table(source, HEIGHT_DIFFERENCES, options)
    ends = enumerate(zip(table.names("from"), table.names("to"), strict=True))
    table.leave_out(
        {
            row: f"left out a height difference of which both ends are {quoted(start)}"
            for row, (start, end) in ends
            if start == end
        }
    )
    _warn_of_metres(table)
    rows = map(
        HeightDifference,
        table.names("from"),
        table.names("to"),
        table.filled("dh"),
        table.positive("sigma"),
        table.positive("length"),
    )
    return Loaded(tuple(rows), summarised(table.warnings))


def read_staff_readings(source: Source, options: ReadOptions) -> Loaded[StaffReading]:
    table = read_table(source, STAFF_READINGS, options)
    _warn_of_metres(table)
    distances_mm = table.within("distance", 0, np.inf, "is negative")
    rows = map(
        StaffReading,
        table.names("setup"),
        table.names("target"),
        table.filled("reading"),
        [distance_mm or None for distance_mm in distances_mm],
        [height_mm or 0.0 for height_mm in table.optional("target_height")],
        table.positive("sigma"),
        _corrected(table),
    )
    return Loaded(tuple(rows), summarised(table.warnings))


def height_differences_sheet(rows: Sequence[HeightDifference]) -> Sheet:
    columns: dict[str, Sequence[Cell]] = {
        "from": [row.start for row in rows],
        "to": [row.end for row in rows],
        "dh": [row.dh_mm for row in rows],
        "sigma": [row.sigma_mm for row in rows],
        "length": [row.length_mm for row in rows],
    }
    return _sheet(HEIGHT_DIFFERENCES, columns)


def staff_readings_sheet(rows: Sequence[StaffReading]) -> Sheet:
    columns: dict[str, Sequence[Cell]] = {
        "setup": [row.setup for row in rows],
        "target": [row.target for row in rows],
        "reading": [row.reading_mm for row in rows],
        "distance": [row.distance_mm for row in rows],
        "target_height": [row.target_height_mm or None for row in rows],
        "sigma": [row.sigma_mm for row in rows],
        "curvature": [_CORRECTED if row.curvature_corrected else None for row in rows],
    }
    return _sheet(STAFF_READINGS, columns)


def _sheet(layout: Layout, columns: dict[str, Sequence[Cell]]) -> Sheet:
    """A heading names its unit only where reading would doubt it."""
    sheet = sheet_of(layout, columns)
    header = [
        f"{key} [mm]" if _look_like_metres(key, columns[key]) else key for key in sheet.header
    ]
    return replace(sheet, header=header)


def _corrected(table: Table) -> list[bool]:
    words = [word.lower() for word in table.texts.get("curvature", [""] * len(table.lines))]
    for row, word in enumerate(words):
        if word not in ("", _CORRECTED):
            raise table.error(row, f"curvature {quoted(word)} must be {_CORRECTED!r} or empty")
    return [word == _CORRECTED for word in words]


def _look_like_metres(key: str, cells: Sequence[Cell]) -> bool:
    largest = max((abs(cell) for cell in cells if isinstance(cell, float | int)), default=0.0)
    return 0 < largest < _SUSPECT_BELOW_MM.get(key, 0.0)


def _warn_of_metres(table: Table) -> None:
    for key, unit in table.units.items():
        if unit.assumed and key in table.numbers and _look_like_metres(key, table.optional(key)):
            table.warnings.append(
                f"{table.source.name}: no {key} reaches {_SUSPECT_BELOW_MM[key]:g} mm; if they "
                f"are metres, write '{key} [m]' in the header"
            )
