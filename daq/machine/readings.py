"""Repeated readings of one length, from a file."""

from pathlib import Path

import numpy as np

from daq.formats.layouts import Column, Layout
from daq.formats.quantities import Kind
from daq.formats.source import ReadOptions, Source
from daq.formats.table import read_table, summarised
from processing.arrays import FloatArray

_READINGS = Layout(
    "readings",
    (Column("value", Kind.LENGTH, "reading", "length diameter radius y", required=True),),
    headerless=(("value",),),
)


def read_readings(path: Path, options: ReadOptions) -> tuple[FloatArray, list[str]]:
    """The values in mm, and warnings."""
    table = read_table(Source.from_path(path), _READINGS, options)
    return np.array(table.filled("value")), list(summarised(table.warnings))
