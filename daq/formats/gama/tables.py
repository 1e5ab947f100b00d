"""What a Gama network has in common with the plain tables, with x east and y north."""

import math
from collections import Counter

from daq.formats.gama.reader import GamaNetwork, read_gama
from daq.formats.rows import ControlPoint, Distance, Loaded, Pointing
from daq.formats.source import Source
from processing.network import FIXED, Observation


def gama_table(
    source: Source, table: str | None
) -> Loaded[Pointing] | Loaded[ControlPoint] | Loaded[Distance]:
    if table in (None, "pointings"):
        return gama_pointings(source)
    return (gama_distances if table == "distances" else gama_coordinates)(source)


def gama_pointings(source: Source) -> Loaded[Pointing]:
    network = read_gama(source)
    rows = tuple(
        Pointing(
            row.station,
            row.target,
            row.hz_rad,
            row.zenith_rad,
            row.distance_mm,
            _given(row.sigma_hz_rad),
            _given(row.sigma_zenith_rad),
            _given(row.sigma_distance_mm),
            row.instrument_height_mm,
            row.target_height_mm,
        )
        for row in network.survey.pointings
    )
    if not rows:
        raise source.error("holds no directions or zenith angles; try --table distances")
    return Loaded(rows, (*network.warnings, *_losses(source, network)))


def gama_coordinates(source: Source) -> Loaded[ControlPoint]:
    """The fixed coordinates. A table has no place for first guesses, which would become fixed."""
    network = read_gama(source)
    rows = []
    for point in network.survey.control:
        pairs = zip(point.xyz_mm, point.sigma_mm, strict=True)
        x, y, z = (value if sigma == FIXED else None for value, sigma in pairs)
        if (x, y, z) != (None, None, None):
            rows.append(ControlPoint(point.name, (x, y, z)))
    if not rows:
        raise source.error("fixes no point; run `daq adjust FILE --json` and convert the result")
    notes = [f"{source.name}: only the fixed coordinates are given"]
    if network.frame.axes != "en":
        notes.append(f"{source.name}: its axes {network.frame.axes} are now x east, y north")
    return Loaded(tuple(rows), (*network.warnings, *notes))


def gama_distances(source: Source) -> Loaded[Distance]:
    network = read_gama(source)
    lengths = filter(_is_mark_to_mark, network.survey.observations)
    rows = tuple(Distance(row.station, row.target, row.value, row.sigma) for row in lengths)
    if not rows:
        raise source.error("holds no slope distances between marks, apart from the pointings'")
    return Loaded(rows, network.warnings)


def _losses(source: Source, network: GamaNetwork) -> list[str]:
    survey = network.survey
    others = Counter(row.kind.replace("_", " ") for row in survey.observations)
    lost = [f"{kind} ({count})" for kind, count in others.items()]
    if survey.correlations:
        lost.append("correlations")
    if any(setup.mark not in (None, setup.name) for setup in survey.setups):
        lost.append("that several set-ups share a mark")
    return [f"{source.name}: a table of pointings leaves out: {', '.join(lost)}"] if lost else []


def _is_mark_to_mark(row: Observation) -> bool:
    return row.kind == "distance" and not row.instrument_height_mm and not row.target_height_mm


def _given(sigma: float) -> float | None:
    return None if math.isnan(sigma) else sigma
