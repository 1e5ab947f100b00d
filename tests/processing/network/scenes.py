"""Simulated surveys with known truth. The geometry here shares no code with the solver."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from processing.network import Control, Observation, Pointing, ScaleBar, Survey

GON = math.pi / 200
SIGMA_RAD = 0.0005 * GON


def sight(rotation, line):
    x, y, z = rotation.T @ line
    return math.atan2(x, y) % math.tau, math.atan2(math.hypot(x, y), z), math.hypot(x, y, z)


def between(kind, xyz, station, target, backsight="", rise_mm=0.0):
    """The true value of an observation that depends on marks alone."""
    if kind in ("x", "y", "z"):
        return xyz[target]["xyz".index(kind)]
    dx, dy, dz = xyz[target] - xyz[station]
    if kind == "angle":
        return math.atan2(dx, dy) - between("azimuth", xyz, station, backsight)
    return {
        "distance": math.hypot(dx, dy, dz + rise_mm),
        "horizontal_distance": math.hypot(dx, dy),
        "height_difference": dz,
        "azimuth": math.atan2(dx, dy),
        "dx": dx,
        "dy": dy,
        "dz": dz,
    }[kind]


@dataclass
class World:
    xyz: dict
    angles: dict  # omega, phi, chi of each set-up
    random: np.random.Generator
    noise: float = 1.0

    @property
    def targets(self):
        return [name for name in self.xyz if name not in self.angles]

    def rotation(self, setup):
        return Rotation.from_euler("XYZ", self.angles[setup]).as_matrix()

    def error(self, sigma):
        return self.noise * sigma * self.random.normal()

    def pointing(self, station, target, *, mark=None, distance=False, face_two=False, **more):
        blank = Pointing(station=station, target=target, **{"sigma_distance_mm": 0.05} | more)
        rise = [0, 0, blank.target_height_mm - blank.instrument_height_mm]
        line = self.xyz[target] + rise - self.xyz[mark or station]
        hz, zenith, length = sight(self.rotation(station), line)
        if face_two:
            hz, zenith = (hz + math.pi) % math.tau, math.tau - zenith
        return replace(
            blank,
            hz_rad=hz + self.error(blank.sigma_hz_rad),
            zenith_rad=zenith + self.error(blank.sigma_zenith_rad),
            distance_mm=length + self.error(blank.sigma_distance_mm) if distance else None,
        )

    def pointings(self, reach_mm=math.inf, **more):
        pairs = [
            (station, target)
            for station in self.angles
            for target in self.targets
            if math.dist(self.xyz[station], self.xyz[target]) < reach_mm
        ]
        return tuple(self.pointing(*pair, id=n, **more) for n, pair in enumerate(pairs))

    def observation(self, kind, station, target, sigma, backsight="", **more):
        value = between(kind, self.xyz, station, target, backsight) + self.error(sigma)
        names = {"station": station, "target": target, "backsight": backsight}
        return Observation(kind=kind, value=value, sigma=sigma, **names, **more)

    def bar(self, start, end):
        length = math.dist(self.xyz[start], self.xyz[end]) + self.error(0.01)
        return ScaleBar(start=start, end=end, length_mm=length)

    def control(self, *names, sigma_mm=0.0):
        return tuple(
            Control(
                name=name,
                xyz_mm=tuple(value + self.error(sigma_mm) for value in self.xyz[name].tolist()),
                sigma_mm=(sigma_mm,) * 3,
            )
            for name in names
        )

    def survey(self, **more):
        """Every station sights every target, and four targets are control."""
        usual = {"pointings": self.pointings(), "control": self.control(*self.targets[:4])}
        return Survey(**usual | more)


def room(seed=0, stations=4, targets=12, tilt_rad=0.1, noise=1.0):
    random = np.random.default_rng(seed)
    xyz, angles = {}, {}
    for n in range(stations):
        turn = math.tau * (n + 0.3 * random.random()) / stations
        xyz[f"S{n}"] = np.array([3e3 * math.cos(turn), 3e3 * math.sin(turn), 1500 + 100 * n])
        angles[f"S{n}"] = random.uniform(-1, 1, 3) * [tilt_rad, tilt_rad, 3]
    for n in range(targets):
        turn, radius = 2.4 * n, random.uniform(5e3, 8e3)
        xyz[f"P{n}"] = np.array([radius * math.cos(turn), radius * math.sin(turn), 0.0])
        xyz[f"P{n}"][2] = random.uniform(0, 5e3)
    return World(xyz, angles, random, noise)


def tunnel(stations=40):
    """Long enough to be factored in several fronts; use `pointings(reach_mm=16e3)`."""
    random = np.random.default_rng(0)
    xyz = {f"S{n}": np.array([1e4 * n, 100.0 * (n % 3), 0.0]) for n in range(stations)}
    angles = {name: random.uniform(-1, 1, 3) * [0.02, 0.02, 3] for name in xyz}
    for n in range(2 * stations):
        xyz[f"P{n}"] = np.array([5e3 * n - 2e3, 2e3 * math.cos(2.4 * n), 2e3 * math.sin(2.4 * n)])
    return World(xyz, angles, random)


def altered(survey, station, target, **changes):
    """The survey with one pointing's readings shifted, or (`name`) its target renamed."""

    def alter(pointing):
        if (pointing.station, pointing.target) != (station, target):
            return pointing
        shifts = {key: getattr(pointing, key) + by for key, by in changes.items() if key != "name"}
        return replace(pointing, target=changes.get("name", target), **shifts)

    return replace(survey, pointings=tuple(map(alter, survey.pointings)))


def position(result, name):
    return result.xyz_mm[result.index[name]]


def rows_where(result, mask):
    table = result.residuals
    return set(zip(table.station[mask], table.target[mask], table.kind[mask], strict=True))
