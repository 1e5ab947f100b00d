"""The options of the commands that adjust a network."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import DaqError
from daq.units import RAD_PER_GON

if TYPE_CHECKING:
    from daq.results.network.request import Levelling, PointingSigmas

_STATIONS, _SIGMAS = "Stations and datum", "Sigmas for rows without one"


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("must be above zero")
    return value


def _not_negative(value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise typer.BadParameter("must be zero or more")
    return value


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("must be a number")
    return value


def _within(unit: str, limit: float, meaning: str) -> object:
    return typer.Option(metavar=unit, min=-limit, max=limit, help=meaning, callback=_finite)


def _text(metavar: str, meaning: str) -> object:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel=_STATIONS)


def _sigma(unit: str, meaning: str) -> object:
    return typer.Option(metavar=unit, help=meaning, rich_help_panel=_SIGMAS, callback=_positive)


Control = Annotated[Path | None, typer.Option(metavar="FILE", help="Known points: name, x, y, z.")]
Distances = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Scale bars and other lengths: from, to, length."),
]
LevellingFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Height differences, staff readings, or a level's own file."),
]
Relative = Annotated[
    list[str] | None, typer.Option(metavar="A:B", help="Also give the errors of B relative to A.")
]
Range = Annotated[
    float | None,
    typer.Option("--range", metavar="MM", help="The longest sight.", callback=_positive),
]

PartTemperature = Annotated[
    float | None, _within("CELSIUS", 100, "The part was this warm; give coordinates at 20 C.")
]
PartExpansion = Annotated[float | None, _within("PPM/K", 1000, "Of the part: 11.5 for steel.")]

Tolerance = Annotated[
    float | None,
    typer.Option(metavar="MM", help="Exit with 1 if a displacement is larger.", callback=_positive),
]
_FOR_EPOCH_2 = "For epoch 2, in place of the option without second-."
SecondFile = Annotated[Path | None, typer.Option(metavar="FILE", help=_FOR_EPOCH_2)]
SecondTemperature = Annotated[float | None, _within("CELSIUS", 100, _FOR_EPOCH_2)]

Levelled = Annotated[
    bool | None,
    typer.Option(
        "--levelled/--unlevelled",
        help="Whether the standing axes are plumb. By default they are not.",
        rich_help_panel=_STATIONS,
    ),
]
LevelledStation = Annotated[list[str] | None, _text("NAME", "This station is levelled.")]
UnlevelledStation = Annotated[list[str] | None, _text("NAME", "This station is not.")]
TiltSigma = Annotated[
    float | None,
    typer.Option(
        metavar="GON",
        help="Stations are levelled, but only this well.",
        rich_help_panel=_STATIONS,
        callback=_not_negative,
    ),
]
Datum = Annotated[
    str | None,
    _text("KIND", "control, free or station:NAME. Else control, or the first station."),
]
DatumPoint = Annotated[
    list[str] | None, _text("NAME", "A point that carries a free network's datum.")
]

SigmaHz = Annotated[float | None, _sigma("GON", "Of a horizontal angle; by default 0.0005.")]
SigmaZenith = Annotated[float | None, _sigma("GON", "Of a zenith angle; by default 0.0005.")]
SigmaDistance = Annotated[float | None, _sigma("MM", "Of a pointing's distance; by default 1.")]
SigmaBar = Annotated[float | None, _sigma("MM", "Of a length in --distances; by default 0.01.")]
SigmaLevel = Annotated[
    float | None,
    _sigma("MM", "Of a staff reading, by default 0.03; or a height difference over 1 km, 0.3."),
]
SigmaCentring = Annotated[
    float | None,
    typer.Option(
        metavar="MM",
        help="Of centring, across each sight. It widens every angle's sigma.",
        rich_help_panel=_STATIONS,
        callback=_not_negative,
    ),
]
SigmaPpm = Annotated[
    float | None,
    typer.Option(
        metavar="PPM",
        help="Added to --sigma-distance in proportion to the distance.",
        rich_help_panel=_SIGMAS,
        callback=_not_negative,
    ),
]


def levelling(
    levelled: bool | None,
    levelled_stations: list[str] | None,
    unlevelled_stations: list[str] | None,
    tilt_sigma_gon: float | None,
) -> "Levelling":
    from daq.results.network.request import Levelling

    plumb, tilted = frozenset(levelled_stations or ()), frozenset(unlevelled_stations or ())
    if both := plumb & tilted:
        raise DaqError(f"{', '.join(sorted(both))} cannot be both levelled and unlevelled")
    return Levelling(
        all_stations=levelled,
        levelled_stations=plumb,
        unlevelled_stations=tilted,
        tilt_sigma_rad=_radians(tilt_sigma_gon),
    )


def sigmas(
    hz_gon: float | None,
    zenith_gon: float | None,
    distance_mm: float | None,
    distance_ppm: float | None,
) -> "PointingSigmas":
    from daq.results.network.request import PointingSigmas

    return PointingSigmas(
        hz_rad=_radians(hz_gon),
        zenith_rad=_radians(zenith_gon),
        distance_mm=distance_mm,
        distance_ppm=distance_ppm,
    )


def pairs(texts: list[str] | None, marks: Collection[str]) -> list[tuple[str, str]]:
    return [_pair(text, marks) for text in texts or ()]


def _pair(text: str, marks: Collection[str]) -> tuple[str, str]:
    """A name may hold a colon itself, so the cut that gives two known names wins."""
    cuts = [(text[:at], text[at + 1 :]) for at, letter in enumerate(text) if letter == ":"]
    if not cuts:
        raise DaqError(f"--relative {text!r} should name two points, as in P1:P2")
    return next((cut for cut in cuts if cut[0] in marks and cut[1] in marks), cuts[0])


def _radians(gon: float | None) -> float | None:
    return None if gon is None else gon * RAD_PER_GON
