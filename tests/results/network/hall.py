"""A simulated hall, with forward geometry that owes nothing to the code under test."""

import csv
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from daq.formats.rows import ControlPoint, Pointing

GON = math.pi / 200
SIGMA_RAD = 0.0005 * GON


@dataclass
class Hall:
    stations: dict  # Name: (position, rotation).
    targets: dict
    rng: np.random.Generator

    @classmethod
    def random(cls, seed, stations=4, targets=20, tilt_rad=0.02):
        rng = np.random.default_rng(seed)
        poses = {}
        for number in range(stations):
            bearing = math.tau * number / stations
            place = np.array([6000 * math.sin(bearing), 6000 * math.cos(bearing), 1500.0])
            angles = [*rng.uniform(-tilt_rad, tilt_rad, 2), rng.uniform(-3, 3)]
            rotation = Rotation.from_euler("XYZ", angles).as_matrix()
            poses[f"S{number + 1}"] = (place + rng.uniform(-300, 300, 3), rotation)
        places = rng.uniform([-3000, -3000, 0], [3000, 3000, 3000], (targets, 3))
        return cls(poses, {f"P{n}": place for n, place in enumerate(places, 1)}, rng)

    def true_readings(self, station, place):
        origin, rotation = self.stations[station]
        x, y, z = rotation.T @ (np.asarray(place) - origin)
        level = math.hypot(x, y)
        return math.atan2(x, y) % math.tau, math.atan2(level, z), math.hypot(level, z)

    def point(self, station, target, name=None, distance=False, noise=1.0):
        hz, zenith, slope = self.true_readings(station, self.targets[target])
        errors = noise * self.rng.standard_normal(3) * [SIGMA_RAD, SIGMA_RAD, 1.0]
        length = slope + errors[2] if distance else None
        return Pointing(station, name or target, hz + errors[0], zenith + errors[1], length)

    def rounds(self, **options):
        return [self.point(s, t, **options) for s in self.stations for t in self.targets]

    def control(self, count=4):
        known = list(self.targets.items())[:count]
        return [ControlPoint(name, tuple(place.tolist())) for name, place in known]

    def knock(self, station, shift_mm=(0, 0, 0), turn_rad=(0, 0, 0)):
        origin, rotation = self.stations[station]
        turn = Rotation.from_rotvec(turn_rad).as_matrix()
        self.stations[station] = (origin + shift_mm, turn @ rotation)


def in_face_two(row):
    return replace(
        row, hz_rad=(row.hz_rad + math.pi) % math.tau, zenith_rad=math.tau - row.zenith_rad
    )


def write_table(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def write_pointings(path, rows):
    cells = [(r.station, r.target, r.hz_rad / GON, r.zenith_rad / GON, r.distance_mm) for r in rows]
    return write_table(path, "station,target,hz,zenith,distance", cells)


def write_points(path, places):
    return write_table(path, "name,x,y,z", [(name, *place) for name, place in places.items()])


def write_survey(folder, hall, rows):
    """The arguments that adjust these pointings on the hall's control."""
    control = write_points(folder / "control.csv", {p.name: p.xyz_mm for p in hall.control()})
    return write_pointings(folder / "pointings.csv", rows), "--control", control
