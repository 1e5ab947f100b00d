"""The options that choose between a flat frame and a spherical Earth."""

import math
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from daq.errors import DaqError

if TYPE_CHECKING:
    from daq.results.network.earth import EarthSettings


def _option(name: str, metavar: str, meaning: str) -> object:
    return typer.Option(name, metavar=metavar, help=meaning, rich_help_panel="The Earth")


Shape = Annotated[
    Literal["flat", "sphere"] | None, _option("--earth", "MODEL", "flat (the default) or sphere.")
]
Radius = Annotated[float | None, _option("--earth-radius", "KM", "By default 6378.")]
Latitude = Annotated[float | None, _option("--latitude", "DEG", "Gives the radius instead.")]
Origin = Annotated[
    str | None,
    _option("--earth-origin", "X,Y", "Where the sphere touches z = 0, in mm; by default 0,0."),
]
Coordinates = Annotated[
    Literal["cartesian", "grid"] | None,
    _option("--coordinates", "KIND", "cartesian (the default), or grid: east, north and height."),
]
Refraction = Annotated[
    str | None, _option("--refraction", "K", "The coefficient, or estimate; by default 0.")
]


def earth_settings(
    shape: Shape,
    radius_km: Radius,
    latitude_deg: Latitude,
    origin: Origin,
    coordinates: Coordinates,
    refraction: Refraction,
) -> "EarthSettings":
    from daq.results.network.earth import EarthSettings

    if radius_km is not None and not 6300 <= radius_km <= 6450:
        raise DaqError(f"--earth-radius {radius_km:g} is not the Earth's: give 6300 to 6450 km")
    if latitude_deg is not None and not -90 <= latitude_deg <= 90:
        raise DaqError(f"--latitude {latitude_deg:g} is not between -90 and 90 degrees")
    return EarthSettings(
        shape=shape,
        radius_km=radius_km,
        latitude_deg=latitude_deg,
        origin_mm=None if origin is None else _origin_mm(origin),
        coordinates=coordinates,
        refraction=None if refraction is None else _refraction(refraction),
    )


def _origin_mm(text: str) -> tuple[float, float]:
    x, _, y = text.partition(",")
    if not math.isfinite(_number(x) + _number(y)):
        raise DaqError(f"--earth-origin {text!r} should be x and y in mm, as in 1000.5,2000")
    return float(x), float(y)


def _refraction(text: str) -> float | Literal["estimate"]:
    if text == "estimate":
        return "estimate"
    if not -10 <= _number(text) <= 10:
        raise DaqError(f"--refraction {text!r} should be estimate, or a number from -10 to 10")
    return float(text)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
