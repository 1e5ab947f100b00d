"""Outliers, by a trimmed fit and a forward search (after Hadi and Simonoff, JASA 88, 1993).

Each point left out is tested by its prediction residual, with Bonferroni's correction. The design
matrix is (unknowns, n). Deviations are (components, n), in mm; a line in space has two components.
"""

import math

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.features.leastsquares import r_factor_by_blocks
from processing.features.surfaces import blocks
from processing.lazy import scipy

_FALSE_ALARM = 0.001  # Per set of points, shared among them.
_SUSPECT_SHARE = 0.25  # Set aside at first, so as many outliers can be found.
_ROUNDS = 12  # The most refits while setting them aside, which bounds the cost for a scan.


def find_outliers(
    design: FloatArray, deviations: FloatArray, sigma_mm: float | None, rounding_mm: float
) -> BoolArray:
    """Set the worst points aside, then take back each that the others predict well enough.

    Testing against a fit that holds the suspects would let two outliers hide each other.
    """
    basis = np.linalg.inv(r_factor_by_blocks(np.copy, design)).T @ design  # Orthonormal rows.
    clean = _clean_subset(basis, deviations)
    while not clean.all():
        plausible = _predicted_well(basis, deviations, clean, sigma_mm, rounding_mm)
        if not (plausible & ~clean).any():
            break
        clean |= plausible
    return ~clean


def _clean_subset(basis: FloatArray, deviations: FloatArray) -> BoolArray:
    """Delete the points with the largest standardised residuals, a batch at a time."""
    unknowns, count = basis.shape
    suspects = min(int(count * _SUSPECT_SHARE), (count - unknowns) // 2)
    clean = np.ones(count, dtype=bool)
    if suspects < 1:
        return clean
    for batch in np.array_split(np.arange(suspects), min(suspects, _ROUNDS)):
        squares, leverage = _residuals_and_leverage(basis, deviations, clean)
        checked = clean & (leverage < 1 - 1e-6)  # Nothing can contradict the others.
        score = np.divide(squares, 1 - leverage, out=np.full(count, -1.0), where=checked)
        worst = np.argpartition(score, -len(batch))[-len(batch) :]
        clean[worst] = False
    return clean


def _residuals_and_leverage(
    basis: FloatArray, deviations: FloatArray, clean: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Every point's squared residual and leverage, in a fit to the clean ones."""
    aside = basis[:, ~clean]
    normal = basis @ basis.T - aside @ aside.T
    inverse = np.linalg.inv(normal + 1e-14 * np.eye(len(basis)))  # Never quite singular.
    coefficients = (deviations * clean) @ basis.T @ inverse
    residuals = deviations - coefficients @ basis
    leverage = [np.einsum("in,in->n", block, inverse @ block) for block in blocks(basis)]
    return np.einsum("in,in->n", residuals, residuals), np.concatenate(leverage)


def _predicted_well(
    basis: FloatArray,
    deviations: FloatArray,
    clean: BoolArray,
    sigma_mm: float | None,
    rounding_mm: float,
) -> BoolArray:
    """An F-test against the clean points' variance, or chi-square against a given sigma."""
    components, count = deviations.shape
    squares, leverage = _residuals_and_leverage(basis, deviations, clean)
    dof = components * (int(clean.sum()) - len(basis))
    variance = max(float(squares[clean].sum()) / dof, rounding_mm**2)
    risk = _FALSE_ALARM / count
    if sigma_mm is not None:  # Form error larger than the sigma does not make outliers.
        variance = max(variance, sigma_mm**2)
    statistics = squares / (1 + leverage)  # Over the variance, these are t or z squared.
    worst = float(statistics.max()) / variance
    if least_tail_probability(worst, dof if sigma_mm is None else None) > risk:
        return np.ones(count, dtype=bool)
    if sigma_mm is None:
        critical = components * scipy.special.fdtri(components, dof, 1 - risk)
    else:
        critical = scipy.special.chdtri(components, risk)
    return np.asarray(statistics <= critical * variance)


def least_tail_probability(t_squared: float, dof: int | None) -> float:
    """A lower bound on Student's two-sided tail (Wallace, Ann. Math. Statist. 30, 1959).

    It clears sound points without the wait for importing scipy.special. With no `dof` it is the
    normal tail. Deviations with two components have a heavier tail, so it holds for them too.
    """
    z_squared = t_squared if dof is None else dof * math.log1p(t_squared / dof)
    return math.erfc(math.sqrt(z_squared / 2))
