"""The formats and tables that users can ask for. Light, so that `daq --help` may list them."""

from enum import StrEnum


class ExportFormat(StrEnum):
    jsonl = "jsonl"
    csv = "csv"
    xlsx = "xlsx"
    gsi = "gsi"
    gsi8 = "gsi8"
    gkf = "gkf"
    dxf = "dxf"
    qif = "qif"


class JobTable(StrEnum):
    pointings = "pointings"
    coordinates = "coordinates"
    control = "control"
    distances = "distances"
    points = "points"
