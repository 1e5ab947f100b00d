"""Levelling from any file that holds it."""

from typing import TypeAlias

from daq.errors import DaqError
from daq.formats.levelling import tables
from daq.formats.levelling.rows import HeightDifference, StaffReading
from daq.formats.rows import Loaded
from daq.formats.signatures import is_gsi, is_level_book, is_m5
from daq.formats.source import DEFAULT_OPTIONS, ReadOptions, Source
from daq.formats.tables import layouts
from daq.formats.tables.grid import layout_of

LoadedLevelling: TypeAlias = Loaded[HeightDifference] | Loaded[StaffReading]

LAYOUTS = (tables.HEIGHT_DIFFERENCES, tables.STAFF_READINGS)


def read_levelling(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> LoadedLevelling:
    """Read either plain table, or a digital level's own file."""
    if is_level_book(source):
        from daq.formats.levelling.books import read_level_book

        return read_level_book(source, options)
    if is_gsi(source) or is_m5(source):
        raise source.error("this field book holds no staff readings")
    if layout_of(source, LAYOUTS, options) is tables.STAFF_READINGS:
        return tables.read_staff_readings(source, options)
    return tables.read_height_differences(source, options)


def is_levelling_table(source: Source, options: ReadOptions) -> bool:
    """Whether its header is nearer to a table of levelling than to one of pointings or lengths."""
    try:
        others = layouts.POINTINGS, layouts.DISTANCES
        return layout_of(source, (*others, *LAYOUTS), options) in LAYOUTS
    except DaqError:
        return False
