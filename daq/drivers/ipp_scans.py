"""The I++ command for a scan, and the surface normal that belongs to each of its points."""

import math
from collections.abc import Callable
from typing import TypeAlias

from daq.drivers.interfaces import InstrumentError, Vector
from daq.protocols.ipp import Call, call

Scan: TypeAlias = tuple[Call, Callable[[Vector], Vector | None]]


def unit(direction: Vector) -> Vector:
    length = math.hypot(*direction)
    if not 0 < length < math.inf:
        raise InstrumentError(f"{direction} is no direction")
    return (direction[0] / length, direction[1] / length, direction[2] / length)


def line_scan(start_mm: Vector, end_mm: Vector, normal: Vector, step_mm: float) -> Scan:
    _require_step(step_mm)
    normal = unit(normal)
    return call("ScanOnLine", *start_mm, *end_mm, *normal, step_mm), lambda _: normal


def circle_scan(
    centre_mm: Vector,
    start_mm: Vector,
    axis: Vector,
    sweep_rad: float,
    step_rad: float,
    surface_rad: float,
) -> Scan:
    _require_step(step_rad)
    i, j, k = unit(axis)

    def normal_at(point_mm: Vector) -> Vector | None:
        x, y, z = point_mm[0] - centre_mm[0], point_mm[1] - centre_mm[1], point_mm[2] - centre_mm[2]
        height = x * i + y * j + z * k
        x, y, z = x - height * i, y - height * j, z - height * k
        if not (radius := math.hypot(x, y, z)):
            return None
        out, up = math.cos(surface_rad) / radius, math.sin(surface_rad)
        return (x * out + i * up, y * out + j * up, z * out + k * up)

    angles = map(math.degrees, (sweep_rad, surface_rad, step_rad))
    return call("ScanOnCircle", *centre_mm, *start_mm, i, j, k, *angles), normal_at


def _require_step(step: float) -> None:
    if not step > 0:
        raise InstrumentError(f"a scan needs a step above zero, not {step}")
