"""`daq compare`: what moved between two epochs of a network."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli import network_options as shared
from daq.cli.output import EXIT_OUT_OF_TOLERANCE, JsonOption
from daq.cli.request_options import with_request_options
from daq.cli.terminal import print_json, warn

if TYPE_CHECKING:
    from daq.results.network.request import Request

app = typer.Typer()


@app.command()
@with_request_options(without=("datum", "datum_point"))
def compare(
    epoch1: Annotated[Path, typer.Argument(help="The earlier survey: whatever adjust takes.")],
    epoch2: Annotated[Path, typer.Argument(help="The later survey.")],
    *,
    reference: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A point that should be stable. Else they are sought."),
    ] = None,
    tolerance: shared.Tolerance = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every point and step in the report.")
    ] = False,
    request: "Request",
    second_distances: shared.SecondFile = None,
    second_levelling: shared.SecondFile = None,
    second_bar_temperature: shared.SecondTemperature = None,
    second_part_temperature: shared.SecondTemperature = None,
    as_json: JsonOption = False,
) -> None:
    """Find the points that moved between two surveys, and how far."""
    from daq.formats.progress import stage
    from daq.results.epochs.document import Question, comparison_document
    from daq.results.epochs.epoch import load_epochs
    from daq.results.epochs.text import print_comparison
    from daq.results.network.survey import own_or

    second_request = replace(
        request,
        distances=second_distances or request.distances,
        levelling_file=second_levelling or request.levelling_file,
        bar_temperature_c=own_or(second_bar_temperature, request.bar_temperature_c),
        part_temperature_c=own_or(second_part_temperature, request.part_temperature_c),
    )
    first, second = load_epochs((epoch1, epoch2), (request, second_request))
    stage("comparing")
    a_priori = request.sigma_scale == "apriori"
    question = Question(references=reference or (), tolerance_mm=tolerance, a_priori=a_priori)
    result = comparison_document(first, second, question)
    for warning in result["warnings"]:
        warn(warning)
    if as_json:
        print_json(result)
    else:
        print_comparison(result, everything=everything)
    if result["beyond_tolerance"]:
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)
