"""Algebraic fits in closed form, which give the iterations their starting values.

Taubin's method (IEEE Trans. PAMI 13, 1991) scales each monomial by its gradient. In principal axes
these gradients are orthogonal, so each fit is one SVD, and its singular values are, to first order,
root-mean-square distances. Points are columns, (3, n), in mm about their centroid.
"""

import math

import numpy as np

from processing.arrays import FloatArray
from processing.features.cloud import Cloud, sample
from processing.features.leastsquares import r_factor
from processing.lazy import scipy

_SAMPLE = 2000  # Points. A starting value needs no more; the iteration then uses them all.
_FIRST, _SECOND = np.triu_indices(3)  # The two factors of each of the six quadratic monomials.
_SQUARE = _FIRST == _SECOND
_RIDGE = 1e-11  # Keeps singular normal equations solvable, far below any effect on a start.


def taubin_centre(cloud: Cloud, dimensions: int) -> tuple[FloatArray, float]:
    """Centre and radius of a circle in the first two principal axes, or a sphere in all three."""
    axes = cloud.axes[:dimensions]
    local = axes @ sample(cloud.xyz, _SAMPLE)
    middle = local.sum(axis=1) / local.shape[1]
    rows = np.empty((dimensions + 1, local.shape[1]))
    np.subtract(local, middle[:, None], out=rows[:-1])
    squares = np.einsum("in,in->n", rows[:-1], rows[:-1])
    rms_mm = math.sqrt(squares.sum() / len(squares)) or 1.0
    rows[-1] = (squares - rms_mm**2) / (2 * rms_mm)
    right_vectors = scipy.linalg.lapack.dgesvd(r_factor(rows))[2]
    linear, quadratic = right_vectors[-1, :-1], float(right_vectors[-1, -1])
    quadratic = quadratic or 1e-12  # Exactly straight: the fit will refuse it.
    centre = middle - linear * (rms_mm / quadratic)
    return centre @ axes, rms_mm / abs(quadratic)


def quadric(cloud: Cloud, xyz: FloatArray) -> tuple[FloatArray, FloatArray, float]:
    """Fit any quadric to some of the cloud's points.

    Returns:
        The eigenvalues of its quadratic form, ascending; their directions, as rows; and the
        misfit in mm of the best quadric that is unlike it.
    """
    local = cloud.axes @ xyz
    variance = cloud.spread**2
    gradient = np.sqrt((variance[_FIRST] + variance[_SECOND]) * (1 + _SQUARE))
    monomials = local[_FIRST] * local[_SECOND] / gradient[:, None]
    rows = np.vstack([monomials, local])
    rows -= rows.sum(axis=1, keepdims=True) / xyz.shape[1]
    _, misfits, coefficients, _ = scipy.linalg.lapack.dgesvd(r_factor(rows))
    form = np.zeros((3, 3))
    form[_FIRST, _SECOND] = coefficients[-1, :6] / gradient
    values, vectors, _ = scipy.linalg.lapack.dsyev(form + form.T)
    next_misfit_mm = float(misfits[-2]) / math.sqrt(xyz.shape[1])
    return values, vectors.T @ cloud.axes, next_misfit_mm


def axis_crossing(local: FloatArray, *, tapered: bool) -> FloatArray:
    """Where an axis along w crosses the uv plane: (..., 2) from centred points (..., 3, n).

    Kasa's linear circle fit of u^2 + v^2; for a cone, the squared radius is a quadratic in w.
    """
    across, height = local[..., :2, :], local[..., 2:, :]
    terms = np.concatenate([local, height**2], axis=-2) if tapered else across
    terms = terms - terms.sum(axis=-1, keepdims=True) / local.shape[-1]
    squares = np.einsum("...in,...in->...n", across, across)
    normal = terms @ terms.swapaxes(-1, -2)
    diagonal = np.einsum("...ii->...i", normal)
    diagonal += _RIDGE * diagonal + 1e-300  # Two rings make height and its square alike.
    coefficients = np.linalg.solve(normal, terms @ squares[..., None])
    return np.asarray(coefficients[..., :2, 0] / 2)


def best_half_angle(radial: FloatArray, height: FloatArray, *, tapered: bool) -> FloatArray:
    """The slope, in radians, of the orthogonal regression line through (..., n) radii by height."""
    if not tapered:
        return np.zeros(radial.shape[:-1])
    r = radial - radial.sum(axis=-1, keepdims=True) / radial.shape[-1]
    z = height - height.sum(axis=-1, keepdims=True) / radial.shape[-1]
    rr, rz, zz = np.vecdot(r, r), np.vecdot(r, z), np.vecdot(z, z)
    return np.asarray(np.arctan2(2 * rz, zz - rr) / 2)
