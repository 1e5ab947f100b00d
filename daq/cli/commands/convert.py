"""`daq convert`: the table that a file holds, in another format."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast, get_args

import typer

from daq.cli import network_options as shared
from daq.cli.output import OutputOption, check_printable, write_out
from daq.cli.reading_options import AngleUnit, Encoding, LengthUnit, Sheet
from daq.cli.terminal import warn
from daq.errors import DaqError
from daq.formats.choices import FileFormat, FileTable
from daq.results.features.options import FeatureOption, PartOption, VectorsOption

if TYPE_CHECKING:
    from daq.formats.cloud import PointCloud
    from daq.formats.rows import ControlPoint
    from daq.formats.source import ReadOptions, Source

app = typer.Typer()

_FORMATS: tuple[FileFormat, ...] = get_args(FileFormat)


@app.command()
def convert(
    file: Annotated[
        Path,
        typer.Argument(
            help="A table, a field book, or a Gama, IDL, QIF, PC-DMIS, .ds or result file."
        ),
    ],
    to: Annotated[
        FileFormat | None,
        typer.Option(
            case_sensitive=False,
            metavar="FORMAT",
            help=f"{', '.join(_FORMATS)}. By default the suffix of --output, else csv.",
        ),
    ] = None,
    output: OutputOption = None,
    table: Annotated[
        FileTable | None,
        typer.Option(
            metavar="NAME", help=f"If FILE has several: {', '.join(get_args(FileTable))}."
        ),
    ] = None,
    feature: FeatureOption = None,
    part: PartOption = None,
    vectors: VectorsOption = None,
    control: shared.Control = None,
    distances: shared.Distances = None,
    angle_unit: AngleUnit = None,
    length_unit: LengthUnit = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Print the table that FILE holds, in mm and gon, or write it for another program.

    A Gama file (gkf) takes the stations as levelled, and can carry --control and --distances.
    """
    from daq.formats.points.reader import is_point_file, read_points
    from daq.formats.source import ReadOptions, Source

    to = to or _format_of(output)
    _check_destination(file, output, to)
    options = ReadOptions(
        angle_unit=angle_unit, length_unit=length_unit, encoding=encoding, sheet=sheet
    )
    chooses_points = (feature, part, vectors) != (None, None, None)
    if to == "gkf":
        if chooses_points:
            raise DaqError("--feature, --part and --vectors do not go with --to gkf")
        data = _network_as_gama(file, control, distances, options)
    elif control or distances:
        raise DaqError("--control and --distances go with --to gkf only")
    elif is_point_file(source := Source.from_path(file)) or chooses_points:
        cloud = read_points(source, options, feature=feature, part=part, vectors=vectors)
        data = _written_points(source, cloud, to)
    else:
        data = _converted(source, options, to, table)
    write_out([data], output)


def _converted(
    source: "Source", options: "ReadOptions", to: FileFormat, table: FileTable | None
) -> bytes:
    from daq.formats.contents import read_contents
    from daq.formats.meaning_of_z import remarks_that_matter
    from daq.formats.rows import Loaded
    from daq.formats.writers import write, write_coordinates
    from daq.results.inspection.qif import is_inspection, saved_inspection_to_qif

    warnings: list[str] = []
    if to == "qif" and is_inspection(source):
        data = saved_inspection_to_qif(source, warnings)
    else:
        contents = read_contents(source, options, table)
        if not isinstance(contents, Loaded):
            return _written_points(source, contents, to)
        warnings += remarks_that_matter(contents.warnings, contents.z_is)
        if contents.z_is or contents.at_celsius is not None:
            data = write_coordinates(cast("Loaded[ControlPoint]", contents), to, warnings)
        else:
            data = write(contents.rows, to, warnings)
    for warning in warnings:
        warn(warning)
    return data


def _written_points(source: "Source", cloud: "PointCloud", to: FileFormat) -> bytes:
    from daq.formats.points.statistics import doubts_about_means
    from daq.formats.writers import write
    from daq.results.features.sense import ADVICE, READ_AS

    warnings = [*cloud.warnings, *doubts_about_means(cloud, source.name)]
    data = write(cloud, to, warnings)
    as_point_sets = to == "qif" and bool(cloud.features or not cloud.names)
    if as_point_sets and cloud.sense_assumed:  # QIF states a sense, so the doubt would end here.
        warnings.append(f"{source.name}: {READ_AS}; {ADVICE}")
    keeps_radius = as_point_sets or to in ("csv", "xlsx")
    if not keeps_radius and cloud.tip_radius is not None and (cloud.tip_radius > 0).any():
        warnings.append(f"the points are tip centres, but their radius is not written to {to}")
    for warning in warnings:
        warn(warning)
    return data


def _network_as_gama(
    file: Path, control: Path | None, distances: Path | None, options: "ReadOptions"
) -> bytes:
    """Gama needs approximate coordinates, so the network is adjusted first."""
    from daq.formats.gama.writer import write_gama
    from daq.results.network.loading import load_survey
    from daq.results.network.request import ALL_LEVELLED, Request
    from processing.network import adjust

    request = Request(control=control, distances=distances, reading=options, levelling=ALL_LEVELLED)
    prepared = load_survey(file, request)
    for warning in prepared.warnings:
        warn(warning)
    if prepared.frame is None:
        warn("Gama knows only levelled stations, so all are taken as levelled")
    elif prepared.frame.axes != "en":
        warn(f"{file}: its axes {prepared.frame.axes} are now x east, y north")
    adjustment = adjust(prepared.survey)
    for mark in adjustment.unsolved:
        warn(f"left out {mark.name}: {mark.reason}")
    return write_gama(prepared.survey, adjustment).encode()


def _format_of(output: Path | None) -> FileFormat:
    suffix = "csv" if output is None else output.suffix.lower().removeprefix(".")
    for known in _FORMATS:
        if suffix == known:
            return known
    raise DaqError(f"{output}: say which format to write, with --to {'|'.join(_FORMATS)}")


def _check_destination(file: Path, output: Path | None, to: FileFormat) -> None:
    check_printable(to, output)
    if output is not None and output.exists() and file.exists() and output.samefile(file):
        raise DaqError(f"{output}: this is the file being read; give the output another name")
