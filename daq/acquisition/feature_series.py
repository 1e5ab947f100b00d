"""Names for the points that a tracker or a total station takes on a selected feature."""

from collections.abc import Sequence

from daq.job.feature_targets import matching, series_name
from daq.job.records import (
    FeatureRecord,
    PlanRecord,
    PointingRecord,
    Record,
    SelectRecord,
    TargetListRecord,
)


class FeatureSeries:
    """While the feature `base` is selected, the targets are base.S1-1, base.S1-2 and so on."""

    def __init__(self) -> None:
        self.selected: str | None = None
        self._shaped: set[str] = set()  # Given a shape on such an instrument.
        self._planned: set[str] = set()  # The plan's features whose targets take such names.
        self._last: dict[str, int] = {}  # The highest number so far, by what stands before it.

    def knows(self, name: str | None) -> bool:
        return name in self._shaped or name in self._planned

    def next(self, feature: str, station: str) -> str:
        stem = series_name(feature, station, 0).removesuffix("-0")
        return series_name(feature, station, self._last.get(stem, 0) + 1)

    def apply(self, record: Record, station: str) -> None:
        match record:
            case PointingRecord():
                stem, _, number = record.target.rpartition("-")
                if stem.endswith(f".{record.station}") and number.isdecimal():
                    self._last[stem] = max(self._last.get(stem, 0), int(number))
            case FeatureRecord() if _takes_series(record.name, record.targets, station):
                self._shaped.add(record.name)
            case FeatureRecord():
                self._shaped.discard(record.name)
            case TargetListRecord():
                self.selected = None
            case PlanRecord():
                self._planned = {
                    each.name
                    for each in record.plan.feature
                    if _takes_series(each.name, each.targets, station)
                }
            case SelectRecord() if self.knows(record.name):
                self.selected = record.name
            case SelectRecord() if not (record.name or "").startswith(f"{self.selected}."):
                self.selected = None  # But an undo, which goes back to one of its points, keeps it.


def _takes_series(feature: str, targets: Sequence[str] | None, station: str) -> bool:
    return bool(matching([series_name(feature, station, 1)], targets or ()))
