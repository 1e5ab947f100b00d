"""Workpieces with true surfaces, and where a ball-ended probe first meets them."""

import math
from dataclasses import dataclass, field
from typing import TypeAlias

from simulators.geometry import Pose, Vector, along, dot, minus, square_to, unit


@dataclass(frozen=True, slots=True)
class Face:
    """A flat disc. The normal points out of the material."""

    point_mm: Vector
    normal: Vector
    diameter_mm: float = math.inf

    def travel_mm(self, start_mm: Vector, direction: Vector, tip_mm: float) -> float | None:
        normal, offset = unit(self.normal), minus(start_mm, self.point_mm)
        closing = -dot(direction, normal)
        if closing <= 0:
            return None
        travel = (dot(offset, normal) - tip_mm) / closing
        aside = math.hypot(*square_to(along(offset, direction, travel), normal))
        return travel if aside <= self.diameter_mm / 2 else None


@dataclass(frozen=True, slots=True)
class Cylinder:
    """A boss or a bore, reaching half its length to either side of its point."""

    point_mm: Vector
    axis: Vector
    diameter_mm: float
    length_mm: float = math.inf
    bore: bool = False

    def travel_mm(self, start_mm: Vector, direction: Vector, tip_mm: float) -> float | None:
        axis, offset = unit(self.axis), minus(start_mm, self.point_mm)
        radius = self.diameter_mm / 2 + (-tip_mm if self.bore else tip_mm)
        travel = _crossing(square_to(offset, axis), square_to(direction, axis), radius, self.bore)
        if travel is None or abs(dot(along(offset, direction, travel), axis)) > self.length_mm / 2:
            return None
        return travel


@dataclass(frozen=True, slots=True)
class Ball:
    """A sphere, probed from outside."""

    point_mm: Vector
    diameter_mm: float

    def travel_mm(self, start_mm: Vector, direction: Vector, tip_mm: float) -> float | None:
        radius = self.diameter_mm / 2 + tip_mm
        return _crossing(minus(start_mm, self.point_mm), direction, radius, leaving=False)


Feature: TypeAlias = Face | Cylinder | Ball


@dataclass(slots=True)
class Part:
    """Features in the part's own frame, and where that frame lies on the machine's table."""

    features: dict[str, Feature]
    pose: Pose = field(default_factory=Pose)

    def travel_mm(self, start_mm: Vector, direction: Vector, tip_mm: float) -> float:
        """How far a tip of this radius gets along a unit direction; infinite if it misses."""
        start, heading = self.pose.to_local(start_mm), self.pose.direction_to_local(direction)
        travels = (each.travel_mm(start, heading, tip_mm) for each in self.features.values())
        return min((each for each in travels if each is not None and each >= 0), default=math.inf)


def _crossing(offset: Vector, direction: Vector, radius: float, leaving: bool) -> float | None:
    """Solve |offset + t direction| = radius."""
    a, b = dot(direction, direction), dot(offset, direction)
    discriminant = b * b - a * (dot(offset, offset) - radius * radius)
    if radius <= 0 or a < 1e-18 or discriminant < 0:
        return None
    root = math.sqrt(discriminant)
    return (-b + (root if leaving else -root)) / a
