"""Turning points that a level has counted anew in each line, so that one name means two marks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby, pairwise

from daq.formats.levelling.rows import StaffReading

RECOUNTED = (
    "a turning point of this number is in two lines, and counts as one mark; if the level "
    "counted each line's turning points anew, rename them"
)

_SAME_RISE_MM = 1.0  # Far above a level's error, and below what chance gives two pairs of marks.


@dataclass(frozen=True, slots=True)
class _Passage:
    """A line's way over one turning point."""

    came_from: str
    rises_mm: dict[str, float]  # To the marks before and after it.


def with_recounts_marked(rows: Sequence[StaffReading]) -> list[StaffReading]:
    """`rows` are one level's, in order. The readings to a doubtful name gain a warning."""
    passages: dict[str, list[_Passage]] = defaultdict(list)
    for name, passage in _passages(rows):
        if _is_counted(name, passage.came_from):
            passages[name].append(passage)
    doubtful = {
        name
        for name, each in passages.items()
        if not all(_agree(one, other) for one, other in combinations(each, 2))
    }
    return [
        replace(row, warnings=(*row.warnings, RECOUNTED)) if row.target in doubtful else row
        for row in rows
    ]


def _passages(rows: Sequence[StaffReading]) -> Iterator[tuple[str, _Passage]]:
    setups = [{row.role: row for row in each} for _, each in groupby(rows, lambda row: row.setup)]
    steps = [(each["back"], each["fore"]) for each in setups if "back" in each and "fore" in each]
    for (before, arriving), (leaving, after) in pairwise(steps):
        if arriving.target == leaving.target:
            rises_mm = {
                before.target: arriving.reading_mm - before.reading_mm,
                after.target: leaving.reading_mm - after.reading_mm,
            }
            yield arriving.target, _Passage(before.target, rises_mm)


def _is_counted(name: str, came_from: str) -> bool:
    if not name.isdecimal():
        return False
    return int(name) == 1 or (came_from.isdecimal() and int(came_from) + 1 == int(name))


def _agree(one: _Passage, other: _Passage) -> bool:
    """A line that is levelled twice finds the same rise to a neighbour."""
    shared = one.rises_mm.keys() & other.rises_mm.keys()
    return any(abs(one.rises_mm[name] - other.rises_mm[name]) < _SAME_RISE_MM for name in shared)
