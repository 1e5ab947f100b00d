"""`daq beamline`: offsets, verdicts and moves for every component of a lattice."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.line_options import (
    CircumferenceOption,
    DegreeOption,
    FiducialsOption,
    LatticeArgument,
    TypesOption,
)
from daq.cli.output import EXIT_OUT_OF_TOLERANCE, JsonOption, StrictOption, write_out
from daq.cli.reading_options import AngleUnit, Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn
from daq.errors import DaqError

app = typer.Typer()


@app.command()
def beamline(
    survey: LatticeArgument,
    measured: Annotated[
        Path, typer.Argument(help="name,x,y,z with sigmas, a saved `adjust --json`, or a job.")
    ],
    types: TypesOption,
    fiducials: FiducialsOption = None,
    half_width: Annotated[
        float | None, typer.Option(metavar="MM", help="Fit a smooth curve, over this to each side.")
    ] = None,
    degree: DegreeOption = 2,
    circumference: CircumferenceOption = None,
    align_to: Annotated[
        Literal["design", "curve"] | None,
        typer.Option(help="What verdicts and moves count from: the design, unless --curve."),
    ] = None,
    curve: Annotated[
        Path | None, typer.Option(help="Align to the curve of this saved `beamline --json`.")
    ] = None,
    ealign: Annotated[
        Path | None, typer.Option(help="Write errors for MAD-X: a table, or commands if .madx.")
    ] = None,
    strict: StrictOption = False,
    angle_unit: AngleUnit = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Compare a whole beam line with its lattice. Exits with 1 if a component is out."""
    from daq.formats.source import ReadOptions, Source
    from daq.results.beamline.curve import read_curve
    from daq.results.beamline.errors_for_madx import ealign_file
    from daq.results.beamline.evaluation import beamline_document
    from daq.results.beamline.line import load_line
    from daq.results.beamline.located import Located
    from daq.results.beamline.measured import read_measured
    from daq.results.beamline.text import all_warnings, print_beamline
    from daq.results.inspection.verdicts import is_rejected
    from processing.beamline.smoothing import Window

    if align_to == "curve" and half_width is None and curve is None:
        raise DaqError("--align-to curve needs --half-width to fit one, or a saved --curve")
    if curve and half_width is not None:
        raise DaqError("--curve and --half-width both give the curve; keep one")
    _protect_inputs(ealign, survey, measured, types, fiducials, curve)
    reading = ReadOptions(
        angle_unit=angle_unit, length_unit=length_unit, encoding=encoding, sheet=sheet
    )
    own = Source.from_path(fiducials) if fiducials else None
    line = load_line(Source.from_path(survey), Source.from_path(types), own, reading)
    if circumference is not None:
        span_mm = line.components[-1].s_mm - line.components[0].s_mm
        if not span_mm < circumference < math.inf:
            raise DaqError(f"--circumference must exceed the {span_mm:.0f} mm that the line spans")
        line = replace(line, circumference_mm=circumference)
    window = None if half_width is None else Window(half_width, degree, line.circumference_mm)
    points = read_measured(measured, reading)
    located = [Located.of(part, points) for part in line.components]
    document = beamline_document(
        line,
        located,
        points,
        window=window,
        align_to=align_to or ("curve" if curve else "design"),
        saved_curve=read_curve(Source.from_path(curve)) if curve else None,
    )
    if ealign:
        errors, warnings = ealign_file(line, located, as_commands=ealign.suffix.lower() == ".madx")
        write_out([errors], ealign)
        document["warnings"] += (f"{ealign}: {warning}" for warning in warnings)
    for warning in all_warnings(document):
        warn(warning)
    (print_json if as_json else print_beamline)(document)
    if is_rejected(document["verdict"], strict=strict):
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)


def _protect_inputs(output: Path | None, *inputs: Path | None) -> None:
    if output and any(path and path.resolve() == output.resolve() for path in inputs):
        raise DaqError(f"{output} is one of the inputs, and was left alone; name another file")
