"""One sheet of an xlsx workbook as numbered rows of text."""

import datetime
import io
import re
import warnings as python_warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeAlias

import openpyxl

from daq.errors import DaqError
from daq.formats.source import Source, quoted
from daq.formats.tables.header import MAX_COLUMNS
from daq.formats.tables.sheets import MAX_SHEET_ROWS

Rows: TypeAlias = Iterator[tuple[int, list[str]]]
# The stubs of openpyxl do not describe what its read-only mode gives.
_Worksheet: TypeAlias = Any
_Cell: TypeAlias = Any

MAX_UNPACKED_BYTES = 512 * 2**20
MAX_PACKING_RATIO = 200  # Real sheets shrink some tenfold.
_UNCOMPUTED_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_sheet(
    source: Source,
    name: str | None,
    usual_name: str | None,
    suits: Callable[[Rows], bool],
    warnings: list[str],
) -> Rows:
    """The rows that are not empty, of the named sheet.

    Without a name, it is the sheet that `suits` and has the `usual_name`, or the first that suits.
    """
    if not source.data.startswith(b"PK"):
        raise source.error("an old .xls or a password-protected workbook; save it as plain .xlsx")
    with _as_refusal(source):
        _check_archive(source)
        with python_warnings.catch_warnings(action="ignore"):  # About styles, which we do not use.
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        sheets = book.worksheets
        sheet = (
            _named(source, sheets, name)
            if name
            else _first(source, sheets, usual_name, suits, warnings)
        )
        _check_formulas(source, sheet)
        yield from _rows(source, sheet)


@contextmanager
def _as_refusal(source: Source) -> Iterator[None]:
    try:
        yield
    except DaqError:
        raise
    except Exception as error:  # openpyxl lets out whatever a damaged file provokes.
        raise source.error(f"not a readable xlsx workbook ({type(error).__name__})") from None


def _check_archive(source: Source) -> None:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > min(MAX_UNPACKED_BYTES, max(2**22, MAX_PACKING_RATIO * len(source.data))):
        raise source.error(
            f"unpacks to {unpacked >> 20} MB, beyond the limit of {MAX_UNPACKED_BYTES >> 20} MB "
            f"or {MAX_PACKING_RATIO} times its size; save the table as CSV"
        )


def _named(source: Source, sheets: list[_Worksheet], name: str) -> _Worksheet:
    for sheet in sheets:
        if sheet.title.casefold() == name.casefold():
            return sheet
    raise source.error(f"has no sheet {quoted(name)}; it has {_titles(sheets)}")


def _first(
    source: Source,
    sheets: list[_Worksheet],
    usual_name: str | None,
    suits: Callable[[Rows], bool],
    warnings: list[str],
) -> _Worksheet:
    if len(sheets) > 1:
        sheets = [
            s for s in sheets if s.sheet_state == "visible" and any(_rows(source, s))
        ] or sheets
        sheets = [sheet for sheet in sheets if suits(_rows(source, sheet))] or sheets
        sheets = [sheet for sheet in sheets if sheet.title.casefold() == usual_name] or sheets
        sheets = [sheet for sheet in sheets if any(islice(_rows(source, sheet), 1, 2))] or sheets
    if len(sheets) > 1:
        warnings.append(f"{source.name}: read only the first of the sheets {_titles(sheets)}")
    return sheets[0]


def _titles(sheets: list[_Worksheet]) -> str:
    return ", ".join(quoted(sheet.title) for sheet in sheets[:20])


def _check_formulas(source: Source, sheet: _Worksheet) -> None:
    """A formula that no spreadsheet has computed would read as an empty cell."""
    with sheet._get_source() as part:
        tail = b""
        while block := part.read(2**20):
            if found := _UNCOMPUTED_FORMULA.search(tail + block):
                raise source.error(
                    f"the formula in column {found[1].decode()} has no stored result; "
                    "open the workbook in a spreadsheet and save it",
                    int(found[2]),
                )
            tail = block[-(2**14) :]


def _rows(source: Source, sheet: _Worksheet) -> Rows:
    sheet.reset_dimensions()  # Some programs write wrong ones, which would cut the table short.
    for line, row in enumerate(sheet.iter_rows(), 1):
        if line > MAX_SHEET_ROWS:
            raise source.error(f"more than the limit of {MAX_SHEET_ROWS} rows in a sheet")
        cells = [_text(cell) for cell in row[:MAX_COLUMNS]]
        if any(cells):
            yield line, cells


def _text(cell: _Cell) -> str:
    """The cell as it was typed. A zero byte in front marks what a spreadsheet has destroyed."""
    value = cell.value
    if value is None or isinstance(value, str):
        return "'" + value if value and value.startswith("'") else value or ""
    if isinstance(value, datetime.time):
        return f"\0{value.isoformat()}"
    if isinstance(value, datetime.timedelta):  # What 135:45:10 becomes.
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"\0{minutes // 60:.0f}:{minutes % 60:.0f}:{seconds:.6f}"
    if isinstance(value, datetime.date):
        return f"\0{value:%Y-%m-%d}"
    if isinstance(value, bool) or value % 1:
        return str(value)
    if "E+" in cell.number_format:
        return f"\0{value:.0f}"
    zeros = 0 if cell.number_format.strip("0") else len(cell.number_format)
    return f"{value:0{zeros}.0f}"
