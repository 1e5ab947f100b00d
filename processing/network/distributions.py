"""Quantiles for the statistical tests. Importing scipy.special would delay every command.

Chi-squared follows Abramowitz and Stegun, *Handbook of Mathematical Functions*, section 26.4.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

_MOST_STEPS = 200  # Two or three are usual; the far lower tail of one degree takes dozens.
_LAST_STEP = 1e-7  # Relative. Newton's method leaves an error of about its square.


def normal_exceeded(chance: float) -> float:
    """The value that a standard normal variable exceeds with this chance."""
    return -NormalDist().inv_cdf(chance)


def student_exceeded(chance: float, dof: int) -> float:
    """The same for Student's t, which only a network with too small sigmas needs."""
    from scipy.special import stdtrit

    return float(-stdtrit(dof, chance))


@lru_cache(maxsize=256)
def chi_squared_exceeded(chance: float, dof: int) -> float:
    """The same for chi-squared: Newton's method in logarithms, from Wilson and Hilferty's guess."""
    variance = 2 / (9 * dof)
    cube_root = 1 - variance + normal_exceeded(chance) * math.sqrt(variance)
    value = dof * max(cube_root, 0.1) ** 3
    for _ in range(_MOST_STEPS):
        tail, density = _tail_and_density(value, dof)
        step = math.log(tail / chance) * tail / (density * value)
        value *= math.exp(min(max(step, -1.0), 1.0))
        if abs(step) < _LAST_STEP:
            break
    return value


def _tail_and_density(value: float, dof: int) -> tuple[float, float]:
    """By the finite series 26.4.4 and 26.4.5, from the last term down to those that vanish."""
    shape, half = dof / 2, value / 2
    last_term = math.exp((shape - 1) * math.log(half) - half - math.lgamma(shape))
    count = min(dof // 2, int(max(shape - half, 0) + 10 * math.sqrt(shape)) + 40)
    ratios = (shape - np.arange(1, count)) / half
    series = last_term * (1 + float(ratios.cumprod().sum())) if count else 0.0
    of_odd_dof = math.erfc(math.sqrt(half)) if dof % 2 else 0.0
    return series + of_odd_dof, last_term / 2
