"""A feature's points, chosen by name from an adjustment's result or a table of coordinates."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from daq.formats.meaning_of_z import IN_A_GRID
from daq.formats.readers import read_measured
from daq.formats.result import ForeignJson, read_json
from daq.formats.signatures import is_json
from daq.formats.source import ReadOptions, Source
from daq.job.feature_targets import absent, matching
from daq.results.features.surveyed import Sight, SurveyedPoints
from processing.errors import listed

_EARLIER_PLACE = " (before move "


class SurveyFile:
    """Stations, fixed control and the places of points before a move are never chosen."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        loaded = read_measured(source, options)
        self._points = {row.name: row for row in loaded.rows}
        self._xyz_mm = {row.name: row.xyz_mm for row in loaded.rows}
        self._unmeasured: set[str] = set()
        self._sights: list[Sight] = []
        self._doubts: list[str] = []
        self._flagged: set[str] = set()
        self._dof = math.inf
        self.warnings = list(loaded.warnings)
        if is_json(source):  # It has Cartesian coordinates beside a grid's.
            self.warnings = [each for each in self.warnings if not each.endswith(IN_A_GRID)]
            try:
                self._take_result(read_json(source))
            except (KeyError, TypeError, ValueError, AttributeError):
                raise source.error("not the output of `daq adjust --json`") from None

    def points(self, patterns: Sequence[str]) -> SurveyedPoints:
        current = (name for name in self._points if _EARLIER_PLACE not in name)
        chosen = matching(current, patterns)
        unusable = {n for n in chosen if n in self._unmeasured or None in self._xyz_mm[n]}
        names = [name for name in chosen if name not in unusable]
        sigmas_mm = np.nan_to_num(np.array([self._points[n].sigma_mm for n in names], float))
        taken = set(names)
        note = f"left out {listed(sorted(unusable))}, which is fixed control or lacks a coordinate"
        return SurveyedPoints(
            names=tuple(names),
            xyz_mm=np.array([self._xyz_mm[name] for name in names], float).reshape(-1, 3),
            covariance_mm2=sigmas_mm.reshape(-1, 3, 1) ** 2 * np.eye(3),
            dof=self._dof,
            sights=[sight for sight in self._sights if sight.target in taken],
            missing=absent(patterns, names),
            doubts=[*self._doubts, *self._suspects_among(taken)],
            warnings=[note] if unusable else [],
        )

    def _take_result(self, result: ForeignJson) -> None:
        points, stations = result["points"], result.get("stations", {})
        self._points = {name: self._points[name] for name in points}
        self._unmeasured = {name for name, point in points.items() if point.get("fixed")}
        for name, point in points.items():
            if "cartesian" in point:  # In grid coordinates, a plane is curved.
                x, y, z = point["cartesian"]
                self._xyz_mm[name] = x, y, z
        self._doubts = list(map(str, result.get("doubts", ())))
        if result.get("sigma_scale") == "aposteriori" and result.get("dof"):
            self._dof = float(result["dof"])
        readings = [each for each in result.get("observations", ()) if not each.get("rejected")]
        self._flagged = {each["target"] for each in readings if each.get("flagged")}
        hints = result.get("hints", ())
        self._doubts += [hint["message"] for hint in hints if hint["kind"] != "misnamed"]
        for station, target in dict.fromkeys((e["station"], e["target"]) for e in readings):
            if (setup := stations.get(station)) and None not in setup["xyz"]:
                x, y, z = setup.get("cartesian", setup["xyz"])
                axis_mm = x, y, z + setup.get("instrument_height", 0.0)
                self._sights.append(Sight(station, target, axis_mm))

    def _suspects_among(self, names: set[str]) -> Iterator[str]:
        if suspects := sorted(names & self._flagged):
            yield f"a suspect observation of {listed(suspects)} bears on this; resolve it first"
