"""`daq export`: a job's records, readings or results for another program."""

from pathlib import Path
from typing import Annotated, get_args

import typer

from daq.cli.output import OutputOption, check_printable, write_out
from daq.cli.terminal import warn
from daq.errors import DaqError
from daq.formats.choices import ExportFormat, JobTable

app = typer.Typer()


@app.command()
def export(
    job: Annotated[Path, typer.Argument(help="A job's folder, or its copy on shared storage.")],
    file_format: Annotated[
        ExportFormat,
        typer.Option(
            "--format",
            case_sensitive=False,
            metavar="FORMAT",
            help=f"{', '.join(get_args(ExportFormat))}. jsonl is every raw record.",
        ),
    ] = "jsonl",
    table: Annotated[
        JobTable | None,
        typer.Option(
            metavar="NAME",
            help=f"{', '.join(get_args(JobTable))}. "
            "By default: pointings for csv, all for xlsx, else the results.",
        ),
    ] = None,
    output: OutputOption = None,
) -> None:
    """Print a job's records or tables, also while the daemon runs."""
    from daq.journal.folder import read_entries

    if table and file_format in ("jsonl", "gkf"):
        raise DaqError(f"{file_format} holds the whole job; --table goes with the other formats")
    if file_format == "jsonl":
        write_out((entry.line + b"\n" for entry in read_entries(job)), output)
        return

    from daq.results import export as tables
    from daq.results.network.job_folder import load_state

    check_printable(file_format, output)
    warnings: list[str] = []
    data = tables.export(load_state(job), file_format, table, warnings)
    for warning in warnings:
        warn(warning)
    write_out([data], output)
