"""The readings to turn to, so that an instrument points at an ideal position."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.network.results import Pose
from processing.network.sightlines import sightlines

_PLUMB_MM = 1e-6  # So close to the standing axis, hz is rounding noise.


@dataclass(frozen=True, slots=True)
class Setout:
    """One row for each ideal position. The columns are hz and zenith in radians, and distance."""

    face_one: FloatArray  # (k, 3); hz is NaN for a position on the standing axis
    face_two: FloatArray  # (k, 3)
    sigma: FloatArray  # (k, 3) from the station's pose alone, without the error of pointing
    sigma_across_mm: FloatArray  # (k,) both angles' sigmas as one offset at the target


def set_out(pose: Pose, ideal_mm: FloatArray, instrument_height_mm: float = 0.0) -> Setout:
    """The readings from one set-up to (k, 3) positions in the network's frame."""
    lines = sightlines(pose, ideal_mm, -instrument_height_mm, instrument_height_mm)
    hz, zenith, distance = lines.readings.T
    level_mm = distance * np.sin(zenith)
    hz = np.where(level_mm < _PLUMB_MM, np.nan, hz)
    by_pose = np.where(np.isnan(hz)[:, None, None], np.nan, lines.by_pose)
    variance = ((by_pose @ pose.covariance) * by_pose).sum(axis=2)  # The diagonal of J Q J^T.
    sigma = np.sqrt(variance.clip(0))
    return Setout(
        face_one=np.stack([hz, zenith, distance], axis=1),
        face_two=np.stack([(hz + np.pi) % (2 * np.pi), 2 * np.pi - zenith, distance], axis=1),
        sigma=sigma,
        sigma_across_mm=np.hypot(sigma[:, 0] * level_mm, sigma[:, 1] * distance),
    )
