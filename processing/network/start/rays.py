"""Stage 1: the pointings as rays between points.

A *point* is a place at some height above a mark: a target, or an instrument's centre. Heights run
along network z, which a group of stations may not know yet; between points, rays need no heights.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network
from processing.network.sightlines import directions
from processing.network.start.thresholds import (
    GROSS_NOISES,
    GROSS_RAD,
    LEAST_SIGMA_RAD,
    NOISE_SIGMAS,
    WILD_RAD,
)
from processing.network.start.vectors import median, norm, runs

LENGTH_KINDS = ("distance", "horizontal_distance")
_AGREE_RAD = GROSS_RAD / 5  # Repeats, and the two faces of an instrument in fair adjustment.
_HEIGHT_DIGITS = 6  # Heights are equal if they differ only by the rounding of a sum.
_STEEPEST_SINE = 0.1  # Of a zenith angle, below which a horizontal length says little of the slope.


@dataclass(frozen=True, slots=True)
class Lengths:
    """Lengths measured between marks, which are also the numbers of their first points."""

    ends: IntArray  # (k, 2)
    value_mm: FloatArray
    rise_mm: FloatArray  # Of the measured line, beyond that of the line between the points.
    sloping: BoolArray  # Otherwise horizontal.


@dataclass(frozen=True, slots=True)
class Rays:
    """Sights with both angles, sorted by set-up and point. Repeats that agree count once."""

    setup: IntArray  # (k,)
    point: IntArray  # (k,)
    direction: FloatArray  # (k, 3) unit vectors in the instrument's frame
    distance_mm: FloatArray  # NaN where none was measured
    leading: BoolArray  # Of contradicting rays to one point, the most repeated; and all others.
    first: IntArray  # (setups + 1,) where each set-up's rays begin
    setup_point: IntArray  # (setups,) the instrument's centre
    tilt_sigma_rad: FloatArray  # (setups,) inf if not levelled
    point_mark: IntArray  # (points,) Point i is above mark i; further heights follow the last mark.
    point_height_mm: FloatArray
    lengths: Lengths
    sigma_rad: float  # Typical of the angles,
    sigma_mm: float  # and of the distances.

    @property
    def noise_rad(self) -> float:
        """The largest miss that the stated sigmas explain."""
        return NOISE_SIGMAS * self.sigma_rad

    @property
    def gross_rad(self) -> float:
        """The smallest miss that is a blunder."""
        return max(GROSS_RAD, GROSS_NOISES * self.noise_rad)

    def of(self, setups: IntArray) -> tuple[IntArray, IntArray]:
        """These set-ups' rays, and for each the position of its set-up in the argument."""
        count = self.first[setups + 1] - self.first[setups]
        return runs(self.first[setups], count), np.repeat(np.arange(len(setups)), count)


def rays_of(network: Network) -> Rays:
    sights = network.sights
    point, setup_point, point_mark, point_height_mm = _points(network)
    key = sights.setup * len(point_mark) + point  # One number for each set-up and point.
    order = np.argsort(key, kind="stable")
    key, values = key[order], sights.values[:, order]
    if repeats := bool((key[1:] == key[:-1]).any()):
        values = _pooled(key, values)
    whole = ~np.isnan(values[0] + values[1])
    key, (hz, zenith, distance_mm) = key[whole], values[:, whole]
    direction = directions(hz, zenith)
    if repeats and len(key):
        kept = _distinct(key, hz % (2 * np.pi), direction)
        key, direction, distance_mm = key[kept], direction[kept], distance_mm[kept]
    setup, point = np.divmod(key, len(point_mark))
    rays = Rays(
        setup=setup,
        point=point,
        direction=direction,
        distance_mm=distance_mm,
        leading=np.diff(key, prepend=-1) != 0,
        first=np.searchsorted(setup, np.arange(len(network.setups) + 1)),
        setup_point=setup_point,
        tilt_sigma_rad=tilt_sigmas(network),
        point_mark=point_mark,
        point_height_mm=point_height_mm,
        lengths=_lengths(network, point_height_mm),
        sigma_rad=max(*map(_typical, sights.sigmas[:2], sights.values[:2]), LEAST_SIGMA_RAD),
        sigma_mm=max(_typical(sights.sigmas[2], sights.values[2]), _sigma_of_ranges(network)),
    )
    _range_by_lengths(rays)
    return rays


def tilt_sigmas(network: Network) -> FloatArray:
    """How far from plumb each set-up's axis may be; inf if it is not levelled."""
    sigma = norm(network.angle_sigmas_rad[:, :2]) + norm(network.angles_rad[:, :2])
    sigma += norm(network.slopes_rad)
    return np.where(sigma < WILD_RAD, sigma, np.inf)


def _typical(sigmas: FloatArray, values: FloatArray) -> float:
    read = sigmas[~np.isnan(values)]
    return median(read) if len(read) else 0.0


def _sigma_of_ranges(network: Network) -> float:
    groups = [network.ties[kind] for kind in LENGTH_KINDS if kind in network.ties]
    return max((median(ties.sigmas) for ties in groups), default=0.0)


