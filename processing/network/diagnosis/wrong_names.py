"""Wrong target names: finding pointings that fit another target than the one they name.

A doubtful pointing is a ray from its station. It is matched to a solved mark by a chi-squared gate
on the Mahalanobis distance, as in data association (Bar-Shalom and Fortmann, *Tracking and Data
Association*, 1988), and to an unsolved one by the gap between two skew lines. Rays are (k, 3).
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.errors import Refusal
from processing.network.adjustment import adjust
from processing.network.columns import PointingColumns
from processing.network.diagnosis.refitting import refit_adjustment, refit_survey
from processing.network.distributions import chi_squared_exceeded
from processing.network.results import Adjustment
from processing.network.sightlines import (
    UP,
    centred_sigmas,
    directions,
    face_one_readings,
    rise_mm,
    sightlines,
)
from processing.network.solver.precision import NO_CHECK
from processing.network.survey import Pointing, Survey
from processing.turns import wrap

_MISS_RATE = 1e-4  # How often the right name fails its test.
_CONE_SIGMAS = 40.0  # A mark known worse than this many reading sigmas would fit too much.
_CROSSING_SIGMAS = 5.0  # Two rays to one target miss each other by more once in a million.
_GROSS_SIGMAS = 10.0  # A smaller misfit is a poor reading rather than another target.
_TIMES_THE_BLUNDER = 3  # The ray may shift, and the mark, and a lever arm may add as much again.
_LITTLE_DISTORTED_SIGMA0 = 2.0  # The other rays' tests are widened by sigma0.
_MOST_RAYS = 60  # The latest so many; each is crossed with all that wait.
_MOST_HIDDEN = 4  # Targets dropped in turn, at a refit each.
_MOST_CHANCES = 20  # Pairs of unrelated rays; about one in 5,000 crosses by chance.


@dataclass(frozen=True, slots=True)
class Misnamed:
    """A pointing that fits `suggested`, though it names `target`."""

    id: int
    station: str
    target: str
    suggested: str


def find_wrong_names(survey: Survey, adjustment: Adjustment) -> tuple[Misnamed, ...]:
    wrong = _gross_ids(survey, adjustment)
    if wrong and _no_other_target_is_near(wrong, survey, adjustment):
        wrong = set()
    clean = _without(wrong, survey, adjustment)
    if clean is None or clean.sigma0 > _GROSS_SIGMAS:
        return ()
    residuals = clean.residuals
    confirmed = (residuals.redundancy > NO_CHECK) & ~residuals.rejected
    if confirmed.all() and not wrong and not clean.unsolved:
        return ()
    columns = PointingColumns.of(survey.pointings)
    sound = np.isin(columns.id, residuals.id[confirmed]) & ~np.isin(columns.id, [*wrong])
    doubtful = [p for p in columns.at(np.flatnonzero(~sound)) if _has_ray(p, clean)]
    if not doubtful:
        return ()
    rays = _Rays.of(doubtful, clean, survey.centring_mm)
    found = dict(_at_solved_marks(rays, clean, survey))
    found |= dict(_at_waiting_marks(rays, clean, set(found)))
    return tuple(
        Misnamed(p.id, p.station, p.target, found[p.id]) for p in doubtful if p.id in found
    )


def _gross_ids(survey: Survey, adjustment: Adjustment) -> set[int]:
    residuals = adjustment.residuals
    gross = residuals.flagged & (np.abs(residuals.w) > _GROSS_SIGMAS)
    if gross.any() or adjustment.sigma0 < _GROSS_SIGMAS:
        return set(residuals.id[gross].tolist())
    return _hidden_ids(survey, adjustment)


def _hidden_ids(survey: Survey, adjustment: Adjustment) -> set[int]:
    """With little redundancy, blunders hide each other from the flags: drop the worst targets."""
    refit, dropped = refit_adjustment(survey, adjustment), set[str]()
    while refit and refit.fit.sigma0 > _GROSS_SIGMAS and len(dropped) < _MOST_HIDDEN:
        worst = np.abs(refit.by_sight(refit.fit.w)).max(axis=1, initial=0.0)
        if not worst.any():
            break
        dropped.add(refit.network.marks[refit.network.sights.target[worst.argmax()]])
        rest = tuple(pointing for pointing in survey.pointings if pointing.target not in dropped)
        refit = refit_survey(replace(survey, pointings=rest), refit.positions(), refit.rotations())
        if refit and refit.fit.sigma0 <= _GROSS_SIGMAS:
            return {pointing.id for pointing in survey.pointings if pointing.target in dropped}
    return set()


def _no_other_target_is_near(wrong: set[int], survey: Survey, adjustment: Adjustment) -> bool:
    """Spares adjusting again without these pointings, if all around them is solved and checked.

    That would shift a ray or a mark by no more than the blunders' own size.
    """
    residuals = adjustment.residuals
    rows = np.isin(residuals.id, [*wrong])
    neighbours = residuals.station_mark[np.isin(residuals.target_mark, residuals.target_mark[rows])]
    around = np.isin(residuals.station_mark, neighbours)
    distorted = adjustment.sigma0 > _LITTLE_DISTORTED_SIGMA0
    if distorted or adjustment.unsolved or not (residuals.redundancy[around] > NO_CHECK).all():
        return False
    columns = PointingColumns.of(survey.pointings)
    pointings = columns.at(np.flatnonzero(np.isin(columns.id, [*wrong])))
    if not 0 < len(pointings) <= _MOST_RAYS or not all(_has_ray(p, adjustment) for p in pointings):
        return False
    blunders_mm = np.abs(residuals.residual_mm[rows]) / residuals.redundancy[rows]
    play_mm = _TIMES_THE_BLUNDER * blunders_mm.max()
    rays = _Rays.of(list(pointings), adjustment, survey.centring_mm)
    for ray, pointing in enumerate(pointings):
        lines_mm = adjustment.cartesian_mm - rays.origin_mm[ray]
        along_mm = (lines_mm @ rays.way[ray]).clip(0)
        across_mm = np.linalg.norm(lines_mm - np.outer(along_mm, rays.way[ray]), axis=1)
        near = across_mm < play_mm + _CONE_SIGMAS * rays.sigma_rad[ray] * along_mm
        own = {pointing.target, adjustment.stations[pointing.station].mark}
        if set(compress(adjustment.marks, near.tolist())) - own:
            return False
    return True


def _without(ids: set[int], survey: Survey, adjustment: Adjustment) -> Adjustment | None:
    """A blunder left in drags its neighbours along, and no name would fit them."""
    residuals = adjustment.residuals
    if not ids or (
        residuals.rejected.any() and not (residuals.flagged & ~residuals.rejected).any()
    ):
        return adjustment
    rest = tuple(pointing for pointing in survey.pointings if pointing.id not in ids)
    options = replace(survey.options, reject=True)
    with suppress(Refusal):
        without = replace(survey, pointings=rest, correlations=(), options=options)
        return adjust(without, warm_start=adjustment)
    return None


def _has_ray(pointing: Pointing, adjustment: Adjustment) -> bool:
    angles = pointing.hz_rad is not None and pointing.zenith_rad is not None
    return angles and pointing.station in adjustment.stations


@dataclass(frozen=True, slots=True)
class _Rays:
    pointings: list[Pointing]
    origin_mm: FloatArray  # (k, 3), lowered by the target's height so that a ray meets its mark
    way: FloatArray  # (k, 3) unit vectors. Both are Cartesian.
    sigma_rad: FloatArray  # (k,)

    @classmethod
    def of(cls, pointings: list[Pointing], adjustment: Adjustment, centring_mm: float) -> "_Rays":
        numbers = {name: number for number, name in enumerate(adjustment.stations)}
        poses = adjustment.stations.values()
        setup = [numbers[pointing.station] for pointing in pointings]
        hz, zenith, sigma, rise = np.array(
            [(p.hz_rad, p.zenith_rad, p.sigma_hz_rad, rise_mm(p)) for p in pointings], float
        ).T
        rotations = np.array([pose.cartesian_rotation for pose in poses])[setup]
        stations_mm, up = np.array([pose.xyz_mm for pose in poses])[setup], UP
        if centring_mm or adjustment.earth:
            length_mm = _likely_lengths_mm(pointings, stations_mm, adjustment)
            sigma = np.hypot(sigma, centring_mm / length_mm)
            if earth := adjustment.earth:
                zenith = zenith + earth.refraction_rad(length_mm * np.sin(zenith))
                stations_mm, up = earth.cartesian(stations_mm), earth.up(stations_mm)
        origins = stations_mm - rise[:, None] * up
        ways = np.einsum("kij,kj->ki", rotations, directions(hz, zenith))
        return cls(pointings, origins, ways, sigma * max(1.0, adjustment.sigma0))


def _likely_lengths_mm(
    pointings: list[Pointing], stations_mm: FloatArray, adjustment: Adjustment
) -> FloatArray:
    """(k,) as measured; else to the mark that each names; else a typical sight of the network."""
    nowhere = np.full((1, 3), np.nan)
    rows = [adjustment.index.get(pointing.target, -1) for pointing in pointings]
    named_mm = np.linalg.norm(np.vstack([adjustment.xyz_mm, nowhere])[rows] - stations_mm, axis=1)
    measured_mm = np.array([pointing.distance_mm for pointing in pointings], float)
    lengths_mm = np.where(np.isnan(measured_mm), named_mm, measured_mm)
    residuals = adjustment.residuals
    sights_mm = adjustment.xyz_mm[residuals.target_mark] - adjustment.xyz_mm[residuals.station_mark]
    typical_mm = np.median(np.sqrt(np.nansum(sights_mm**2, axis=1)))
    return np.where(lengths_mm > 0, lengths_mm, typical_mm)


def _at_solved_marks(
    rays: _Rays, adjustment: Adjustment, survey: Survey
) -> Iterator[tuple[int, str]]:
    """A ray that passes through exactly one other mark, as closely as both are known."""
    fits: dict[int, list[str]] = {}
    for ray, mark in _near_marks(rays, adjustment):
        pointing = rays.pointings[ray]
        if mark != pointing.target and _fits(pointing, mark, survey, adjustment):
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
        lines = adjustment.cartesian_mm - origin
        lines /= np.linalg.norm(lines, axis=1, keepdims=True) + 1e-300
        for ray, row in zip(*np.nonzero(rays.way[own] @ lines.T > limits[own, None]), strict=True):
            yield int(own[ray]), adjustment.marks[row]


def _fits(pointing: Pointing, mark: str, survey: Survey, adjustment: Adjustment) -> bool:
    pose = adjustment.stations[pointing.station]
    mark_mm = adjustment.xyz_mm[[adjustment.index[mark]]]
    line = sightlines(pose, mark_mm, rise_mm(pointing), pointing.instrument_height_mm)
    misfit = face_one_readings(pointing) - line.readings[0]
    misfit[0] = wrap(misfit[0])
    read = ~np.isnan(misfit)
    design = np.hstack([line.by_target[0], line.by_pose[0]])[read]
    joint = adjustment.joint_covariance([mark], [pointing.station])
    covariance = design @ joint @ design.T / (adjustment.sigma_scale**2 or 1.0)
    covariance += np.diag(centred_sigmas(pointing, line.readings[0], survey.centring_mm)[read] ** 2)
    squares = misfit[read] @ np.linalg.solve(covariance, misfit[read])
    limit = chi_squared_exceeded(_MISS_RATE, int(read.sum()))
    return bool(squares < limit * max(1.0, adjustment.sigma0**2))


def _is_original(pointing: Pointing, twin: str, survey: Survey, adjustment: Adjustment) -> bool:
    """Of two names for one place, each measured once with a distance, the first one stays."""
    if pointing.target not in adjustment.index or not _fits(
        pointing, pointing.target, survey, adjustment
    ):
        return False
    named = [p.target for p in survey.pointings if p.target in (pointing.target, twin)]
    return named[0] == pointing.target and named.count(twin) <= named.count(pointing.target)


def _at_waiting_marks(
    rays: _Rays, adjustment: Adjustment, explained: set[int]
) -> Iterator[tuple[int, str]]:
    """A ray that misses its own target, and crosses the lone ray to exactly one other.

    Rays cross by chance, so for that alone a pointing is doubted only where few are waiting.
    """
    targets = np.array([pointing.target for pointing in rays.pointings])
    waiting = [p.id not in explained and p.target not in adjustment.index for p in rays.pointings]
    lone = np.array(waiting)
    for ray in _missing_their_own(rays, adjustment, explained)[-_MOST_RAYS:]:
        crossed = set(targets[lone & _crossing(rays, ray)].tolist()) - {targets[ray]}
        if len(crossed) == 1:
            yield rays.pointings[ray].id, crossed.pop()
    counts = np.array(list(Counter(p.station for p in compress(rays.pointings, lone)).values()))
    pairs_between_stations = (counts.sum() ** 2 - (counts**2).sum()) / 2
    if 0 < pairs_between_stations <= _MOST_CHANCES:
        yield from _crossing_twins(rays, lone, targets)


def _crossing_twins(rays: _Rays, lone: BoolArray, targets: np.ndarray) -> Iterator[tuple[int, str]]:
    """Two names with one ray each, which meet. The later takes the earlier's name."""
    names, counts = np.unique(targets, return_counts=True)
    single = lone & np.isin(targets, names[counts == 1])
    for ray in np.flatnonzero(single).tolist():
        crossed = np.flatnonzero(single & _crossing(rays, ray))
        if len(crossed) == 1 and crossed[0] < ray:
            yield rays.pointings[ray].id, str(targets[crossed[0]])


def _missing_their_own(rays: _Rays, adjustment: Adjustment, explained: set[int]) -> list[int]:
    """Rays left out of a solved target; and of two to an unsolved one that miss, the later."""
    residuals = adjustment.residuals
    unchecked = set(residuals.id.tolist()) - set(residuals.id[residuals.rejected].tolist())
    missing, waiting = [], dict[str, int]()
    for ray, pointing in enumerate(rays.pointings):
        if pointing.id in explained or pointing.id in unchecked:
            continue
        first = waiting.setdefault(pointing.target, ray)
        if pointing.target in adjustment.index or _disagree(rays, first, ray):
            missing.append(ray)
    return missing


def _disagree(rays: _Rays, first: int, second: int) -> bool:
    if first == second:
        return False
    if rays.pointings[first].station == rays.pointings[second].station:
        return bool(
            rays.way[first] @ rays.way[second] < np.cos(_CONE_SIGMAS * rays.sigma_rad[first])
        )
    return not _crossing(rays, second)[first]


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
