"""A CMM's squareness and scale errors, from the points of one run over a ball plate."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median

import numpy as np
from pydantic import BaseModel

from daq.job.records import ProbeRecord, ProcedureRecord, Reading
from daq.results.calibration.procedure_runs import origin_of, settings_of
from daq.results.calibration.types import PlateBall, PlateResult, UnsolvedPlate
from daq.results.machine.documents import plate_document
from processing import Refusal
from processing.arrays import FloatArray
from processing.features import fit
from processing.machine import Trust, solve_plate

_BALL_AGREEMENT = 0.02  # Of the usual diameter; beyond it, a hit was not on that ball.


class _Settings(BaseModel):
    balls: list[str]
    points: int  # On each ball.
    trust: Trust


def plate_result(
    start: ProcedureRecord, readings: Sequence[Reading]
) -> PlateResult | UnsolvedPlate:
    """`applied` is left False: later records decide it."""
    balls: list[PlateBall] = []
    try:
        settings = settings_of(start, _Settings)
        balls = _balls(settings, readings)
        solved = solve_plate(_centres(balls, 1), _centres(balls, 2), trust=settings.trust)
    except Refusal as refusal:
        return UnsolvedPlate(**origin_of(start), balls=balls, problem=str(refusal), applied=False)
    solution = plate_document(solved)
    return PlateResult(**origin_of(start), problem=None, **solution, balls=balls, applied=False)


def _balls(settings: _Settings, readings: Sequence[Reading]) -> list[PlateBall]:
    hits: dict[tuple[int | None, str | None], list[ProbeRecord]] = defaultdict(list)
    for reading in readings:
        if isinstance(reading, ProbeRecord):
            hits[reading.set, reading.feature].append(reading)
    balls: list[PlateBall] = []
    for position in (1, 2):
        own = [_ball(position, n, hits[position, n], settings.points) for n in settings.balls]
        _doubt_misfits([ball for ball in own if not ball["problem"]])
        balls += own
    return balls


def _ball(position: int, name: str, hits: Sequence[ProbeRecord], needed: int) -> PlateBall:
    """The tip's radius does not move a sphere's centre, so it is left in the diameter."""
    ball = PlateBall(
        position=position, name=name, centre=None, diameter=None, form=None, problem=None
    )
    try:
        if len(hits) < needed:
            raise Refusal(f"it has {len(hits)} of {needed} points")
        sphere = fit("sphere", [hit.xyz for hit in hits])
    except Refusal as refusal:
        ball["problem"] = str(refusal)
    else:
        ball["centre"] = sphere.point_mm.tolist()
        ball["diameter"] = sphere.diameter_mm
        ball["form"] = sphere.form_mm
    if warnings := dict.fromkeys(text for hit in hits for text in hit.warnings):
        ball["problem"] = f"its points are in doubt: {'; '.join(warnings)}"
    return ball


def _doubt_misfits(fitted: Sequence[PlateBall]) -> None:
    diameters = [ball["diameter"] or 0.0 for ball in fitted]
    for ball, diameter in zip(fitted, diameters, strict=True):
        usual = median(diameters)
        if max(abs(diameter - usual), ball["form"] or 0.0) > _BALL_AGREEMENT * usual:
            ball["problem"] = "its points do not lie on a ball of the same size as the others"


def _centres(balls: Sequence[PlateBall], position: int) -> dict[str, FloatArray]:
    sound = (ball for ball in balls if ball["position"] == position and not ball["problem"])
    return {ball["name"]: np.array(ball["centre"]) for ball in sound}
