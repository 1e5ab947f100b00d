"""A lattice as either kind of file gives it, in the site's frame and in mm."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from daq.formats.source import Source
from processing.alignment import Pose
from processing.beamline.elements import Arc, Origin


@dataclass(frozen=True, slots=True)
class Placed:
    """A component's own frame, given outright. It has no entry or exit to choose from."""

    pose: Pose
    at_s_mm: float

    def frame(self, origin: Origin) -> Pose:
        return self.pose

    def s_mm(self, origin: Origin) -> float:
        return self.at_s_mm


@dataclass(frozen=True, slots=True, kw_only=True)
class Element:
    name: str  # As in the file, where it may repeat.
    keyword: str | None  # None if the file has no such column.
    line: int
    geometry: Arc | Placed
    problem: str | None = None  # Why its place is not sure. That matters only if a type fits it.


@dataclass(frozen=True, slots=True, kw_only=True)
class Lattice:
    source: Source
    elements: list[Element]
    circumference_mm: float | None = None  # If it is seen to close.
    gaps: int = 0  # Places at which rows were left out.
    warnings: tuple[str, ...] = ()


def occurrences(elements: Sequence[Element]) -> list[int | None]:
    """Which of its name each element is, counted from 1. None for a name that does not repeat."""
    totals = Counter(element.name.upper() for element in elements)
    seen: Counter[str] = Counter()
    numbers = []
    for element in elements:
        name = element.name.upper()
        seen[name] += 1
        numbers.append(seen[name] if totals[name] > 1 else None)
    return numbers
