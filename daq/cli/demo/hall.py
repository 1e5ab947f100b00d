"""The demo's truth: a hall with control on its walls, a scale bar, and a magnet out of place."""

import math
from collections.abc import Mapping

import numpy as np

from daq.job.definitions.component import Component
from simulators import Ball, Cylinder, Face, Machine, Part, Pose, Scene, Station
from simulators.geometry import Vector, X, Z, vector

CONTROL: dict[str, Vector] = {
    "C1": (0.0, 1500.0, 2400.0),
    "C2": (0.0, 5600.0, 400.0),
    "C3": (4200.0, 7000.0, 2900.0),
    "C4": (10000.0, 5800.0, 500.0),
    "C5": (10000.0, 1200.0, 2600.0),
    "C6": (5600.0, 0.0, 300.0),
}
BAR: dict[str, Vector] = {"BAR.A": (4000.0, 2200.0, 700.0), "BAR.B": (6000.0, 2300.0, 750.0)}
MONUMENTS: dict[str, Vector] = {
    "M1": (1200.0, 3400.0, 0.0),
    "M2": (3600.0, 4900.0, 0.0),
    "M3": (6500.0, 4800.0, 0.0),
    "M4": (8900.0, 3600.0, 0.0),
}
BORE_DIAMETER_MM = 80.012
# In the magnet's frame. The sockets were welded on, so they are not where the drawing has them.
FIDUCIALS: dict[str, Vector] = {
    "Q1.F1": (-350.21, 200.13, 260.08),
    "Q1.F2": (349.87, 199.74, 259.91),
    "Q1.F3": (350.16, -200.22, 260.17),
    "Q1.F4": (-349.92, -199.85, 259.86),
}
_STATIONS = {
    "S1": Pose((2300.0, 1300.0, 1750.0), (0.004, -0.002, 0.4)),
    "S2": Pose((7800.0, 1200.0, 1900.0), (-0.003, 0.001, 2.1)),
    "S3": Pose((7600.0, 5900.0, 1700.0), (0.001, 0.005, 3.9)),
    "S4": Pose((2400.0, 5800.0, 1850.0), (-0.002, -0.004, 5.2)),
}
_AS_FOUND = np.array([0.6, 2.0, -0.45, 1.0e-3, -0.3e-3, 0.5e-3])  # mm and radians


class Hall:
    def __init__(self, magnet: Component, seed: int) -> None:
        self._magnet = magnet
        self.as_found = _AS_FOUND
        self.offsets = _AS_FOUND.copy()  # Along, across, up, roll, pitch, yaw.
        self.bar_length_mm = math.dist(*BAR.values())
        self.scene = Scene(
            stations={name: Station(pose, compensator=False) for name, pose in _STATIONS.items()},
            targets={**CONTROL, **BAR, **MONUMENTS},
            parts={"yoke": _yoke()},
            machine=Machine(),
            seed=seed,
        )
        self._place_magnet()

    def turn_adjusters(self, moves_mm: Mapping[str, float]) -> None:
        """Move the magnet as its six adjusters would, each along its own direction."""
        adjusters = self._magnet.adjuster
        levers = [(*each.direction, *np.cross(each.position, each.direction)) for each in adjusters]
        self.offsets += np.linalg.solve(levers, [moves_mm[each.name] for each in adjusters])
        self._place_magnet()

    def _place_magnet(self) -> None:
        pose = Pose(
            vector(self.offsets[:3] + self._magnet.ideal.position), vector(self.offsets[3:])
        )
        self.scene.targets |= {name: pose.to_world(own) for name, own in FIDUCIALS.items()}


def _yoke() -> Part:
    return Part(
        {
            "base": Face((0.0, 0.0, -200.0), Z, diameter_mm=1100.0),
            "end": Face((-400.0, 0.0, 0.0), (-1.0, 0.0, 0.0), diameter_mm=500.0),
            "bore": Cylinder((0.0, 0.0, 0.0), X, BORE_DIAMETER_MM, length_mm=800.0, bore=True),
            **{name: Ball(centre, diameter_mm=38.1) for name, centre in FIDUCIALS.items()},
        },
        Pose((700.3, 399.6, 250.1), (0.0, 0.0, 0.001)),
    )
