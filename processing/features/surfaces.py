"""The shapes as the solvers see them: a local frame, a size, and one signed distance per point.

Each step is taken in the surface's own frame, as in Forbes, Least-squares best-fit geometric
elements (NPL report DITC 140/89), so no direction of the axis is singular. Points are columns,
(3, n) in mm, so that each coordinate is contiguous.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from processing.arrays import FloatArray

POINT, DIRECTION, DIAMETER, APEX_ANGLE = slice(0, 3), slice(3, 6), 6, 7
PARAMETER_COUNT = 8
REVERSE_W = np.array([[1.0], [-1.0], [-1.0]])  # Times a frame, keeping it right-handed.
ROUNDING = 1e-14  # Of a length, relative to its size, with room for a few operations.
BLOCK = 4096  # Points whose rows stay in the processor's cache.
NEVER_ZERO_MM = 1e-150  # A point on the axis has no radial direction; this gives it a null one.


def blocks(xyz: FloatArray) -> list[FloatArray]:
    return [xyz[:, first : first + BLOCK] for first in range(0, xyz.shape[1] or 1, BLOCK)]


def axes_about(direction: FloatArray) -> FloatArray:
    """Right-handed unit rows u, v, w, with w along `direction` (Duff et al., 2017)."""
    x, y, z = (direction / math.sqrt(direction @ direction)).tolist()
    sign = math.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    return np.array(
        [[1 + sign * x * x * a, sign * b, -sign * x], [b, sign + y * y * a, -y], [x, y, z]]
    )


def upright(axes: FloatArray) -> FloatArray:
    """The frame with w's sign settled: its largest component is positive."""
    return axes if max(axes[2].tolist(), key=abs) > 0 else axes * REVERSE_W


def _tilted(axes: FloatArray, along_u: float, along_v: float) -> FloatArray:
    """Turn w towards u and v by the smallest rotation, so that the frame does not spin."""
    z = 1 / math.sqrt(1 + along_u * along_u + along_v * along_v)
    x, y = along_u * z, along_v * z
    a = 1 / (1 + z)  # Rodrigues' formula, for the turn from (0, 0, 1) to (x, y, z).
    turn = [[1 - a * x * x, -a * x * y, -x], [-a * x * y, 1 - a * y * y, -y], [x, y, z]]
    return np.asarray(np.array(turn) @ axes)


@dataclass(frozen=True, slots=True)
class Surface(ABC):
    origin: FloatArray
    axes: FloatArray  # Rows u, v, w; w is the normal or the axis.
    radius: float = 0.0  # Of a cone: the distance from the origin square to the surface.
    half_angle: float = 0.0

    unknowns: ClassVar[int]
    offset_unknown: ClassVar[int]  # The one that moves the whole surface along its normals.

    @property
    def rounding_mm(self) -> float:
        """An axis that runs far enough away would otherwise fit any points, by rounding."""
        return ROUNDING * math.hypot(self.radius, *self.origin.tolist())

    def local(self, xyz: FloatArray) -> FloatArray:
        return self.axes @ (xyz - self.origin[:, None])

    def linearised(self, xyz: FloatArray) -> FloatArray:
        """Rows: how far each unknown moves the surface at each point; last, the deviations."""
        rows = np.empty((self.unknowns + 1, xyz.shape[1]))
        self._fill(rows, self.local(xyz))
        return rows

    def deviations(self, xyz: FloatArray) -> FloatArray:
        return np.concatenate([self.linearised(block)[-1] for block in blocks(xyz)])

    def offset(self, outward_mm: float) -> Self:
        step = np.zeros(self.unknowns)
        step[self.offset_unknown] = outward_mm
        return self.moved(step)

    @abstractmethod
    def _fill(self, rows: FloatArray, local: FloatArray) -> None:
        """Write `linearised` into `rows`, for points in the local frame."""

    @abstractmethod
    def moved(self, step: FloatArray) -> Self:
        """The surface after adding `step` to its unknowns."""

    @abstractmethod
    def normals(self, xyz: FloatArray) -> FloatArray:
        """Unit columns along which the deviations grow."""

    @abstractmethod
    def parameter_jacobian(self) -> FloatArray:
        """Derivatives of point, direction, diameter and apex angle: (8, unknowns)."""


