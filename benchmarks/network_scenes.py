"""Seeded networks for the benchmarks: halls, ring tunnels and a site-wide grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from processing.arrays import FloatArray, IntArray
from processing.network import Control, Pointing, Survey

SIGMA_ANGLE_RAD = 0.0005 * np.pi / 200
SIGMA_DISTANCE_MM = 0.1
CONTROL_POINTS = 8


@dataclass(frozen=True)
class Scene:
    targets_mm: FloatArray
    control: IntArray  # Into the targets.
    station: IntArray  # For each pointing, as is the target.
    target: IntArray
    readings: FloatArray  # (pointings, 2 or 3): hz, zenith and perhaps a distance

    def survey(self) -> Survey:
        pointings = tuple(
            Pointing(
                station=f"S{station}",
                target=f"P{target}",
                hz_rad=hz,
                zenith_rad=zenith,
                distance_mm=distance[0] if distance else None,
                sigma_distance_mm=SIGMA_DISTANCE_MM,
            )
            for station, target, (hz, zenith, *distance) in zip(
                self.station, self.target, self.readings.tolist(), strict=True
            )
        )
        control = tuple(
            Control(name=f"P{row}", xyz_mm=tuple(self.targets_mm[row].tolist()))
            for row in self.control
        )
        return Survey(pointings=pointings, control=control)


def _measure(
    stations_mm: FloatArray, targets_mm: FloatArray, sights: IntArray, *, distances: bool
) -> Scene:
    random = np.random.default_rng(1)
    angles = random.uniform(-1, 1, (len(stations_mm), 3)) * [0.02, 0.02, np.pi]
    station, target = sights.T
    to_instrument = Rotation.from_euler("XYZ", angles)[station].inv()
    x, y, z = to_instrument.apply(targets_mm[target] - stations_mm[station]).T
    flat = np.hypot(x, y)
    readings = np.stack([np.arctan2(x, y) % (2 * np.pi), np.arctan2(flat, z), np.hypot(flat, z)], 1)
    readings += random.normal(size=readings.shape) * ([SIGMA_ANGLE_RAD] * 2 + [SIGMA_DISTANCE_MM])
    control = np.arange(CONTROL_POINTS) * (len(targets_mm) // CONTROL_POINTS)
    return Scene(targets_mm, control, station, target, readings[:, : 2 + distances])


def _within(stations_mm: FloatArray, targets_mm: FloatArray, reach_mm: float) -> IntArray:
    seen = KDTree(targets_mm).query_ball_point(stations_mm, reach_mm, return_sorted=True)
    return np.array([(station, target) for station, row in enumerate(seen) for target in row])


def _circle(angles_rad: FloatArray, radius_mm: FloatArray | float, z_mm: FloatArray) -> FloatArray:
    return np.stack([radius_mm * np.cos(angles_rad), radius_mm * np.sin(angles_rad), z_mm], axis=1)


def hall(stations: int, targets: int, pointings: int) -> Scene:
    """Angles only, to targets around the stations; each has at least four rays."""
    random = np.random.default_rng(0)
    around = np.linspace(0, 2 * np.pi, stations, endpoint=False)
    stations_mm = _circle(around, 6000.0, random.uniform(1400, 1700, stations))
    bearing = np.sort(random.uniform(0, 2 * np.pi, targets))
    targets_mm = _circle(
        bearing, random.uniform(9e3, 15e3, targets), random.uniform(0, 6e3, targets)
    )
    priority = random.random((stations, targets))
    priority[priority.argsort(axis=0).argsort(axis=0) < 4] = -1.0
    chosen = np.sort(priority.ravel().argsort()[:pointings])
    return _measure(
        stations_mm, targets_mm, np.stack(np.divmod(chosen, targets), 1), distances=False
    )


def ring(stations: int) -> Scene:
    """A station every 10 m, a target every metre within 2 m of the centre line, sights to 25 m."""
    random = np.random.default_rng(0)
    radius_mm, targets = stations * 10_000 / (2 * np.pi), 10 * stations
    stations_mm = _circle(np.arange(stations) * 2 * np.pi / stations, radius_mm, np.zeros(stations))
    clock, off_mm = random.uniform(0, 2 * np.pi, targets), random.uniform(1200, 2000, targets)
    along = (np.arange(targets) + random.random(targets)) * 2 * np.pi / targets
    targets_mm = _circle(along, radius_mm + off_mm * np.cos(clock), off_mm * np.sin(clock))
    return _measure(stations_mm, targets_mm, _within(stations_mm, targets_mm, 25e3), distances=True)


def grid(side: int) -> Scene:
    """Stations 10 m apart, five targets for each, sights to 16 m."""
    random = np.random.default_rng(0)
    stations_mm = 10_000.0 * np.array([(x, y, 0) for x in range(side) for y in range(side)])
    far_mm = 10_000 * (side - 1)
    targets_mm = random.uniform([0, 0, 1000], [far_mm, far_mm, 5000], (5 * side**2, 3))
    return _measure(stations_mm, targets_mm, _within(stations_mm, targets_mm, 16e3), distances=True)


SCENES: dict[str, Callable[[], Scene]] = {
    "small-hall": partial(hall, 4, 40, 160),
    "large-hall": partial(hall, 8, 500, 2800),
    "ring": partial(ring, 200),
    "ring-x10": partial(ring, 2000),
    "grid": partial(grid, 30),
}
