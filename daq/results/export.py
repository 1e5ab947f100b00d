"""A job's readings and results as the tables and files that other programs take."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from daq.errors import DaqError
from daq.formats.choices import FileFormat, JobTable
from daq.formats.cloud import PointCloud
from daq.formats.gama.writer import write_gama
from daq.formats.levelling.remarks import staff_remarks
from daq.formats.levelling.rows import HeightDifference, StaffReading
from daq.formats.levelling.tables import height_differences_sheet, staff_readings_sheet
from daq.formats.result import adjusted_coordinates
from daq.formats.rows import ControlPoint, Loaded, Pointing
from daq.formats.tables import tabulate
from daq.formats.tables.sheets import Sheet, to_csv, to_xlsx
from daq.formats.writers import Rows, write, write_coordinates
from daq.job.naming import is_earlier_place
from daq.job.state import JobState
from daq.results.inspection.qif import inspection_to_qif
from daq.results.levelling.joining import with_distinct_setups
from daq.results.levelling.weights import sigma_of
from daq.results.live.job import LiveJob
from daq.results.network.diagnosis import Solved
from daq.results.network.document import geometry_document
from daq.results.network.earth import earth_document
from daq.results.network.part_temperature import REFERENCE_TEMPERATURE_C
from daq.results.network.survey import prepare_survey

_Levelled = TypeVar("_Levelled", StaffReading, HeightDifference)


def export(
    state: JobState, file_format: FileFormat, table: JobTable | None, warnings: list[str]
) -> bytes:
    """One table, or without a `table` what that format is usually wanted for."""
    job = LiveJob(state)
    job.network.small_up_to = 0  # No table holds hints.
    warnings += job.network.builder.left_out()
    if file_format == "gkf":
        solved = _solved(job)
        warnings += _doubts(job, "coordinates")
        notes = list(_beyond_gama(solved))
        warnings += notes
        return write_gama(solved.prepared.survey, solved.adjustment, notes).encode()
    if table is None and file_format == "xlsx":
        warnings += (*_doubts(job, "coordinates"), *_doubts(job, "points"))
        return _workbook(job, warnings)
    if table is None and file_format == "qif" and (inspection := job.features.inspection()):
        warnings += _doubts(job, "points")
        return inspection_to_qif(inspection.document(), warnings, _points(job))
    if table is None:
        of_network: JobTable = "pointings" if file_format == "csv" else "coordinates"
        table = "points" if state.probes.revisions() and not state.pointings else of_network
        if table == "pointings" and state.staff_readings and not state.pointings:
            table = "staff-readings"
    rows = _TABLES[table](job)
    warnings += _doubts(job, table)
    if table == "coordinates" and rows:
        return write_coordinates(_stated_coordinates(_solved(job)), file_format, warnings)
    if isinstance(rows, PointCloud) or rows:
        return write(rows, file_format, warnings)
    warnings.append(f"the job has no {table}")
    if file_format in ("csv", "xlsx"):  # No row can show which header is wanted.
        sheet = _EMPTY_SHEETS.get(table, tabulate.coordinates_sheet)(())
        return to_csv(sheet) if file_format == "csv" else to_xlsx(sheet)
    return write(rows, file_format, warnings)


def _doubts(job: LiveJob, table: JobTable) -> Iterator[str]:
    """What speaks against the numbers of a table. The file has no place for it."""
    if table == "points":
        probes = job.state.probes
        for name in probes.revisions():
            if poor := int(probes.points(name).poor.sum()):
                yield f"{name}: left out {poor} scan points of poor quality"
            yield from (f"{name}: {doubt.sentence}" for doubt in probes.doubts(name))
    if table in ("pointings", "coordinates"):
        inputs = job.network.builder.inputs()
        prepared = prepare_survey(inputs.pointings, settings=inputs.settings)
        yield from (doubt.message for doubt in prepared.doubts)
        if table == "pointings" and inputs.settings.part:
            yield "the distances are as measured on the part, and not yet scaled to 20 C"
        if table == "coordinates":
            yield from staff_remarks(inputs.staff_readings)
    if table == "coordinates" and (solved := job.network.solved()):
        yield from solved.adjustment.doubts


def _solved(job: LiveJob) -> Solved:
    solved = job.network.solved()
    if solved is None:
        raise DaqError(f"the job has no coordinates yet: {job.network.snapshot().problem}")
    return solved


def _coordinates(solved: Solved) -> list[ControlPoint]:
    """Where things are now: nobody should set out to where a fiducial used to be."""
    geometry = geometry_document(solved.prepared, solved.adjustment)
    return [row for row in adjusted_coordinates(geometry) if not is_earlier_place(row.name)]


def _stated_coordinates(solved: Solved) -> Loaded[ControlPoint]:
    settings = solved.prepared.settings
    at_celsius = REFERENCE_TEMPERATURE_C if settings.part else None
    return Loaded(tuple(_coordinates(solved)), (), settings.earth.z_is, at_celsius)


def _coordinates_sheet(solved: Solved) -> Sheet:
    points = _stated_coordinates(solved)
    sheet = tabulate.coordinates_sheet(points.rows)
    return tabulate.with_basis(sheet, points.z_is, points.at_celsius)


def _beyond_gama(solved: Solved) -> Iterator[str]:
    """What the job's model has, and gama-local's has not."""
    if solved.adjustment.sphere:
        earth = earth_document(solved.adjustment)["description"]
        yield f"the readings are not reduced for curvature, and were adjusted on {earth}"
    if solved.prepared.settings.part:
        yield f"the lengths and coordinates are scaled to {REFERENCE_TEMPERATURE_C:g} C"
    if centring_mm := solved.prepared.survey.centring_mm:
        yield f"the angles' sigmas leave out the centring error of {centring_mm:g} mm"


def _control(job: LiveJob) -> Sequence[ControlPoint]:
    """Beside weighted points the fixed ones say so, lest their sigma seem forgotten."""
    control = job.network.builder.inputs().control
    if not any(any(point.sigma_mm) for point in control):
        return control
    rows = []
    for point in control:
        pairs = zip(point.xyz_mm, point.sigma_mm, strict=True)
        x, y, z = (sigma if value is None else sigma or 0.0 for value, sigma in pairs)
        rows.append(replace(point, sigma_mm=(x, y, z)))
    return rows


def _pointings(job: LiveJob) -> list[Pointing]:
    """Those that count, as corrected, with the sigmas that the job gives them."""
    inputs = job.network.builder.inputs()
    weighed = prepare_survey(inputs.pointings, settings=inputs.settings).survey.pointings
    return [
        replace(
            row,
            sigma_hz_rad=used.sigma_hz_rad,
            sigma_zenith_rad=used.sigma_zenith_rad,
            sigma_distance_mm=row.distance_mm
            and used.sigma_distance_mm + 1e-6 * used.sigma_distance_ppm * row.distance_mm,
        )
        for row, used in zip(inputs.pointings, weighed, strict=True)
    ]


def _levelling(job: LiveJob, kind: type[_Levelled]) -> list[_Levelled]:
    """Those that count, with the sigmas that the job gives them."""
    inputs = job.network.builder.inputs()
    rows = with_distinct_setups((inputs.staff_readings, inputs.levelling_file))
    sigma_mm = inputs.settings.sigma_level_mm
    return [replace(row, sigma_mm=sigma_of(row, sigma_mm)) for row in rows if isinstance(row, kind)]


def _points(job: LiveJob) -> PointCloud:
    probes = job.state.probes
    features = {name: probes.points(name).sound() for name in probes.revisions() or [""]}
    return PointCloud(
        xyz=np.vstack([each.centres_mm for each in features.values()]),
        features=tuple(name for name, each in features.items() for _ in each.records),
        approach=-np.vstack([each.normals for each in features.values()]),
        tip_radius=np.concatenate([each.tip_radii_mm for each in features.values()]),
    )


_TABLES: dict[JobTable, Callable[[LiveJob], Rows]] = {
    "pointings": _pointings,
    "coordinates": lambda job: _coordinates(_solved(job)),
    "control": _control,
    "distances": lambda job: job.network.builder.inputs().distances,
    "points": _points,
    "staff-readings": lambda job: _levelling(job, StaffReading),
    "height-differences": lambda job: _levelling(job, HeightDifference),
}
_EMPTY_SHEETS: dict[JobTable, Callable[[tuple[()]], Sheet]] = {
    "pointings": tabulate.pointings_sheet,
    "distances": tabulate.distances_sheet,
    "staff-readings": staff_readings_sheet,
    "height-differences": height_differences_sheet,
}


def _workbook(job: LiveJob, warnings: list[str]) -> bytes:
    inputs, points = job.network.builder.inputs(), _points(job)
    sheets = [tabulate.pointings_sheet(_pointings(job))]
    if solved := job.network.solved():
        sheets.append(replace(_coordinates_sheet(solved), title="coordinates"))
    elif inputs.pointings:
        warnings.append(f"no coordinates: {job.network.snapshot().problem}")
    if inputs.control:
        sheets.append(replace(tabulate.coordinates_sheet(_control(job)), title="control"))
    if inputs.distances:
        sheets.append(tabulate.distances_sheet(inputs.distances))
    if readings := _levelling(job, StaffReading):
        warnings += staff_remarks(readings)
        sheets.append(staff_readings_sheet(readings))
    if differences := _levelling(job, HeightDifference):
        sheets.append(height_differences_sheet(differences))
    if len(points.xyz):
        sheets.append(tabulate.points_sheet(points))
    return to_xlsx(*sheets)
