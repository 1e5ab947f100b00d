"""`daq strategy`: how many points to probe, and where."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.output import JsonOption
from daq.cli.reading_options import Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn
from daq.errors import DaqError
from daq.results.features.options import CorrelationOption, FeatureOption, PartOption, ShapeArgument
from daq.units import RAD_PER_GON

app = typer.Typer()


@app.command()
def strategy(
    shape: ShapeArgument,
    sigma: Annotated[float, typer.Option(metavar="MM", help="Of one point.")],
    target: Annotated[
        float | None, typer.Option(metavar="MM|GON", help="The standard uncertainty to reach.")
    ] = None,
    quantity: Annotated[
        Literal["band", "position", "direction", "diameter", "apex-angle"],
        typer.Option(
            "--of", metavar="NAME", help="band, position, direction, diameter or apex-angle."
        ),
    ] = "band",
    count: Annotated[
        int | None, typer.Option(metavar="N", help="Place so many points, in place of a target.")
    ] = None,
    layout: Annotated[
        Literal["even", "optimal"],
        typer.Option(help="Even points also show the form; optimal ones trust the shape."),
    ] = "even",
    diameter: Annotated[float | None, typer.Option(metavar="MM", help="At mid-length.")] = None,
    length: Annotated[float | None, typer.Option(metavar="MM", help="To be probed.")] = None,
    width: Annotated[float | None, typer.Option(metavar="MM", help="Of a plane.")] = None,
    apex_angle: Annotated[float | None, typer.Option(metavar="GON", help="In full.")] = None,
    arc: Annotated[
        float | None, typer.Option(metavar="GON", help="Within reach; else all round.")
    ] = None,
    after: Annotated[
        Path | None, typer.Option(metavar="POINTS", help="Say where to probe after these.")
    ] = None,
    correlation_length: CorrelationOption = None,
    feature: FeatureOption = None,
    part: PartOption = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """Say how many points reach an uncertainty and where to put them, or where to probe next."""
    from daq.formats.source import ReadOptions
    from daq.results.features import strategy as planning
    from daq.results.features.reading import correlation_over, read_feature
    from daq.results.features.text import print_strategy
    from processing.strategy import plan

    given = {"diameter": diameter, "length": length, "width": width, "apex-angle": apex_angle}
    sizes = {name: size for name, size in given.items() if size is not None}
    warnings: list[str] = []
    if after is None:
        measured, patch = None, planning.nominal_patch(shape, sizes)
    elif sizes:
        raise DaqError(f"the points of --after give the size: leave out --{next(iter(sizes))}")
    else:
        reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
        cloud = read_feature(after, shape, feature, reading, part=part)
        warnings += cloud.warnings
        for warning in warnings:
            warn(warning)
        measured, patch = cloud.xyz, planning.measured_patch(shape, cloud.xyz)
        layout, count = "optimal", 1 if count is None and target is None else count
    if (target is None) == (count is None):
        raise DaqError("give either --target, the uncertainty to reach, or --count")
    planned = plan(
        planning.within_arc(patch, arc),
        sigma,
        quantity=quantity,
        target=target and target * (RAD_PER_GON if quantity in planning.ANGLES else 1.0),
        count=count,
        layout=layout,
        correlation=correlation_over(correlation_length),
        measured_mm=measured,
    )
    so_far = 0 if measured is None else len(measured)
    document = planning.strategy_document(shape, layout, so_far, planned, warnings)
    (print_json if as_json else print_strategy)(document)
