"""A component's shift relative to its two neighbours, with the covariance of that difference.

The neighbours' shifts are interpolated linearly in s, as vectors in the site's frame, and taken
from the component's own. So an error that all three share, such as the datum's, cancels in the
value, and by the propagation of variances also in the covariance. Lengths are mm.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.turns import cross_matrix

_VARIANCE_FLOOR_MM2 = 1e-14  # As in the best fit: lets a datum point be weighted at all.
_RELATIVE_FLOOR = 1e-10


@dataclass(frozen=True, slots=True)
class Shift:
    """Of a component's origin, in the site's axes, as found from n fiducials."""

    vector_mm: FloatArray  # (3,)
    gain: FloatArray  # (3, 3n): its derivatives by their measured coordinates.
    covariance_mm2: FloatArray  # (3, 3)


def shift_of_origin(vector_mm: FloatArray, arms_mm: FloatArray, covariance: FloatArray) -> Shift:
    """Linearise the rigid best fit that gave `vector_mm`.

    Args:
        arms_mm: (n, 3) from the component's origin to its fiducials, in the site's axes.
        covariance: (3n, 3n) of the survey and the fiducialisation together.
    """
    by_shift = np.broadcast_to(np.eye(3), (len(arms_mm), 3, 3))
    by_turn = -cross_matrix(arms_mm)
    design = np.concatenate([by_shift, by_turn], axis=2).reshape(-1, 6)
    floor = _VARIANCE_FLOOR_MM2 + _RELATIVE_FLOOR * np.trace(covariance)
    weighted_design = np.linalg.solve(covariance + floor * np.eye(len(covariance)), design)
    gain = np.linalg.solve(design.T @ weighted_design, weighted_design.T)[:3]
    return Shift(vector_mm, gain, gain @ covariance @ gain.T)


def relative_shift(
    shifts: Sequence[Shift], gaps_mm: tuple[float, float], survey_covariance: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    """The (3,) shift of the middle one of three components, and its (3, 3) covariance.

    Args:
        gaps_mm: along the beam, from the first to the second and from the second to the third.
        survey_covariance: of all their fiducials in that order, or None if they are independent.
    """
    span_mm = sum(gaps_mm)
    share_of_next = gaps_mm[0] / span_mm if span_mm else 0.5
    weights = np.array([share_of_next - 1, 1.0, -share_of_next])
    vector_mm = weights @ np.array([each.vector_mm for each in shifts])
    covariance = np.tensordot(weights**2, [each.covariance_mm2 for each in shifts], axes=1)
    if survey_covariance is not None:
        sizes = [each.gain.shape[1] for each in shifts]
        owner = np.repeat(np.arange(3), sizes)
        between_components = survey_covariance * (owner[:, None] != owner)
        gain = np.hstack([each.gain for each in shifts]) * weights[owner]
        covariance = covariance + gain @ between_components @ gain.T
    return vector_mm, covariance
