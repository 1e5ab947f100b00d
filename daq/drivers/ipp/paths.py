"""The path of an I++ scan: its command, and the place on it that belongs to each point."""

import math
from abc import ABC, abstractmethod

from daq.drivers.interfaces import InstrumentError, Vector
from daq.protocols.ipp import Call, call

_FACES_THE_AXIS = -0.5  # Cosine of the surface angle, below which the wall is a bore's.


class ScanPath(ABC):
    command: Call
    bore_diameter_mm: float | None = None  # Only where the tip works between two walls.

    @abstractmethod
    def nearest(self, point_mm: Vector) -> tuple[Vector, Vector]:
        """The nearest place on the nominal surface's path, and the unit normal there.

        The path is taken one step longer at either end, as a scan's length is only approximate.
        """


class LinePath(ScanPath):
    def __init__(self, start_mm: Vector, end_mm: Vector, normal: Vector, step_mm: float) -> None:
        _require_step(step_mm)
        self._start_mm, self._normal, self._step_mm = start_mm, unit(normal), step_mm
        self._length_mm = math.dist(start_mm, end_mm)
        if not self._length_mm:
            raise InstrumentError("a line scan needs an end that differs from its start")
        self._heading = unit(_minus(end_mm, start_mm))
        self.command = call("ScanOnLine", *start_mm, *end_mm, *self._normal, step_mm)

    def nearest(self, point_mm: Vector) -> tuple[Vector, Vector]:
        along_mm = dot(_minus(point_mm, self._start_mm), self._heading)
        along_mm = min(max(along_mm, -self._step_mm), self._length_mm + self._step_mm)
        return moved(self._start_mm, self._heading, along_mm), self._normal


class CirclePath(ScanPath):
    def __init__(
        self,
        centre_mm: Vector,
        start_mm: Vector,
        axis: Vector,
        sweep_rad: float,
        step_rad: float,
        surface_rad: float,
    ) -> None:
        _require_step(step_rad)
        self._axis = unit(axis)
        height_mm = dot(_minus(start_mm, centre_mm), self._axis)
        self._centre_mm = moved(centre_mm, self._axis, height_mm)  # In the plane of the start.
        self._radius_mm = math.dist(start_mm, self._centre_mm)
        if not self._radius_mm:
            raise InstrumentError("a circle scan needs a start that lies off its axis")
        self._to_start = unit(_minus(start_mm, self._centre_mm))
        self._ahead = _cross(self._axis, self._to_start)
        self._middle_rad = sweep_rad / 2
        self._reach_rad = abs(sweep_rad) / 2 + step_rad
        self._outward, self._upward = math.cos(surface_rad), math.sin(surface_rad)
        if self._outward < _FACES_THE_AXIS:
            self.bore_diameter_mm = 2 * self._radius_mm
        angles = map(math.degrees, (sweep_rad, surface_rad, step_rad))
        self.command = call("ScanOnCircle", *centre_mm, *start_mm, *self._axis, *angles)

    def nearest(self, point_mm: Vector) -> tuple[Vector, Vector]:
        arm_mm = _minus(point_mm, self._centre_mm)
        angle_rad = math.atan2(dot(arm_mm, self._ahead), dot(arm_mm, self._to_start))
        from_middle_rad = math.remainder(angle_rad - self._middle_rad, math.tau)
        if abs(from_middle_rad) > self._reach_rad:
            angle_rad = self._middle_rad + math.copysign(self._reach_rad, from_middle_rad)
        radial = moved(
            scaled(self._to_start, math.cos(angle_rad)), self._ahead, math.sin(angle_rad)
        )
        normal = moved(scaled(radial, self._outward), self._axis, self._upward)
        return moved(self._centre_mm, radial, self._radius_mm), normal


def unit(direction: Vector) -> Vector:
    length = math.hypot(*direction)
    if not 0 < length < math.inf:
        raise InstrumentError(f"{direction} is no direction")
    return (direction[0] / length, direction[1] / length, direction[2] / length)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def scaled(a: Vector, factor: float) -> Vector:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def moved(start: Vector, way: Vector, length: float) -> Vector:
    return (start[0] + way[0] * length, start[1] + way[1] * length, start[2] + way[2] * length)


def _minus(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def _cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def _require_step(step: float) -> None:
    if not step > 0:
        raise InstrumentError(f"a scan needs a step above zero, not {step}")
