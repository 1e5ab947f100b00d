"""Levelling as observations of a network, alone or beside its pointings.

A staff reading is a height difference from the unknown height of its set-up's line of sight.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median

from daq.formats.levelling.remarks import curvature_warnings, flat_frame_warnings, level_warnings
from daq.formats.levelling.rows import HeightDifference, LevellingRow, StaffReading
from daq.results.levelling.weights import sigma_of
from daq.results.network.doubts import Doubt
from daq.results.network.part_temperature import shrunk_observation
from daq.results.network.survey import FIRST_LEVELLING_ID, Prepared
from processing.errors import listed
from processing.network import Control, Datum, Observation, Survey


def with_levelling(prepared: Prepared, *sources: Sequence[LevellingRow]) -> Prepared:
    if not any(sources):
        return prepared
    survey = prepared.survey
    points = {name for rows in sources for row in rows for name in _ends(row)}
    rows = with_distinct_setups(sources, _marks(survey) | points)
    sigma_mm = prepared.settings.sigma_level_mm
    added = (_observation(row, FIRST_LEVELLING_ID - n, sigma_mm) for n, row in enumerate(rows))
    if part := prepared.settings.part:
        added = (shrunk_observation(each, part.growth()) for each in added)
    datum_point = _datum_point(rows) if _needs_a_datum(survey) else None
    doubts = [Doubt(text, frozenset(marks)) for text, marks in level_warnings(rows).items()]
    warnings = [*curvature_warnings(rows), *_of_mixed_weights(rows)]
    staffs = [row for row in rows if isinstance(row, StaffReading)]
    if staffs and survey.earth is None:
        warnings += flat_frame_warnings(staffs, median(sigma_of(row, sigma_mm) for row in staffs))
    return replace(
        prepared,
        survey=replace(
            survey,
            observations=(*survey.observations, *added),
            control=(datum_point,) if datum_point else survey.control,
            datum=_free_datum(rows) if _is_wholly_free(survey) else survey.datum,
        ),
        levelling_rows=tuple(rows),
        level_setups=frozenset(row.setup for row in staffs),
        height_datum=datum_point,
        warnings=(*warnings, *prepared.warnings, *(each.message for each in doubts)),
        doubts=(*prepared.doubts, *doubts),
    )


def with_distinct_setups(
    sources: Iterable[Sequence[LevellingRow]], other_names: Iterable[str] = ()
) -> list[LevellingRow]:
    """Set-up 1 is not point 1, nor the theodolite's station 1, nor set-up 1 of another source."""
    rows: list[LevellingRow] = []
    taken = set(other_names)
    for source in sources:
        for row in source:
            while isinstance(row, StaffReading) and row.setup in taken:
                row = replace(row, setup=f"{row.setup} (level)")
            rows.append(row)
        taken |= {row.setup for row in rows if isinstance(row, StaffReading)}
    return rows


def _observation(row: LevellingRow, number: int, sigma_level_mm: float | None) -> Observation:
    if isinstance(row, HeightDifference):
        start, end, dh_mm = row.start, row.end, row.dh_mm
        sight_mm = 0.0
    else:
        start, end, dh_mm = row.setup, row.target, -(row.reading_mm + row.target_height_mm)
        sight_mm = 0.0 if row.curvature_corrected else row.distance_mm or 0.0
    return Observation(
        kind="height_difference",
        station=start,
        target=end,
        value=dh_mm,
        sigma=sigma_of(row, sigma_level_mm),
        sight_length_mm=sight_mm,
        id=number,
    )


def _ends(row: LevellingRow) -> tuple[str, ...]:
    return (row.start, row.end) if isinstance(row, HeightDifference) else (row.target,)


def _marks(survey: Survey) -> set[str]:
    names = {point.name for point in survey.control}
    names.update(name for setup in survey.setups for name in (setup.name, setup.mark or ""))
    names.update(name for bar in survey.scale_bars for name in (bar.start, bar.end))
    names.update(pointing.target for pointing in survey.pointings)
    names.update(name for row in survey.observations for name in (row.station, row.target))
    return names


def _needs_a_datum(survey: Survey) -> bool:
    has_more = survey.pointings or survey.observations or survey.control
    return survey.datum.kind == "auto" and not has_more


def _is_wholly_free(survey: Survey) -> bool:
    return survey.datum == Datum(kind="free") and not (survey.pointings or survey.observations)


def _free_datum(rows: Sequence[LevellingRow]) -> Datum:
    """It rests on the marks alone: a line of sight is no part of the site."""
    marks = dict.fromkeys(name for row in rows for name in _ends(row))
    return Datum(kind="free", inner=tuple((name, "z") for name in marks))


def _datum_point(rows: Sequence[LevellingRow]) -> Control:
    """The first point of the largest connected part, at the height that its line began with."""
    parts = _connected_parts(rows)
    [(largest, _)] = Counter(parts).most_common(1)
    within = [row for row, part in zip(rows, parts, strict=True) if part == largest]
    for row in within:
        if isinstance(row, StaffReading) and row.start_height_mm is not None:
            return Control(name=row.target, xyz_mm=(None, None, row.start_height_mm))
    return Control(name=_ends(within[0])[0], xyz_mm=(None, None, 0.0))


def _connected_parts(rows: Sequence[LevellingRow]) -> list[str]:
    """For each row, one name that all rows of its part share."""
    lines = [(r.setup, r.target) if isinstance(r, StaffReading) else (r.start, r.end) for r in rows]
    neighbours: dict[str, list[str]] = defaultdict(list)
    for start, end in lines:
        neighbours[start].append(end)
        neighbours[end].append(start)
    part_of: dict[str, str] = {}
    for first in neighbours:
        waiting = [first]
        while waiting:
            if (name := waiting.pop()) not in part_of:
                part_of[name] = first
                waiting += neighbours[name]
    return [part_of[start] for start, _ in lines]


def _of_mixed_weights(rows: Sequence[LevellingRow]) -> Iterator[str]:
    unweighted = [r for r in rows if isinstance(r, HeightDifference) and r.sigma_mm is None]
    lengthless = [f"{row.start}-{row.end}" for row in unweighted if row.length_mm is None]
    if 0 < len(lengthless) < len(unweighted):
        yield f"weighted as 1 km of levelling, for want of a length or sigma: {listed(lengthless)}"
