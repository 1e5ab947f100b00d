"""Tables as CSV and xlsx, in which a user's text never becomes a formula."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from daq.errors import DaqError
from daq.formats.progress import counted
from daq.formats.tables.cells import CONTROL_CHARACTERS, FORMULA_STARTS

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

Cell: TypeAlias = str | float | None

MAX_SHEET_ROWS = 2**20  # Of the xlsx format, with the header.
_NEEDS_QUOTES = re.compile(r'[,;"|]|^#|^//')


@dataclass(frozen=True, slots=True)
class Sheet:
    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[Cell]]  # Gone through once.


def to_csv(sheet: Sheet) -> bytes:
    """UTF-8 with commas. Text that a spreadsheet would compute gets an apostrophe in front."""
    output = io.BytesIO()
    output.write(_csv_line(sheet.header))
    output.writelines(map(_csv_line, counted(sheet.rows, "writing")))
    return output.getvalue()


def to_xlsx(*sheets: Sheet) -> bytes:
    import openpyxl  # Slow to import, and CSV does without it.

    book = openpyxl.Workbook(write_only=True)
    complete = [_fill(book.create_sheet(sheet.title), sheet) for sheet in sheets]
    output = io.BytesIO()
    book.save(output)  # Also when refusing: it removes openpyxl's temporary files.
    if not all(complete):
        raise DaqError(f"an xlsx sheet holds at most {MAX_SHEET_ROWS} rows; write CSV instead")
    return output.getvalue()


def plain_text(text: str) -> str:
    """Text on one line and without the characters that XML forbids."""
    return CONTROL_CHARACTERS.sub(" ", text).strip()


def _csv_line(cells: Sequence[Cell]) -> bytes:
    return (",".join(map(_csv_cell, cells)) + "\n").encode()


def _csv_cell(cell: Cell) -> str:
    if not isinstance(cell, str):
        return f"{cell + 0:.15g}" if cell is not None and math.isfinite(cell) else ""
    text = plain_text(cell)
    if text.startswith(FORMULA_STARTS):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _fill(page: "Worksheet", sheet: Sheet) -> bool:
    """Whether all the rows fitted."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def typed(cell: Cell) -> object:
        if not isinstance(cell, str):
            return cell if cell is not None and math.isfinite(cell) else None
        text = WriteOnlyCell(page, plain_text(cell))
        text.data_type, text.number_format = "s", "@"
        return text

    page.freeze_panes = "A2"
    for column, heading in enumerate(sheet.header, 1):
        page.column_dimensions[get_column_letter(column)].width = max(14, len(heading) + 2)
    page.append([typed(heading) for heading in sheet.header])
    for count, row in enumerate(counted(sheet.rows, "writing"), 2):
        if count > MAX_SHEET_ROWS:
            return False
        page.append([typed(cell) for cell in row])
    return True
