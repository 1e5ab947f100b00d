"""What a job shows of its instruments: axis errors, repeatability tests and ball plates."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import median

import numpy as np

from daq.job.records import (
    CalibrationRecord,
    CorrectionRecord,
    ExcludeRecord,
    IdentityRecord,
    IncludeRecord,
    MovedRecord,
    PointingRecord,
    ProbeRecord,
    ProcedureRecord,
    Reading,
    RenameRecord,
    SetupRecord,
)
from daq.job.state import JobState
from daq.jsontext import Document
from daq.results.calibration.axis_errors import axis_errors
from daq.results.machine.documents import plate_document
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing import Refusal
from processing.arrays import FloatArray
from processing.features import fit
from processing.machine import Trust, solve_plate
from processing.theodolite import Spread, reduce_faces, repeatability

Evaluation = Callable[[Document, Sequence[Reading]], Document]

_KINDS = (
    PointingRecord,
    ExcludeRecord,
    IncludeRecord,
    RenameRecord,
    SetupRecord,
    MovedRecord,
    IdentityRecord,
    CalibrationRecord,
    CorrectionRecord,
    ProcedureRecord,
)
_BALL_AGREEMENT = 0.02  # Of the usual diameter; beyond it, a hit was not on that ball.


class CalibrationResults:
    """A test is evaluated again only when its own readings change."""

    def __init__(self, state: JobState) -> None:
        self._state = state
        self._evaluated: dict[tuple[str, int], tuple[list[Reading], Document]] = {}

    def revision(self) -> object:
        return self._state.revision(*_KINDS), len(self._state.test_readings)

    def document(self) -> Document:
        return {
            "axis_errors": axis_errors(self._state),
            "repeatability": self._tests("repeatability", _repeatability),
            "plates": [
                each | {"applied": self._applied(each)} for each in self._tests("plate", _plate)
            ],
        }

    def _tests(self, name: str, evaluate: Evaluation) -> list[Document]:
        state = self._state
        by_run: dict[tuple[str, int | None], list[Reading]] = defaultdict(list)
        for position, reading in state.test_readings.items():
            if position not in state.excluded:
                by_run[reading.job, reading.run].append(reading)
        return [
            self._test(run, by_run[run.job, run.seq], evaluate)
            for run in state.history(ProcedureRecord)
            if (run.name, run.state) == (name, "running")
        ]

    def _test(
        self, run: ProcedureRecord, readings: list[Reading], evaluate: Evaluation
    ) -> Document:
        key = run.job, run.seq
        if key not in self._evaluated or self._evaluated[key][0] != readings:
            try:
                found = {"problem": None} | evaluate(run.settings, readings)
            except Refusal as refusal:
                found = {"problem": str(refusal)}
            self._evaluated[key] = readings, found
        origin = {"node": run.node, "job": run.job, "instrument": run.instrument, "time": run.time}
        return origin | {"run": run.seq} | self._evaluated[key][1]

    def _applied(self, plate: Document) -> bool:
        machine = plate["job"], plate["instrument"]
        corrections = self._state.history(CorrectionRecord)
        own = [each for each in corrections if (each.job, each.instrument) == machine]
        return bool(own) and all(
            getattr(own[-1], key) == plate.get(key) for key in ("alpha", "gamma")
        )


def _repeatability(settings: Document, readings: Sequence[Reading]) -> Document:
    """Of the targets that have both faces in every set."""
    series, sets = settings["series"], range(1, settings["series"] * settings["sets"] + 1)
    pointings = (each for each in readings if isinstance(each, PointingRecord))
    angles = {(p.set, p.target, p.face == 2): (p.hz, p.zenith) for p in pointings}
    faces = (False, True)
    targets = [
        target
        for target in settings["targets"]
        if all((number, target, face) in angles for number in sets for face in faces)
    ]
    if len(targets) < 2:
        raise Refusal("fewer than 2 targets have been measured in both faces of every set")
    gon = [[angles[n, t, False] + angles[n, t, True] for t in targets] for n in sets]
    table = np.array(gon).reshape(series, -1, len(targets), 4) * RAD_PER_GON
    found = repeatability(reduce_faces(*np.moveaxis(table, -1, 0)))
    return {
        "series": series,
        "sets": settings["sets"],
        "targets": targets,
        "left_out": [target for target in settings["targets"] if target not in targets],
        "hz": _spread(found.hz, settings["sigma"]),
        "zenith": _spread(found.zenith, settings["sigma"]),
        "index": found.index_rad * GON_PER_RAD,
        "index_limit": found.index_limit_rad * GON_PER_RAD,
    }


def _spread(spread: Spread, stated_gon: float | None) -> Document:
    return {
        "sigma": spread.sigma_rad * GON_PER_RAD,
        "dof": spread.dof,
        "stated": stated_gon,
        "limit": stated_gon and spread.limit_rad(stated_gon * RAD_PER_GON) * GON_PER_RAD,
        "meets": stated_gon and spread.meets(stated_gon * RAD_PER_GON),
    }


def _plate(settings: Document, readings: Sequence[Reading]) -> Document:
    points: dict[tuple[int | None, str | None], list[Sequence[float]]] = defaultdict(list)
    doubts: dict[tuple[int | None, str | None], dict[str, None]] = defaultdict(dict)
    for reading in readings:
        if isinstance(reading, ProbeRecord):
            points[reading.set, reading.feature].append(reading.xyz)
            doubts[reading.set, reading.feature] |= dict.fromkeys(reading.warnings)
    balls = [
        {"position": position, "name": name} | _ball(points[position, name], settings["points"])
        for position in (1, 2)
        for name in settings["balls"]
    ]
    for ball in balls:
        if warnings := doubts[ball["position"], ball["name"]]:
            ball["problem"] = f"its points are in doubt: {'; '.join(warnings)}"
    _doubt_misfits([ball for ball in balls if not ball["problem"]])
    try:
        solved = solve_plate(_centres(balls, 1), _centres(balls, 2), trust=Trust(settings["trust"]))
    except Refusal as refusal:
        return {"balls": balls, "problem": str(refusal)}
    return plate_document(solved) | {"balls": balls}


def _ball(tip_centres: Sequence[Sequence[float]], needed: int) -> Document:
    """The tip's radius does not move a sphere's centre, so it is left in the diameter."""
    try:
        if len(tip_centres) < needed:
            raise Refusal(f"it has {len(tip_centres)} of {needed} points")
        sphere = fit("sphere", tip_centres)
    except Refusal as refusal:
        return {"centre": None, "diameter": None, "form": None, "problem": str(refusal)}
    size = {"diameter": sphere.diameter_mm, "form": sphere.form_mm}
    return {"centre": sphere.point_mm.tolist(), **size, "problem": None}


def _doubt_misfits(balls: Sequence[Document]) -> None:
    for ball in balls:
        usual = median(b["diameter"] for b in balls if b["position"] == ball["position"])
        if max(abs(ball["diameter"] - usual), ball["form"]) > _BALL_AGREEMENT * usual:
            ball["problem"] = "its points do not lie on a ball of the same size as the others"


def _centres(balls: Sequence[Document], position: int) -> dict[str, FloatArray]:
    sound = (ball for ball in balls if ball["position"] == position and not ball["problem"])
    return {ball["name"]: np.array(ball["centre"]) for ball in sound}