class Line(Surface):
    """A line along w that deviates along u. A line in space is two of these."""

    unknowns = 2
    offset_unknown = 0

    def _fill(self, rows: FloatArray, local: FloatArray) -> None:
        rows[0], rows[1], rows[2] = 1.0, local[2], local[0]

    def moved(self, step: FloatArray) -> Self:
        return type(self)(self.origin + step[0] * self.axes[0], _tilted(self.axes, step[1], 0.0))

    def normals(self, xyz: FloatArray) -> FloatArray:
        return np.broadcast_to(self.axes[0][:, None], xyz.shape)

    def parameter_jacobian(self) -> FloatArray:
        jacobian = np.zeros((PARAMETER_COUNT, 2))
        jacobian[POINT, 0] = jacobian[DIRECTION, 1] = self.axes[0]
        return jacobian

    def crosswise(self) -> Self:
        """The same line, deviating along v."""
        u, v, w = self.axes
        return type(self)(self.origin, np.array([v, -u, w]))


class Plane(Surface):
    unknowns = 3
    offset_unknown = 0

    def _fill(self, rows: FloatArray, local: FloatArray) -> None:
        rows[0], rows[1:] = 1.0, local

    def moved(self, step: FloatArray) -> Self:
        origin = self.origin + step[0] * self.axes[2]
        return type(self)(origin, _tilted(self.axes, -step[1], -step[2]))

    def normals(self, xyz: FloatArray) -> FloatArray:
        return np.broadcast_to(self.axes[2][:, None], xyz.shape)

    def parameter_jacobian(self) -> FloatArray:
        jacobian = np.zeros((PARAMETER_COUNT, 3))
        jacobian[POINT, 0], jacobian[DIRECTION, 1:] = self.axes[2], -self.axes[:2].T
        return jacobian


class Sphere(Surface):
    unknowns = 4
    offset_unknown = 3

    def _fill(self, rows: FloatArray, local: FloatArray) -> None:
        distance = _radial(local, rows[:3])
        rows[3], rows[4] = 1.0, distance - self.radius

    def moved(self, step: FloatArray) -> Self:
        return type(self)(self.origin + step[:3] @ self.axes, self.axes, self.radius + step[3])

    def normals(self, xyz: FloatArray) -> FloatArray:
        return self.axes.T @ self.linearised(xyz)[:3]

    def parameter_jacobian(self) -> FloatArray:
        jacobian = np.zeros((PARAMETER_COUNT, 4))
        jacobian[POINT, :3], jacobian[DIAMETER, 3] = self.axes.T, 2.0
        return jacobian


class Circle(Surface):
    """A circle in its own plane: what lies along w is ignored."""

    unknowns = 3
    offset_unknown = 2

    def _fill(self, rows: FloatArray, local: FloatArray) -> None:
        distance = _radial(local[:2], rows[:2])
        rows[2], rows[3] = 1.0, distance - self.radius

    def moved(self, step: FloatArray) -> Self:
        return type(self)(self.origin + step[:2] @ self.axes[:2], self.axes, self.radius + step[2])

    def normals(self, xyz: FloatArray) -> FloatArray:
        return self.axes[:2].T @ self.linearised(xyz)[:2]

    def parameter_jacobian(self) -> FloatArray:
        jacobian = np.zeros((PARAMETER_COUNT, 3))
        jacobian[POINT, :2], jacobian[DIAMETER, 2] = self.axes[:2].T, 2.0
        return jacobian


