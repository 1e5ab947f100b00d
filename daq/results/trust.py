"""Whether adjusted coordinates are fit to be compared with ideal ones."""

import math
from collections.abc import Iterable

import numpy as np

from daq.results.network import Solved
from processing.network import Adjustment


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


def suspect_targets(adjustment: Adjustment) -> set[str]:
    """Those with a flagged observation that still pulls on the solution."""
    residuals = adjustment.residuals
    return set(residuals.target[residuals.flagged & ~residuals.rejected].tolist())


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
    suspects = sorted(suspect_targets(solved.adjustment).intersection(marks))
    reasons = [f"a pointing to {name} is suspect; resolve it first" for name in suspects]
    reasons += [hint["message"] for hint in solved.document["hints"] if hint["kind"] == "moved"]
    return [*filter(None, [frame_doubt(solved)]), *reasons]
