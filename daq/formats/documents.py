"""The tables in files that are no tables: results of `daq adjust`, Gama, QIF and IDL files."""

from daq.formats.idl import is_idl, read_idl
from daq.formats.qif.points import is_qif, read_qif
from daq.formats.result import is_json, read_adjusted_coordinates
from daq.formats.rows import ControlPoint, Loaded
from daq.formats.source import ReadOptions, Source


def is_document(source: Source) -> bool:
    return is_idl(source) or is_json(source) or is_xml(source)


def is_xml(source: Source) -> bool:
    return source.head().startswith(("<?xml", "<!", "<gama", "<QIF")) or source.suffix == ".gkf"


def document_coordinates(source: Source, options: ReadOptions) -> Loaded[ControlPoint]:
    if is_idl(source):
        return read_idl(source, options.encoding)
    if is_json(source):
        return read_adjusted_coordinates(source)
    if is_qif(source):
        return _qif_coordinates(source, options)
    from daq.formats.gama.tables import gama_coordinates  # Only Gama need wait for scipy.

    return gama_coordinates(source)


def _qif_coordinates(source: Source, options: ReadOptions) -> Loaded[ControlPoint]:
    cloud = read_qif(source, options, None)
    if not cloud.names:
        raise source.error("holds point sets, and no named points; `daq fit` takes those")
    positions = zip(cloud.names, cloud.xyz.tolist(), strict=True)
    rows = tuple(ControlPoint(name, (x, y, z)) for name, (x, y, z) in positions)
    return Loaded(rows, tuple(cloud.warnings))
