"""Points that stand out from the rest."""

import numpy as np
import scipy

from processing.arrays import BoolArray, FloatArray
from processing.features.leastsquares import triangle_by_blocks
from processing.features.surfaces import blocks

_FALSE_ALARM = 0.001  # Per set of points, shared among them.
_SUSPECT_SHARE = 0.25
_ROUNDS = 12


def find_strays(
    design: FloatArray, deviations: FloatArray, sigma_mm: float | None, rounding_mm: float
) -> BoolArray:
    """Set the worst points aside, then take back each that the others predict well enough.

    Testing against a fit that holds the suspects would let two strays hide each other.

    Args:
        design: (unknowns, n).
        deviations: (components, n); a line in space has two components.
    """
    basis = np.linalg.inv(triangle_by_blocks(np.copy, design)).T @ design  # Orthonormal rows.
    trusted = _core(basis, deviations)
    while not trusted.all():
        plausible = _plausible(basis, deviations, trusted, sigma_mm, rounding_mm)
        if not (plausible & ~trusted).any():
            break
        trusted |= plausible
    return ~trusted


def _core(basis: FloatArray, deviations: FloatArray) -> BoolArray:
    unknowns, count = basis.shape
    suspects = min(int(count * _SUSPECT_SHARE), (count - unknowns) // 2)
    trusted = np.ones(count, dtype=bool)
    if suspects < 1:
        return trusted
    for batch in np.array_split(np.arange(suspects), min(suspects, _ROUNDS)):
        squares, leverage = _misfit(basis, deviations, trusted)
        checked = trusted & (leverage < 1 - 1e-6)  # Nothing can contradict the others.
        score = np.divide(squares, 1 - leverage, out=np.full(count, -1.0), where=checked)
        trusted[np.argpartition(score, -len(batch))[-len(batch) :]] = False
    return trusted


def _misfit(
    basis: FloatArray, deviations: FloatArray, trusted: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Every point's squared residual and leverage, in a fit to the trusted ones."""
    aside = basis[:, ~trusted]
    inverse = np.linalg.inv(basis @ basis.T - aside @ aside.T + 1e-14 * np.eye(len(basis)))
    residuals = deviations - (deviations * trusted) @ basis.T @ inverse @ basis
    leverage = [np.einsum("in,in->n", block, inverse @ block) for block in blocks(basis)]
    return np.einsum("in,in->n", residuals, residuals), np.concatenate(leverage)


def _plausible(
    basis: FloatArray,
    deviations: FloatArray,
    trusted: BoolArray,
    sigma_mm: float | None,
    rounding_mm: float,
) -> BoolArray:
    components, count = deviations.shape
    squares, leverage = _misfit(basis, deviations, trusted)
    dof = components * (int(trusted.sum()) - len(basis))
    variance = max(float(squares[trusted].sum()) / dof, rounding_mm**2)
    risk = _FALSE_ALARM / count
    if sigma_mm is None:
        limit = components * scipy.special.fdtri(components, dof, 1 - risk) * variance
    else:  # Form error larger than the sigma does not make every point a stray.
        limit = scipy.special.chdtri(components, risk) * max(variance, sigma_mm**2)
    return np.asarray(squares <= limit * (1 + leverage))
