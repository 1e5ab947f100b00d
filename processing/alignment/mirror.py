"""Whether a flat set of points, which fits its own mirror image, was given as that image.

The orthogonal Procrustes problem is solved twice, for a rotation and for a reflection (Umeyama,
IEEE Transactions on Pattern Analysis and Machine Intelligence 13, 1991). The limits below are
this project's own choices.
"""

import math

import numpy as np

from processing.alignment.closed_form import best_reflection
from processing.arrays import FloatArray
from processing.rigid_fit import kabsch

# Noise gives the two fits of a flat set nearly the same misfit; a solid set's differ tenfold.
_AS_GOOD = 3.0
_ROUNDING = 1e-6  # Of the set's size.
_NEARLY_LEVEL_RAD = 0.1  # An instrument that is levelled by eye stands well within this.
_NEARLY_SQUARE_RAD = math.radians(1)  # Unrelated frames seldom come this near by chance.
_LEAST_TURN_RAD = math.radians(1)  # Two surveys of one hall differ by less.
_MUCH_NEARER = 0.2  # Of the rotation's own angle, so that a near tie raises no warning.


def may_be_mirrored(source_mm: FloatArray, target_mm: FloatArray) -> bool:
    """Whether a reflection fits as well as the best rotation, and is the likelier of the two.

    Three points, or more in a plane, fit either way, so the residuals cannot tell. But a slip
    with the axes gives a reflection that keeps z plumb (x and y swapped, one axis reversed) or
    keeps all axes square (y and z swapped), while the rotation that stands in for it does not.

    Args:
        source_mm, target_mm: (n, 3), paired by row.
    """
    source, target = _unit_size(source_mm), _unit_size(target_mm)
    correlation = target.T @ source
    rotation, _ = kabsch(correlation)
    if np.trace(rotation) > 1 + 2 * math.cos(_LEAST_TURN_RAD):  # As a component nearly always is.
        return False
    reflection = best_reflection(correlation)
    turned = np.linalg.norm(source @ rotation.T - target)
    mirrored = np.linalg.norm(source @ reflection.T - target)
    if mirrored > _AS_GOOD * turned + _ROUNDING:
        return False
    off_plumb = _angle(abs(reflection[2, 2]))
    keeps_plumb = _is_nearer(off_plumb, _angle(rotation[2, 2]), _NEARLY_LEVEL_RAD)
    keeps_square = _is_nearer(_off_square(reflection), _off_square(rotation), _NEARLY_SQUARE_RAD)
    return keeps_plumb or keeps_square


def _is_nearer(reflection_rad: float, rotation_rad: float, limit_rad: float) -> bool:
    """Whether the reflection comes within the limit of a plain pose, and the rotation does not."""
    near = reflection_rad < min(limit_rad, _MUCH_NEARER * rotation_rad)
    return near and rotation_rad > _LEAST_TURN_RAD


def _unit_size(points: FloatArray) -> FloatArray:
    centred = points - points.mean(axis=0)
    return np.asarray(centred / np.linalg.norm(centred), float)


def _angle(cosine: float) -> float:
    return math.acos(min(max(cosine, -1.0), 1.0))


def _off_square(matrix: FloatArray) -> float:
    """The largest angle between an axis, once moved, and the axis that is then nearest to it."""
    return _angle(float(np.abs(matrix).max(axis=0).min()))
