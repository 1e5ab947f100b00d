"""`daq lattice`: every component's ideal pose and fiducials, from a lattice and its types."""

import typer

from daq.cli.line_options import FiducialsOption, LatticeArgument, TypesOption
from daq.cli.output import JsonOption
from daq.cli.reading_options import AngleUnit, Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn

app = typer.Typer()


@app.command()
def lattice(
    survey: LatticeArgument,
    types: TypesOption,
    fiducials: FiducialsOption = None,
    angle_unit: AngleUnit = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Give the ideal pose and fiducials of every component of a beam line."""
    from daq.formats.source import ReadOptions, Source
    from daq.results.beamline.line import lattice_document, load_line
    from daq.results.beamline.text import print_lattice

    reading = ReadOptions(
        angle_unit=angle_unit, length_unit=length_unit, encoding=encoding, sheet=sheet
    )
    own = Source.from_path(fiducials) if fiducials else None
    line = load_line(Source.from_path(survey), Source.from_path(types), own, reading)
    for warning in line.warnings:
        warn(warning)
    (print_json if as_json else print_lattice)(lattice_document(line))
