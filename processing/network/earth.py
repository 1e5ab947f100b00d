"""A spherical Earth, and the two ways of giving a position on it. All lengths are in mm.

The sphere touches the plane z = 0 of a Cartesian frame at `origin_mm`, as in IGN's Comp3D.
*Grid* coordinates are east and north in the stereographic projection onto that plane, and the
height above the sphere. The formulas never subtract two lengths of the size of the radius.
"""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from processing.arrays import FloatArray

Coordinates: TypeAlias = Literal["cartesian", "grid"]

DEFAULT_RADIUS_MM = 6.378e9  # That at latitude 45, to the kilometre.
_SEMI_MAJOR_AXIS_MM, _ECCENTRICITY_SQUARED = 6.378137e9, 0.00669438  # Of GRS 80.


def radius_at_latitude_mm(latitude_rad: float) -> float:
    """Gauss's mean radius of curvature: that of the sphere which fits the ellipsoid there."""
    semi_minor_axis_mm = _SEMI_MAJOR_AXIS_MM * math.sqrt(1 - _ECCENTRICITY_SQUARED)
    return semi_minor_axis_mm / (1 - _ECCENTRICITY_SQUARED * math.sin(latitude_rad) ** 2)


@dataclass(frozen=True, slots=True, kw_only=True)
class Earth:
    """A sphere, with the refraction of sights over it. Positions are (..., 3), in `coordinates`."""

    radius_mm: float = DEFAULT_RADIUS_MM
    origin_mm: tuple[float, float] = (0.0, 0.0)
    coordinates: Coordinates = "cartesian"
    refraction: float = 0.0  # k: the Earth's radius over that of a horizontal sight.
    estimate_refraction: bool = False  # Then `refraction` is only a first guess.

    def cartesian(self, xyz_mm: FloatArray) -> FloatArray:
        if self.coordinates == "cartesian":
            return xyz_mm
        up = self.up(xyz_mm)
        height_mm = xyz_mm[..., 2:]
        plan_mm = (self.radius_mm + height_mm) * up[..., :2] + self.origin_mm
        drop_mm = self.radius_mm * _squared(up[..., :2]) / (1 + up[..., 2:])
        return np.concatenate([plan_mm, height_mm * up[..., 2:] - drop_mm], axis=-1)

    def from_cartesian(self, cartesian_mm: FloatArray) -> FloatArray:
        """The reverse of `cartesian`."""
        if self.coordinates == "cartesian":
            return cartesian_mm
        up = self._cartesian_up(cartesian_mm)
        plan_mm = 2 * self.radius_mm * up[..., :2] / (1 + up[..., 2:]) + self.origin_mm
        return np.concatenate([plan_mm, self._cartesian_height(cartesian_mm)], axis=-1)

    def local_cartesian(self, xyz_mm: FloatArray, about_mm: FloatArray) -> FloatArray:
        """In the Cartesian frame that agrees with these coordinates at one point, and along its
        axes. A rigid body has its true shape there, which in a grid it has not.
        """
        if self.coordinates == "cartesian":
            return xyz_mm
        arms_mm = self.cartesian(xyz_mm) - self.cartesian(about_mm)
        return about_mm + arms_mm @ horizon_axes(self.up(about_mm))

    def from_local_cartesian(self, local_mm: FloatArray, about_mm: FloatArray) -> FloatArray:
        if self.coordinates == "cartesian":
            return local_mm
        arms_mm = (local_mm - about_mm) @ horizon_axes(self.up(about_mm)).T
        return self.from_cartesian(self.cartesian(about_mm) + arms_mm)

    def height(self, xyz_mm: FloatArray) -> FloatArray:
        """(...,) above the sphere."""
        if self.coordinates == "grid":
            return xyz_mm[..., 2]
        return self._cartesian_height(xyz_mm)[..., 0]

    def up(self, xyz_mm: FloatArray) -> FloatArray:
        """Unit vectors along the plumb lines, in the Cartesian frame."""
        if self.coordinates == "cartesian":
            return self._cartesian_up(xyz_mm)
        half_angle = (xyz_mm[..., :2] - self.origin_mm) / (2 * self.radius_mm)  # Its tangent.
        squared = _squared(half_angle)
        up: FloatArray = np.concatenate([2 * half_angle, 1 - squared], axis=-1) / (1 + squared)
        return up

    def _from_centre(self, cartesian_mm: FloatArray) -> FloatArray:
        centre_mm: FloatArray = np.array([*self.origin_mm, -self.radius_mm])
        return cartesian_mm - centre_mm

    def _cartesian_up(self, cartesian_mm: FloatArray) -> FloatArray:
        radial_mm = self._from_centre(cartesian_mm)
        up: FloatArray = radial_mm / np.sqrt(_squared(radial_mm))
        return up

    def _cartesian_height(self, cartesian_mm: FloatArray) -> FloatArray:
        """(..., 1)"""
        radial_mm, z_mm = self._from_centre(cartesian_mm), cartesian_mm[..., 2:]
        excess_mm2 = _squared(radial_mm[..., :2]) + z_mm * (z_mm + 2 * self.radius_mm)
        height_mm: FloatArray = excess_mm2 / (np.sqrt(_squared(radial_mm)) + self.radius_mm)
        return height_mm

    def arc_mm(self, up: FloatArray, other_up: FloatArray, height_mm: FloatArray) -> FloatArray:
        """(...,) the level distance between two plumb lines, at a height."""
        angle_rad: FloatArray = 2 * np.arcsin(np.sqrt(_squared(other_up - up)[..., 0]) / 2)
        return (self.radius_mm + height_mm) * angle_rad

    def refraction_rad(self, arc_mm: FloatArray) -> FloatArray:
        """By how much a target so far away appears too high."""
        return self.refraction * arc_mm / (2 * self.radius_mm)


def horizon_axes(up: FloatArray) -> FloatArray:
    """(..., 3, 3) the smallest turns that take z to each plumb line.

    Their columns are the grid's east and north there, and up. Tilts count from these axes.
    """
    x, y, z = np.moveaxis(up, -1, 0)
    shared = -x * y / (1 + z)
    rows = [[1 - x * x / (1 + z), shared, x], [shared, 1 - y * y / (1 + z), y], [-x, -y, z]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def _squared(vectors: FloatArray) -> FloatArray:
    """(..., 1) their squared lengths."""
    squared: FloatArray = (vectors * vectors).sum(axis=-1, keepdims=True)
    return squared
