"""`daq convert`: the table that a file holds, in another format."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import warn
from daq.errors import DaqError

app = typer.Typer()


class Format(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    gsi = "gsi"
    gsi8 = "gsi8"
    gkf = "gkf"
    dxf = "dxf"
    qif = "qif"


class Table(StrEnum):
    pointings = "pointings"
    coordinates = "coordinates"
    distances = "distances"
    points = "points"


@app.command()
def convert(
    file: Annotated[
        Path, typer.Argument(help="A table, or a GSI, Gama, IDL, QIF, .ds or result file.")
    ],
    to: Annotated[
        Format | None,
        typer.Option(case_sensitive=False, help="By default the suffix of --output, else csv."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write this file instead of printing.")
    ] = None,
    table: Annotated[Table | None, typer.Option(help="Which table, if FILE has several.")] = None,
    feature: Annotated[str | None, typer.Option(help="Only this feature or QIF point set.")] = None,
    angle_unit: Annotated[
        str | None, typer.Option(help="For columns without one: gon, deg, dms, mil, rad.")
    ] = None,
    length_unit: Annotated[
        str | None, typer.Option(help="For columns without one: mm, m, inch, ft, usft.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
) -> None:
    """Print the table that FILE holds, in mm and gon, or write it for another program."""
    from daq.formats.contents import read_contents
    from daq.formats.qif_inspection import is_inspection, saved_inspection_to_qif
    from daq.formats.rows import Loaded
    from daq.formats.source import ReadOptions, Source
    from daq.formats.writers import write

    to = to or _format_of(output)
    _check_destination(file, output, to)
    options = ReadOptions(
        angle_unit=angle_unit, length_unit=length_unit, encoding=encoding, sheet=sheet
    )
    source = Source.from_path(file)
    warnings: list[str] = []
    if to is Format.qif and is_inspection(source):
        data = saved_inspection_to_qif(source, warnings)
    else:
        contents = read_contents(source, options, table, feature)
        warnings += contents.warnings
        data = write(contents.rows if isinstance(contents, Loaded) else contents, to, warnings)
    for warning in warnings:
        warn(warning)
    if output is None:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        output.write_bytes(data)


def _format_of(output: Path | None) -> Format:
    suffix = "csv" if output is None else output.suffix.lower().removeprefix(".")
    if suffix not in Format.__members__:
        raise DaqError(f"{output}: say which format to write, with --to {'|'.join(Format)}")
    return Format(suffix)


def _check_destination(file: Path, output: Path | None, to: Format) -> None:
    if output is None and to is Format.xlsx and sys.stdout.isatty():
        raise DaqError("a workbook cannot be shown on a terminal; add --output FILE.xlsx")
    if output is not None and output.exists() and file.exists() and output.samefile(file):
        raise DaqError(f"{output}: this is the file being read; give the output another name")
