"""`daq plate`: a machine's squareness and scale errors, from a ball plate in two positions."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.output import JsonOption
from daq.cli.reading_options import Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn

app = typer.Typer()


@app.command()
def plate(
    position1: Annotated[Path, typer.Argument(help="Ball centres: name,x,y.")],
    position2: Annotated[Path, typer.Argument(help="The same, after a quarter turn either way.")],
    trust: Annotated[
        Literal["x", "y", "split", "none"], typer.Option(help="Which scale is right.")
    ] = "split",
    offsets: Annotated[
        bool, typer.Option(help="Fit a shift between the origins of the two positions.")
    ] = True,
    axis_ball: Annotated[
        str | None, typer.Option(help="The ball to put on a plate axis; by default the nearest.")
    ] = None,
    part: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="One of a file's parts. Give it twice for one in each."),
    ] = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Find how far a CMM is out of square and its scales differ. Keeps the files' length unit."""
    from daq.formats.source import ReadOptions
    from daq.results.machine.balls import read_positions
    from daq.results.machine.documents import plate_document
    from daq.results.machine.text import print_plate
    from processing.machine import Trust, solve_plate

    reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
    first, second, unit, warnings = read_positions(position1, position2, reading, part or ())
    result = solve_plate(first, second, trust=Trust(trust), offsets=offsets, axis_ball=axis_ball)
    if result.unmatched:
        warnings.append(f"left out, being in one position only: {', '.join(result.unmatched)}")
    for warning in warnings:
        warn(warning)
    document = plate_document(result, unit)
    document["warnings"] = warnings
    (print_json if as_json else print_plate)(document)
