"""Signs in an adjustment that a free station's resection shots went to the station before it."""

import math
from collections.abc import Sequence

import numpy as np

from daq.formats.rows import Pointing
from processing.errors import listed
from processing.network import Adjustment

_GROSS_MM = 30.0  # A sight misses by less in the field; stations stand further apart.
_OTHER_DISTANCE = 0.01  # Beyond any grid's scale factor.


def misplaced_resections(pointings: Sequence[Pointing], adjustment: Adjustment) -> str | None:
    """A warning, if the result misfits and does not vouch for a last shot before a station."""
    open_shots = [
        (number, row, row.may_belong_to)
        for number, row in enumerate(pointings)
        if row.may_belong_to
    ]
    if not open_shots:
        return None
    residuals = adjustment.residuals
    gross = (residuals.flagged | residuals.rejected) & (np.abs(residuals.residual_mm) > _GROSS_MM)
    confirmed = {mark for mark, ok in zip(adjustment.marks, adjustment.checked, strict=True) if ok}
    confirmed -= set(residuals.target[gross])
    has_scale = any(row.distance_mm for row in pointings)
    lines = []
    for number, row, block in open_shots:
        if row.target in confirmed:
            continue
        next_station = pointings[min(number + 1, len(pointings) - 1)].station
        stated_mm = block.apart_mm if has_scale else None
        if gross.any() or _stand_otherwise(adjustment, row.station, next_station, stated_mm):
            lines.append(str(block.line))
    if not lines:
        return None
    return (
        f"the result misfits, and the shots just before the station block on line {listed(lines)} "
        "may have gone to the wrong station: a free-station program records its resection shots "
        "before their station block. If one was used, put each station block before its first "
        "shot, or give control that those shots sight"
    )


def _stand_otherwise(
    adjustment: Adjustment, first: str, second: str, stated_mm: float | None
) -> bool:
    """Whether two stations came out at another distance, in plan, than their file states."""
    poses = adjustment.stations
    if stated_mm is None or first == second or first not in poses or second not in poses:
        return False
    adjusted_mm = math.dist(poses[first].xyz_mm[:2], poses[second].xyz_mm[:2])
    return abs(adjusted_mm - stated_mm) > _GROSS_MM + _OTHER_DISTANCE * stated_mm
