"""Vectors and poses. Kept apart from `processing`, so that the two cannot share a sign error."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from simulators.errors import SimulatorError

Vector: TypeAlias = tuple[float, float, float]

ZERO: Vector = (0.0, 0.0, 0.0)
X: Vector = (1.0, 0.0, 0.0)
Y: Vector = (0.0, 1.0, 0.0)
Z: Vector = (0.0, 0.0, 1.0)


def vector(values: Iterable[float]) -> Vector:
    x, y, z = values
    return (x, y, z)


def along(start: Vector, direction: Vector, length: float = 1.0) -> Vector:
    return (
        start[0] + direction[0] * length,
        start[1] + direction[1] * length,
        start[2] + direction[2] * length,
    )


def minus(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def times(a: Vector, factor: float) -> Vector:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def unit(a: Vector) -> Vector:
    length = math.hypot(*a)
    if length == 0:
        raise SimulatorError("a direction cannot be zero")
    return times(a, 1 / length)


def square_to(a: Vector, axis: Vector) -> Vector:
    """The part of `a` that is square to a unit axis."""
    return along(a, axis, -dot(a, axis))


def turned(a: Vector, axis: Vector, angle_rad: float) -> Vector:
    """Turn counter-clockwise about a unit axis."""
    radial = square_to(a, axis)
    return along(along(a, radial, math.cos(angle_rad) - 1), cross(axis, a), math.sin(angle_rad))


@dataclass(frozen=True, slots=True)
class Pose:
    """p_world = Rx(omega) Ry(phi) Rz(chi) p_local + xyz, right-handed with z up."""

    xyz_mm: Vector = ZERO
    omega_phi_chi_rad: Vector = ZERO

    def direction_to_world(self, local: Vector) -> Vector:
        omega, phi, chi = self.omega_phi_chi_rad
        return turned(turned(turned(local, Z, chi), Y, phi), X, omega)

    def direction_to_local(self, world: Vector) -> Vector:
        omega, phi, chi = self.omega_phi_chi_rad
        return turned(turned(turned(world, X, -omega), Y, -phi), Z, -chi)

    def to_world(self, local_mm: Vector) -> Vector:
        return along(self.xyz_mm, self.direction_to_world(local_mm))

    def to_local(self, world_mm: Vector) -> Vector:
        return self.direction_to_local(minus(world_mm, self.xyz_mm))

    def moved(self, shift_mm: Vector, turn_rad: Vector) -> "Pose":
        return Pose(along(self.xyz_mm, shift_mm), along(self.omega_phi_chi_rad, turn_rad))
