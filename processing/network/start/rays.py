"""The pointings as rays between spots.

A *spot* is a place at some height above a mark: a target, or an instrument's centre. Heights run
along network z, which a group of stations may not know yet; between spots, rays need no heights.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network
from processing.network.sightlines import directions
from processing.network.start.vectors import middle, norm, ranges

LENGTH_KINDS = ("distance", "horizontal_distance")
GROSS_RAD = 0.005  # A miss beyond this is a blunder, not noise: a third of a 1 gon slip.
LEAST_SIGMA_RAD = 4e-6  # Starting values are never better than this, whatever the sigmas claim.
LEVEL_WITHIN_RAD = 0.05  # A looser prior on the tilt says too little to build on.


@dataclass(frozen=True, slots=True)
class Lengths:
    """Lengths measured between marks, which are also the numbers of their first spots."""

    ends: IntArray  # (k, 2)
    value_mm: FloatArray
    rise_mm: FloatArray  # Of the measured line, beyond that of the line between the spots.
    sloping: BoolArray  # Otherwise horizontal.


@dataclass(frozen=True, slots=True)
class Rays:
    """Sights with both angles, sorted by set-up and spot. Repeats that agree count once."""

    setup: IntArray
    spot: IntArray
    direction: FloatArray  # (k, 3) unit vectors in the instrument's frame
    distance_mm: FloatArray  # NaN where none was measured
    leading: BoolArray  # Of contradicting rays to one spot, the most repeated; and all others.
    first: IntArray  # (setups + 1,) where each set-up's rays begin
    setup_spot: IntArray
    tilt_sigma_rad: FloatArray  # (setups,) inf if not levelled
    spot_mark: IntArray  # Spot i is above mark i; further heights follow the last mark.
    spot_height_mm: FloatArray
    lengths: Lengths
    sigma_rad: float  # Typical of the angles,
    sigma_mm: float  # and of the distances.

    @property
    def gross_rad(self) -> float:
        return max(GROSS_RAD, 30 * self.sigma_rad)

    def of(self, setups: IntArray) -> tuple[IntArray, IntArray]:
        """These set-ups' rays, and for each the position of its set-up in the argument."""
        count = self.first[setups + 1] - self.first[setups]
        return ranges(self.first[setups], count), np.repeat(np.arange(len(setups)), count)


def trace(network: Network) -> Rays:
    sights = network.sights
    spot, setup_spot, spot_mark, spot_height_mm = _spots(network)
    key = sights.setup * len(spot_mark) + spot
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
    setup, spot = np.divmod(key, len(spot_mark))
    rays = Rays(
        setup=setup,
        spot=spot,
        direction=direction,
        distance_mm=distance_mm,
        leading=np.diff(key, prepend=-1) != 0,
        first=np.searchsorted(setup, np.arange(len(network.setups) + 1)),
        setup_spot=setup_spot,
        tilt_sigma_rad=tilt_sigmas(network),
        spot_mark=spot_mark,
        spot_height_mm=spot_height_mm,
        lengths=_lengths(network, spot_height_mm),
        sigma_rad=max(*map(_typical, sights.sigmas[:2], sights.values[:2]), LEAST_SIGMA_RAD),
        sigma_mm=max(_typical(sights.sigmas[2], sights.values[2]), _sigma_of_ranges(network)),
    )
    _range_by_lengths(rays)
    return rays


def tilt_sigmas(network: Network) -> FloatArray:
    """How far from plumb each set-up's axis may be; inf if it is not levelled."""
    sigma = norm(network.angle_sigmas_rad[:, :2]) + norm(network.angles_rad[:, :2])
    return np.where(sigma < LEVEL_WITHIN_RAD, sigma, np.inf)


def _typical(sigmas: FloatArray, values: FloatArray) -> float:
    read = sigmas[~np.isnan(values)]
    return middle(read) if len(read) else 0.0


def _sigma_of_ranges(network: Network) -> float:
    groups = [network.ties[kind] for kind in LENGTH_KINDS if kind in network.ties]
    return max((middle(ties.sigmas) for ties in groups), default=0.0)


def _spots(network: Network) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """The spot of each sight and of each set-up; the mark and the height of each spot."""
    sights, marks = network.sights, len(network.marks)
    if not sights.rise_mm.any():
        return sights.target, network.setup_mark, np.arange(marks), np.zeros(marks)
    instrument_mm = _instrument_heights(network)
    mark = np.concatenate([sights.target, network.setup_mark])
    height = np.concatenate([sights.rise_mm + instrument_mm[sights.setup], instrument_mm]).round(6)
    first_height = np.zeros(marks)
    first_height[mark[::-1]] = height[::-1]
    further = height != first_height[mark]
    # A complex number sorts as a pair does, and much faster.
    extra, number = np.unique((mark + 1j * height)[further], return_inverse=True)
    spot = mark.copy()
    spot[further] = marks + number
    return (
        spot[: len(sights.target)],
        spot[len(sights.target) :],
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
        votes = [round(target_mm[mark] - rise, 6) for mark, rise in own if mark in target_mm]
        heights[setup] = height = Counter(votes or [-rise for _, rise in own]).most_common(1)[0][0]
        for mark, rise in own:
            target_mm.setdefault(mark, rise + height)
    return heights


def _pooled(key: IntArray, values: FloatArray) -> FloatArray:
    """A reading that a sight lacks is taken from another between the same spots."""
    fresh = np.diff(key, prepend=-1) != 0
    some = np.fmax.reduceat(values, np.flatnonzero(fresh), axis=1)
    return np.where(np.isnan(values), some[:, fresh.cumsum() - 1], values)


def _distinct(key: IntArray, hz: FloatArray, direction: FloatArray) -> IntArray:
    """One row for each run of agreeing repeats, the longest run of a key first."""
    order = np.lexsort((hz, key))
    fresh = np.diff(key[order], prepend=-1) != 0
    fresh[1:] |= norm(np.diff(direction[order], axis=0)) > GROSS_RAD / 5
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
    return Lengths(ends, value_mm, rise_mm - height_mm[ends[:, 1]] + height_mm[ends[:, 0]], sloping)


def _range_by_lengths(rays: Rays) -> None:
    """A length from a station to its target, either way round, is that ray's distance."""
    lengths, spots = rays.lengths, len(rays.spot_mark)
    if not len(lengths.ends) or not len(rays.spot):
        return
    ends = np.sort([rays.spot_mark[rays.setup_spot[rays.setup]], rays.spot_mark[rays.spot]], axis=0)
    wanted, keys = ends[0] * spots + ends[1], np.sort(lengths.ends) @ np.array([spots, 1])
    order = np.argsort(keys, kind="stable")
    row = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    found = (keys[row] == wanted) & np.isnan(rays.distance_mm)
    first_spots = np.maximum(rays.setup_spot[rays.setup], rays.spot) <= rays.spot_mark.max()
    along = found & lengths.sloping[row] & first_spots & (abs(lengths.rise_mm[row]) < 1e-3)
    rays.distance_mm[along] = lengths.value_mm[row[along]]
    across = norm(rays.direction[:, :2])
    level = (
        found & ~lengths.sloping[row] & (rays.tilt_sigma_rad[rays.setup] < 1e-3) & (across > 0.1)
    )
    rays.distance_mm[level] = lengths.value_mm[row[level]] / across[level]
