"""Turns about any axis, and angles on the circle, in batches."""

import numpy as np

from processing.arrays import FloatArray

_IDENTITY = np.eye(3)
_CROSS = np.cross(np.eye(3), np.eye(3)[:, None]).reshape(3, 9)


def cross_matrix(vectors: FloatArray) -> FloatArray:
    """(..., 3) vectors a to the (..., 3, 3) matrices that give a x b."""
    return (vectors @ _CROSS).reshape(*vectors.shape, 3)


def from_rotation_vector(vectors_rad: FloatArray) -> FloatArray:
    """(..., 3) axes times angles to (..., 3, 3) matrices, by Rodrigues' formula."""
    angle = np.sqrt((vectors_rad**2).sum(axis=-1))[..., None, None] + 1e-100
    cross = cross_matrix(vectors_rad) / angle
    rotation: FloatArray = (
        _IDENTITY + np.sin(angle) * cross + 2 * np.sin(angle / 2) ** 2 * (cross @ cross)
    )
    return rotation


def wrap(angles_rad: FloatArray) -> FloatArray:
    """The same directions, within half a turn of zero."""
    wrapped: FloatArray = angles_rad - 2 * np.pi * np.rint(angles_rad / (2 * np.pi))
    return wrapped
