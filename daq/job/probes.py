"""A job's probe points by feature, in flat columns: a scan may bring a million of them."""

import math
from array import array
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import cast

import numpy as np

from daq.job.probe_doubts import RecordDoubt, feature_doubts, poor_points, record_doubts
from daq.job.records import CorrectionRecord, PartialTriple, ProbeRecord, ScanRecord
from processing.arrays import BoolArray, FloatArray, IntArray
from processing.machine.correction import MachineCorrection

UNASSIGNED = ""
_NO_NORMAL = (math.nan,) * 3
# The record's position, x, y, z, i, j, k, the tip radius, 1 for a poor point, the machine's number.
_COLUMNS = 10
_revisions = count()


@dataclass(frozen=True, slots=True)
class FeaturePoints:
    """The points of one feature that count: tip centres, with the machine's correction applied."""

    records: IntArray
    centres_mm: FloatArray
    normals: FloatArray  # NaN where the machine gave none, as in the next.
    tip_radii_mm: FloatArray
    poor: BoolArray  # Scan points that the machine rated as bad.

    def sound(self) -> "FeaturePoints":
        """Without the poor points: what a fit or an export should take."""
        if not self.poor.any():
            return self
        kept = ~self.poor
        return FeaturePoints(
            records=self.records[kept],
            centres_mm=self.centres_mm[kept],
            normals=self.normals[kept],
            tip_radii_mm=self.tip_radii_mm[kept],
            poor=self.poor[kept],
        )


@dataclass(slots=True)
class _Feature:
    values: "array[float]" = field(default_factory=lambda: array("d"))
    revision: int = 0

    def table(self) -> FloatArray:
        """A view, which must be gone before `values` grows."""
        return np.frombuffer(self.values).reshape(-1, _COLUMNS)

    def touch(self) -> None:
        self.revision = next(_revisions)


def _known(normal: PartialTriple | None) -> Sequence[float]:
    """A normal that lacks a component, as a zero vector's does, is no normal."""
    return _NO_NORMAL if normal is None or None in normal else cast(Sequence[float], normal)


class ProbeLog:
    def __init__(self, excluded: Collection[int]) -> None:
        self._excluded = excluded
        self._features: dict[str, _Feature] = {}
        self._corrections: dict[tuple[str, str], MachineCorrection] = {}
        self._doubts: dict[int, list[str]] = {}  # By position, for the records that have any.
        self._machines: dict[tuple[str, str], int] = {}  # A number for each node and CMM.

    def revisions(self) -> dict[str, int]:
        """For each feature, a number that changes whenever its points do."""
        return {name: feature.revision for name, feature in self._features.items()}

    def points(self, name: str) -> FeaturePoints:
        table = self._features.get(name, _Feature()).table()
        counted = ~np.isin(table[:, 0], list(self._excluded))
        return FeaturePoints(
            records=table[counted, 0].astype(np.intp),
            centres_mm=table[counted, 1:4],
            normals=table[counted, 4:7],
            tip_radii_mm=table[counted, 7],
            poor=table[counted, 8] == 1,
        )

    def doubts(self, name: str) -> list[RecordDoubt]:
        """What speaks against the points that a feature's fit uses."""
        table = self._features.get(name, _Feature()).table()
        fitted = (table[:, 8] == 0) & ~np.isin(table[:, 0], list(self._excluded))
        doubted: list[int] = []
        if self._doubts:
            doubted = np.intersect1d(table[fitted, 0].astype(np.intp), list(self._doubts)).tolist()
        numbers = np.unique(table[fitted, 9])
        machines = [machine for machine, number in self._machines.items() if number in numbers]
        return feature_doubts({each: self._doubts[each] for each in doubted}, machines)

    def excluded(self, name: str) -> list[int]:
        """The positions of a feature's records that do not count."""
        positions = np.intersect1d(self._features[name].table()[:, 0], list(self._excluded))
        return [int(position) for position in positions]

    def add(self, position: int, record: ProbeRecord | ScanRecord) -> None:
        correction = self._corrections.get((record.job, record.instrument))
        radius = math.nan if record.tip_radius is None else record.tip_radius
        machine = self._machines.setdefault((record.node, record.instrument), len(self._machines))
        feature = self._feature(record.feature or UNASSIGNED)
        if record.kind == "probe":
            centre = correction.apply(np.array([record.xyz]))[0] if correction else record.xyz
            feature.values.extend((position, *centre, *_known(record.normal), radius, 0, machine))
        else:
            rows = np.empty((len(record.points), _COLUMNS))
            centres_mm = np.array(record.points, float).reshape(-1, 3)
            rows[:] = position, 0, 0, 0, *_NO_NORMAL, radius, 0, machine
            rows[:, 1:4] = correction.apply(centres_mm) if correction else centres_mm
            if record.normals:
                rows[:, 4:7] = [_known(normal) for normal in record.normals]
            rows[list(poor_points(record)), 8] = 1
            feature.values.frombytes(rows.tobytes())
        if record.warnings and (doubts := record_doubts(record)):
            self._doubts[position] = doubts
        feature.touch()

    def correct(self, record: CorrectionRecord) -> None:
        """Take a `correction` record. It holds for that machine's later points."""
        correction = MachineCorrection(record.alpha, record.gamma, record.trust)
        self._corrections[record.job, record.instrument] = correction

    def reassign(self, positions: Collection[int], name: str) -> None:
        moved = []
        for feature in self._holders(positions):
            table = feature.table().copy()
            leaving = np.isin(table[:, 0], list(positions))
            moved.append(table[leaving])
            feature.values = array("d", table[~leaving].tobytes())
            feature.touch()
        if moved:
            target = self._feature(name)
            table = np.vstack([target.table(), *moved])
            target.values = array("d", table[np.argsort(table[:, 0], kind="stable")].tobytes())
            target.touch()

    def reconsider(self, positions: Collection[int]) -> None:
        """Note that these records were excluded, or included again."""
        for feature in self._holders(positions):
            feature.touch()

    def _holders(self, positions: Collection[int]) -> list[_Feature]:
        wanted = list(positions)
        return [f for f in self._features.values() if np.isin(f.table()[:, 0], wanted).any()]

    def _feature(self, name: str) -> _Feature:
        if name not in self._features:
            self._features[name] = _Feature()
        return self._features[name]
