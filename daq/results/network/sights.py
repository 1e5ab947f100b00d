"""An adjustment's observations in brief: one row for each pointing."""

import numpy as np

from daq.results.live.types import Sight
from daq.results.network.observations import STAFF_READING
from daq.results.network.survey import Prepared
from processing.arrays import IntArray
from processing.network import Adjustment, Residuals


def sights(prepared: Prepared, adjustment: Adjustment) -> list[Sight]:
    residuals = adjustment.residuals
    worst = worst_of_each_pointing(residuals, np.arange(len(residuals)))
    return sight_rows(prepared, residuals, np.sort(worst))


def worst_of_each_pointing(residuals: Residuals, rows: IntArray) -> IntArray:
    """Those of `rows` that are their pointing's worst, worst first. Any other observation stays."""
    worst_first = rows[np.lexsort((-np.abs(residuals.w[rows]), ~residuals.flagged[rows]))]
    ids = residuals.id[worst_first]
    pointing = np.where(ids < 0, -1 - worst_first, ids)
    _, first_of_each = np.unique(pointing, return_index=True)
    return worst_first[np.sort(first_of_each)]


def sight_rows(prepared: Prepared, residuals: Residuals, rows: IntArray) -> list[Sight]:
    ids = residuals.id[rows].tolist()
    is_staff = np.array([prepared.is_staff_reading(n) for n in ids], bool)
    sign = np.where(is_staff, -1.0, 1.0)  # A reading grows as its height difference falls.
    return list(
        zip(
            map(prepared.record_of, ids),
            residuals.station[rows].tolist(),
            residuals.target[rows].tolist(),
            np.where(is_staff, STAFF_READING, residuals.kind[rows]).tolist(),
            (sign * residuals.residual_mm[rows]).round(6).tolist(),
            (sign * residuals.w[rows]).round(3).tolist(),
            residuals.flagged[rows].tolist(),
            residuals.rejected[rows].tolist(),
            strict=True,
        )
    )
