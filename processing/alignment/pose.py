"""Tait-Bryan angles: R = Rz(yaw) Ry(pitch) Rx(roll), each by the right-hand rule, in radians.

Reference: Diebel, "Representing attitude: Euler angles, unit quaternions, and rotation vectors",
2006. Rotations are (3, 3); points are (3,) or (n, 3), in mm.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.turns import from_rotation_vector

_GIMBAL_LOCK = 1e-9  # Of cos(pitch). Below it, rounding decides between roll and yaw.


@dataclass(frozen=True, slots=True)
class Pose:
    """Where a frame lies in an outer one: outer = rotation @ inner + origin_mm."""

    rotation: FloatArray
    origin_mm: FloatArray

    @classmethod
    def from_angles(cls, origin_mm: FloatArray, roll: float, pitch: float, yaw: float) -> "Pose":
        about_x, about_y, about_z = from_rotation_vector(np.diag([roll, pitch, yaw]))
        return cls(about_z @ about_y @ about_x, origin_mm)

    def to_outer(self, points_mm: FloatArray) -> FloatArray:
        return points_mm @ self.rotation.T + self.origin_mm

    def to_inner(self, points_mm: FloatArray) -> FloatArray:
        return (points_mm - self.origin_mm) @ self.rotation


def roll_pitch_yaw(rotation: FloatArray) -> FloatArray:
    """Pointing straight up or down, roll and yaw are one turn; it is then given as yaw."""
    level = math.hypot(rotation[0, 0], rotation[1, 0])
    pitch = math.atan2(-rotation[2, 0], level)
    if level < _GIMBAL_LOCK:
        return np.array([0.0, pitch, math.atan2(-rotation[0, 1], rotation[1, 1])])
    roll = math.atan2(rotation[2, 1], rotation[2, 2])
    return np.array([roll, pitch, math.atan2(rotation[1, 0], rotation[0, 0])])


def angles_by_turn(rotation: FloatArray) -> FloatArray:
    """The derivative of roll, pitch and yaw by a further small turn about the outer axes."""
    yaw = roll_pitch_yaw(rotation)[2]
    roll_axis = rotation[:, 0]
    pitch_axis = np.array([-math.sin(yaw), math.cos(yaw), 0.0])
    yaw_axis = np.array([0.0, 0.0, 1.0])
    axes = np.column_stack([roll_axis, pitch_axis, yaw_axis])
    is_locked = math.hypot(roll_axis[0], roll_axis[1]) < _GIMBAL_LOCK
    return np.asarray(np.linalg.pinv(axes) if is_locked else np.linalg.inv(axes), float)
