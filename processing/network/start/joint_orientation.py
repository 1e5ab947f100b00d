"""Stage 3c: joint orientation of a ring, by bundle adjustment from many random rotations.

At first each point is drawn to a guessed range along every ray, which leaves few false minima; then
that pull is let go. The idea is that of Hong and Zach, "pOSE: pseudo object space error for
initialization-free bundle adjustment", 2018. Poses are (starts, sub-networks).
"""

from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from processing.arrays import FloatArray
from processing.network.distributions import chi_squared_exceeded
from processing.network.start.bundle import Bundle
from processing.network.start.counting import Ring, datum_defect, own_freedoms
from processing.network.start.least_squares import ROUGHLY, ROUNDS
from processing.network.start.thresholds import NOISE_SIGMAS, SAME_START, UNDETERMINED, Effort
from processing.network.start.vectors import TINY, Similarity, median, norm, times
from processing.turns import from_rotation_vector

_MOST_PARTS, _MOST_POINTS = 12, 60  # A batch of that size takes about half a second.
_CONFIRMATIONS = 3  # Descents that must agree: what is found once may have a rival never found.
_RISK = 1e-3  # That the true solution's chi-squared is taken for a poor fit.
_LEAST_REDUNDANCY = 1e-10  # Zero, but for rounding.

# The search is empirical, set on the ring families of the benchmark.
_STARTS, _BATCH_STEPS = 32, 40
_QUICK_BATCHES, _MOST_BATCHES = 3, 12
# For each batch in turn: how far half of its starts are tilted, as a rival need not be upright; and
# the spread of the guessed ranges, which reaches solutions that equal ranges lead away from.
_BATCHES = (2.0, 0.0), (0.4, 0.25), (0.4, 0.5)
# For each step, the weight of a range against that of an angle: first as guessed, then as found.
_GUESSED, _FOUND = (1.0, 1.0, 0.5, 0.3, 0.3), (0.15, 0.07, 0.03, 0.015)
_RANGES = 0.05, 20.0  # A point that strays further is held back.


class _Minimum(NamedTuple):
    chi_squared: float
    poses: Similarity
    xyz: FloatArray


def orient_jointly(ring: Ring, effort: Effort, *, thorough: bool) -> list[Similarity]:
    """The distinct ways in which a ring fits, as the motions of its parts onto the first.

    None are given unless several descents fit and every sight is checked. Unless `thorough`, the
    search soon ends if nothing fits.
    """
    if len(ring.parts) > _MOST_PARTS or len(ring.points) > _MOST_POINTS:
        return []
    problem, random = _Problem(ring), np.random.default_rng(int(thorough))
    # A false minimum may fit poorly, or meet a single check by chance: the search then goes on.
    plausible = chi_squared_exceeded(_RISK, ring.spare)
    plenty = _CONFIRMATIONS * (1 if ring.spare > 1 else 10)
    found: list[_Minimum] = []
    for number, batch in enumerate(islice(cycle(_BATCHES), _MOST_BATCHES)):
        hopeless = number == _QUICK_BATCHES and not found and not thorough
        if hopeless or not effort.afford(_BATCH_STEPS):
            return []
        found += problem.fitting_minima(*batch, random)
        found.sort(key=lambda minimum: minimum.chi_squared)
        if len(found) >= plenty and found[0].chi_squared < plausible:
            break
    if len(found) < _CONFIRMATIONS or not problem.is_checked(found[0]):
        return []
    best = found[0].chi_squared
    limit = best + NOISE_SIGMAS**2 * max(best / ring.spare, 1)  # Five sigmas, a posteriori.
    distinct: list[Similarity] = []
    for motion in (problem.onto_first(each.poses) for each in found if each.chi_squared < limit):
        if all(abs(motion.rotation - other.rotation).max() > SAME_START for other in distinct):
            distinct.append(motion)
    return distinct


