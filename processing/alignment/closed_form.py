"""The unweighted best fit of two point sets, and the checks that they can be fitted at all.

The fit is Kabsch's (`processing.rigid_fit`), and gives the weighted fit its starting rotation.
Point sets are (n, 3) arrays in mm, paired by row.
"""

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.rigid_fit import kabsch

_MIN_WIDTH = 1e-6  # Of the set's length: a micrometre in a metre, finer than anything measured.
_MIN_THICKNESS = 1e-3  # Of its length. A flatter set is its own mirror image, turned over.
_MIRROR_ADVANTAGE = 10.0  # In misfit. Chosen well above what noise gives a nearly flat set.


def require_pairs(source: FloatArray, target: FloatArray) -> None:
    if source.shape != target.shape or source.shape[1:] != (3,):
        raise Refusal("a transformation needs x, y and z of the same points on both sides")
    if len(source) < 3:
        raise Refusal(f"a transformation needs at least 3 common points, not {len(source)}")
    for points in (source, target):
        if not np.isfinite(points).all():
            raise Refusal("a coordinate is not a number")
        if proportions(points)[1] <= _MIN_WIDTH:
            raise Refusal(
                "the common points are collinear or coincident, which leaves the turn about "
                "their line open; add a point off that line"
            )


def proportions(points: FloatArray) -> FloatArray:
    """Length, width and thickness, as fractions of the length; zeros for coincident points."""
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return np.asarray(extents / (extents[0] or 1.0), float)


def best_rotation(source: FloatArray, target: FloatArray) -> FloatArray:
    """Kabsch's rotation between two centred sets. Mirror images are refused."""
    correlation = target.T @ source
    proper, strengths = kabsch(correlation)
    if strengths[2] >= 0:
        return proper
    turned = _misfit(source @ proper.T, target)
    mirrored = _misfit(source @ best_reflection(correlation).T, target)
    if proportions(source)[2] > _MIN_THICKNESS and turned > _MIRROR_ADVANTAGE * mirrored:
        raise Refusal(
            "the two sets are mirror images: one has left-handed axes (two swapped, or one "
            "reversed), or two names are exchanged"
        )
    return proper


def best_reflection(correlation: FloatArray) -> FloatArray:
    """The best fit of determinant -1. In three dimensions it is minus a rotation."""
    rotation, _ = kabsch(-correlation)
    return -rotation


def _misfit(moved: FloatArray, target: FloatArray) -> float:
    """Of the shapes alone, so that a difference of scale cannot hide a mirror."""
    difference = moved / np.linalg.norm(moved) - target / np.linalg.norm(target)
    return float(np.linalg.norm(difference))
