"""The options that say how a survey is read and adjusted, listed once for all commands."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from daq.cli import earth_options
from daq.cli import network_options as shared
from daq.cli.reading_options import AngleUnit, Encoding, LengthUnit, Sheet
from daq.results.network.types import SigmaScale

if TYPE_CHECKING:
    from daq.results.network.request import Request

_Command: TypeAlias = Callable[..., None]


def with_request_options(*, without: Collection[str] = ()) -> Callable[[_Command], _Command]:
    """Give a command the options of `_request` in the place of its keyword `request`."""
    every = inspect.signature(_request).parameters
    options = {name: option for name, option in every.items() if name not in without}

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def run(**arguments: object) -> None:
            stated = {name: arguments.pop(name) for name in options if name in arguments}
            build: Callable[..., Request] = _request
            command(request=build(**stated), **arguments)

        parameters: list[inspect.Parameter] = []
        for own in inspect.signature(command).parameters.values():
            parameters += options.values() if own.name == "request" else [own]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _request(
    *,
    control: shared.Control = None,
    distances: shared.Distances = None,
    levelling: shared.LevellingFile = None,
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
) -> "Request":
    from daq.formats.source import ReadOptions
    from daq.results.network.request import Request

    return Request(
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
