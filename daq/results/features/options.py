"""What the commands that read measured points share. Nothing heavy is imported here."""

import math
from typing import Annotated, Literal

import typer

from daq.errors import DaqError

ShapeArgument = Annotated[
    Literal["line", "plane", "circle", "sphere", "cylinder", "cone"],
    typer.Argument(
        metavar="SHAPE", show_choices=False, help="line, plane, circle, sphere, cylinder or cone."
    ),
]
CorrelationOption = Annotated[
    float | None,
    typer.Option(metavar="MM", help="The errors of points closer than this are alike."),
]
FeatureOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only this feature or QIF point set.")
]
PartOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="One of a file's parts, by number, serial number or id."),
]
VectorsOption = Annotated[
    Literal["approach", "normal"] | None,
    typer.Option(help="Whether a table's i,j,k point towards the material, or out of it."),
]

_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


def parse_place(text: str, option: str) -> tuple[float, ...]:
    try:
        values = tuple(map(float, text.split(",")))
    except ValueError:
        values = ()
    if len(values) != 3 or not all(map(math.isfinite, values)):
        raise DaqError(f"{option} takes three numbers, as in 0,0.6,0.8, not {text!r}")
    return values


def parse_direction(text: str | None, option: str) -> tuple[float, ...] | None:
    return None if text is None else _AXES.get(text.lower()) or parse_place(text, option)
