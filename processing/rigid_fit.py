"""Kabsch's rigid fit: the rotation that best lays one set of points on another, in batches.

Reference: Kabsch, "A solution for the best rotation to relate two sets of vectors", Acta
Crystallographica A32, 1976.
"""

import numpy as np

from processing.arrays import FloatArray


def kabsch(correlation: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The proper rotation R that makes R @ source most like target.

    Args:
        correlation: (..., 3, 3) `target.T @ source`, for centred (n, 3) points.
    Returns:
        (..., 3, 3) rotations, and the (..., 3) singular values, largest first. The second is near
        zero for points on one line. The third is negative where a mirror image would fit better.
    """
    left, strengths, right = np.linalg.svd(correlation)
    handedness = np.sign(np.linalg.det(left @ right))
    left[..., 2] *= handedness[..., None]
    strengths[..., 2] *= handedness
    return left @ right, strengths
