"""Repeated readings of one length, from a file."""

from pathlib import Path

import numpy as np

from daq.formats.points.statistics import closing_statistics
from daq.formats.quantities import Kind
from daq.formats.source import ReadOptions, Source
from daq.formats.tables.layouts import Column, Layout
from daq.formats.tables.table import read_table, summarised
from processing.arrays import FloatArray

_READINGS = Layout(
    "readings",
    (Column("value", Kind.LENGTH, "reading", "length diameter radius y", required=True),),
    headerless=(("value",),),
)


def read_readings(path: Path, options: ReadOptions) -> tuple[FloatArray, list[str]]:
    """The values in mm, and warnings."""
    table = read_table(Source.from_path(path), _READINGS, options)
    as_written = np.array(table.filled("value")) / table.units["value"].unit.factor
    names = closing_statistics(as_written)
    last_rows = enumerate(names, len(as_written) - len(names))
    table.leave_out(
        {row: f"skipped this row, which is the {n} of the others" for row, n in last_rows}
    )
    return np.array(table.filled("value")), list(summarised(table.warnings))
