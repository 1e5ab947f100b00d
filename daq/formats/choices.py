"""The formats and tables that users can ask for. Light, so that `daq --help` may list them."""

from typing import Literal, TypeAlias

FileFormat: TypeAlias = Literal["csv", "xlsx", "gsi", "gsi8", "gkf", "dxf", "qif"]
ExportFormat: TypeAlias = Literal["jsonl", FileFormat]  # A job also has its raw records.

FileTable: TypeAlias = Literal[
    "pointings", "coordinates", "distances", "points", "staff-readings", "height-differences"
]
JobTable: TypeAlias = Literal[FileTable, "control"]
