"""The nominal points of the I++ scans, each with the normal of its surface."""

import math
from collections.abc import Iterator, Sequence

from simulators.geometry import Vector, along, minus, square_to, times, turned, unit, vector
from simulators.ipp.server import Failure

Path = Iterator[tuple[Vector, Vector]]


def direction(values: Sequence[float]) -> Vector:
    if not any(values):
        raise Failure(1010)
    return unit(vector(values))


def on_line(values: Sequence[float]) -> Path:
    if len(values) != 10 or values[9] <= 0:
        raise Failure(502)
    start, end, normal = vector(values[:3]), vector(values[3:6]), direction(values[6:9])
    heading = direction(minus(end, start))
    for n in _steps(math.dist(start, end), values[9]):
        yield along(start, heading, n * values[9]), normal


def on_circle(values: Sequence[float]) -> Path:
    if len(values) != 12 or values[11] <= 0:
        raise Failure(502)
    centre, start, axis = vector(values[:3]), vector(values[3:6]), direction(values[6:9])
    sweep, surface, step = map(math.radians, values[9:])
    arm = minus(start, centre)
    outward = direction(square_to(arm, axis))
    normal = along(times(outward, math.cos(surface)), axis, math.sin(surface))
    for n in _steps(abs(sweep), step):
        angle = math.copysign(n * step, sweep)
        yield along(centre, turned(arm, axis, angle)), turned(normal, axis, angle)


def _steps(length: float, step: float) -> range:
    if not step or length / step > 1e9:
        raise Failure(502)
    return range(int(length / step + 1e-6) + 1)
