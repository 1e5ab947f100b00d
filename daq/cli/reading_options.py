"""The options of every command that reads a table."""

from typing import Annotated

import typer


def _option(metavar: str, meaning: str) -> object:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel="Reading files")


AngleUnit = Annotated[
    str | None, _option("UNIT", "For columns without one: gon, deg, dms, mil, rad.")
]
LengthUnit = Annotated[
    str | None, _option("UNIT", "For columns without one: mm, m, inch, ft, usft.")
]
Encoding = Annotated[str | None, _option("NAME", "A code page, such as cp1250.")]
Sheet = Annotated[str | None, _option("NAME", "The sheet of a workbook.")]
