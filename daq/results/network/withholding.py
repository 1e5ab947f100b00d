"""Whether adjusted coordinates are fit to be compared with ideal ones."""

import math
from collections.abc import Iterable

import numpy as np

from daq.results.network.doubts import Doubt
from daq.results.network.live import Solved
from processing.arrays import BoolArray
from processing.errors import listed
from processing.network import Adjustment

_DISTORTING_SIGMA0 = 2.0  # With a blunder that large, no part of the network is spared.
_MOVES = ("moved", "component")  # The hints that a tripod, or a component, has moved.


def is_measured(adjustment: Adjustment, mark: str) -> bool:
    """Fixed control would only repeat the coordinates that it was given."""
    row = adjustment.index.get(mark)
    if row is None or not adjustment.sighted[row] or adjustment.fixed[row].all():
        return False
    return bool(np.isfinite(adjustment.xyz_mm[row]).all())


def sigma_dof(solved: Solved) -> float:
    """How well the sigmas themselves are known: exactly, unless sigma0 scaled them."""
    scaled = solved.document["sigma_scale"] == "aposteriori"
    return solved.adjustment.dof if scaled else math.inf


def _suspect_rows(adjustment: Adjustment) -> BoolArray:
    """Flagged observations that still pull on the solution."""
    return adjustment.residuals.flagged & ~adjustment.residuals.rejected


def suspect_targets(adjustment: Adjustment) -> set[str]:
    """A blunder turns its whole station, and with it every target that is sighted from there."""
    rows, suspect = adjustment.residuals, _suspect_rows(adjustment)
    shaken = set(rows.station[suspect].tolist()) & adjustment.stations.keys()
    sights = zip(rows.station.tolist(), rows.target.tolist(), strict=True) if shaken else ()
    return {*rows.target[suspect].tolist(), *(to for station, to in sights if station in shaken)}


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
    adjustment, marks = solved.adjustment, set(marks)
    reasons = list(adjustment.doubts)
    reasons += [hint["message"] for hint in solved.document["hints"] if hint["kind"] in _MOVES]
    distorted = adjustment.sigma0 > _DISTORTING_SIGMA0 and _suspect_rows(adjustment).any()
    if distorted or not suspect_targets(adjustment).isdisjoint(marks):
        reasons.append(suspects_warning(adjustment))
    reasons += [each.message for each in _bearing_on(solved, marks) if each.withholds]
    return [*filter(None, [frame_doubt(solved)]), *reasons]


def cautions(solved: Solved, marks: Iterable[str]) -> list[str]:
    """What to say beside a verdict on these marks that is given all the same."""
    return [each.message for each in _bearing_on(solved, set(marks)) if not each.withholds]


def doubted_marks(solved: Solved) -> set[str]:
    """Those that get no verdict, for a suspect residual or an instrument's own warning."""
    warned = (each.marks for each in solved.prepared.doubts if each.withholds)
    return suspect_targets(solved.adjustment).union(*warned)


def _bearing_on(solved: Solved, marks: set[str]) -> list[Doubt]:
    return [each for each in solved.prepared.doubts if not each.marks.isdisjoint(marks)]


def suspects_warning(adjustment: Adjustment) -> str:
    names = sorted(set(adjustment.residuals.target[_suspect_rows(adjustment)].tolist()))
    return f"a suspect observation of {listed(names)} bears on this result; resolve it first"
