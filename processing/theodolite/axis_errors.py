"""Collimation, trunnion and index errors: found from two faces, removed from one.

Face I reads hz too high by collimation / sin z + trunnion cot z, and face II too low by as much.
Both read the zenith angle too high by the index error.

These are the first-order formulas of the textbooks (Deumlich, "Surveying Instruments", 1982),
fitted by linear least squares. Angles are radians, in arrays of any one shape.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.theodolite.faces import TwoFace

_MIN_COSINE_SPREAD = 0.15  # About 10 gon of elevation; with less, the two errors look alike.
_PLUMB_SINE = 1e-3  # Within 0.06 gon of the vertical, hz means nothing.
_MAX_ERROR_RAD = 0.01  # No instrument is this far out; the faces saw different targets.


@dataclass(frozen=True, slots=True)
class Estimate:
    """An angle and its standard deviation."""

    value_rad: float
    sigma_rad: float | None = None  # None without redundancy or a stated sigma.


@dataclass(frozen=True, slots=True, kw_only=True)
class AxisErrors:
    """How far a theodolite's axes and zenith index are from their ideal."""

    collimation: Estimate
    index: Estimate
    trunnion: Estimate | None = None  # None when every sight was near the horizon.

    def correct(self, hz_rad: ArrayLike, zenith_rad: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Give hz and zenith free of these errors. Each reading stays in its own face."""
        zenith = np.asarray(zenith_rad, float) - self.index.value_rad
        trunnion_rad = self.trunnion.value_rad if self.trunnion else 0.0
        sine = np.sin(zenith)  # Negative in face II, which gives the correction its other sign.
        sine = np.where(np.abs(sine) < _PLUMB_SINE, np.inf, sine)
        excess = (self.collimation.value_rad + trunnion_rad * np.cos(zenith)) / sine
        return (np.asarray(hz_rad, float) - excess) % (2 * np.pi), zenith


def estimate_axis_errors(pairs: TwoFace, sigma_rad: float | None = None) -> AxisErrors:
    """Fit by least squares. Sigmas come from `sigma_rad`, of one reading, or else the residuals."""
    zenith = np.ravel(pairs.zenith_rad)
    half = np.ravel(pairs.half_difference_rad)
    index = np.ravel(pairs.index_rad)
    usable = np.sin(zenith) >= _PLUMB_SINE
    if not usable.any():
        raise Refusal("axis errors need a two-face pointing that is not straight up or down")
    across = half * np.sin(zenith)  # As an angle square to the line of sight.
    if max(np.abs(across).max(), np.abs(index).max()) > _MAX_ERROR_RAD:
        raise Refusal("the faces of a pair differ by more than 1 gon; they saw different targets")
    sigma_of_half = None if sigma_rad is None else sigma_rad / math.sqrt(2)
    collimation, *trunnion = _least_squares(_design(zenith[usable]), half[usable], sigma_of_half)
    return AxisErrors(
        collimation=collimation,
        trunnion=trunnion[0] if trunnion else None,
        index=_least_squares(np.ones((len(index), 1)), index, sigma_of_half)[0],
    )


def _design(zenith_rad: FloatArray) -> FloatArray:
    """(pairs, 2) for collimation and trunnion, or (pairs, 1) if all sights are nearly level."""
    cosine, sine = np.cos(zenith_rad), np.sin(zenith_rad)
    if np.ptp(cosine) >= _MIN_COSINE_SPREAD:
        return np.column_stack([1 / sine, cosine / sine])
    if np.abs(cosine).max() < _MIN_COSINE_SPREAD:
        return np.column_stack([1 / sine])
    raise Refusal(
        "steep sights at one elevation cannot tell collimation from trunnion error; "
        "add a two-face pointing near the horizon"
    )


def _least_squares(design: FloatArray, seen: FloatArray, sigma: float | None) -> list[Estimate]:
    inverse = np.linalg.pinv(design)
    values = inverse @ seen
    dof = len(seen) - len(values)
    if sigma is None and dof > 0:
        residuals = seen - design @ values
        sigma = math.sqrt(np.sum(residuals**2) / dof)
    return [
        Estimate(float(value), None if sigma is None else sigma * float(np.linalg.norm(row)))
        for value, row in zip(values, inverse, strict=True)
    ]
