"""Layouts with known truth, and readings of them from a forward model of the tests' own."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from processing.network import Control, Observation, Pointing, ScaleBar, Survey
from processing.network.indexing import index_survey
from processing.network.start import approximate

GON = np.pi / 200
SIGMA_RAD = 0.0005 * GON
SIGMA_MM = 0.1


@dataclass
class Scene:
    seed: int = 0
    noise: float = 1.0
    xyz: dict = field(default_factory=dict)
    rotation: dict = field(default_factory=dict)

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)

    def station(self, name, xyz, tilt_deg=0.0):
        hinge, heading = self.random.uniform(0, 2 * np.pi, 2)
        tilt = np.radians(tilt_deg) * np.array([np.cos(hinge), np.sin(hinge), 0])
        turn = Rotation.from_rotvec(tilt) * Rotation.from_rotvec([0, 0, heading])
        self.xyz[name], self.rotation[name] = np.array(xyz, float), turn.as_matrix()
        return name

    def targets(self, count, low=(-4000, 3000, -1000), high=(4000, 8000, 2500), prefix="P"):
        names = [f"{prefix}{number + 1}" for number in range(count)]
        self.xyz |= dict(zip(names, self.random.uniform(low, high, (count, 3)), strict=True))
        return names

    def mark(self, name, *xyz):
        self.xyz[name] = np.array(xyz, float)
        return name

    def sight(self, station, target, *, ranged=False, face_two=False, heights=(0.0, 0.0)):
        line = self.xyz[target] - self.xyz[station] + [0, 0, heights[1] - heights[0]]
        x, y, z = self.rotation[station].T @ line
        errors = self.noise * self.random.normal(size=3) * [SIGMA_RAD, SIGMA_RAD, SIGMA_MM]
        hz, zenith = np.arctan2(x, y) + errors[0], np.arctan2(np.hypot(x, y), z) + errors[1]
        if face_two:
            hz, zenith = hz + np.pi, 2 * np.pi - zenith
        return Pointing(
            station=station,
            target=target,
            hz_rad=hz % (2 * np.pi),
            zenith_rad=zenith,
            distance_mm=np.linalg.norm(line) + errors[2] if ranged else None,
            sigma_distance_mm=SIGMA_MM,
            instrument_height_mm=heights[0],
            target_height_mm=heights[1],
        )

    def sights(self, stations, targets, **options):
        stations = [stations] if isinstance(stations, str) else stations
        return tuple(self.sight(s, t, **options) for s in stations for t in targets if s != t)

    def bar(self, start, end):
        length = np.linalg.norm(self.xyz[end] - self.xyz[start])
        return ScaleBar(start=start, end=end, length_mm=length)

    def control(self, names, axes="xyz"):
        def given(name):
            return tuple(
                v if a in axes else None for a, v in zip("xyz", self.xyz[name], strict=True)
            )

        return tuple(Control(name=name, xyz_mm=given(name)) for name in names)

    def observe(self, kind, station, target):
        dx, dy, dz = self.xyz[target] - self.xyz[station]
        values = {
            "distance": np.linalg.norm([dx, dy, dz]),
            "horizontal_distance": np.hypot(dx, dy),
            "height_difference": dz,
            "azimuth": np.arctan2(dx, dy),
            "dx": dx,
            "dy": dy,
            "dz": dz,
        }
        sigma = SIGMA_RAD if kind == "azimuth" else SIGMA_MM
        return Observation(
            kind=kind, station=station, target=target, value=values[kind], sigma=sigma
        )

    def flat(self):
        targets = [xyz for name, xyz in self.xyz.items() if name not in self.rotation]
        return np.ptp(targets, axis=0).min() == 0

    def error_mm(self, found, *, fitted=False):
        """The worst error of some named positions; `fitted`, after the best rigid fit."""
        got, true = np.array(list(found.values())), np.array([self.xyz[name] for name in found])
        if fitted:
            got, true = got - got.mean(axis=0), true - true.mean(axis=0)
            left, _, right = np.linalg.svd(got.T @ true)
            left[:, 2] *= np.linalg.det(left @ right)
            got = got @ left @ right
        return np.nanmax(abs(got - true))


def started(**survey):
    """The located marks by name, and the reasons for the rest."""
    network = index_survey(Survey(**survey))
    start = approximate(network)
    xyz = np.where(network.needed, start.state.xyz_mm, np.nan)
    located = ~(np.isnan(xyz) & network.needed).any(axis=1)
    return {network.marks[row]: xyz[row] for row in np.flatnonzero(located)}, dict(start.reasons)


def random_layout(seed):
    """2 to 10 stations tilted up to 30 degrees; targets in a room, on a wall or on the floor."""
    scene = Scene(seed)
    random = scene.random
    levelled, shape = random.random() < 0.25, random.choice(["room", "room", "wall", "floor"])
    low, high = np.array([-6000.0, -6000, -1500]), np.array([6000.0, 6000, 2500])
    if shape == "wall":
        low[1] = high[1] = 7000
    elif shape == "floor":
        high[2] = low[2]
    targets = scene.targets(random.integers(6, 30), low, high)
    stations = [
        scene.station(
            f"S{number + 1}",
            random.uniform([-5000, -5000, -300], [5000, 5000, 500]),
            0 if levelled else random.uniform(0, 30),
        )
        for number in range(random.integers(2, 11))
    ]
    visible, ranged = random.uniform(0.3, 1), random.choice([0, 0, 0, 0.15, 1])
    pointings = [
        scene.sight(s, t, ranged=random.random() < ranged, face_two=random.random() < 0.1)
        for s in stations
        for t in [*targets, *stations]
        if s != t and random.random() < (visible if t in targets else 0.02)
    ]
    seen = sorted(targets, key=lambda name: -sum(p.target == name for p in pointings))
    survey = Survey(pointings=tuple(pointings), levelled=levelled)
    if random.random() < 0.4:
        return scene, replace(survey, control=scene.control(seen[: random.integers(3, 6)]))
    return scene, replace(survey, scale_bars=(scene.bar(*seen[:2]),))
