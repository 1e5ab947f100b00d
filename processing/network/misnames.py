"""Finding pointings that fit another target than the one they name."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

import processing.network as network
from processing.arrays import BoolArray, FloatArray
from processing.errors import Refusal
from processing.network.results import Adjustment
from processing.network.rotations import wrap
from processing.network.sightlines import (
    UP,
    face_one_readings,
    reading_sigmas,
    rise_mm,
    sightlines,
)
from processing.network.survey import Pointing, Survey

_MISS_RATE = 1e-4  # How often the right name fails its test.
_CONE_SIGMAS = 40.0  # A mark known worse than this many reading sigmas would fit too much.
_CROSSING_SIGMAS = 5.0
_GROSS_SIGMAS = 10.0  # A smaller misfit is a poor reading rather than another target.
_MOST_RAYS = 60


@dataclass(frozen=True, slots=True)
class Misnamed:
    """A pointing that fits `suggested`, though it names `target`."""

    id: int
    station: str
    target: str
    suggested: str


def find_misnames(survey: Survey, adjustment: Adjustment) -> tuple[Misnamed, ...]:
    clean = _without_blunders(survey, adjustment)
    residuals = clean.residuals
    gross = residuals.rejected & ~(np.abs(residuals.residual) < _GROSS_SIGMAS * residuals.sigma)
    confirmed = (residuals.redundancy > 1e-3) & ~residuals.rejected
    if confirmed.all() and not clean.unsolved:
        return ()
    wrong = set(residuals.id[gross].tolist())
    sound = set(residuals.id[confirmed].tolist()) - wrong
    doubtful = [p for p in survey.pointings if p.id not in sound and _has_ray(p, clean)]
    if not doubtful:
        return ()
    rays = _Rays.of(doubtful, clean)
    found = dict(_at_solved_marks(rays, clean, survey))
    found = dict(_at_waiting_marks(rays, wrong, set(found))) | found
    return tuple(
        Misnamed(p.id, p.station, p.target, found[p.id]) for p in doubtful if p.id in found
    )


def _without_blunders(survey: Survey, adjustment: Adjustment) -> Adjustment:
    """A blunder left in drags its neighbours along, and no name would fit them."""
    if not survey.options.reject and (np.abs(adjustment.residuals.w) > _GROSS_SIGMAS).any():
        rejecting = replace(survey, options=replace(survey.options, reject=True))
        with suppress(Refusal):
            return network.adjust(rejecting)
    return adjustment


def _has_ray(pointing: Pointing, adjustment: Adjustment) -> bool:
    angles = pointing.hz_rad is not None and pointing.zenith_rad is not None
    return angles and pointing.station in adjustment.stations


@dataclass(frozen=True, slots=True)
class _Rays:
    pointings: list[Pointing]
    origin_mm: FloatArray  # (k, 3), lowered by the target's height so that a ray meets its mark
    way: FloatArray  # (k, 3) unit vectors in the network
    sigma_rad: FloatArray  # (k,)

    @classmethod
    def of(cls, pointings: list[Pointing], adjustment: Adjustment) -> "_Rays":
        numbers = {name: number for number, name in enumerate(adjustment.stations)}
        poses = adjustment.stations.values()
        setup = [numbers[pointing.station] for pointing in pointings]
        hz, zenith, sigma, rise = np.array(
            [(p.hz_rad, p.zenith_rad, p.sigma_hz_rad, rise_mm(p)) for p in pointings], float
        ).T
        local = np.array([np.sin(zenith) * np.sin(hz), np.sin(zenith) * np.cos(hz), np.cos(zenith)])
        rotations = np.array([pose.rotation for pose in poses])[setup]
        origins = np.array([pose.xyz_mm for pose in poses])[setup] - np.outer(rise, UP)
        ways = np.einsum("kij,jk->ki", rotations, local)
        return cls(pointings, origins, ways, sigma * max(1.0, adjustment.sigma0))


def _at_solved_marks(
    rays: _Rays, adjustment: Adjustment, survey: Survey
) -> Iterator[tuple[int, str]]:
    """A ray that passes through exactly one other mark, as closely as both are known."""
    fits: dict[int, list[str]] = {}
    for ray, mark in _near_marks(rays, adjustment):
        pointing = rays.pointings[ray]
        if mark != pointing.target and _fits(pointing, mark, adjustment):
            fits.setdefault(ray, []).append(mark)
    for ray, marks in fits.items():
        pointing = rays.pointings[ray]
        if len(marks) == 1 and not _is_original(pointing, marks[0], survey, adjustment):
            yield pointing.id, marks[0]


def _near_marks(rays: _Rays, adjustment: Adjustment) -> Iterator[tuple[int, str]]:
    """The marks within a narrow cone round each ray, set-up by set-up."""
    origins, groups = np.unique(rays.origin_mm, axis=0, return_inverse=True)
    limits = np.cos(_CONE_SIGMAS * rays.sigma_rad)
    for group, origin in enumerate(origins):
        own = np.flatnonzero(groups.ravel() == group)
        lines = adjustment.xyz_mm - origin
        lines /= np.linalg.norm(lines, axis=1, keepdims=True) + 1e-300
        for ray, row in zip(*np.nonzero(rays.way[own] @ lines.T > limits[own, None]), strict=True):
            yield int(own[ray]), adjustment.marks[row]


def _fits(pointing: Pointing, mark: str, adjustment: Adjustment) -> bool:
    pose = adjustment.stations[pointing.station]
    line = sightlines(pose, adjustment.xyz_mm[[adjustment.index[mark]]], rise_mm(pointing))
    misfit = face_one_readings(pointing) - line.readings[0]
    misfit[0] = wrap(misfit[0])
    read = ~np.isnan(misfit)
    design = np.hstack([line.by_target[0], line.by_pose[0]])[read]
    joint = adjustment.joint_covariance([mark], [pointing.station])
    covariance = design @ joint @ design.T / (adjustment.sigma_scale**2 or 1.0)
    covariance += np.diag(reading_sigmas(pointing, line.readings[0, 2])[read] ** 2)
    squares = misfit[read] @ np.linalg.solve(covariance, misfit[read])
    return bool(squares < chdtri(read.sum(), _MISS_RATE) * max(1.0, adjustment.sigma0**2))


def _is_original(pointing: Pointing, twin: str, survey: Survey, adjustment: Adjustment) -> bool:
    """Of two names for one place, each measured once with a distance, the first one stays."""
    if pointing.target not in adjustment.index or not _fits(pointing, pointing.target, adjustment):
        return False
    named = [p.target for p in survey.pointings if p.target in (pointing.target, twin)]
    return named[0] == pointing.target and named.count(twin) <= named.count(pointing.target)


def _at_waiting_marks(
    rays: _Rays, wrong: set[int], explained: set[int]
) -> Iterator[tuple[int, str]]:
    """A ray that misses its own target, and crosses the lone ray to exactly one other.

    Two rays cross by chance too often to doubt a pointing for that alone.
    """
    lone = np.array([pointing.id not in explained for pointing in rays.pointings])
    targets = np.array([pointing.target for pointing in rays.pointings])
    for ray in _missing_their_own(rays, wrong, explained)[-_MOST_RAYS:]:
        crossed = set(targets[lone & _crossing(rays, ray)].tolist()) - {targets[ray]}
        if len(crossed) == 1:
            yield rays.pointings[ray].id, crossed.pop()


def _missing_their_own(rays: _Rays, wrong: set[int], explained: set[int]) -> list[int]:
    """Rejected rays; and of two rays to one name that do not meet, the later."""
    by_target: dict[str, list[int]] = {}
    for ray, pointing in enumerate(rays.pointings):
        if pointing.id not in explained:
            by_target.setdefault(pointing.target, []).append(ray)
    missing = []
    for own in by_target.values():
        first, last = rays.pointings[own[0]], rays.pointings[own[-1]]
        if first.station == last.station:
            missing += [ray for ray in own if rays.pointings[ray].id in wrong]
        elif not _crossing(rays, own[-1])[own[0]]:
            missing.append(own[-1])
    return sorted(missing)


def _crossing(rays: _Rays, ray: int) -> BoolArray:
    """Which rays meet this one, in front of both instruments."""
    bases = rays.origin_mm - rays.origin_mm[ray]
    normals = np.cross(rays.way[ray], rays.way)
    sine_squared = (normals**2).sum(axis=1) + 1e-300
    own_mm = (np.cross(bases, rays.way) * normals).sum(axis=1) / sine_squared
    other_mm = (np.cross(bases, rays.way[ray]) * normals).sum(axis=1) / sine_squared
    gap_mm = np.abs((bases * normals).sum(axis=1)) / np.sqrt(sine_squared)
    sigma_mm = np.hypot(own_mm * rays.sigma_rad[ray], other_mm * rays.sigma_rad)
    meeting: BoolArray = (own_mm > 0) & (other_mm > 0) & (gap_mm < _CROSSING_SIGMAS * sigma_mm)
    return meeting
