"""Judges an adjustment of a scene by least squares of its own, begun at the truth."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from processing.errors import Refusal
from processing.network import adjust
from tests.processing.network.start.scenes import SIGMA_MM

OUTCOMES = OPTIMUM, AMBIGUOUS, REFUSED, WRONG = "optimum", "said ambiguous", "refused", "wrong"


class Oracle:
    """Of the observations among `names`, or of all."""

    def __init__(self, scene, survey, names=None):
        names = set(scene.xyz if names is None else names)
        self.pointings = [p for p in survey.pointings if {p.station, p.target} <= names]
        self.bars = [bar for bar in survey.scale_bars if {bar.start, bar.end} <= names]
        self.stations = list(dict.fromkeys(p.station for p in self.pointings))
        self.marks = sorted(names)
        self.rotation = np.array([scene.rotation[name] for name in self.stations])
        self.xyz = np.array([scene.xyz[name] for name in self.marks])
        fixed = np.isin(self.marks, [point.name for point in survey.control])
        turns = np.tile([not survey.levelled, not survey.levelled, True], len(self.stations))
        self.free = np.concatenate([~fixed.repeat(3), turns])
        self.units = np.concatenate([np.full(self.xyz.size, 5000.0), np.ones(len(turns))])

    def misses(self, changes):
        """In sigmas, for (n, unknowns) changes from the truth."""
        every = np.zeros((len(changes), len(self.free)))
        every[:, self.free] = changes
        every = (every * self.units).reshape(len(changes), -1, 3)
        xyz = self.xyz + every[:, : len(self.marks)]
        turns = Rotation.from_rotvec(every[:, len(self.marks) :].reshape(-1, 3)).as_matrix()
        rotation = turns.reshape(len(changes), -1, 3, 3) @ self.rotation
        at = {name: row for row, name in enumerate(self.marks)}
        rows = [
            (at[p.station], at[p.target], self.stations.index(p.station)) for p in self.pointings
        ]
        start, end, setup = np.array(rows).T
        x, y, z = np.einsum("nkji,nkj->ink", rotation[:, setup], xyz[:, end] - xyz[:, start])
        read = [(p.hz_rad, p.zenith_rad, p.distance_mm) for p in self.pointings]
        hz, zenith, distance = np.array(read, float).T
        hz, zenith = np.where(zenith > np.pi, [hz - np.pi, 2 * np.pi - zenith], [hz, zenith])
        sigma_rad = np.array([p.sigma_hz_rad for p in self.pointings])
        parts = [
            np.angle(np.exp(1j * (np.arctan2(x, y) - hz))) / sigma_rad,
            (np.arctan2(np.hypot(x, y), z) - zenith) / sigma_rad,
            (np.sqrt(x * x + y * y + z * z) - distance)[:, ~np.isnan(distance)] / SIGMA_MM,
        ]
        for bar in self.bars:
            length = np.linalg.norm(xyz[:, at[bar.end]] - xyz[:, at[bar.start]], axis=1)
            parts.append((length[:, None] - bar.length_mm) / bar.sigma_mm)
        return np.concatenate(parts, axis=1)

    def linearised(self, changes):
        probes = 1e-6 * np.eye(len(changes))
        rates = (self.misses(changes + probes) - self.misses(changes - probes)).T / 2e-6
        return self.misses(changes[None])[0], rates

    def least_squares(self):
        """The smallest sum of squared misses."""
        changes = np.zeros(self.free.sum())
        for _ in range(4):
            misses, rates = self.linearised(changes)
            damping = 100.0 * np.eye(len(changes))  # Stands in for a datum.
            changes -= np.linalg.solve(rates.T @ rates + damping, rates.T @ misses)
        return (self.misses(changes[None]) ** 2).sum()

    def spare_and_loose(self):
        """The redundancy, and how many freedoms the observations leave all but open."""
        misses, rates = self.linearised(np.zeros(self.free.sum()))
        rank = (np.linalg.svd(rates, compute_uv=False) > 20).sum()
        return len(misses) - rank, self.free.sum() - rank


def outcome(scene, survey):
    """One of `OUTCOMES`. A survey with any station left unsolved counts as ambiguous or refused."""
    stations = {pointing.station for pointing in survey.pointings}
    try:
        result = adjust(
            replace(survey, options=replace(survey.options, reject=has_slips(scene, survey)))
        )
    except Refusal as refusal:
        reasons = [str(refusal)]
    else:
        if not is_optimal(scene, survey, result):
            return WRONG
        reasons = [each.reason for each in result.unsolved if each.name in stations]
    if not reasons:
        return OPTIMUM
    return AMBIGUOUS if any("ambiguous" in reason for reason in reasons) else REFUSED


def has_slips(scene, survey):
    oracle = Oracle(scene, survey)
    return bool(abs(oracle.misses(np.zeros((1, oracle.free.sum())))).max() > 100)


def is_optimal(scene, survey, result):
    """Near the truth by its own sigmas; and, with nothing rejected, no worse a fit than there."""
    found = dict(zip(result.marks, result.xyz_mm, strict=True))
    sigma_mm = result.sigma_mm.max() / result.sigma_scale
    if scene.error_mm(found, fitted=not survey.control) > 6 * sigma_mm:
        return False
    if result.residuals.rejected.any():
        return True
    least = Oracle(scene, survey, result.marks).least_squares()
    return result.sigma0**2 * result.dof < 1.001 * least + 0.01
