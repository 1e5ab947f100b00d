"""Points from rays: intersection and polar points, outvoting rays that miss."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.vectors import TINY, dot, norm, ranges

PARTNERS = 4  # In a dispute, each ray is tried with this many others.
WILD_RAD = 0.05  # Two rays that miss by more were aimed at different things.


@dataclass(frozen=True, slots=True)
class Lines:
    """Rays in one frame, each aimed at one of several points."""

    point: IntArray
    origin: FloatArray
    direction: FloatArray
    distance: FloatArray  # NaN where unknown

    def take(self, rows: IntArray, point: IntArray) -> "Lines":
        return Lines(point, self.origin[rows], self.direction[rows], self.distance[rows])

    def misses(self, xyz: FloatArray, play: float) -> FloatArray:
        """The angle by which each misses its point. A distance may be out by `play` for free."""
        line = xyz[self.point] - self.origin
        length = norm(line) + TINY
        sideways = norm(line / length[:, None] - self.direction)
        lengthways = np.fmax((abs(length - self.distance) - play) / self.distance, 0)
        return np.maximum(sideways, lengthways)


def intersect(
    lines: Lines, count: int, *, least_rad: float, gross_rad: float, play: float
) -> tuple[FloatArray, BoolArray]:
    """The points, NaN where rays are too few or cut at less than `least_rad`; and which of them
    rest on rays that agree.
    """
    xyz = _nearest(lines, count, least_rad)
    disputed = np.zeros(count, bool)
    disputed[lines.point[lines.misses(xyz, play) > gross_rad]] = True
    agreed = ~np.isnan(xyz[:, 0])
    if disputed.any():
        rows = np.flatnonzero(disputed[lines.point])
        rows = rows[np.argsort(lines.point[rows], kind="stable")]
        theirs = lines.take(rows, (disputed.cumsum() - 1)[lines.point[rows]])
        xyz[disputed], agreed[disputed] = _vote(theirs, least_rad, gross_rad, play)
    return xyz, agreed


def _nearest(lines: Lines, count: int, least_rad: float) -> FloatArray:
    """Least squares on the offsets square to each ray, and along it where it has a distance."""
    free = np.isnan(lines.distance)
    # Summing about one origin for each point keeps the digits of far-off grid coordinates.
    centre = np.zeros((count, 3))
    centre[lines.point] = lines.origin
    origin = lines.origin - centre[lines.point]
    along = np.where(free, -dot(origin, lines.direction), lines.distance)
    x, y, z = lines.direction.T * free
    columns = (x * x, y * y, z * z, x * y, x * z, y * z, *(origin.T + along * lines.direction.T))
    xx, yy, zz, xy, xz, yz, *right = (np.bincount(lines.point, c, count) for c in columns)
    total = np.bincount(lines.point, minlength=count).astype(float)
    a, b, c, d, e, f = total - xx, total - yy, total - zz, -xy, -xz, -yz
    ab, ac, bc = e * f - d * c, d * f - e * b, d * e - a * f
    adjugate = np.array([[b * c - f * f, ab, ac], [ab, a * c - e * e, bc], [ac, bc, a * b - d * d]])
    determinant = a * adjugate[0, 0] + d * ab + e * ac
    # Two rays that cut at t have a smallest eigenvalue of t^2 / 2.
    cut = determinant > adjugate.trace() * least_rad**2 / 2
    offset = np.einsum("ijn,jn->ni", adjugate, np.array(right))
    xyz: FloatArray = centre + offset / np.where(cut, determinant, np.nan)[:, None]
    return xyz


def _vote(
    lines: Lines, least_rad: float, gross_rad: float, play: float
) -> tuple[FloatArray, BoolArray]:
    """For lines sorted by point: of the places that one or two give, the one most agree with."""
    size = np.bincount(lines.point)
    first = size.cumsum() - size
    one = np.repeat(np.arange(len(lines.point)), PARTNERS + 1)
    point = lines.point[one]
    step = np.tile(np.arange(PARTNERS + 1), len(lines.point))
    other = first[point] + (one - first[point] + step) % size[point]
    trials = np.arange(len(one))
    pairs = lines.take(np.concatenate([one, other]), np.tile(trials, 2))
    pairs.distance[np.tile(one != other, 2)] = np.nan
    places = _nearest(pairs, len(trials), least_rad)
    voters = lines.take(ranges(first[point], size[point]), np.repeat(trials, size[point]))
    miss = np.nan_to_num(voters.misses(places, play), nan=2.0)
    votes = np.bincount(voters.point, (miss < gross_rad) * (3 - np.isnan(voters.distance)))
    fine = np.minimum(miss / gross_rad, 1) / 2 + miss / 100
    best = np.lexsort((np.bincount(voters.point, fine) - votes, point))[first * (PARTNERS + 1)]
    near = (np.bincount(voters.point, miss < WILD_RAD)[best] > 1) | (votes[best] > 2)
    return np.where(near[:, None], places[best], np.nan), votes[best] > 3
