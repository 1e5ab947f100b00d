"""The options that the commands of a beam line share."""

from pathlib import Path
from typing import Annotated

import typer

LatticeArgument = Annotated[
    Path, typer.Argument(help="A MAD-X survey (TFS), or a table of poses: name,x,y,z,yaw.")
]
TypesOption = Annotated[Path, typer.Option(help="The types of component (TOML).")]
FiducialsOption = Annotated[
    Path | None, typer.Option(help="Each magnet's own fiducials: component,name,x,y,z, sigmas.")
]
DegreeOption = Annotated[int, typer.Option(min=0, max=6, help="Of the sliding polynomial.")]
CircumferenceOption = Annotated[
    float | None, typer.Option(metavar="MM", help="Close the line as a ring of this length.")
]
