"""The truth that simulated instruments observe. It may be changed while they run."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass, field

from simulators.errors import look_up
from simulators.geometry import ZERO, Pose, Vector, Z, along, minus, vector
from simulators.parts import Ball, Cylinder, Face, Part

RAD_PER_GON = math.pi / 200


@dataclass(slots=True)
class Station:
    """A theodolite on its tripod.

    It reads hz + collimation / sin z + trunnion / tan z, and z + index, where z is the zenith
    angle of the face in use.
    """

    pose: Pose = field(default_factory=Pose)
    compensator: bool = True  # While on and in range, angles refer to the plumb line.
    collimation_rad: float = 0.0
    index_rad: float = 0.0
    trunnion_rad: float = 0.0
    sigma_angle_rad: float = 0.0003 * RAD_PER_GON
    sigma_distance_mm: float = 0.2


@dataclass(slots=True)
class Machine:
    """A CMM. Squareness is the amount by which two axes enclose less than a right angle."""

    squareness_rad: Vector = ZERO  # Of xy, xz and yz.
    scale: Vector = ZERO  # Relative excess of each axis' reading: 1e-6 is 1 um per metre.
    sigma_mm: float = 0.001
    reach_mm: float = 2000.0  # To either side of zero, on every axis.
    tools: dict[str, float] = field(default_factory=lambda: {"Probe1": 1.5, "Probe2": 1.0})  # Radii
    nominal_surfaces: bool = False  # A probe that meets no part lands on the nominal point.


@dataclass(slots=True, kw_only=True)
class Scene:
    """The true geometry that simulated instruments observe."""

    stations: dict[str, Station] = field(default_factory=dict)
    targets: dict[str, Vector] = field(default_factory=dict)
    parts: dict[str, Part] = field(default_factory=dict)
    machine: Machine = field(default_factory=Machine)
    seed: int = 0
    noise: float = 1.0  # Multiplies every sigma; zero gives exact readings.
    speed: float = math.inf  # One is real time; by default motors and probes take no time.

    def random_for(self, purpose: str) -> random.Random:
        """A stream of its own, so that one instrument's noise does not depend on the others."""
        return random.Random(f"{self.seed}/{purpose}")

    def position_mm(self, name: str) -> Vector:
        """Where a target is. A station can be sighted too."""
        if name in self.stations:
            return self.stations[name].pose.xyz_mm
        return look_up(self.targets, name, "target")

    def knock(self, station: str, shift_mm: Vector = ZERO, turn_rad: Vector = ZERO) -> None:
        """Disturb a tripod; the turn is added to its omega, phi and chi."""
        knocked = look_up(self.stations, station, "station")
        knocked.pose = knocked.pose.moved(shift_mm, turn_rad)

    def move_targets(
        self, names: Iterable[str], shift_mm: Vector = ZERO, turn_rad: Vector = ZERO
    ) -> None:
        """Move targets as one body, such as a magnet, turning about their centroid."""
        points = {name: look_up(self.targets, name, "target") for name in names}
        centre = vector(sum(each[i] / len(points) for each in points.values()) for i in range(3))
        motion = Pose(along(centre, shift_mm), turn_rad)
        moved = {name: motion.to_world(minus(point, centre)) for name, point in points.items()}
        self.targets.update(moved)

    def move_part(self, name: str, shift_mm: Vector = ZERO, turn_rad: Vector = ZERO) -> None:
        """Shift a part, or turn it about its own origin, as a ball plate between positions."""
        part = look_up(self.parts, name, "part")
        part.pose = part.pose.moved(shift_mm, turn_rad)


def default_scene() -> Scene:
    """Stations S1 to S4 around targets P1 to P12, and a bored block on a CMM."""
    corners = [(0.0, 0.0, 0.0), (6000.0, 0.0, 40.0), (6000.0, 5000.0, -30.0), (0.0, 5000.0, 20.0)]
    stations = {
        f"S{n + 1}": Station(Pose(xyz, (0.0, 0.0, 1.3 * n))) for n, xyz in enumerate(corners)
    }
    targets = {
        f"P{n + 1}": (1500.0 + 1000 * (n % 4), 1400.0 + 1100 * (n // 4), 450.0 * (n % 3) - 600)
        for n in range(12)
    }
    block = Part(
        {
            "top": Face((0.0, 0.0, 30.0), Z, diameter_mm=200.0),
            "bore": Cylinder((0.0, 0.0, 15.0), Z, diameter_mm=40.0, length_mm=30.0, bore=True),
            "ball": Ball((150.0, 0.0, 50.0), diameter_mm=25.0),
        }
    )
    machine = Machine(nominal_surfaces=True)
    return Scene(stations=stations, targets=targets, parts={"block": block}, machine=machine)
