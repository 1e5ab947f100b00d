"""`daq adjust`: the least-squares coordinates of a network, with their statistics."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import earth_options
from daq.cli import network_options as shared
from daq.cli.output import JsonOption
from daq.cli.reading_options import AngleUnit, Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn
from daq.results.network.types import SigmaScale

app = typer.Typer()


@app.command()
def adjust(
    file: Annotated[
        Path,
        typer.Argument(
            help="A table of pointings or of levelling, a field book (GSI, M5, SDR, LandXML), "
            "a Gama file, or a job's folder."
        ),
    ],
    control: shared.Control = None,
    distances: shared.Distances = None,
    levelling: shared.LevellingFile = None,
    relative: shared.Relative = None,
    reject: Annotated[
        bool | None, typer.Option(help="Remove blunders. By default they are only flagged.")
    ] = None,
    sigma_scale: Annotated[
        SigmaScale | None,
        typer.Option(
            metavar="KIND",
            help="aposteriori (the default) scales the sigmas by sigma0; apriori does not.",
        ),
    ] = None,
    residuals: Annotated[
        bool, typer.Option("--residuals", help="List every residual in the report.")
    ] = False,
    bar_temperature: Annotated[
        float | None,
        typer.Option(metavar="CELSIUS", min=-100, max=100, help="Of bars calibrated at 20."),
    ] = None,
    bar_expansion: Annotated[
        float | None,
        typer.Option(metavar="PPM/K", min=-1000, max=1000, help="Of the bars: 11.5 for steel."),
    ] = None,
    part_temperature: shared.PartTemperature = None,
    part_expansion: shared.PartExpansion = None,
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
    sigma_level: shared.SigmaLevel = None,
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
    """Adjust a theodolite network by least squares. No starting values are needed."""
    from daq.formats.progress import stage
    from daq.formats.source import ReadOptions
    from daq.results.network.document import adjustment_columns
    from daq.results.network.job_folder import load_job_or_file
    from daq.results.network.request import Request
    from daq.results.network.text import print_adjustment
    from processing import network

    request = Request(
        control=control,
        distances=distances,
        levelling_file=levelling,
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
        sigma_level_mm=sigma_level,
        bar_temperature_c=bar_temperature,
        bar_expansion_per_k=None if bar_expansion is None else bar_expansion * 1e-6,
        part_temperature_c=part_temperature,
        part_expansion_per_k=None if part_expansion is None else part_expansion * 1e-6,
        reject=reject,
        sigma_scale=sigma_scale,
    )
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
