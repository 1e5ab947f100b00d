"""What an instrument would read to k given positions, and how that depends on both.

These are the equations of `solver.pointing_model` for one set-up, in the shapes that callers use.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.network.centring import centring_rad
from processing.network.earth import Earth
from processing.network.results import Pose
from processing.network.survey import Pointing
from processing.turns import cross_matrix

UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, slots=True)
class Sightlines:
    readings: FloatArray  # (k, 3): hz, zenith and distance in face I
    by_pose: FloatArray  # (k, 3, 6) derivatives, in the order of `Pose.covariance`

    @property
    def by_target(self) -> FloatArray:
        return -self.by_pose[:, :, :3]


def sightlines(
    pose: Pose,
    targets_mm: FloatArray,
    rise_mm: FloatArray | float = 0.0,
    instrument_height_mm: float = 0.0,
) -> Sightlines:
    """`rise_mm` is target height minus instrument height. A plumb sight has NaN derivatives."""
    earth, axes = pose.earth, pose.rotation
    if earth is None:
        local = (targets_mm + np.multiply.outer(rise_mm, UP) - pose.xyz_mm) @ axes
    else:
        aimed_at_mm = _raised(earth, targets_mm, rise_mm + instrument_height_mm)
        instrument_mm = _raised(earth, pose.xyz_mm, instrument_height_mm)
        local = (aimed_at_mm - instrument_mm) @ pose.cartesian_rotation
        if earth.coordinates == "cartesian":
            axes = pose.cartesian_rotation
    x, y, z = local.T
    level, slope = np.hypot(x, y), np.linalg.norm(local, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_hz = np.array([y, -x, 0 * z]) / level**2
        by_zenith = np.array([x * z / level, y * z / level, -level]) / slope**2
        by_local = np.array([by_hz, by_zenith, local.T / slope]).transpose(2, 0, 1)
        by_position = -by_local @ axes.T
        by_turn = by_local @ cross_matrix(local)
    by_pose = np.concatenate([by_position, by_turn], axis=2)
    hz, zenith = angles(local)
    if earth is not None:
        height_mm = earth.height(pose.xyz_mm) + instrument_height_mm
        arc_mm = earth.arc_mm(earth.up(pose.xyz_mm), earth.up(targets_mm), height_mm)
        zenith = zenith - earth.refraction_rad(arc_mm)
    readings = np.stack([hz % (2 * np.pi), zenith, slope], axis=1)
    return Sightlines(readings, by_pose)


def _raised(earth: Earth, xyz_mm: FloatArray, by_mm: FloatArray | float) -> FloatArray:
    """Cartesian positions along the plumb lines."""
    lift_mm: FloatArray = np.asarray(by_mm)[..., None] * earth.up(xyz_mm)
    return earth.cartesian(xyz_mm) + lift_mm


def directions(hz_rad: FloatArray, zenith_rad: FloatArray) -> FloatArray:
    """(k, 3) unit vectors in the instrument's frame, from readings in either face."""
    level = np.sin(zenith_rad)
    return np.stack([level * np.sin(hz_rad), level * np.cos(hz_rad), np.cos(zenith_rad)], axis=1)


def angles(local: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Hz (within half a turn of zero) and zenith in face I of (..., 3) lines in the instrument's
    frame.
    """
    x, y, z = np.moveaxis(local, -1, 0)
    return np.arctan2(x, y), np.arctan2(np.hypot(x, y), z)


def is_face_two(pointing: Pointing) -> bool:
    return (pointing.zenith_rad or 0.0) > np.pi


def face_one_readings(pointing: Pointing) -> FloatArray:
    """Hz, zenith and distance, with NaN for what was not read."""
    readings = np.array([pointing.hz_rad, pointing.zenith_rad, pointing.distance_mm], float)
    if is_face_two(pointing):
        readings[:2] = readings[0] - np.pi, 2 * np.pi - readings[1]
    return readings


def reading_sigmas(pointing: Pointing, distance_mm: float) -> FloatArray:
    along = pointing.sigma_distance_mm + 1e-6 * pointing.sigma_distance_ppm * distance_mm
    return np.array([pointing.sigma_hz_rad, pointing.sigma_zenith_rad, along])


def centred_sigmas(pointing: Pointing, readings: FloatArray, centring_mm: float) -> FloatArray:
    """(3,) with the centring error, for such a pointing along a line with these (3,) readings."""
    _, zenith, distance_mm = readings
    sigmas = reading_sigmas(pointing, distance_mm)
    sigmas[:2] = np.hypot(sigmas[:2], centring_rad(centring_mm, zenith, distance_mm))
    return sigmas


def rise_mm(pointing: Pointing) -> float:
    return pointing.target_height_mm - pointing.instrument_height_mm
