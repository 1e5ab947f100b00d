"""`daq plan`: the precision to expect of a layout, and what to measure next."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli import network_options as shared
from daq.cli.output import JsonOption
from daq.cli.request_options import with_request_options
from daq.cli.terminal import print_json, warn
from daq.errors import DaqError

if TYPE_CHECKING:
    from daq.results.network.request import Request

app = typer.Typer()

_FOR_ADJUSTING_ONLY = (
    *("levelling", "sigma_level", "reject", "sigma_scale"),
    *("bar_temperature", "bar_expansion", "part_temperature", "part_expansion"),
)


@app.command()
@with_request_options(without=_FOR_ADJUSTING_ONLY)
def plan(
    file: Annotated[
        Path,
        typer.Argument(help="The planned stations (name, x, y, z); or alone, a measured survey."),
    ],
    targets: Annotated[
        Path | None, typer.Argument(help="The planned targets: name, x, y, z.")
    ] = None,
    sights: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Who sees what: station, target. By default, all."),
    ] = None,
    range_mm: shared.Range = None,
    with_distance: Annotated[
        bool, typer.Option("--with-distance", help="Planned pointings measure a distance too.")
    ] = False,
    count: Annotated[
        int, typer.Option("--next", min=0, max=100, help="How many further pointings to suggest.")
    ] = 5,
    *,
    request: "Request",
    relative: shared.Relative = None,
    as_json: JsonOption = False,
) -> None:
    """Predict the precision of a layout, or name the pointings that would help a survey most."""
    from daq.formats.progress import stage
    from daq.results.network.job_folder import load_job_or_file
    from daq.results.network.plan import Layout, next_pointings, plan_document, plan_layout
    from daq.results.network.text import print_plan
    from processing.network import adjust

    if sights and range_mm:
        raise DaqError("--sights lists every sight, which leaves nothing for --range; give one")
    if targets is not None:
        layout = Layout(file, targets, sights, range_mm or math.inf, with_distance)
        prepared, adjustment = plan_layout(layout, request)
    elif sights or range_mm or with_distance:
        raise DaqError("--sights, --range and --with-distance need `daq plan STATIONS TARGETS`")
    else:
        prepared = load_job_or_file(file, request)
        stage("adjusting")
        adjustment = adjust(prepared.survey)
    stage("choosing further pointings")
    suggestions = next_pointings(prepared, adjustment, count)
    pairs = shared.pairs(relative, adjustment.index)
    document = plan_document(prepared, adjustment, suggestions, pairs)
    for warning in document["warnings"]:
        warn(warning)
    if as_json:
        print_json(document)
    else:
        print_plan(document)
