"""Two-face reduction: the mean of face I and face II, which is free of the axis errors.

Reference: ISO 17123-3, whose field test begins with it. Angles are radians, and the four
readings are arrays of any one shape.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.turns import wrap


@dataclass(frozen=True, slots=True, kw_only=True)
class TwoFace:
    """The means of both faces, and half their differences, in the shape of the readings."""

    hz_rad: FloatArray  # As face I would read it, from 0 to 2 pi.
    zenith_rad: FloatArray
    half_difference_rad: FloatArray  # What face I reads too much in hz.
    index_rad: FloatArray  # What either face reads too much in zenith.


def reduce_faces(
    hz_one_rad: ArrayLike,
    zenith_one_rad: ArrayLike,
    hz_two_rad: ArrayLike,
    zenith_two_rad: ArrayLike,
) -> TwoFace:
    """Take the mean of face I and face II, for single readings or arrays of them."""
    readings = np.array([hz_one_rad, zenith_one_rad, hz_two_rad, zenith_two_rad], float)
    if not np.isfinite(readings).all():
        raise Refusal("a two-face reading is not a number")
    hz_one, zenith_one, hz_two, zenith_two = readings
    if np.any(zenith_one >= np.pi) or np.any(zenith_two <= np.pi):
        raise Refusal("a pair needs a face I reading (zenith below 200 gon), then one in face II")
    half_difference = wrap(hz_one - hz_two + np.pi) / 2
    index = (zenith_one + zenith_two) / 2 - np.pi
    return TwoFace(
        hz_rad=(hz_one - half_difference) % (2 * np.pi),
        zenith_rad=zenith_one - index,
        half_difference_rad=half_difference,
        index_rad=index,
    )
