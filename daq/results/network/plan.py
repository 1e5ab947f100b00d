"""Plans: the precision of a layout, and what to measure next in a survey."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from daq.errors import DaqError
from daq.formats import rows
from daq.formats.readers import read_control
from daq.formats.rows import Loaded
from daq.formats.source import ReadOptions, Source
from daq.formats.tables import layouts
from daq.formats.tables.table import read_table
from daq.results.network.command_types import PlanResult
from daq.results.network.document import network_document, point_columns
from daq.results.network.loading import survey_of_rows
from daq.results.network.request import Request
from daq.results.network.survey import Prepared
from daq.results.network.types import SuggestedPointing
from processing.arrays import FloatArray
from processing.errors import listed
from processing.network import Adjustment, preanalyse, suggest_pointings
from processing.network.planning import visible_sights

_SIGHTS = layouts.Layout("sights", layouts.POINTINGS.columns[:2])


@dataclass(frozen=True, slots=True)
class Layout:
    """The files and choices that describe a survey nobody has measured yet."""

    stations: Path
    targets: Path
    sights: Path | None = None  # None: every station sees every target in range.
    range_mm: float = math.inf
    with_distance: bool = False


def plan_layout(layout: Layout, request: Request) -> tuple[Prepared, Adjustment]:
    warnings: list[str] = []
    stations = _positions(layout.stations, request.reading, warnings)
    targets = _positions(layout.targets, request.reading, warnings)
    control = (
        read_control(Source.from_path(request.control), request.reading).rows
        if request.control
        else ()
    )
    targets |= {row.name: np.array(row.xyz_mm) for row in control if None not in row.xyz_mm}
    positions = targets | stations
    if layout.sights:
        sights = _read_sights(layout.sights, request.reading, stations, positions)
    else:
        sights = visible_sights(
            stations, {name: positions[name] for name in targets}, layout.range_mm
        )
    if not sights:
        raise DaqError("no station sees a target; check the range and the coordinates' unit")
    planned = tuple(_planned(sight, positions, layout.with_distance) for sight in sights)
    if unseen := sorted(targets.keys() - {name for sight in sights for name in sight}):
        warnings.append(f"no station sees {listed(unseen)}")
    prepared = survey_of_rows(Loaded(planned, tuple(warnings)), request)
    ends = {end for bar in prepared.survey.scale_bars for end in (bar.start, bar.end)}
    if unplaced := sorted(ends - positions.keys()):
        raise DaqError(f"{layout.targets}: the distances need a position for {listed(unplaced)}")
    options = replace(prepared.survey.options, sigma_scale="apriori")
    prepared = replace(prepared, survey=replace(prepared.survey, options=options))
    return prepared, preanalyse(prepared.survey, positions)


def plan_document(
    prepared: Prepared,
    adjustment: Adjustment,
    suggestions: list[SuggestedPointing],
    relative: Iterable[tuple[str, str]] = (),
) -> PlanResult:
    return PlanResult(
        pointings=len(prepared.survey.pointings),
        dof=int(adjustment.dof),
        **network_document(prepared, adjustment, relative),
        points=point_columns(prepared, adjustment),
        next=suggestions,
    )


def next_pointings(
    prepared: Prepared, adjustment: Adjustment, count: int = 5, stations: Collection[str] = ()
) -> list[SuggestedPointing]:
    """The pointings that would most improve the worst points, from `stations` (none: any)."""
    return [
        SuggestedPointing(
            station=suggestion.station,
            target=suggestion.target,
            with_distance=suggestion.with_distance,
            sigma_before=suggestion.sigma_before_mm,
            sigma_after=suggestion.sigma_after_mm,
        )
        for suggestion in suggest_pointings(prepared.survey, adjustment, count, stations)
    ]


def _positions(path: Path, reading: ReadOptions, warnings: list[str]) -> dict[str, FloatArray]:
    loaded = read_control(Source.from_path(path), reading)
    warnings += loaded.warnings
    if partial := [row.name for row in loaded.rows if None in row.xyz_mm]:
        raise DaqError(f"{path}: a plan needs x, y and z of {listed(partial)}; rough ones will do")
    return {row.name: np.array(row.xyz_mm) for row in loaded.rows}


def _read_sights(
    path: Path, reading: ReadOptions, stations: Collection[str], marks: Collection[str]
) -> list[tuple[str, str]]:
    table = read_table(Source.from_path(path), _SIGHTS, reading)
    sights = list(zip(table.names("station"), table.names("target"), strict=True))
    for row, (station, target) in enumerate(sights):
        if station not in stations:
            raise table.error(row, f"{station} is not among the stations")
        if target not in marks:
            raise table.error(row, f"{target} is not among the targets")
    return sights


def _planned(
    sight: tuple[str, str], positions: dict[str, FloatArray], with_distance: bool
) -> rows.Pointing:
    station, target = sight
    dx, dy, dz = (positions[target] - positions[station]).tolist()
    hz_rad = math.atan2(dx, dy) % math.tau
    zenith_rad = math.atan2(math.hypot(dx, dy), dz)
    distance_mm = math.hypot(dx, dy, dz) if with_distance else None
    return rows.Pointing(station, target, hz_rad, zenith_rad, distance_mm)