def _points(network: Network) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """The point of each sight and of each set-up; the mark and the height of each point."""
    sights, marks = network.sights, len(network.marks)
    if not sights.rise_mm.any():
        return sights.target, network.setup_mark, np.arange(marks), np.zeros(marks)
    instrument_mm = _instrument_heights(network)
    mark = np.concatenate([sights.target, network.setup_mark])
    target_mm = sights.rise_mm + instrument_mm[sights.setup]
    height = np.append(target_mm, instrument_mm).round(_HEIGHT_DIGITS)
    first_height = np.zeros(marks)
    first_height[mark[::-1]] = height[::-1]
    further = height != first_height[mark]
    # A complex number sorts as a pair does, and much faster.
    extra, number = np.unique((mark + 1j * height)[further], return_inverse=True)
    point = mark.copy()
    point[further] = marks + number
    return (
        point[: len(sights.target)],
        point[len(sights.target) :],
        np.concatenate([np.arange(marks), extra.real.astype(np.intp)]),
        np.concatenate([first_height, extra.imag]),
    )


def _instrument_heights(network: Network) -> FloatArray:
    """Only target minus instrument height counts: split it so that most targets keep one height."""
    sights = network.sights
    rises: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for setup, mark, rise in zip(
        sights.setup.tolist(), sights.target.tolist(), sights.rise_mm.tolist(), strict=True
    ):
        rises[setup].append((mark, rise))
    heights = np.zeros(len(network.setups))
    target_mm: dict[int, float] = {}
    for setup, own in rises.items():
        votes = [
            round(target_mm[mark] - rise, _HEIGHT_DIGITS) for mark, rise in own if mark in target_mm
        ]
        votes = votes or [-rise for _, rise in own]
        heights[setup] = height = Counter(votes).most_common(1)[0][0]
        for mark, rise in own:
            target_mm.setdefault(mark, rise + height)
    return heights


def _pooled(key: IntArray, values: FloatArray) -> FloatArray:
    """A reading that a sight lacks is taken from another between the same points."""
    fresh = np.diff(key, prepend=-1) != 0
    some = np.fmax.reduceat(values, np.flatnonzero(fresh), axis=1)
    return np.where(np.isnan(values), some[:, fresh.cumsum() - 1], values)


def _distinct(key: IntArray, hz: FloatArray, direction: FloatArray) -> IntArray:
    """One row for each run of agreeing repeats, the longest run of a key first."""
    order = np.lexsort((hz, key))
    fresh = np.diff(key[order], prepend=-1) != 0
    fresh[1:] |= norm(np.diff(direction[order], axis=0)) > _AGREE_RAD
    starts = np.flatnonzero(fresh)
    count = np.diff(starts, append=len(key))
    rows = order[starts + count // 2]
    return np.asarray(rows[np.lexsort((-count, key[rows]))])


def _lengths(network: Network, height_mm: FloatArray) -> Lengths:
    sights = network.sights
    bare = np.flatnonzero(np.isnan(sights.values[0] + sights.values[1]) & (sights.values[2] > 0))
    ends = np.stack([network.setup_mark[sights.setup[bare]], sights.target[bare]], axis=1)
    groups = [(ends, sights.values[2, bare], sights.rise_mm[bare], np.ones(len(bare), bool))]
    for kind in LENGTH_KINDS:
        if ties := network.ties.get(kind):
            sloping = np.full(len(ties.values), kind == "distance")
            groups.append((ties.marks, ties.values, ties.rise_mm, sloping))
    ends, value_mm, rise_mm, sloping = map(np.concatenate, zip(*groups, strict=True))
    start_mm, end_mm = height_mm[ends.T]
    return Lengths(ends, value_mm, rise_mm - (end_mm - start_mm), sloping)


def _range_by_lengths(rays: Rays) -> None:
    """A length from a station to its target, either way round, is that ray's distance."""
    lengths, points = rays.lengths, len(rays.point_mark)
    if not len(lengths.ends) or not len(rays.point):
        return
    station = rays.setup_point[rays.setup]
    lower, higher = np.sort(rays.point_mark[np.stack([station, rays.point])], axis=0)
    wanted = lower * points + higher
    keys = np.sort(lengths.ends) @ np.array([points, 1])
    order = np.argsort(keys, kind="stable")
    row = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    found = (keys[row] == wanted) & np.isnan(rays.distance_mm)
    length_mm, sloping = lengths.value_mm[row], lengths.sloping[row]

    first_points = np.maximum(station, rays.point) <= rays.point_mark.max()
    same_line = first_points & (lengths.rise_mm[row].round(3) == 0)  # To the micrometre.
    along = found & sloping & same_line
    rays.distance_mm[along] = length_mm[along]

    zenith_sine = norm(rays.direction[:, :2])
    levelled = rays.tilt_sigma_rad[rays.setup] < _AGREE_RAD
    level = found & ~sloping & levelled & (zenith_sine > _STEEPEST_SINE)
    rays.distance_mm[level] = length_mm[level] / zenith_sine[level]
