"""`daq budget`: uncertainty budgets for a CMM."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import JsonOption
from daq.cli.reading_options import Encoding, LengthUnit, Sheet
from daq.cli.terminal import print_json, warn
from daq.results.features.options import FeatureOption, PartOption

_ENOUGH_READINGS = 20  # ISO 15530-3 asks for so many.

budget = typer.Typer(no_args_is_help=True, help="Work out an uncertainty budget for a CMM.")
app = typer.Typer()
app.add_typer(budget, name="budget")


@budget.command()
def radius(
    points: Annotated[Path, typer.Argument(help="Three points on the circle.")],
    mpe: Annotated[str, typer.Option(help='In micrometres, with L in mm: "2+4L/1000".')],
    divisor: Annotated[float, typer.Option("--lambda", help="u = MPE / lambda.")] = 3**0.5,
    feature: FeatureOption = None,
    part: PartOption = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """The uncertainty of a radius, from the machine's maximum permissible error."""
    from daq.formats.points.reader import read_points
    from daq.formats.points.statistics import without_means
    from daq.formats.source import ReadOptions, Source
    from daq.job.definitions.mpe import parse_mpe
    from daq.results.machine.documents import radius_document
    from daq.results.machine.text import print_radius
    from processing.machine import radius_budget

    reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
    cloud = read_points(Source.from_path(points), reading, feature=feature, part=part)
    cloud = without_means(cloud, str(points))
    for warning in cloud.warnings:
        warn(warning)
    names = cloud.names if cloud.names and all(cloud.names) else ("A", "B", "C")
    found = radius_budget(cloud.xyz, parse_mpe(mpe), divisor, names)
    (print_json if as_json else print_radius)(radius_document(found, list(cloud.warnings)))


@budget.command()
def workpiece(
    readings: Annotated[Path, typer.Argument(help="One reading a line, or a column 'value'.")],
    calibrated: Annotated[float, typer.Option(help="The certificate's value, in mm.")],
    u_cal: Annotated[float, typer.Option(help="Its standard uncertainty (U / k), in mm.")],
    u_w: Annotated[float, typer.Option(help="That of differences between parts, in mm.")] = 0.0,
    k: Annotated[float, typer.Option(help="The coverage factor.")] = 2.0,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: JsonOption = False,
) -> None:
    """The uncertainty shown by measuring a calibrated workpiece many times (ISO 15530-3)."""
    from daq.formats.source import ReadOptions
    from daq.results.machine.documents import workpiece_document
    from daq.results.machine.readings import read_readings
    from daq.results.machine.text import print_workpiece
    from processing.machine import workpiece_budget

    reading = ReadOptions(length_unit=length_unit, encoding=encoding, sheet=sheet)
    values_mm, warnings = read_readings(readings, reading)
    found = workpiece_budget(values_mm, calibrated, u_cal, u_w, k)
    if len(values_mm) < _ENOUGH_READINGS:
        warnings.append(
            f"{len(values_mm)} readings show the spread poorly; take {_ENOUGH_READINGS}"
        )
    for warning in warnings:
        warn(warning)
    (print_json if as_json else print_workpiece)(workpiece_document(found, warnings))
