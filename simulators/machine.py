"""A coordinate measuring machine in a scene, whatever protocol it speaks."""

import math
from dataclasses import dataclass

from simulators.errors import SimulatorError
from simulators.geometry import Vector, along, minus, times, unit, vector
from simulators.scene import Scene

HOME_MM: Vector = (0.0, 0.0, 200.0)


@dataclass(frozen=True, slots=True)
class Touch:
    xyz_mm: Vector  # The tip's centre, as the machine's scales show it.
    normal: Vector
    tip_radius_mm: float


class MachineModel:
    """All positions in and out are the machine's own, and so carry its geometric errors."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.position_mm = HOME_MM
        self.tool = next(iter(scene.machine.tools))
        self._random = scene.random_for("machine")

    @property
    def tip_radius_mm(self) -> float:
        return self.scene.machine.tools[self.tool]

    def touch(
        self, nominal_mm: Vector, normal: Vector, approach_mm: float = 3.0, search_mm: float = 5.0
    ) -> Touch | None:
        """Come in against the normal, and stay where the tip meets a part, if it does."""
        normal, tip_mm = unit(normal), self.tip_radius_mm
        start = along(nominal_mm, normal, approach_mm + tip_mm)
        travel_mm = self.free_travel_mm(start, times(normal, -1))
        if travel_mm > approach_mm + tip_mm + search_mm:
            if not self.scene.machine.nominal_surfaces:
                return None
            travel_mm = approach_mm
        sigma_mm = self.scene.machine.sigma_mm * self.scene.noise
        noise = vector(self._random.gauss(0.0, sigma_mm) for _ in range(3))
        self.position_mm = minus(along(start, normal, -travel_mm), noise)
        return Touch(self.position_mm, normal, tip_mm)

    def free_travel_mm(self, start_mm: Vector, direction: Vector) -> float:
        """How far the tip's centre gets along a unit direction; infinite if it meets no part."""
        true_start, heading = self._true(start_mm), self._true(direction)
        parts = list(self.scene.parts.values())
        travels = (part.travel_mm(true_start, unit(heading), self.tip_radius_mm) for part in parts)
        return min(travels, default=math.inf) / math.hypot(*heading)

    def touch_by_hand(self, near_mm: Vector, normal: Vector) -> Touch:
        touch = self.touch(near_mm, normal)
        if touch is None:
            raise SimulatorError(f"no surface facing {normal} lies near {near_mm}")
        return touch

    def _true(self, shown: Vector) -> Vector:
        machine = self.scene.machine
        x, y, z = (value / (1 + scale) for value, scale in zip(shown, machine.scale, strict=True))
        xy, xz, yz = machine.squareness_rad
        return (x + xy * y + xz * z, y + yz * z, z)
