"""`daq inspect`: judge probed points against an inspection plan."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import EXIT_OUT_OF_TOLERANCE, JsonOption, StrictOption
from daq.cli.reading_options import Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn
from daq.results.features.options import PartOption, VectorsOption

app = typer.Typer()


@app.command()
def inspect(
    plan: Annotated[Path, typer.Argument(help="The inspection plan (TOML).")],
    points: Annotated[
        Path, typer.Argument(help="Tip centres as feature,x,y,z; a result of adjust; or a job.")
    ],
    strict: StrictOption = False,
    part: PartOption = None,
    vectors: VectorsOption = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a plan's features and judge their size, form and position. Exits with 1 on a fail."""
    from daq.formats.source import ReadOptions
    from daq.results.inspection.files import inspect_files
    from daq.results.inspection.text import print_inspection
    from daq.results.inspection.verdicts import is_rejected

    reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
    inspection, warnings = inspect_files(plan, points, reading, part=part, vectors=vectors)
    for warning in warnings:
        warn(warning)
    document = inspection.document()
    if as_json:
        document["warnings"] = warnings
        print_json(document)
    else:
        print_inspection(document)
    if is_rejected(document["verdict"], strict=strict):
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)
