"""The measured places of fiducials, with their correlations and whatever puts them in doubt."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.errors import DaqError
from daq.formats.result import ForeignJson, read_json
from daq.formats.signatures import is_json
from daq.formats.source import ReadOptions, Source
from daq.results.alignment.marks import Marks
from daq.results.alignment.transform import read_marks
from daq.results.beamline.types import Correlations
from daq.results.network import withholding
from daq.results.network.doubts import Doubt
from daq.results.network.job_folder import load_state
from daq.results.network.live import NetworkResults
from processing.errors import listed

_DISTORTING_SIGMA0 = 2.0  # As for a live verdict.
_FROM_GRID = "the adjustment is in grid and heights, so its Cartesian coordinates are used"


class Measured(ABC):
    correlations: Correlations
    names: Collection[str]
    warnings: list[str]

    @abstractmethod
    def marks(self, names: Sequence[str]) -> Marks: ...

    @abstractmethod
    def doubts(self, names: Sequence[str]) -> list[str]:
        """Reasons to give no verdict on these marks."""

    def cautions(self, names: Sequence[str]) -> list[str]:
        """What to say beside a verdict that is given all the same."""
        return []


def read_measured(path: Path, options: ReadOptions) -> Measured:
    """From a job's folder, a saved `daq adjust --json`, or any other file of coordinates."""
    if path.is_dir():
        return _Job(path)
    source = Source.from_path(path)
    marks, warnings = read_marks(path, options)
    if not is_json(source):
        return _Points(marks, warnings)
    try:
        return _SavedAdjustment(source, marks, warnings)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise source.error("not as `daq adjust --json` wrote it; save it again") from None


class _Points(Measured):
    """Independent of each other."""

    def __init__(self, marks: Marks, warnings: list[str]) -> None:
        self._marks = marks
        self._rows = {name: row for row, name in enumerate(marks.names)}
        self.correlations, self.names, self.warnings = "none", self._rows, warnings

    def marks(self, names: Sequence[str]) -> Marks:
        every, rows = self._marks, [self._rows[name] for name in names]
        xyz_mm, covariance = every.xyz_mm[rows], every.covariance[rows]
        return Marks(tuple(names), xyz_mm, covariance, every.dof, every.without_sigma)

    def doubts(self, names: Sequence[str]) -> list[str]:
        return []


class _SavedAdjustment(_Points):
    """It keeps each point's ellipsoid, but nothing of the correlations between points."""

    def __init__(self, source: Source, marks: Marks, warnings: list[str]) -> None:
        saved = read_json(source)
        is_scaled = saved.get("sigma_scale") == "aposteriori" and saved.get("dof")
        marks = replace(marks, dof=float(saved["dof"]) if is_scaled else math.inf)
        super().__init__(marks, warnings)
        for name, row in self._rows.items():
            self._refine(row, saved["points"].get(name, {}))
        if saved.get("earth", {}).get("z") == "height":
            self.warnings.append(f"{source.name}: {_FROM_GRID}")
        self._of_all = [f"{source.name}: {doubt}" for doubt in _doubts_of_all(saved)]
        self._of_some = list(_doubts_of_some(source, saved))
        remarks = (f"{source.name}: {warning}" for warning in saved.get("warnings", ()))
        self.warnings = list(dict.fromkeys([*self.warnings, *remarks]))

    def doubts(self, names: Sequence[str]) -> list[str]:
        own = (each.message for each in self._of_some if not each.marks.isdisjoint(names))
        return list(dict.fromkeys([*self._of_all, *own]))

    def _refine(self, row: int, point: ForeignJson) -> None:
        if "cartesian" in point:
            self._marks.xyz_mm[row] = [float(value) for value in point["cartesian"]]
        if ellipsoid := point.get("ellipsoid"):
            lengths_mm = np.array(ellipsoid["semi_axes"], float)
            semi_axes_mm = lengths_mm[:, None] * np.array(ellipsoid["directions"], float)
            if np.isfinite(semi_axes_mm).all():
                self._marks.covariance[row] = semi_axes_mm.T @ semi_axes_mm
                self.correlations = "within points"


def _doubts_of_all(saved: ForeignJson) -> Iterator[str]:
    yield from saved.get("doubts", ())
    yield from (hint["message"] for hint in saved.get("hints", ()) if hint["kind"] != "misnamed")
    if any(_suspects(saved)) and saved["sigma0"] > _DISTORTING_SIGMA0:
        names = listed(dict.fromkeys(_suspects(saved)))
        yield f"a suspect observation of {names} distorts the whole network; resolve it first"
    if saved.get("defect"):
        yield (
            f"control does not fix the frame (datum: {saved.get('datum')}), so it may not be the "
            "lattice's; adjust with three control points"
        )


def _doubts_of_some(source: Source, saved: ForeignJson) -> Iterator[Doubt]:
    for hint in saved.get("hints", ()):
        if hint["kind"] == "misnamed":
            marks = frozenset([hint["target"], hint["suggested"]])
            yield Doubt(f"{source.name}: {hint['message']}", marks)
    for target in _suspects(saved):
        cause = f"a suspect observation of {target} bears on this result; resolve it first"
        yield Doubt(f"{source.name}: {cause}", frozenset([target]))
    for name, point in saved["points"].items():
        if point.get("fixed"):
            cause = f"{name} is fixed control, so it was not measured; take it out of the control"
            yield Doubt(f"{source.name}: {cause}", frozenset([name]))


def _suspects(saved: ForeignJson) -> Iterator[str]:
    """The targets of the observations that are flagged, and still take part."""
    rows = saved.get("observations", ())
    return (row["target"] for row in rows if row.get("flagged") and not row.get("rejected"))


class _Job(Measured):
    """Adjusted as the daemon does it. Whatever has been moved is at its latest place."""

    def __init__(self, folder: Path) -> None:
        snapshot = NetworkResults(load_state(folder)).snapshot()
        if snapshot.solved is None:
            raise DaqError(f"{folder}: {snapshot.problem}")
        self._solved, self._adjustment = snapshot.solved, snapshot.solved.adjustment
        measured_rows = np.flatnonzero(withholding.measured_marks(self._adjustment))
        self.correlations = "full"
        self.names = {self._adjustment.marks[row] for row in measured_rows}
        self.warnings = [*snapshot.left_out, *snapshot.summary()["warnings"]]
        if (earth := self._adjustment.earth) and earth.coordinates == "grid":
            self.warnings.append(f"{folder}: {_FROM_GRID}")

    def marks(self, names: Sequence[str]) -> Marks:
        rows = [self._adjustment.index[name] for name in names]
        covariance = self._adjustment.joint_covariance(names) if names else np.empty((0, 0))
        xyz_mm = self._adjustment.cartesian_mm[rows]
        return Marks(tuple(names), xyz_mm, covariance, withholding.sigma_dof(self._solved))

    def doubts(self, names: Sequence[str]) -> list[str]:
        return withholding.doubts(self._solved, names)

    def cautions(self, names: Sequence[str]) -> list[str]:
        return withholding.cautions(self._solved, names)
