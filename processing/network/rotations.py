"""Rotations from instrument to network, R = Rx(omega) Ry(phi) Rz(chi), in batches."""

import numpy as np

from processing.arrays import FloatArray
from processing.turns import from_rotation_vector


def orthonormal(rotation: FloatArray) -> FloatArray:
    """(..., 3, 3) matrices that are nearly rotations, rid of their stretch by one Newton step."""
    squared: FloatArray = rotation.swapaxes(-1, -2) @ rotation
    return rotation @ (1.5 * np.eye(3) - 0.5 * squared)


def from_omega_phi_chi(angles_rad: FloatArray) -> FloatArray:
    """(..., 3) angles to (..., 3, 3) matrices."""
    about_x, about_y, about_z = (from_rotation_vector(angles_rad * axis) for axis in np.eye(3))
    return about_x @ about_y @ about_z


def to_omega_phi_chi(rotation: FloatArray) -> FloatArray:
    """(..., 3, 3) matrices to (..., 3) angles, with phi within a quarter turn of zero."""
    omega = np.arctan2(-rotation[..., 1, 2], rotation[..., 2, 2])
    phi = np.arctan2(rotation[..., 0, 2], np.hypot(rotation[..., 1, 2], rotation[..., 2, 2]))
    # Taking chi from what omega leaves keeps the three consistent for an instrument on its side.
    row = np.cos(omega)[..., None] * rotation[..., 1, :]
    row = row + np.sin(omega)[..., None] * rotation[..., 2, :]
    angles: FloatArray = np.stack([omega, phi, np.arctan2(row[..., 0], row[..., 1])], axis=-1)
    return angles + 0.0  # No negative zeros.


def less_slopes(matrices: FloatArray, slopes_rad: FloatArray) -> FloatArray:
    """(k, 3, 3) rotations without the tilt that the (k, 2) slopes of their x and y axes stand for.

    In an instrument's frame the plumb line leans towards the axis that rises. The opposite slopes
    undo the turn.
    """
    if not slopes_rad.any():
        return matrices
    x_rises, y_rises = slopes_rad.T
    z_to_plumb = np.stack([-y_rises, x_rises, np.zeros_like(x_rises)], axis=-1)
    return matrices @ from_rotation_vector(z_to_plumb)


def angle_rates(angles_rad: FloatArray) -> FloatArray:
    """(..., 3, 3) derivatives of omega, phi and chi by a small turn in the instrument's frame."""
    _, phi, chi = np.moveaxis(angles_rad, -1, 0)
    zero = np.zeros_like(chi)
    omega_rate = np.stack([np.cos(chi), -np.sin(chi), zero], axis=-1) / np.cos(phi)[..., None]
    phi_rate = np.stack([np.sin(chi), np.cos(chi), zero], axis=-1)
    chi_rate = np.array([0.0, 0.0, 1.0]) - np.sin(phi)[..., None] * omega_rate
    return np.stack([omega_rate, phi_rate, chi_rate], axis=-2)
