"""Closed-form fits that start the iterations, normalised by their gradient (Taubin, 1991).

In principal axes the gradients of the monomials are orthogonal, so each fit is one SVD and its
singular values are, to first order, root-mean-square distances.
"""

import math

import numpy as np
import scipy

from processing.arrays import FloatArray
from processing.features.cloud import Cloud, sample
from processing.features.leastsquares import triangle

_SAMPLE = 2000
_FIRST, _SECOND = np.triu_indices(3)
_SQUARE = _FIRST == _SECOND


def round_centre(cloud: Cloud, dimensions: int) -> tuple[FloatArray, float]:
    """Centre and radius of a circle in the first two principal axes, or a sphere in all three."""
    axes = cloud.axes[:dimensions]
    local = axes @ sample(cloud.xyz, _SAMPLE)
    middle = local.sum(axis=1) / local.shape[1]
    rows = np.empty((dimensions + 1, local.shape[1]))
    np.subtract(local, middle[:, None], out=rows[:-1])
    squares = np.einsum("in,in->n", rows[:-1], rows[:-1])
    reach = math.sqrt(squares.sum() / len(squares)) or 1.0
    rows[-1] = (squares - reach**2) / (2 * reach)
    best = scipy.linalg.lapack.dgesvd(triangle(rows))[2][-1]
    bend = float(best[-1]) or 1e-12  # Exactly straight: the fit will refuse it.
    return (middle - best[:-1] * (reach / bend)) @ axes, reach / abs(bend)


def quadric(cloud: Cloud, xyz: FloatArray) -> tuple[FloatArray, FloatArray, float]:
    """Fit any quadric to some of the cloud's points.

    Returns:
        The eigenvalues of its quadratic form, ascending; their directions, as rows; and the
        misfit in mm of the best quadric that is unlike it.
    """
    local = cloud.axes @ xyz
    variance = cloud.spread**2
    gradient = np.sqrt((variance[_FIRST] + variance[_SECOND]) * (1 + _SQUARE))
    rows = np.vstack([local[_FIRST] * local[_SECOND] / gradient[:, None], local])
    rows -= rows.sum(axis=1, keepdims=True) / xyz.shape[1]
    _, misfits, coefficients, _ = scipy.linalg.lapack.dgesvd(triangle(rows))
    form = np.zeros((3, 3))
    form[_FIRST, _SECOND] = coefficients[-1, :6] / gradient
    values, vectors, _ = scipy.linalg.lapack.dsyev(form + form.T)
    return values, vectors.T @ cloud.axes, float(misfits[-2]) / math.sqrt(xyz.shape[1])


def axis_place(local: FloatArray, *, tapered: bool) -> FloatArray:
    """Where an axis along w crosses the uv plane: (..., 2) from centred points (..., 3, n)."""
    across, height = local[..., :2, :], local[..., 2:, :]
    terms = np.concatenate([local, height**2], axis=-2) if tapered else across
    terms = terms - terms.sum(axis=-1, keepdims=True) / local.shape[-1]
    squares = np.einsum("...in,...in->...n", across, across)
    normal = terms @ terms.swapaxes(-1, -2)
    diagonal = np.einsum("...ii->...i", normal)
    diagonal += 1e-11 * diagonal + 1e-300  # Two rings make height and its square alike.
    return np.asarray(np.linalg.solve(normal, terms @ squares[..., None])[..., :2, 0] / 2)


def profile(radial: FloatArray, height: FloatArray, *, tapered: bool) -> FloatArray:
    """Half angle of the straight line through (radial, height), along the last dimension."""
    if not tapered:
        return np.zeros(radial.shape[:-1])
    r = radial - radial.sum(axis=-1, keepdims=True) / radial.shape[-1]
    z = height - height.sum(axis=-1, keepdims=True) / radial.shape[-1]
    return np.asarray(np.arctan2(2 * np.vecdot(r, z), np.vecdot(z, z) - np.vecdot(r, r)) / 2)
