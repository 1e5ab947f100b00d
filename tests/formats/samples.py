"""Small files for the tests of the formats."""

import io
import math

import openpyxl

from daq.formats.source import Source

GON = math.pi / 200


def text(content, name="file.csv", encoding="utf-8"):
    return Source(name, content.encode(encoding))


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    data = io.BytesIO()
    book.save(data)
    return Source("book.xlsx", data.getvalue())
