"""`daq plan`: the precision to expect of a layout, and what to measure next."""

import math
from pathlib import Path
from typing import Annotated

import typer

from daq.cli import earth_options
from daq.cli import network_options as shared
from daq.cli.output import JsonOption
from daq.cli.reading_options import AngleUnit, Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn
from daq.errors import DaqError

app = typer.Typer()


@app.command()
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
    control: shared.Control = None,
    distances: shared.Distances = None,
    relative: shared.Relative = None,
    levelled: shared.Levelled = None,
    levelled_station: shared.LevelledStation = None,
    unlevelled_station: shared.UnlevelledStation = None,
    tilt_sigma: shared.TiltSigma = None,
    datum: shared.Datum = None,
    datum_point: shared.DatumPoint = None,
    sigma_hz: shared.SigmaHz = None,
    sigma_zenith: shared.SigmaZenith = None,
    sigma_distance: shared.SigmaDistance = None,
    sigma_ppm: shared.SigmaPpm = None,
    sigma_bar: shared.SigmaBar = None,
    sigma_centring: shared.SigmaCentring = None,
    earth: earth_options.Shape = None,
    earth_radius: earth_options.Radius = None,
    latitude: earth_options.Latitude = None,
    earth_origin: earth_options.Origin = None,
    coordinates: earth_options.Coordinates = None,
    refraction: earth_options.Refraction = None,
    angle_unit: AngleUnit = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Predict the precision of a layout, or name the pointings that would help a survey most."""
    from daq.formats.progress import stage
    from daq.formats.source import ReadOptions
    from daq.results.network.job_folder import load_job_or_file
    from daq.results.network.plan import Layout, next_pointings, plan_document, plan_layout
    from daq.results.network.request import Request
    from daq.results.network.text import print_plan
    from processing.network import adjust

    request = Request(
        control=control,
        distances=distances,
        reading=ReadOptions(
            angle_unit=angle_unit, length_unit=length_unit, encoding=encoding, sheet=sheet
        ),
        datum=datum,
        datum_points=datum_point or (),
        levelling=shared.levelling(levelled, levelled_station, unlevelled_station, tilt_sigma),
        sigmas=shared.sigmas(sigma_hz, sigma_zenith, sigma_distance, sigma_ppm),
        sigma_bar_mm=sigma_bar,
        sigma_centring_mm=sigma_centring,
        earth=earth_options.earth_settings(
            earth, earth_radius, latitude, earth_origin, coordinates, refraction
        ),
    )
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
