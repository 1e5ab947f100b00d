"""Frames along a straight or bent element, and its misalignment at the entry.

The geometry is that of the MAD-X User's Guide, "Global reference system", in this project's axes:
x along the beam, y to the left and z up. Lengths are mm and angles radians.
"""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from processing.alignment.pose import Pose, roll_pitch_yaw
from processing.arrays import FloatArray
from processing.turns import from_rotation_vector

Origin: TypeAlias = Literal["entry", "exit", "arc", "chord"]

_ALONG = np.array([1.0, 0.0, 0.0])
_SHARE_BEFORE_EXIT = {"entry": 1.0, "arc": 0.5, "chord": 0.5, "exit": 0.0}


@dataclass(frozen=True, slots=True)
class Arc:
    """The design orbit through one element. It is known from its exit, and needs no other row."""

    exit: Pose
    exit_s_mm: float
    length_mm: float  # Along the orbit.
    turn_rad: FloatArray  # (3,) axis times angle from entry to exit, in the element's own axes.

    def frame(self, origin: Origin) -> Pose:
        """The middles of the arc and of the chord have the same axes."""
        on_orbit = self._before_exit(_SHARE_BEFORE_EXIT[origin])
        if origin != "chord":
            return on_orbit
        entry_mm = self._before_exit(1.0).origin_mm
        return Pose(on_orbit.rotation, (entry_mm + self.exit.origin_mm) / 2)

    def s_mm(self, origin: Origin) -> float:
        return self.exit_s_mm - _SHARE_BEFORE_EXIT[origin] * self.length_mm

    def _before_exit(self, share: float) -> Pose:
        turn_back = -share * self.turn_rad
        # An arc's chord points half-way through its turn, and is sin(a/2) / (a/2) of its length.
        shortening = np.sinc(np.linalg.norm(turn_back) / (2 * math.pi))
        chord_mm = share * self.length_mm * shortening
        way_back_mm = -chord_mm * from_rotation_vector(turn_back / 2) @ _ALONG
        rotation = self.exit.rotation @ from_rotation_vector(turn_back)
        return Pose(rotation, self.exit.to_outer(way_back_mm))


def bend_turn(angle_rad: float, tilt_rad: float) -> FloatArray:
    """A positive angle bends to the right, or with a tilt of a quarter turn downwards."""
    axis: FloatArray = np.array([0.0, math.sin(tilt_rad), -math.cos(tilt_rad)])
    return angle_rad * axis


def turn_between(entry: Pose, exit_: Pose) -> FloatArray:
    """The turn of the plane bend that takes the beam's direction from one frame to the other."""
    along, left, up = entry.rotation.T @ exit_.rotation[:, 0]
    angle_rad = math.atan2(math.hypot(left, up), along)
    return bend_turn(angle_rad, math.atan2(-up, -left))


def misalignment_at_entry(ideal: Pose, entry: Pose, offsets: FloatArray) -> FloatArray:
    """Carry six offsets from a component's own origin to its entry, and into the axes there.

    Args:
        ideal, entry: the component's own frame and that of its entry, both as designed.
        offsets: (6,) along, across, up, roll, pitch and yaw. So is the result.
    """
    displaced = Pose.from_angles(offsets[:3], *offsets[3:])
    entry_in_own_mm = ideal.to_inner(entry.origin_mm)
    own_to_entry = entry.rotation.T @ ideal.rotation
    shift_mm = own_to_entry @ (displaced.to_outer(entry_in_own_mm) - entry_in_own_mm)
    turn = own_to_entry @ displaced.rotation @ own_to_entry.T
    return np.concatenate([shift_mm, roll_pitch_yaw(turn)])


def level_axes(frame: Pose) -> FloatArray:
    """(2, 3) left and up, square to the beam, with the frame's roll taken out.

    A beam that runs straight up or down has no level left, and keeps the frame's own axes.
    """
    roll_rad = roll_pitch_yaw(frame.rotation)[0]
    unrolled = frame.rotation @ from_rotation_vector(-roll_rad * _ALONG)
    return unrolled.T[1:]
