"""Counting equations against unknowns: which sub-networks may be joined, and in what order.

A located point gives three equations and a ray two, and a common point takes three for itself. So
between two sub-networks it counts three if both have located it, two if one has, and else one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from processing.arrays import BoolArray, IntArray
from processing.network.start.subnetwork import Subnetwork
from processing.network.start.vectors import FREEDOMS

_MOST_DENSE = 20_000  # Sub-networks times points, up to which sparse matrices cost more, as timed.
_CONTROL_SPARE = (
    2.5  # Control waits for joints with three to spare, lest its faults bend the shape.
)
_MOST_FOR_A_RING = 50  # Sub-networks. Counting them takes a time that grows with the cube.


class Pair(NamedTuple):
    fixed: Subnetwork
    moving: Subnetwork
    spare: int  # Equations beyond those needed, at best.


@dataclass(frozen=True, slots=True)
class Ring:
    """Three or more sub-networks that hold each other all together, as a triangle's sides do."""

    parts: list[Subnetwork]
    points: IntArray  # Those that two or more of them know.
    spare: int  # Equations beyond those needed, by count.


def joinable(parts: list[Subnetwork]) -> list[Pair]:
    """The pair with most to spare first; in each, the smaller sub-network is the one to move."""
    if len(parts) < 2:
        return []
    traits = [(p.on_control, p.has_size, len(p.setups), p.levelled, p.lengths > 0) for p in parts]
    on_control, has_size, setups, levelled, scaled = np.array(traits).T
    rank = np.lexsort((-np.arange(len(parts)), setups, has_size, on_control)).argsort()
    fixed, moving, equations = _shared_equations(parts)
    ordered = rank[fixed] > rank[moving]
    fixed, moving = fixed[ordered], moving[ordered]

    # A lone station's distances can be set aside, and its size with them.
    sizeless = (1 - on_control) * ((setups == 1) | (has_size == 0))
    by_level = 2 * levelled[fixed] * levelled[moving]
    by_scale = np.maximum(sizeless[fixed] + sizeless[moving], scaled[fixed] * scaled[moving])
    spare = equations[ordered] + by_level + by_scale - FREEDOMS

    priority = np.where(on_control[fixed], np.minimum(spare, _CONTROL_SPARE), spare)
    order = np.lexsort((moving, fixed, -spare, -priority))
    rows = np.stack([fixed, moving, spare], axis=1)[order[spare[order] >= 0]]
    return [Pair(parts[first], parts[second], count) for first, second, count in rows.tolist()]


def _shared_equations(parts: list[Subnetwork]) -> tuple[IntArray, IntArray, IntArray]:
    """Every two that share points, and the equations that these give."""
    starts = np.cumsum([0, *(len(part.points) for part in parts)])
    points = np.concatenate([part.points for part in parts])
    # Each end's share of a common point's equations: 1.5 if it has located it, else 0.5.
    shares = np.concatenate([part.located for part in parts]) + 0.5
    shape = len(parts), points.max() + 1
    if math.prod(shape) > _MOST_DENSE:
        table = csr_array((shares, points, starts), shape)
    else:
        table = np.zeros(shape)
        table[np.arange(len(parts)).repeat(np.diff(starts)), points] = shares
    own = table @ (table > 0).T
    both = own + own.T
    one, other = both.nonzero()
    return one, other, both[one, other].astype(np.intp)


def ring_among(parts: list[Subnetwork], *, least_spare: int) -> Ring | None:
    """What is left once each sub-network that adds less than `least_spare` has been taken away."""
    if not 3 <= len(parts) <= _MOST_FOR_A_RING:
        return None
    parts = sorted(parts, key=lambda part: (not part.on_control, -len(part.setups)))
    points = np.unique(np.concatenate([part.points for part in parts]))
    equations = np.zeros((len(parts), len(points)), np.intp)
    for row, part in zip(equations, parts, strict=True):
        row[np.searchsorted(points, part.points)] = 2 + part.located
    while len(parts) >= 3:
        total, unknowns = equations.sum(axis=0), own_freedoms(parts).sum(axis=1)
        hinges = _hinges(parts, equations)
        adds = _beyond_points(total) - _beyond_points(total - equations) - unknowns - hinges
        if adds.min() >= least_spare:
            needed = unknowns.sum() - datum_defect(parts)
            spare = int(_beyond_points(total) - hinges.sum() // 2 - needed)
            shared = np.count_nonzero(equations, axis=0) > 1
            return Ring(parts, points[shared], spare) if spare >= least_spare else None
        del parts[adds.argmin()]
        equations = np.delete(equations, adds.argmin(), axis=0)
    return None


def own_freedoms(parts: list[Subnetwork]) -> BoolArray:
    """(sub-networks, 7) which turns, shifts and scales are unknown in a plumb frame."""
    in_mm = _in_millimetres(parts)
    free = np.ones((len(parts), FREEDOMS), bool)
    free[:, :2] = [[not part.levelled] for part in parts]
    free[:, -1] = [part.has_size and not (in_mm and part.lengths) for part in parts]
    return free


def datum_defect(parts: list[Subnetwork]) -> int:
    """In how many ways they can all move as one."""
    return FREEDOMS - 2 * any(part.levelled for part in parts) - _in_millimetres(parts)


def _in_millimetres(parts: list[Subnetwork]) -> bool:
    """One sub-network's scale alone binds nothing, and the descent does better without it."""
    return sum(part.lengths > 0 for part in parts) > 1


def _hinges(parts: list[Subnetwork], equations: IntArray) -> IntArray:
    """With how many others each shares just two points in millimetres. One of their equations
    only repeats the length between them, and says nothing of how the sub-networks lie.
    """
    in_mm = (equations == 3) * np.array([[int(part.lengths > 0)] for part in parts])
    common = in_mm @ in_mm.T
    np.fill_diagonal(common, 0)
    return np.asarray((common == 2).sum(axis=1))


def _beyond_points(equations: IntArray) -> IntArray:
    """Of the (..., points) equations, how many remain once each point has had its three."""
    return np.asarray((equations - 3).clip(0).sum(axis=-1))
