"""Forward intersection by least squares, with a vote (RANSAC) where rays disagree.

Each point is the one nearest to its rays: the midpoint method of Hartley and Sturm,
"Triangulation", 1997. A ray with a distance gives a polar point. Lengths are in any one unit.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.thresholds import WILD_RAD
from processing.network.start.vectors import dot, norm, ray_misses, runs, symmetric_inverse, times

_TRIALS = 5  # In a dispute each ray is tried alone and with four others, so one partner is sound.


@dataclass(frozen=True, slots=True)
class Lines:
    """Rays in one frame, each aimed at one of several points."""

    point: IntArray  # (k,)
    origin: FloatArray  # (k, 3)
    direction: FloatArray  # (k, 3) unit vectors
    distance: FloatArray  # (k,) NaN where unknown

    def take(self, rows: IntArray, point: IntArray) -> "Lines":
        return Lines(point, self.origin[rows], self.direction[rows], self.distance[rows])

    def misses(self, xyz: FloatArray, play: float) -> FloatArray:
        """The angle by which each misses its point. A distance may be out by `play` for free."""
        line = xyz.take(self.point, 0) - self.origin
        sideways = norm(ray_misses(line, self.direction))
        excess = abs(norm(line) - self.distance) - play
        return np.maximum(sideways, np.fmax(excess / self.distance, 0))


def intersect(
    lines: Lines, count: int, *, cut_rad: float, gross_rad: float, play: float
) -> tuple[FloatArray, BoolArray]:
    """(count, 3) points, NaN where rays are too few or cut at less than `cut_rad`; and which of
    them rest on rays that agree.
    """
    xyz = _nearest(lines, count, cut_rad)
    agreed = ~np.isnan(xyz[:, 0])
    disputed = np.unique(lines.point[lines.misses(xyz, play) > gross_rad])
    if len(disputed):
        rows = np.flatnonzero(np.isin(lines.point, disputed))
        rows = rows[np.argsort(lines.point[rows], kind="stable")]
        theirs = lines.take(rows, np.searchsorted(disputed, lines.point[rows]))
        xyz[disputed], agreed[disputed] = _vote(theirs, cut_rad, gross_rad, play)
    return xyz, agreed


def _nearest(lines: Lines, count: int, cut_rad: float) -> FloatArray:
    """Least squares on the offsets square to each ray, and along it where it has a distance."""
    # Summing about one origin for each point keeps the digits of far-off grid coordinates.
    centre = np.zeros((count, 3))
    centre[lines.point] = lines.origin
    origin = lines.origin - centre.take(lines.point, 0)

    # A ray without a distance adds I - d d^T to the normal matrix, and one with a distance adds I.
    angles_only = np.isnan(lines.distance)
    along = np.where(angles_only, -dot(origin, lines.direction), lines.distance)
    aims = origin.T + along * lines.direction.T
    right = np.array([np.bincount(lines.point, aim, count) for aim in aims], float).T
    point, axes = lines.point[angles_only], lines.direction[angles_only].T
    loose = np.array([[np.bincount(point, a * b, count) for a in axes] for b in axes])
    normal = np.eye(3)[..., None] * np.bincount(lines.point, minlength=count) - loose
    covariance = symmetric_inverse(normal.T)

    # Two rays that cut at t have a variance of 2 / t^2 along them.
    variance = covariance.trace(axis1=1, axis2=2)
    cut = (variance > 0) & (variance < 2 / cut_rad**2)
    return np.where(cut[:, None], centre + times(covariance, right), np.nan)


def _vote(
    lines: Lines, cut_rad: float, gross_rad: float, play: float
) -> tuple[FloatArray, BoolArray]:
    """For lines sorted by point: of the places that one or two give, the one most agree with."""
    size = np.bincount(lines.point)
    first = size.cumsum() - size
    trials = np.arange(_TRIALS * len(lines.point))
    one, step = np.divmod(trials, _TRIALS)
    point = lines.point[one]
    other = first[point] + (one - first[point] + step) % size[point]
    pairs = lines.take(np.append(one, other), np.tile(trials, 2))
    pairs.distance[np.tile(one != other, 2)] = np.nan  # Only a ray tried alone uses its distance.
    places = _nearest(pairs, len(trials), cut_rad)

    voters = lines.take(runs(first[point], size[point]), trials.repeat(size[point]))
    miss = np.nan_to_num(voters.misses(places, play), nan=2.0)
    equations = 3 - np.isnan(voters.distance)
    votes = np.bincount(voters.point, (miss < gross_rad) * equations)
    # Between equal votes, small misses decide first and then the size of the gross ones.
    demerit = np.bincount(voters.point, np.minimum(miss / gross_rad, 1) / 2 + miss / 100)
    best = np.lexsort((demerit - votes, point))[first * _TRIALS]

    rays_near = np.bincount(voters.point, miss < WILD_RAD)[best]
    located = (rays_near > 1) | (votes[best] >= 3)
    return np.where(located[:, None], places[best], np.nan), votes[best] > 3
