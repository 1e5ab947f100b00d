"""An adjustment's observations in brief, for a screen that fetches them after every pointing."""

from typing import Any

import numpy as np

from daq.results.network.survey import Prepared
from processing.network import Adjustment


def sights(prepared: Prepared, adjustment: Adjustment) -> list[tuple[Any, ...]]:
    """Record, station, target, kind, residual in mm, w, flagged and rejected.

    A pointing is told by its worst observation. What is no pointing has no record.
    """
    found = adjustment.residuals
    sight = np.where(found.id < 0, -1 - np.arange(len(found)), found.id)
    worst_first = np.lexsort((-np.abs(found.w), ~found.flagged))
    rows = np.sort(worst_first[np.unique(sight[worst_first], return_index=True)[1]])
    pointings = prepared.pointing_rows
    records = [pointings[n].record if n >= 0 else None for n in found.id[rows].tolist()]
    columns = (
        *(found.station, found.target, found.kind),
        *(found.residual_mm.round(6), found.w.round(3), found.flagged, found.rejected),
    )
    return list(zip(records, *(column[rows].tolist() for column in columns), strict=True))
