"""Surveys on a sphere with known truth, in geocentric vectors, sharing no code with the solver."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from processing.network import LEVELLED, UNLEVELLED, Control, Earth, Observation, Pointing, Setup

RADIUS_MM = 6.38e9
SIGMA_RAD = 3e-6


@dataclass
class Globe:
    """`grid` holds each mark's east, north and height. Set-ups that have a tilt are unlevelled."""

    grid: dict
    angles: dict  # omega, phi, chi of each set-up, from its own horizon
    k: float = 0.3
    origin: tuple = (0.0, 0.0)
    noise: float = 0.0
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(5))

    def earth(self, coordinates="cartesian", **more):
        given = {"radius_mm": RADIUS_MM, "origin_mm": self.origin, "refraction": self.k}
        return Earth(coordinates=coordinates, **given | more)

    def horizon(self, name):
        east, north = np.subtract(self.grid[name][:2], self.origin)
        away = math.hypot(east, north)
        angle = 2 * math.atan(away / (2 * RADIUS_MM))
        return Rotation.from_rotvec(np.array([-north, east, 0]) * angle / (away or 1))

    def geocentric(self, name, above=0.0):
        return self.horizon(name).apply([0, 0, RADIUS_MM + self.grid[name][2] + above])

    def xyz(self, name, coordinates="cartesian"):
        if coordinates == "grid":
            return np.array(self.grid[name], float)
        return self.geocentric(name) + np.array([*self.origin, -RADIUS_MM])

    def arc(self, start, end, above=0.0):
        one, other = self.geocentric(start, above), self.geocentric(end)
        angle = math.atan2(np.linalg.norm(np.cross(one, other - one)), one @ other)
        return np.linalg.norm(one) * angle

    def readings(self, station, target, hi=0.0, ht=0.0):
        axes = self.horizon(station) * Rotation.from_euler("XYZ", self.angles[station])
        x, y, z = axes.inv().apply(self.geocentric(target, ht) - self.geocentric(station, hi))
        bending = self.k * self.arc(station, target, hi) / (2 * RADIUS_MM)
        zenith = math.atan2(math.hypot(x, y), z) - bending
        return np.array([math.atan2(x, y) % math.tau, zenith, math.hypot(x, y, z)])

    def pointings(self, reach_mm=math.inf, distance=True):
        pointings = []
        for number, station in enumerate(self.angles):
            for place, target in enumerate(self.targets):
                if math.dist(self.grid[station], self.grid[target]) > reach_mm:
                    continue
                hi, ht = 1400.0 + 50 * number, 70.0 * (place % 3)
                errors = self.noise * self.random.normal(0, [SIGMA_RAD, SIGMA_RAD, 0.1])
                hz, zenith, length = self.readings(station, target, hi, ht) + errors
                pointing = Pointing(
                    station=station,
                    target=target,
                    hz_rad=hz,
                    zenith_rad=zenith,
                    distance_mm=length if distance else None,
                    sigma_hz_rad=SIGMA_RAD,
                    sigma_zenith_rad=SIGMA_RAD,
                    sigma_distance_mm=0.1,
                    instrument_height_mm=hi,
                    target_height_mm=ht,
                    id=len(pointings),
                )
                pointings.append(pointing)
        return tuple(pointings)

    @property
    def targets(self):
        return [name for name in self.grid if name not in self.angles]

    def setups(self):
        return tuple(
            Setup(name=name, angle_sigmas_rad=UNLEVELLED if any(angles[:2]) else LEVELLED)
            for name, angles in self.angles.items()
        )

    def control(self, name, coordinates="cartesian", axes="xyz", sigma_mm=0.0):
        xyz = zip("xyz", self.xyz(name, coordinates), strict=True)
        given = tuple(value if axis in axes else None for axis, value in xyz)
        return Control(name=name, xyz_mm=given, sigma_mm=(sigma_mm,) * 3)

    def tie(self, kind, station, target, backsight=""):
        def azimuth(end):
            line = self.geocentric(end) - self.geocentric(station)
            return math.atan2(*self.horizon(station).inv().apply(line)[:2])

        chord = self.geocentric(target, 200.0) - self.geocentric(station, 1500.0)
        value = {
            "distance": np.linalg.norm(chord),
            "horizontal_distance": self.arc(station, target, 1500.0),
            "height_difference": self.grid[target][2] - self.grid[station][2],
            "azimuth": azimuth(target),
            "angle": azimuth(target) - azimuth(backsight or target),
        }[kind]
        return Observation(
            kind=kind,
            station=station,
            target=target,
            backsight=backsight,
            value=value,
            sigma=SIGMA_RAD if kind in ("azimuth", "angle") else 0.05,
            instrument_height_mm=1500.0,
            target_height_mm=200.0,
        )


def valley(tilted=(), altitude_mm=0.0, origin=(0.0, 0.0), **more):
    """Four stations and twelve targets over 1.5 km. S1 stands at the origin, facing north."""
    random = np.random.default_rng(11)
    places = {"S1": (0, 0, 0), "S2": (5e5, 1e5, 2e4), "S3": (9e5, -2e5, -1e4), "S4": (14e5, 0, 0)}
    for number in range(12):
        places[f"P{number}"] = random.uniform([-1e5, -4e5, -4e4], [15e5, 4e5, 9e4])
    grid = {name: np.add(xyz, (*origin, altitude_mm)) for name, xyz in places.items()}
    angles = {
        name: (0.01, -0.02, 1.1 * n) if name in tilted else (0.0, 0.0, 1.1 * n)
        for n, name in enumerate(("S1", "S2", "S3", "S4"))
    }
    return Globe(grid, angles, origin=origin, **more)
