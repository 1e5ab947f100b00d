"""A job's readings and results as the tables and files that other programs take."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from daq.errors import DaqError
from daq.formats import tabulate
from daq.formats.cloud import PointCloud
from daq.formats.gama_writer import write_gama
from daq.formats.qif_inspection import inspection_to_qif
from daq.formats.result import adjusted_coordinates
from daq.formats.rows import ControlPoint, Pointing
from daq.formats.sheets import to_xlsx
from daq.formats.writers import Rows, write
from daq.job.naming import is_earlier_place
from daq.job.state import JobState
from daq.network.survey import prepare_survey
from daq.results.engine import Engine
from daq.results.network import Solved


def export(state: JobState, file_format: str, table: str | None, warnings: list[str]) -> bytes:
    """One table, or without a `table` what that format is usually wanted for."""
    engine = Engine(state)
    warnings += engine.network.builder.left_out()
    if file_format == "gkf":
        solved = _solved(engine)
        return write_gama(solved.prepared.survey, solved.adjustment).encode()
    if table is None and file_format == "xlsx":
        return _workbook(engine, warnings)
    if table is None and file_format == "qif" and (inspection := engine.features.inspection()):
        return inspection_to_qif(inspection.document(), warnings, _points(engine))
    if table is None:
        of_network = "pointings" if file_format == "csv" else "coordinates"
        table = "points" if state.probes.revisions() and not state.pointings else of_network
    return write(_TABLES[table](engine), file_format, warnings)


def _solved(engine: Engine) -> Solved:
    solved = engine.network.solved()
    if solved is None:
        raise DaqError(f"the job has no coordinates yet: {engine.network.adjustment()['problem']}")
    return solved


def _coordinates(solved: Solved) -> list[ControlPoint]:
    """Where things are now: nobody should set out to where a fiducial used to be."""
    return [row for row in adjusted_coordinates(solved.document) if not is_earlier_place(row.name)]


def _pointings(engine: Engine) -> list[Pointing]:
    """Those that count, as corrected, with the sigmas that the job gives them."""
    inputs = engine.network.builder.inputs()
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


def _points(engine: Engine) -> PointCloud:
    probes = engine.state.probes
    features = {name: probes.points(name) for name in probes.revisions() or [""]}
    return PointCloud(
        xyz=np.vstack([each.centres_mm for each in features.values()]),
        features=tuple(name for name, each in features.items() for _ in each.records),
        approach=-np.vstack([each.normals for each in features.values()]),
        tip_radius=np.concatenate([each.tip_radii_mm for each in features.values()]),
    )


_TABLES: dict[str, Callable[[Engine], Rows]] = {
    "pointings": _pointings,
    "coordinates": lambda engine: _coordinates(_solved(engine)),
    "control": lambda engine: engine.network.builder.inputs().control,
    "distances": lambda engine: engine.network.builder.inputs().distances,
    "points": _points,
}


def _workbook(engine: Engine, warnings: list[str]) -> bytes:
    inputs, points = engine.network.builder.inputs(), _points(engine)
    sheets = [tabulate.pointings_sheet(_pointings(engine))]
    if solved := engine.network.solved():
        coordinates = tabulate.coordinates_sheet(_coordinates(solved))
        sheets.append(replace(coordinates, title="coordinates"))
    elif inputs.pointings:
        warnings.append(f"no coordinates: {engine.network.adjustment()['problem']}")
    if inputs.control:
        sheets.append(replace(tabulate.coordinates_sheet(inputs.control), title="control"))
    if inputs.distances:
        sheets.append(tabulate.distances_sheet(inputs.distances))
    if len(points.xyz):
        sheets.append(tabulate.points_sheet(points))
    return to_xlsx(*sheets)
