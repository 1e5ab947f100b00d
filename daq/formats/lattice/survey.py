"""The table of MAD-X's SURVEY. Each row is an element's exit, in metres and radians, with Y up.

An element is placed from its own row, by stepping back from the exit, so rows may be left out.
The row before, where it adjoins, serves as a check.
"""

import math

import numpy as np

from daq.formats.lattice.elements import Element, Lattice
from daq.formats.lattice.tfs import TfsRow, read_tfs
from daq.formats.source import Source
from processing.alignment import Pose
from processing.arrays import FloatArray
from processing.beamline.elements import Arc, bend_turn, turn_between

MM_PER_M = 1000.0

_REQUIRED = ("NAME", "S", "L", "X", "Y", "Z", "THETA", "PHI", "PSI")
_SAME_MM = 0.05  # MAD-X prints ten digits, which at 10 km leaves 0.01 mm in each number.
_SAME_RAD = 1e-8
_CLOSED_SHARE = 1e-4  # Of the length. A design ring closes far better, and a line far worse.
_CLOSED_RAD = 1e-2
_MAY_BEND = ("SBEND", "RBEND", "MULTIPOLE", None)


def read_survey(source: Source, encoding: str | None = None) -> Lattice:
    rows = read_tfs(source, _REQUIRED, encoding)
    elements: list[Element] = []
    arcs: list[Arc] = []
    gaps = 0
    for row in rows:
        gap_mm = _gap_mm(row, arcs[-1]) if arcs else math.inf
        gaps += _SAME_MM < gap_mm < math.inf
        arc, problem = _arc(row, arcs[-1].exit if abs(gap_mm) <= _SAME_MM else None)
        if gap_mm < -_SAME_MM and arc.length_mm > 0:
            problem = f"it begins {-gap_mm:.3f} mm before the end of the row above; check S and L"
        name, keyword = row.cells["NAME"], row.cells.get("KEYWORD")
        arcs.append(arc)
        elements.append(
            Element(name=name, keyword=keyword, line=row.line, geometry=arc, problem=problem)
        )
    return Lattice(
        source=source,
        elements=elements,
        circumference_mm=_circumference_mm(arcs[0], arcs[-1]),
        gaps=gaps,
        warnings=_cut_short(source, elements[0], elements[-1]),
    )


def _gap_mm(row: TfsRow, before: Arc) -> float:
    return (row.number("S") - row.number("L")) * MM_PER_M - before.exit_s_mm


def _arc(row: TfsRow, entry: Pose | None) -> tuple[Arc, str | None]:
    """With what speaks against it. `entry` is the exit of the row before, if that adjoins."""
    position_mm = np.array([row.number(axis) for axis in "ZXY"]) * MM_PER_M
    exit_ = Pose.from_angles(
        position_mm, row.number("PSI"), -row.number("PHI"), row.number("THETA")
    )
    turn = _turn(row, entry, exit_)
    s_mm, length_mm = row.number("S") * MM_PER_M, row.number("L") * MM_PER_M
    arc = Arc(exit_, s_mm, length_mm, np.zeros(3) if turn is None else turn)
    if length_mm < 0:
        return arc, "its length is negative"
    if turn is None:
        return arc, (
            "the row before it is left out, so its bend needs the columns ANGLE and TILT; "
            "write the survey with those, or with every row"
        )
    miss_mm = math.dist(arc.frame("entry").origin_mm, entry.origin_mm) if entry else 0.0
    if miss_mm > _SAME_MM:
        return arc, (
            f"its length and angles put its entry {miss_mm:.3f} mm from the end of the row above; "
            "one of the two is damaged or rounded, or not in metres and radians"
        )
    return arc, None


def _turn(row: TfsRow, entry: Pose | None, exit_: Pose) -> FloatArray | None:
    """None if the table does not tell."""
    cells = row.cells
    keyword = cells["KEYWORD"].upper() if "KEYWORD" in cells else None
    is_straight = row.number("ANGLE") == 0 if "ANGLE" in cells else keyword not in _MAY_BEND
    if is_straight:
        return np.zeros(3)
    seen = turn_between(entry, exit_) if entry else None
    if "ANGLE" not in cells or "TILT" not in cells:
        return seen
    # A thin multipole with no bend of its own repeats the ANGLE of the one before it.
    if row.number("L") == 0 and seen is not None and np.linalg.norm(seen) < _SAME_RAD:
        return np.zeros(3)
    return bend_turn(row.number("ANGLE"), row.number("TILT"))


def _circumference_mm(first: Arc, last: Arc) -> float | None:
    start = first.frame("entry")
    length_mm = last.exit_s_mm - first.s_mm("entry")
    meets = math.dist(start.origin_mm, last.exit.origin_mm) < _CLOSED_SHARE * length_mm
    is_in_line = np.linalg.norm(turn_between(start, last.exit)) < _CLOSED_RAD
    return length_mm if meets and is_in_line else None


def _cut_short(source: Source, first: Element, last: Element) -> tuple[str, ...]:
    if first.name.upper().endswith("$START") and not last.name.upper().endswith("$END"):
        cause = f"it ends with {last.name} and not with the $END marker, so it may be cut short"
        return (f"{source.at(last.line)}: {cause}",)
    return ()
