"""An instrument's newest readings as later edits leave them, for undo and for its status."""

from collections import deque
from collections.abc import Iterable

from daq.jsontext import Document

_UNDO_DEPTH = 100
_BULK = ("points", "normals", "poor")


class RecentReadings:
    def __init__(self) -> None:
        self._readings: deque[Document] = deque(maxlen=_UNDO_DEPTH)
        self._excluded: set[int] = set()
        self.newest_seq = 0

    @property
    def last(self) -> Document | None:
        """The newest that still counts."""
        return next((r for r in reversed(self._readings) if r["seq"] not in self._excluded), None)

    def add(self, record: Document) -> None:
        self._readings.append({key: value for key, value in record.items() if key not in _BULK})
        self.newest_seq = record["seq"]

    def edit(self, edit: Document) -> None:
        self._excluded = {each["seq"] for each in self._readings if self._is_out(each, edit)}
        self._readings = deque((_renamed(each, edit) for each in self._readings), _UNDO_DEPTH)

    def _is_out(self, reading: Document, edit: Document) -> bool:
        if edit["kind"] == "include" and reading["seq"] in edit["records"]:
            return False
        return reading["seq"] in self._excluded or _drops(edit, reading)


def edited(readings: Iterable[Document], edit: Document) -> list[Document]:
    """Those that still count after the edit, under their new names."""
    return [_renamed(each, edit) for each in readings if not _drops(edit, each)]


def _drops(edit: Document, reading: Document) -> bool:
    if edit["kind"] == "clear":
        return reading.get("feature") in edit["features"]
    return edit["kind"] == "exclude" and reading["seq"] in edit["records"]


def _renamed(reading: Document, edit: Document) -> Document:
    if edit["kind"] != "rename" or reading["seq"] not in edit["records"]:
        return reading
    return reading | {"target" if "target" in reading else "feature": edit["name"]}
