"""`daq fit`: a shape through measured points, with its uncertainty."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.output import EXIT_OUT_OF_TOLERANCE, JsonOption
from daq.cli.reading_options import Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn
from daq.errors import DaqError
from daq.results.features.options import (
    CorrelationOption,
    FeatureOption,
    PartOption,
    ShapeArgument,
    VectorsOption,
    parse_direction,
    parse_place,
)
from processing import Refusal
from processing.reflectors import ReflectorSize

app = typer.Typer()


@app.command("fit")
def fit_points(
    shape: ShapeArgument,
    points: Annotated[
        Path,
        typer.Argument(
            help="A table of x, y, z; a QIF, PC-DMIS or .ds file; a result of adjust; or a job."
        ),
    ],
    method: Annotated[
        Literal["lsq", "minzone", "inscribed", "circumscribed", "along-z"],
        typer.Option(metavar="NAME", help="lsq, minzone, inscribed, circumscribed or along-z."),
    ] = "lsq",
    sigma: Annotated[
        float | None, typer.Option(metavar="MM", help="Of one point; else from the residuals.")
    ] = None,
    correlation_length: CorrelationOption = None,
    probe_radius: Annotated[
        float | None, typer.Option(metavar="MM", help="The points are centres of this ball.")
    ] = None,
    reflector: Annotated[
        ReflectorSize | None,
        typer.Option(metavar="SIZE", help="The points are its centres: 1.5in, 7/8in or 1/2in."),
    ] = None,
    planar_offset: Annotated[
        float | None,
        typer.Option(metavar="MM", min=0, help="From the reflector's centre to a plane."),
    ] = None,
    radial_offset: Annotated[
        float | None,
        typer.Option(metavar="MM", min=0, help="From its centre to a round shape or an edge."),
    ] = None,
    target: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this point, or a pattern such as 'B*'. Repeat it."),
    ] = None,
    side: Annotated[
        Literal["inner", "outer"] | None,
        typer.Option(help="Bore or shaft; else from the vectors, or where instruments stood."),
    ] = None,
    normal: Annotated[
        str | None,
        typer.Option(metavar="I,J,K", help="Hold a circle or line to this plane; or x, y, z."),
    ] = None,
    axis_hint: Annotated[
        str | None, typer.Option(metavar="I,J,K", help="Choose among equally good axes.")
    ] = None,
    drop_strays: Annotated[
        bool, typer.Option("--drop-strays", help="Fit again without the flagged points.")
    ] = False,
    max_form: Annotated[
        float | None, typer.Option(metavar="MM", help="Check the form against this.")
    ] = None,
    diameter_limits: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="MIN MAX", help="Check the diameter against these."),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 when undecided, too.")
    ] = False,
    band_at: Annotated[
        list[str] | None, typer.Option(metavar="X,Y,Z", help="Give the surface's sigma here.")
    ] = None,
    residuals: Annotated[bool, typer.Option("--residuals", help="List every point.")] = False,
    feature: FeatureOption = None,
    part: PartOption = None,
    vectors: VectorsOption = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a line, plane, circle, sphere, cylinder or cone. Exits with 1 on a failed check."""
    from daq.formats.source import ReadOptions
    from daq.results.features.document import band_rows, residual_rows
    from daq.results.features.reading import (
        correlation_over,
        fit_cloud,
        is_survey,
        read_feature,
        stated_offset_mm,
    )
    from daq.results.features.text import print_fit
    from daq.results.features.tolerances import fit_checks
    from daq.results.inspection.verdicts import is_rejected
    from processing.features import fit
    from processing.inspection.verdict import worst

    reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
    offset_mm = stated_offset_mm(shape, probe_radius, reflector, planar_offset, radial_offset)
    fit_with = partial(
        fit,
        shape,
        method=method,
        correlation=correlation_over(correlation_length),
        normal=parse_direction(normal, "--normal"),
        axis_hint=parse_direction(axis_hint, "--axis-hint"),
        drop_strays=drop_strays,
    )
    if target or is_survey(points):
        from daq.results.features.survey_fit import fit_surveyed, read_surveyed

        if part or vectors or (feature and target):
            raise DaqError("--part, --vectors and --feature do not go with points chosen by name")
        surveyed = read_surveyed(points, target, feature, reading)
        outcome = fit_surveyed(points, fit_with, surveyed, sigma, offset_mm, side)
    else:
        cloud = read_feature(points, shape, feature, reading, part=part, vectors=vectors)
        try:
            outcome = fit_cloud(points, fit_with, cloud, sigma, offset_mm, side)
        except Refusal as refusal:
            for warning in cloud.warnings:  # They may hold the cause.
                warn(warning)
            raise DaqError(f"{points}: {refusal}") from None
    found, document = outcome.fit, outcome.document
    if checks := fit_checks(found, max_form, diameter_limits, in_doubt=outcome.in_doubt):
        document["verdict"] = worst(check["verdict"] for check in checks)
        document["checks"] = checks
    if band_at:
        document["band_at"] = band_rows(found, [parse_place(at, "--band-at") for at in band_at])
    if residuals:
        document["residuals"] = residual_rows(found, outcome.names)
    (print_json if as_json else print_fit)(document)
    for warning in document["warnings"]:
        warn(warning)
    if is_rejected(document.get("verdict"), strict=strict):
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)
