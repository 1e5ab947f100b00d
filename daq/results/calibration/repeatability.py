"""A theodolite's repeatability, from the pointings of one field test."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, PositiveInt

from daq.job.records import PointingRecord, ProcedureRecord, Reading
from daq.results.calibration.procedure_runs import origin_of, settings_of
from daq.results.calibration.types import AngleSpread, RepeatabilityResult, UnfinishedRepeatability
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing import Refusal
from processing.theodolite import Spread, reduce_faces, repeatability


class _Settings(BaseModel):
    series: PositiveInt
    sets: PositiveInt  # In each series.
    targets: list[str]
    sigma: float | None


def repeatability_result(
    start: ProcedureRecord, readings: Sequence[Reading]
) -> RepeatabilityResult | UnfinishedRepeatability:
    try:
        return _evaluated(start, readings)
    except Refusal as refusal:
        return UnfinishedRepeatability(**origin_of(start), problem=str(refusal))


def _evaluated(start: ProcedureRecord, readings: Sequence[Reading]) -> RepeatabilityResult:
    """Of the targets that have both faces in every set."""
    settings = settings_of(start, _Settings)
    sets = range(1, settings.series * settings.sets + 1)
    pointings = (each for each in readings if isinstance(each, PointingRecord))
    angles = {(p.set, p.target, p.face): (p.hz, p.zenith) for p in pointings}
    targets = [
        target
        for target in settings.targets
        if all((number, target, face) in angles for number in sets for face in (1, 2))
    ]
    if len(targets) < 2:
        raise Refusal("fewer than 2 targets have been measured in both faces of every set")
    gon = [[angles[n, target, 1] + angles[n, target, 2] for target in targets] for n in sets]
    table = np.array(gon).reshape(settings.series, settings.sets, len(targets), 4) * RAD_PER_GON
    found = repeatability(reduce_faces(*np.moveaxis(table, -1, 0)))
    return RepeatabilityResult(
        **origin_of(start),
        problem=None,
        series=settings.series,
        sets=settings.sets,
        targets=targets,
        left_out=[target for target in settings.targets if target not in targets],
        hz=_spread(found.hz, settings.sigma),
        zenith=_spread(found.zenith, settings.sigma),
        index=found.index_rad * GON_PER_RAD,
        index_limit=found.index_limit_rad * GON_PER_RAD,
    )


def _spread(spread: Spread, stated_gon: float | None) -> AngleSpread:
    stated_rad = stated_gon and stated_gon * RAD_PER_GON
    return AngleSpread(
        sigma=spread.sigma_rad * GON_PER_RAD,
        dof=spread.dof,
        stated=stated_gon,
        limit=spread.limit_rad(stated_rad) * GON_PER_RAD if stated_rad else None,
        meets=spread.meets(stated_rad) if stated_rad else None,
    )
