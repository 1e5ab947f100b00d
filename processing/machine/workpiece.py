"""Uncertainty from repeated measurements of a calibrated workpiece, after ISO 15530-3."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal


@dataclass(frozen=True, slots=True, kw_only=True)
class WorkpieceBudget:
    """The three ways to allow for a bias that is left uncorrected, as Rosner lists them."""

    mean_mm: float
    bias_mm: float
    u_p_mm: float  # Standard deviation of the readings.
    u_p_about_calibrated_mm: float  # Their root mean square distance from the calibrated value.
    expanded_mm: float  # k sqrt(u_cal^2 + u_p^2 + u_w^2 + b^2)
    expanded_about_calibrated_mm: float  # k sqrt(u_cal^2 + u_p_about_calibrated^2 + u_w^2)
    expanded_bias_added_mm: float  # k sqrt(u_cal^2 + u_p^2 + u_w^2) + |b|


def workpiece_budget(
    readings_mm: FloatArray, calibrated_mm: float, u_cal_mm: float, u_w_mm: float = 0, k: float = 2
) -> WorkpieceBudget:
    """`u_cal_mm` is the certificate's standard uncertainty; `u_w_mm` that of varying parts."""
    if len(readings_mm) < 2:
        raise Refusal(f"a spread needs at least 2 readings, not {len(readings_mm)}")
    if not np.isfinite([*readings_mm, calibrated_mm, u_cal_mm, u_w_mm, k]).all():
        raise Refusal("a reading or an uncertainty is not a number")
    if min(u_cal_mm, u_w_mm) < 0 or k <= 0:
        raise Refusal("uncertainties cannot be negative, and k must be positive")
    errors = readings_mm - calibrated_mm
    bias, u_p, u_p_about = float(errors.mean()), float(errors.std(ddof=1)), _rms(errors)
    return WorkpieceBudget(
        mean_mm=calibrated_mm + bias,
        bias_mm=bias,
        u_p_mm=u_p,
        u_p_about_calibrated_mm=u_p_about,
        expanded_mm=k * math.hypot(u_cal_mm, u_p, u_w_mm, bias),
        expanded_about_calibrated_mm=k * math.hypot(u_cal_mm, u_p_about, u_w_mm),
        expanded_bias_added_mm=k * math.hypot(u_cal_mm, u_p, u_w_mm) + abs(bias),
    )


def _rms(values: FloatArray) -> float:
    return math.sqrt(np.mean(values**2))
