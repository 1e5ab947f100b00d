"""`daq adjust`: the least-squares coordinates of a network, with their statistics."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli import network_options as shared
from daq.cli.output import JsonOption
from daq.cli.request_options import with_request_options
from daq.cli.terminal import print_json, warn

if TYPE_CHECKING:
    from daq.results.network.request import Request

app = typer.Typer()


@app.command()
@with_request_options()
def adjust(
    file: Annotated[
        Path,
        typer.Argument(
            help="A table of pointings or of levelling, a field book (GSI, M5, SDR, LandXML), "
            "a Gama file, or a job's folder."
        ),
    ],
    *,
    request: "Request",
    relative: shared.Relative = None,
    residuals: Annotated[
        bool, typer.Option("--residuals", help="List every residual in the report.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Adjust a theodolite network by least squares. No starting values are needed."""
    from daq.formats.progress import stage
    from daq.results.network.document import adjustment_columns
    from daq.results.network.job_folder import load_job_or_file
    from daq.results.network.text import print_adjustment
    from processing import network

    prepared = load_job_or_file(file, request)
    for warning in prepared.warnings:  # Now, as they may be the cause of a refusal.
        warn(warning)
    stage("adjusting")
    adjustment = network.adjust(prepared.survey)
    stage("looking for the causes of blunders")
    hints = network.find_hints(prepared.survey, adjustment)
    stage("writing")
    pairs = shared.pairs(relative, adjustment.index)
    document = adjustment_columns(prepared, adjustment, hints, pairs)
    for warning in document["warnings"][len(prepared.warnings) :]:
        warn(warning)
    if as_json:
        print_json(document)
    else:
        print_adjustment(document, all_residuals=residuals)
