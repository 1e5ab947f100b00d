"""How large a normalised residual w must be to count as a blunder.

The level of each test follows Sidak (JASA 62, 1967). Where the a priori sigmas are too small,
Baarda's normal quantile gives way to Student's t, as for externally studentised residuals, and to
the scatter that the median of |w| shows. Every mask and w is (rows,).
"""

import math

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.distributions import chi_squared_exceeded, normal_exceeded, student_exceeded
from processing.network.problem import Fit
from processing.network.robust import MEDIAN_OF_NORMAL

_SMALLEST_GROUP = 12  # With fewer rows, `_margin` would double the limit.
_SURELY = 0.05  # The risk of wrongly deciding that the a priori sigmas are too small.


def level_of_each_test(false_alarm_rate: float, tests: int) -> float:
    """Sidak's level, at which so many tests give any false alarm at no more than that rate."""
    return -math.expm1(math.log1p(-false_alarm_rate) / max(tests, 1))


def scatters_widely(fit: Fit) -> bool:
    """Whether sigma0 is both large, and too large to be chance."""
    return bool(fit.sigma0 > 2 and fit.sum_of_squares > chi_squared_exceeded(1e-4, fit.dof))


class CriticalValues:
    """`groups` numbers the rows that share an instrument and a kind."""

    def __init__(
        self, false_alarm_rate: float, fit: Fit, read: BoolArray, groups: IntArray
    ) -> None:
        tests = np.count_nonzero(fit.tested | (read & ~fit.used))
        self._level = level_of_each_test(false_alarm_rate, int(tests))
        self.critical = normal_exceeded(self._level / 2)
        self._groups = groups

    def exceeded(self, fit: Fit, among: BoolArray) -> BoolArray:
        """The rows that stand out from their sigmas, and also from the scatter of their like.

        The second condition keeps sigmas that are too optimistic from condemning sound work.
        """
        size = np.abs(fit.w)
        over = among & (size > self.critical)
        if not over.any():
            return over
        usable = fit.tested
        overall = _scatter(size[usable])
        over &= size > self._overall(fit, overall, suspect=size[over & fit.used].max(initial=0.0))
        usual = max(1.0, overall)
        usable &= (
            np.bincount(self._groups[over], minlength=self._groups.max() + 1)[self._groups] > 0
        )
        groups, sizes, rows = self._groups[usable], size[usable], np.flatnonzero(over)
        for group in np.unique(self._groups[rows]):
            alike, own = sizes[groups == group], rows[self._groups[rows] == group]
            if len(alike) < _SMALLEST_GROUP:
                continue
            scatter, margin = _scatter(alike), _margin(len(alike))
            if scatter > usual * margin:
                over[own] = size[own] > self.critical * scatter * margin
        return over

    def _overall(self, fit: Fit, scatter: float, suspect: float) -> float:
        dof = fit.dof - int(suspect > 0)
        rest = fit.sum_of_squares - suspect**2
        if dof < 1 or rest < chi_squared_exceeded(_SURELY, dof):
            return self.critical
        studentised = student_exceeded(self._level / 2, dof) * math.sqrt(rest / dof)
        margin = _margin(dof) if scatter > _margin(dof) else 1.0
        return min(float(studentised), self.critical * max(1.0, scatter * margin))


def _scatter(sizes: FloatArray) -> float:
    """Unlike sigma0, the median is not inflated by the blunders themselves."""
    if not len(sizes):
        return 0.0
    middle = len(sizes) // 2
    parted = np.partition(sizes, middle)  # At one place: np.median takes five times as long.
    below = parted[middle] if len(sizes) % 2 else parted[:middle].max()
    return float(below + parted[middle]) / 2 / MEDIAN_OF_NORMAL


def _margin(count: int) -> float:
    """About two and a half standard errors of a scatter found from so many."""
    return 1 + 3 / math.sqrt(count)
