"""`daq export`: a job's records, readings or results for another program."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import warn, write_out
from daq.errors import DaqError

app = typer.Typer()


class Format(StrEnum):
    jsonl = "jsonl"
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
    control = "control"
    distances = "distances"
    points = "points"


@app.command()
def export(
    job: Annotated[Path, typer.Argument(help="A job's folder, or its copy on shared storage.")],
    file_format: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="jsonl is every raw record.")
    ] = Format.jsonl,
    table: Annotated[
        Table | None,
        typer.Option(help="By default: pointings for csv, all for xlsx, else the results."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write this file instead of printing.")
    ] = None,
) -> None:
    """Print a job's records or tables, also while the daemon runs."""
    from daq.journal.folder import read_entries

    if table and file_format in (Format.jsonl, Format.gkf):
        raise DaqError(f"{file_format} holds the whole job; --table goes with the other formats")
    if file_format is Format.jsonl:
        write_out((entry.line + b"\n" for entry in read_entries(job)), output)
        return

    from daq.job.offline import load_state
    from daq.results import tables

    if output is None and file_format is Format.xlsx and sys.stdout.isatty():
        raise DaqError("a workbook cannot be shown on a terminal; add --output FILE.xlsx")
    warnings: list[str] = []
    data = tables.export(load_state(job), file_format, table, warnings)
    for warning in warnings:
        warn(warning)
    write_out([data], output)
