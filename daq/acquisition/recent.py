"""An instrument's newest readings as later edits leave them, for undo and for its status."""

from collections import deque
from collections.abc import Iterable
from typing import TypeAlias

from daq.job.records import (
    ClearRecord,
    EditRecord,
    ExcludeRecord,
    FeatureReading,
    IncludeRecord,
    Reading,
    RenameRecord,
)

Edit: TypeAlias = EditRecord | ClearRecord

_UNDO_DEPTH = 100


class RecentReadings:
    def __init__(self) -> None:
        self._readings: deque[Reading] = deque(maxlen=_UNDO_DEPTH)
        self._excluded: set[int] = set()
        self.newest_seq = 0

    @property
    def last(self) -> Reading | None:
        """The newest that still counts."""
        return next((r for r in reversed(self._readings) if r.seq not in self._excluded), None)

    def add(self, reading: Reading) -> None:
        self._readings.append(reading.brief())
        self.newest_seq = reading.seq

    def edit(self, edit: Edit) -> None:
        self._excluded = {each.seq for each in self._readings if self._is_out(each, edit)}
        self._readings = deque((_renamed(each, edit) for each in self._readings), _UNDO_DEPTH)

    def _is_out(self, reading: Reading, edit: Edit) -> bool:
        if isinstance(edit, IncludeRecord) and reading.seq in edit.records:
            return False
        return reading.seq in self._excluded or _drops(edit, reading)


def edited(readings: Iterable[Reading], edit: Edit) -> list[Reading]:
    """Those that still count after the edit, under their new names."""
    return [_renamed(each, edit) for each in readings if not _drops(edit, each)]


def _drops(edit: Edit, reading: Reading) -> bool:
    if isinstance(edit, ClearRecord):
        return isinstance(reading, FeatureReading) and reading.feature in edit.features
    return isinstance(edit, ExcludeRecord) and reading.seq in edit.records


def _renamed(reading: Reading, edit: Edit) -> Reading:
    if isinstance(edit, RenameRecord) and reading.seq in edit.records:
        return reading.renamed(edit.name)
    return reading
