"""The tables in files that are no tables: results of `daq adjust`, Gama, QIF and IDL files."""

from daq.formats.rows import ControlPoint, Loaded
from daq.formats.signatures import is_idl, is_json, is_qif, is_xml
from daq.formats.source import ReadOptions, Source


def is_document(source: Source) -> bool:
    return is_idl(source) or is_json(source) or is_xml(source)


def document_coordinates(source: Source, options: ReadOptions) -> Loaded[ControlPoint]:
    """Only the reader that is needed is imported: start-up counts."""
    if is_idl(source):
        from daq.formats.idl import read_idl

        return read_idl(source, options.encoding)
    if is_json(source):
        from daq.formats.result import read_adjusted_coordinates

        return read_adjusted_coordinates(source)
    if is_qif(source):
        return _qif_coordinates(source, options)
    from daq.formats.gama.tables import gama_coordinates

    return gama_coordinates(source)


def _qif_coordinates(source: Source, options: ReadOptions) -> Loaded[ControlPoint]:
    from daq.formats.qif.points import read_qif

    cloud = read_qif(source, options, None)
    if not cloud.names:
        raise source.error("holds point sets, and no named points; `daq fit` takes those")
    positions = zip(cloud.names, cloud.xyz.tolist(), strict=True)
    rows = tuple(ControlPoint(name, (x, y, z)) for name, (x, y, z) in positions)
    return Loaded(rows, tuple(cloud.warnings))
