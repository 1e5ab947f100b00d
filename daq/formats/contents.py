"""Whatever table a file holds, found out from the file itself."""

from collections.abc import Callable
from typing import TypeAlias

from daq.errors import DaqError
from daq.formats.cloud import PointCloud
from daq.formats.field_books.catalogue import field_book_format
from daq.formats.levelling.reader import LAYOUTS, LoadedLevelling, read_levelling
from daq.formats.levelling.tables import read_height_differences, read_staff_readings
from daq.formats.points.reader import read_points
from daq.formats.readers import read_coordinates, read_distances, read_pointings
from daq.formats.rows import ControlPoint, Distance, Loaded, Pointing
from daq.formats.signatures import is_idl, is_json, is_level_book, is_qif
from daq.formats.source import ReadOptions, Source
from daq.formats.station_lists.reader import CommonFrame, is_plainly_station_list
from daq.formats.tables import layouts
from daq.formats.tables.grid import layout_of

Contents: TypeAlias = (
    Loaded[Pointing] | Loaded[ControlPoint] | Loaded[Distance] | LoadedLevelling | PointCloud
)

_LAYOUTS = (layouts.POINTINGS, layouts.COORDINATES, layouts.DISTANCES, layouts.POINTS, *LAYOUTS)
_READERS: dict[str, Callable[[Source, ReadOptions], Contents]] = {
    "pointings": read_pointings,
    "coordinates": read_coordinates,
    "distances": read_distances,
    "points": read_points,
    "staff-readings": read_staff_readings,
    "height-differences": read_height_differences,
}


def read_contents(
    source: Source, options: ReadOptions, table: str | None = None, feature: str | None = None
) -> Contents:
    """Read the `table` so titled, or else the one that the file shows itself to hold."""
    if feature is not None or is_qif(source):
        return read_points(source, options, feature=feature)
    if is_json(source) or is_idl(source):
        return read_coordinates(source, options)
    if is_level_book(source) and table in (None, "staff-readings"):
        return read_levelling(source, options)
    if book := field_book_format(source):
        if table in ("staff-readings", "height-differences"):
            raise source.error(f"this field book holds no {table.replace('-', ' ')}")
        if table == "distances":
            raise source.error("a field book holds pointings and coordinates, but no distances")
        table = table or ("pointings" if book.has_pointings(source, options) else "coordinates")
        return _READERS[table](source, options)
    if source.head().startswith("<") or source.suffix == ".gkf":
        from daq.formats.gama.tables import gama_table  # A plain table need not wait for scipy.

        return gama_table(source, table)
    if table is None and is_plainly_station_list(source, options):
        return _station_list(source, options)
    table = table or layout_of(source, _LAYOUTS, options).title.replace(" ", "-")
    return _READERS[table](source, options)


def _station_list(source: Source, options: ReadOptions) -> Contents:
    """Points in a common frame are no readings, but they are coordinates all the same."""
    try:
        return read_pointings(source, options)
    except CommonFrame as refusal:
        try:
            points = read_coordinates(source, options)
        except DaqError:
            raise refusal from None
        return Loaded(points.rows, (f"read as coordinates: {refusal}", *points.warnings))
