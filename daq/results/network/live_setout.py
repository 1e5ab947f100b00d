"""Angles to the ideal points from where instruments stand, and what is left to move."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from daq.formats.frame import Frame
from daq.formats.rows import ControlPoint, Pointing
from daq.job.known import file_warnings, known_points
from daq.job.records import IdealRecord
from daq.job.state import JobState
from daq.results.live.types import LiveSetout, LiveSetoutReading, PointOffset, RemainingTurn
from daq.results.network.diagnosis import Solved
from daq.results.network.live import NetworkResults
from daq.results.network.setout import setout_readings
from daq.results.network.types import SetoutReading
from daq.results.network.withholding import (
    cautions,
    doubted_marks,
    doubts,
    measured_marks,
    sigma_dof,
)
from daq.units import GON_PER_RAD
from processing.inspection.verdict import Verdict, coverage_factor, judge, worst
from processing.network import set_out


class _IdealPoints:
    """Arrays are (points, 3), with NaN for a coordinate that is not given."""

    def __init__(self, given: Iterable[ControlPoint]) -> None:
        self.points = list({point.name: point for point in given}.values())  # The last one wins.
        self.xyz_mm = np.array([point.xyz_mm for point in self.points], float).reshape(-1, 3)
        sigma_mm = np.array([point.sigma_mm for point in self.points], float).reshape(-1, 3)
        self.sigma_mm = np.nan_to_num(sigma_mm)
        self.complete = [point for point in self.points if None not in point.xyz_mm]
        self.complete_mm = self.xyz_mm[~np.isnan(self.xyz_mm).any(axis=1)]
        self.partial = [point.name for point in self.points if None in point.xyz_mm]


class SetoutResults:
    def __init__(self, state: JobState, network: NetworkResults) -> None:
        self._state, self._network = state, network
        self._ideal, self._basis = _IdealPoints(()), object()

    def document(self, fiducials: Iterable[ControlPoint]) -> LiveSetout:
        """`fiducials` are the components' ideal points. Those that were loaded as such win."""
        solved, stations = self._network.solved(), self._network.occupied_stations()
        ideal = self._ideal_points(list(fiducials))
        warnings = file_warnings(self._state, IdealRecord)
        if solved is None or not ideal.points:
            return LiveSetout(setout=[], points=[], warnings=warnings)
        if stations:
            warnings += (f"{name} lacks a coordinate and is left out" for name in ideal.partial)
        readings: list[LiveSetoutReading] = []
        for station in stations:
            readings += self._readings(solved, station, ideal, warnings)
        points = list(_offsets(solved, ideal, self._state.settings().tolerance))
        shown = [*stations, *(point["name"] for point in points)]
        warnings += (*doubts(solved, shown), *cautions(solved, shown))
        return LiveSetout(setout=readings, points=points, warnings=warnings)

    def _ideal_points(self, fiducials: Sequence[ControlPoint]) -> _IdealPoints:
        naming = self._network.builder.naming
        basis = self._state.revision(IdealRecord), naming, fiducials
        if basis != self._basis:
            loaded = known_points(self._state, IdealRecord, naming)
            self._ideal, self._basis = _IdealPoints([*fiducials, *loaded]), basis
        return self._ideal

    def _readings(
        self, solved: Solved, station: str, ideal: _IdealPoints, warnings: list[str]
    ) -> Iterator[LiveSetoutReading]:
        pose, book = solved.adjustment.stations[station], self._network.book(station)
        if not np.isfinite(pose.xyz_mm).all():
            warnings.append(f"station {station} lacks a coordinate and is left out")
            return
        part, newest = solved.prepared.settings.part, book.rows[-1]
        height_mm = newest.instrument_height_mm / (part.growth() if part else 1.0)
        growth = part.growth(newest) if part else 1.0
        setout = set_out(pose, ideal.complete_mm, height_mm)
        for row in np.flatnonzero(np.isnan(setout.face_one[:, 0])):
            name = ideal.complete[row].name
            warnings.append(f"{name} is on the standing axis of {station}: no hz")
        for reading in setout_readings(station, ideal.complete, setout, Frame(), growth):
            last = book.last_to.get(reading["target"])
            yield {**reading, "remaining": _remaining(reading, last) if last else None}


def _remaining(reading: SetoutReading, last: Pointing) -> RemainingTurn | None:
    if last.hz_rad is None or last.zenith_rad is None:
        return None
    face_two = last.zenith_rad > math.pi
    hz = reading["hz_face2"] if face_two else reading["hz"]
    zenith = reading["zenith_face2"] if face_two else reading["zenith"]
    return RemainingTurn(
        hz=None if hz is None else (hz - last.hz_rad * GON_PER_RAD + 200) % 400 - 200,
        zenith=None if zenith is None else zenith - last.zenith_rad * GON_PER_RAD,
        face=2 if face_two else 1,
        record=last.record,
    )


def _offsets(solved: Solved, ideal: _IdealPoints, usual_mm: float | None) -> Iterator[PointOffset]:
    """Of the ideal points that have been measured. `usual_mm` is the job's tolerance."""
    adjustment = solved.adjustment
    rows = np.array([adjustment.index.get(point.name, -1) for point in ideal.points], np.intp)
    measured = np.flatnonzero((rows >= 0) & measured_marks(adjustment)[rows])
    xyz_mm = adjustment.xyz_mm[rows[measured]]
    sigma_mm = np.hypot(adjustment.sigma_mm[rows[measured]], ideal.sigma_mm[measured])
    columns = zip(
        [ideal.points[number] for number in measured.tolist()],
        xyz_mm.tolist(),
        (xyz_mm - ideal.xyz_mm[measured]).tolist(),
        (coverage_factor(sigma_dof(solved)) * sigma_mm).tolist(),
        strict=True,
    )
    all_in_doubt, doubted = bool(doubts(solved, ())), doubted_marks(solved)
    for point, xyz, offset, expanded in columns:
        limit = point.tolerance_mm or usual_mm
        trusted = not all_in_doubt and point.name not in doubted
        verdicts = tuple(
            [
                judge(value, uncertainty if trusted else None, lower=-limit, upper=limit)
                if limit and not math.isnan(value)
                else None
                for value, uncertainty in zip(offset, expanded, strict=True)
            ]
        )
        yield {
            "name": point.name,
            "ideal": list(point.xyz_mm),
            "xyz": xyz,
            "offset": offset,
            "expanded": expanded,
            "tolerance": limit,
            "verdicts": list(verdicts),
            "verdict": _worst_of(verdicts) if limit else None,
        }


@cache  # Three axes allow few combinations.
def _worst_of(verdicts: tuple[Verdict | None, ...]) -> Verdict:
    return worst(filter(None, verdicts))
