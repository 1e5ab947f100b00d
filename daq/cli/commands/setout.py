"""`daq setout`: the readings that point each instrument at ideal positions."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import JsonOption
from daq.cli.reading_options import Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn
from daq.errors import DaqError

app = typer.Typer()


@app.command()
def setout(
    result: Annotated[Path, typer.Argument(help="The saved output of `daq adjust --json`.")],
    ideal: Annotated[Path, typer.Argument(help="A table of name, x, y, z, or an .IDL file.")],
    station: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only from this station.")
    ] = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Give the angles in both faces, and the distance, from each station to ideal points."""
    from daq.formats.meaning_of_z import used_as
    from daq.formats.readers import read_ideal
    from daq.formats.source import ReadOptions, Source
    from daq.results.network.setout import read_result, setout_document
    from daq.results.network.text import print_setout

    adjustment = read_result(Source.from_path(result))
    reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
    points = read_ideal(Source.from_path(ideal), reading)
    z_is = adjustment.earth.z
    points = used_as(points, None if z_is == "flat" else z_is, ideal)
    document = setout_document(adjustment, points.rows, station or ())
    document["warnings"][:0] = points.warnings
    for warning in document["warnings"]:
        warn(warning)
    if not document["setout"]:
        raise DaqError("nothing to set out: a station and an ideal point each need x, y and z")
    if as_json:
        print_json(document)
    else:
        print_setout(document)
