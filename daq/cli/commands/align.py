"""`daq align`: a component's six offsets, and how far to move its adjusters."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import EXIT_OUT_OF_TOLERANCE, JsonOption, StrictOption
from daq.cli.reading_options import Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn
from daq.errors import DaqError
from daq.results.features.options import PartOption, VectorsOption

app = typer.Typer()


@app.command()
def align(
    component: Annotated[Path, typer.Argument(help="The component (TOML).")],
    survey: Annotated[Path, typer.Argument(help="Its measured fiducials: name,x,y,z, sigmas.")],
    plan: Annotated[Path | None, typer.Option(help="The plan that has its fiducials.")] = None,
    probed: Annotated[Path | None, typer.Option(help="The points of that plan.")] = None,
    part: PartOption = None,
    vectors: VectorsOption = None,
    strict: StrictOption = False,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Compare a component with its ideal pose. Exits with 1 if it is out of tolerance."""
    from daq.formats.source import ReadOptions, Source
    from daq.formats.toml import load_toml
    from daq.job.definitions.component import Component
    from daq.results.alignment.evaluation import alignment_document
    from daq.results.alignment.marks import fiducials_of
    from daq.results.alignment.text import print_alignment
    from daq.results.alignment.transform import read_marks, saved_grid
    from daq.results.inspection.files import inspect_files
    from daq.results.inspection.verdicts import is_rejected

    if (plan is None) != (probed is None):
        raise DaqError("--plan and --probed go together")
    reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
    described = load_toml(Source.from_path(component), Component)
    inspection, about_points = (
        inspect_files(plan, probed, reading, part=part, vectors=vectors)
        if plan and probed
        else (None, [])
    )
    measured, about_survey = read_marks(survey, reading)
    grid, about_survey = saved_grid(survey, about_survey)
    document = alignment_document(described, fiducials_of(described, inspection), measured, grid)
    document["warnings"][:0] = (*about_points, *about_survey)
    for warning in document["warnings"]:
        warn(warning)
    (print_json if as_json else print_alignment)(document)
    if is_rejected(document["verdict"], strict=strict):
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)