class _Problem:
    """The ring's parts as the poses of a bundle, each about its own centre and in its own unit."""

    def __init__(self, ring: Ring) -> None:
        self._ring, parts = ring, ring.parts
        self._centre = np.array([(p.centre if len(p.setups) else p.xyz).mean(0) for p in parts])
        self._unit = _units(ring, self._centre)
        known = np.array([np.isin(ring.points, part.points) for part in parts])
        place, direction = np.zeros((2, *known.shape, 3))
        for row, (part, own) in enumerate(zip(parts, known, strict=True)):
            place[row, own], direction[row, own], _ = part.knowledge_of(ring.points[own])
        place = (place - self._centre[:, None]) / self._unit[:, None, None]
        point, pose = np.nonzero(known.T)
        self._bundle = Bundle(
            pose=pose,
            point=point,
            place=place[pose, point],
            direction=direction[pose, point],
            free=own_freedoms(parts),
        )
        rays = parts[0].rays
        self._sigma = rays.sigma_rad + max(
            (part.tilt_sigma_rad if part.levelled else 0.0)
            + bool(part.lengths) * rays.sigma_mm / size
            for part, size in zip(parts, self._unit, strict=True)
        )

    def fitting_minima(
        self, tilt_rad: float, range_spread: float, random: np.random.Generator
    ) -> list[_Minimum]:
        """Where one batch of descents ends, if the sigmas explain the misses."""
        bundle = self._bundle
        turns = random.uniform(-1, 1, (_STARTS, len(bundle.free), 3)) * [tilt_rad, tilt_rad, np.pi]
        turns[: _STARTS // 2, :, :2] = 0
        poses = Similarity.about_origin(from_rotation_vector(turns * bundle.free[:, :3]))
        ranges = random.lognormal(0, range_spread, (_STARTS, len(bundle.pose))) ** bundle.is_ray
        for weight in _GUESSED:
            poses, xyz, _ = bundle.drawn_to_ranges(poses, ranges, weight)
        for weight in _FOUND:
            poses, xyz, ranges = bundle.drawn_to_ranges(poses, ranges.clip(*_RANGES), weight)
        poses, xyz, squares = bundle.adjusted(poses, xyz, rounds=ROUNDS // 2, settled=ROUGHLY / 10)
        chi_squared = squares / self._sigma**2
        fitting = np.flatnonzero(chi_squared < NOISE_SIGMAS**2 * self._ring.spare)
        return [_Minimum(chi_squared[row], poses[row], xyz[row]) for row in fitting.tolist()]

    def is_checked(self, minimum: _Minimum) -> bool:
        """Whether the ring is rigid there, and would be without any one of its sights.

        A part that hangs on just enough of them may fit in a second way, which no descent found.
        """
        defect = datum_defect(self._ring.parts)
        dilution, redundancy = self._bundle.redundancies(
            minimum.poses[None], minimum.xyz[None], defect
        )
        return bool(dilution * self._sigma < UNDETERMINED and redundancy.min() > _LEAST_REDUNDANCY)

    def onto_first(self, poses: Similarity) -> Similarity:
        """One start's poses, as the motions of the parts onto the first."""
        back = poses.rotation[0].T
        size = poses.scale / self._unit
        origin = poses.shift - poses.shift[0] - size[:, None] * times(poses.rotation, self._centre)
        shift = self._centre[0] + origin @ back.T / size[0]
        return Similarity(back @ poses.rotation, shift, size / size[0])


def _units(ring: Ring, centres: FloatArray) -> FloatArray:
    """Each part's typical length, which all that are in millimetres share."""
    sizes = np.array(
        [
            median(norm(part.xyz[part.located] - centre)) + TINY if part.has_size else 1.0
            for part, centre in zip(ring.parts, centres, strict=True)
        ]
    )
    in_mm = np.array([part.lengths > 0 for part in ring.parts])
    return np.where(in_mm, median(sizes[in_mm]), sizes) if in_mm.any() else sizes
