"""Whether adjusted coordinates are fit to be compared with ideal ones."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from daq.results.network.diagnosis import Solved
from daq.results.network.doubts import Doubt
from processing.arrays import BoolArray
from processing.errors import listed
from processing.network import Adjustment

DIAGNOSING = "the network has a new suspect; verdicts wait a moment for its likely cause"

_DISTORTING_SIGMA0 = 2.0  # With a blunder that large, no part of the network is spared.
_MOVES = ("moved", "component")  # The hints that a tripod, or a component, has moved.


def is_measured(adjustment: Adjustment, mark: str) -> bool:
    row = adjustment.index.get(mark)
    return row is not None and bool(measured_marks(adjustment)[row])


@lru_cache(maxsize=1)  # It is asked for every fiducial.
def measured_marks(adjustment: Adjustment) -> BoolArray:
    """(marks,) Fixed control would only repeat the coordinates that it was given."""
    placed = np.isfinite(adjustment.xyz_mm @ np.ones(3))
    all_fixed = np.logical_and.reduce(list(adjustment.fixed.T))
    measured: BoolArray = placed & adjustment.sighted & ~all_fixed
    return measured


def sigma_dof(solved: Solved) -> float:
    """How well the sigmas themselves are known: exactly, unless sigma0 scaled them."""
    scaled = solved.prepared.survey.options.sigma_scale == "aposteriori"
    return solved.adjustment.dof if scaled and solved.adjustment.dof else math.inf


def frame_doubt(solved: Solved) -> str | None:
    """A datum that nobody chose is some instrument's frame, and ideal points are not in it."""
    if solved.adjustment.defect == 0 or solved.prepared.settings.datum.kind in ("station", "free"):
        return None
    return (
        f"control does not fix the frame (datum: {solved.adjustment.datum}), so ideal coordinates "
        "may not apply; sight three control points, or choose the datum in the job's settings"
    )


def doubts(solved: Solved, marks: Iterable[str]) -> list[str]:
    """Reasons to give no verdict on these marks."""
    adjustment, suspects, marks = solved.adjustment, solved.suspects, set(marks)
    reasons = [frame_doubt(solved), *adjustment.doubts]
    reasons += [hint["message"] for hint in solved.hints if hint["kind"] in _MOVES]
    if solved.diagnosing:  # It may turn out to be a move, which withholds every verdict.
        reasons.append(DIAGNOSING)
    elif suspects:
        reasons.append(solved.diagnosis.fault)
    distorted = adjustment.sigma0 > _DISTORTING_SIGMA0 and suspects.targets
    if distorted or not suspects.shaken.isdisjoint(marks):
        names = listed(sorted(suspects.targets))
        reasons.append(f"a suspect observation of {names} bears on this result; resolve it first")
    reasons += [each.message for each in _bearing_on(solved, marks) if each.withholds]
    return list(filter(None, reasons))


def cautions(solved: Solved, marks: Iterable[str]) -> list[str]:
    """What to say beside a verdict on these marks that is given all the same."""
    return [each.message for each in _bearing_on(solved, set(marks)) if not each.withholds]


def doubted_marks(solved: Solved) -> frozenset[str]:
    """Those that get no verdict, for a suspect residual or an instrument's own warning."""
    warned = (each.marks for each in solved.prepared.doubts if each.withholds)
    return solved.suspects.shaken.union(*warned)


def _bearing_on(solved: Solved, marks: set[str]) -> list[Doubt]:
    return [each for each in solved.prepared.doubts if not each.marks.isdisjoint(marks)]
