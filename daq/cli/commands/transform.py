"""`daq transform`: the weighted best fit of one set of points to another."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import JsonOption
from daq.cli.reading_options import Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn

app = typer.Typer()


@app.command()
def transform(
    source: Annotated[Path, typer.Argument(help="name,x,y,z, and perhaps sigma_x, _y and _z.")],
    target: Annotated[Path, typer.Argument(help="Three or more of them in the other frame.")],
    scale: Annotated[bool, typer.Option("--scale", help="Fit a scale too: 7 parameters.")] = False,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Find the shift and turn that carry SOURCE onto TARGET, and transform all of its points."""
    from daq.formats.source import ReadOptions
    from daq.results.alignment.text import print_transformation
    from daq.results.alignment.transform import read_marks, transform_document

    reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
    one, about_source = read_marks(source, reading)
    other, about_target = read_marks(target, reading)
    for warning in (*about_source, *about_target):
        warn(warning)
    document = transform_document(one, other, with_scale=scale)
    for warning in document["warnings"]:
        warn(warning)
    document["warnings"][:0] = (*about_source, *about_target)
    (print_json if as_json else print_transformation)(document)
