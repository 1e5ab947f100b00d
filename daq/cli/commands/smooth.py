"""`daq smooth`: a smooth curve through offsets, and the few points to move onto it."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.line_options import CircumferenceOption, DegreeOption
from daq.cli.output import JsonOption
from daq.cli.reading_options import Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn

app = typer.Typer()


@app.command()
def smooth(
    offsets: Annotated[Path, typer.Argument(help="name,s and one or more columns of offsets.")],
    half_width: Annotated[
        float, typer.Option(metavar="MM", help="How far to each side a point shapes the curve.")
    ],
    tolerance: Annotated[
        float, typer.Option(metavar="MM", help="How far from the curve a point may stay.")
    ],
    degree: DegreeOption = 2,
    circumference: CircumferenceOption = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a smooth curve to offsets along a line, and name the points to move onto it."""
    from daq.formats.lattice.tables import read_offsets
    from daq.formats.source import ReadOptions, Source
    from daq.results.beamline.smoothing import smooth_document
    from daq.results.beamline.text import print_smoothing
    from processing.beamline.smoothing import Window

    reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
    table = read_offsets(Source.from_path(offsets), reading)
    document = smooth_document(table, Window(half_width, degree, circumference), tolerance)
    for warning in document["warnings"]:
        warn(warning)
    (print_json if as_json else print_smoothing)(document)
