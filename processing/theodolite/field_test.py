"""The field test of a theodolite's repeatability, after ISO 17123-3.

Each target's mean is taken out of its angles, and each set's orientation out of the directions;
what is left gives the standard deviation. It is tested against a stated figure by chi-squared,
against another result by Fisher's F, and the index error against zero by Student's t.
Angles are radians, in (series, sets, targets) arrays.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.theodolite.faces import TwoFace
from processing.turns import wrap

_RISK = 0.05  # The standard tests at 95 %.


@dataclass(frozen=True, slots=True)
class Spread:
    """The standard deviation of one angle observed in both faces."""

    sigma_rad: float
    dof: int

    def limit_rad(self, stated_rad: float) -> float:
        """The largest result that still agrees with a stated sigma."""
        return stated_rad * math.sqrt(scipy.special.chdtri(self.dof, _RISK) / self.dof)

    def meets(self, stated_rad: float) -> bool:
        return self.sigma_rad <= self.limit_rad(stated_rad)

    def agrees_with(self, other: "Spread") -> bool:
        """Could both results come from the same instrument and conditions?"""
        ratios = scipy.special.fdtri(self.dof, other.dof, [_RISK / 2, 1 - _RISK / 2])
        low, high = ratios * other.sigma_rad**2
        return bool(low <= self.sigma_rad**2 <= high)


@dataclass(frozen=True, slots=True, kw_only=True)
class Repeatability:
    """The outcome of a field test after ISO 17123-3."""

    hz: Spread
    zenith: Spread
    index_rad: float
    index_limit_rad: float  # A mean index error within this cannot be told from zero.


def repeatability(pairs: TwoFace) -> Repeatability:
    """Evaluate pairs shaped (sets, targets) or (series, sets, targets).

    The circle may be turned between sets, and the targets may differ between series.
    """
    hz, zenith = np.array(pairs.hz_rad, ndmin=3), np.array(pairs.zenith_rad, ndmin=3)
    if hz.ndim != 3 or min(hz.shape[1:]) < 2 or not len(hz):
        raise Refusal("the repeatability test needs at least 2 full sets of at least 2 targets")
    series, sets, targets = hz.shape
    from_first_target = hz - hz[:, :, :1]
    change = wrap(from_first_target - from_first_target[:, :1])
    from_target_means = _centred(change, axis=1)
    hz_residuals = _centred(from_target_means, axis=2)  # Less each set's orientation.
    horizontal = _spread(hz_residuals, series * (sets - 1) * (targets - 1))
    vertical = _spread(_centred(zenith, axis=1), series * (sets - 1) * targets)
    t = float(scipy.special.stdtrit(vertical.dof, 1 - _RISK / 2))
    return Repeatability(
        hz=horizontal,
        zenith=vertical,
        index_rad=float(pairs.index_rad.mean()),
        index_limit_rad=t * vertical.sigma_rad / math.sqrt(zenith.size),
    )


def _centred(values: FloatArray, axis: int) -> FloatArray:
    return np.asarray(values - values.mean(axis=axis, keepdims=True))


def _spread(residuals: FloatArray, dof: int) -> Spread:
    return Spread(math.sqrt(np.sum(residuals**2) / dof), dof)
