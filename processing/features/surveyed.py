"""What a fit needs when its points come from a network: their side, and their errors.

Points are rows, (n, 3), in mm. `centres` is a first fit through the reflectors' centres.
"""

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.features.result import Fit
from processing.features.terms import Side

_MIN_FACING_COSINE = 0.2  # A sight within 12 degrees of a round surface shows no side.
_AGREEMENT = 0.8  # The share of sights that must agree: a reflector shows a little past the edge.
_CLEAR_OF_PLANE = 3.0  # Offsets. An instrument any nearer to a plane's level may be on either side.


def surface_normals(centres: Fit, points_mm: FloatArray) -> FloatArray:
    """(n, 3) unit rows: a plane's direction, or away from the centre or axis."""
    if centres.shape == "plane":
        return np.tile(np.asarray(centres.direction), (len(points_mm), 1))
    away = points_mm - centres.point_mm
    if centres.direction is not None:
        away -= np.outer(away @ centres.direction, centres.direction)
    lengths = np.linalg.norm(away, axis=1, keepdims=True)
    return np.asarray(np.divide(away, lengths, out=np.zeros(away.shape), where=lengths > 0))


def visible_side(
    centres: Fit, points_mm: FloatArray, rows: IntArray, stations_mm: FloatArray, offset_mm: float
) -> Side | None:
    """The side on which the instruments could see the reflector; None if they leave it open.

    Sight m goes from `stations_mm[m]` to `points_mm[rows[m]]`. A circle or a line hides nothing:
    with a pin nest, the reflector shows above the far edge of a boss as above that of a bore.
    """
    if centres.shape in ("line", "circle") or not len(rows):
        return None
    back_mm = stations_mm - points_mm[rows]
    normals = surface_normals(centres, points_mm)[rows]
    ahead_mm = np.einsum("mi,mi->m", back_mm, normals)
    if centres.shape == "plane":
        telling = _would_be_hidden(points_mm, rows, back_mm, ahead_mm, offset_mm)
        needed = 1.0
    else:
        telling = np.abs(ahead_mm) > _MIN_FACING_COSINE * np.linalg.norm(back_mm, axis=1)
        needed = _AGREEMENT
    if not telling.any():
        return None
    outside = float(np.mean(ahead_mm[telling] > 0))
    if outside >= needed:
        return "outer"
    return "inner" if 1 - outside >= needed else None


def _would_be_hidden(
    points_mm: FloatArray,
    rows: IntArray,
    back_mm: FloatArray,
    ahead_mm: FloatArray,
    offset_mm: float,
) -> FloatArray:
    """(m,) Whether a sight would pierce the measured plane, were the reflector on its far side.

    From just below a table's top, the reflectors along its edge are still seen.
    """
    height_mm = np.abs(ahead_mm)
    is_clear = height_mm > _CLEAR_OF_PLANE * offset_mm
    share = offset_mm / np.where(is_clear, height_mm, np.inf)  # Of the way back to the station.
    centred_mm = points_mm - points_mm.mean(axis=0)
    in_plane = np.linalg.eigh(centred_mm.T @ centred_mm)[1][:, 1:]
    spread_mm = centred_mm @ in_plane
    pierced_mm = spread_mm[rows] + share[:, None] * back_mm @ in_plane
    within = (spread_mm.min(axis=0) < pierced_mm) & (pierced_mm < spread_mm.max(axis=0))
    return np.asarray(is_clear & within.all(axis=1))


def split_errors(
    centres: Fit, points_mm: FloatArray, covariance_mm2: FloatArray
) -> tuple[float, FloatArray]:
    """The sigma of one point square to the surface, and the covariance of what all points share.

    The error of a station or of the datum moves all points as one body. It does not bend the
    feature, and more points do not average it out. An S-transformation (Baarda) onto the points
    themselves tells the two apart.

    Args:
        covariance_mm2: (3n, 3n); or (n, 3, 3), of which nothing counts as shared.
    Returns:
        The sigma in mm, and the (6, 6) covariance of a shift (mm) and a turn (rad) about the
        fit's `point_mm`.
    """
    count = len(points_mm)
    normals = surface_normals(centres, points_mm)
    if covariance_mm2.ndim == 3:
        variances = np.einsum("ni,nij,nj->n", normals, covariance_mm2, normals)
        return float(np.sqrt(variances.mean())), np.zeros((6, 6))
    motions = np.vstack([_rigid_motions(arm) for arm in points_mm - centres.point_mm])
    best_fit = np.linalg.pinv(motions, rcond=1e-9)
    to_normals = (np.eye(count)[:, :, None] * normals).reshape(count, -1)
    bending = to_normals - to_normals @ motions @ best_fit
    if np.sum(bending**2) < 0.5:  # Three points of a plane always move as one body.
        bending = to_normals - to_normals @ motions[:, :3] @ motions[:, :3].T / count
    variance_mm2 = max(float(np.sum(bending @ covariance_mm2 * bending) / np.sum(bending**2)), 0.0)
    beyond_the_fit = covariance_mm2 - variance_mm2 * np.eye(3 * count)
    # In an orthonormal basis of the motions, shifts and turns can be cut off at zero alike.
    basis, _ = np.linalg.qr(motions)
    shares, axes = np.linalg.eigh(basis.T @ beyond_the_fit @ basis)
    root = best_fit @ basis @ axes * np.sqrt(shares.clip(0))
    return variance_mm2**0.5, root @ root.T


def carried_covariance(shared: FloatArray, direction: FloatArray | None) -> FloatArray:
    """(6, 6) of a fit's point and direction, from that of the shift and turn that carry it."""
    jacobian = np.zeros((6, 6))
    jacobian[:3, :3] = np.eye(3)
    if direction is not None:
        jacobian[3:, 3:] = _rigid_motions(direction)[:, 3:]
    return jacobian @ shared @ jacobian.T


def _rigid_motions(arm: FloatArray) -> FloatArray:
    """(3, 6): how the end of `arm` moves with each shift and each small turn."""
    return np.hstack([np.eye(3), np.cross(np.eye(3), arm).T])