class Cylinder(Surface):
    """Unknowns: shift along u and v, tilt towards u and v, radius.

    The solvers centre the points, and the origin is kept at the axis point nearest zero.
    """

    unknowns = 5
    offset_unknown = 4

    def _fill(self, rows: FloatArray, local: FloatArray) -> None:
        distance = _radial(local[:2], rows[:2])
        np.multiply(rows[:2], local[2], out=rows[2:4])
        rows[4], rows[5] = 1.0, distance - self.radius

    def moved(self, step: FloatArray) -> Self:
        origin, axes, _ = _moved_axis(self, step)
        return type(self)(origin, axes, self.radius + step[4])

    def normals(self, xyz: FloatArray) -> FloatArray:
        return self.axes[:2].T @ self.linearised(xyz)[:2]

    def parameter_jacobian(self) -> FloatArray:
        jacobian = _axis_jacobian(self)
        jacobian[DIAMETER, 4] = 2.0
        return jacobian


class Cone(Surface):
    """A cylinder's unknowns, then the half angle. It widens along w."""

    unknowns = 6
    offset_unknown = 4

    def _fill(self, rows: FloatArray, local: FloatArray) -> None:
        cos, sin = math.cos(self.half_angle), math.sin(self.half_angle)
        distance = _radial(local[:2], rows[:2])
        rows[5] = local[2] * cos + distance * sin
        np.multiply(rows[:2], rows[5], out=rows[2:4])
        rows[:2] *= cos
        rows[4], rows[6] = 1.0, distance * cos - local[2] * sin - self.radius

    def moved(self, step: FloatArray) -> Self:
        origin, axes, slide = _moved_axis(self, step)
        half_angle = self.half_angle + step[5]
        radius = self.radius + step[4] + slide * math.sin(half_angle)
        return type(self)(origin, axes, radius, half_angle)

    def normals(self, xyz: FloatArray) -> FloatArray:
        axial = math.sin(self.half_angle) * self.axes[2][:, None]
        return np.asarray(self.axes[:2].T @ self.linearised(xyz)[:2] - axial)

    def widening(self) -> Self:
        """The same cone, with its half angle between 0 and 90 degrees."""
        half_turns = round(self.half_angle / math.pi)
        half_angle = self.half_angle - half_turns * math.pi
        axes = self.axes if half_angle >= 0 else self.axes * REVERSE_W
        return type(self)(self.origin, axes, self.radius * (-1) ** half_turns, abs(half_angle))

    def parameter_jacobian(self) -> FloatArray:
        cos, tan = math.cos(self.half_angle), math.tan(self.half_angle)
        jacobian = _axis_jacobian(self)
        jacobian[DIAMETER] = 2 * tan * (self.axes[2] @ jacobian[POINT])
        jacobian[DIAMETER, 4:] = 2 / cos, 2 * self.radius * tan / cos
        jacobian[APEX_ANGLE, 5] = 2.0
        return jacobian


def _radial(offsets: FloatArray, unit_out: FloatArray) -> FloatArray:
    """The lengths of the columns. Their unit vectors are written into `unit_out`."""
    distance: FloatArray = np.sqrt(np.einsum("in,in->n", offsets, offsets))
    np.divide(offsets, distance + NEVER_ZERO_MM, out=unit_out)
    return distance


def _moved_axis(surface: Surface, step: FloatArray) -> tuple[FloatArray, FloatArray, float]:
    """The new origin and axes, and how far the origin slid along the axis to be nearest zero."""
    axes = _tilted(surface.axes, *step[2:4].tolist())
    origin = surface.origin + step[:2] @ surface.axes[:2]
    slide = -float(origin @ axes[2])
    return origin + slide * axes[2], axes, slide


def _axis_jacobian(surface: Surface) -> FloatArray:
    across = surface.axes[:2]
    jacobian = np.zeros((PARAMETER_COUNT, surface.unknowns))
    jacobian[POINT, :2] = jacobian[DIRECTION, 2:4] = across.T
    # Tilting an axis that passes beside the centroid slides the point nearest to it.
    jacobian[POINT, 2:4] = -surface.axes[2][:, None] * (across @ surface.origin)
    return jacobian
