"""Three or more bodies that hold each other only all together, as the sides of a triangle do."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import IntArray
from processing.network.start.bodies import Body, merged
from processing.network.start.effort import RING_BATCH, Effort
from processing.network.start.figure import Figure, frame_freedoms, own_freedoms
from processing.network.start.joining import SAME_FIT
from processing.network.start.rays import Rays
from processing.network.start.vectors import Motion

MOST_CANDIDATES = 50
LEAST_SPARE = 2  # In a weak figure, a false minimum meets a single check too often.
MOST_BODIES = 12
MOST_SPOTS = 60
STARTS = 16  # In half a batch.
TILTS_RAD = (0.0, 2.0), (0.0, 0.4)  # Of the halves of each batch: a rival need not be upright.
CONFIRMATIONS = 3  # Descents that must agree: what is found once may have a rival never found.


@dataclass(frozen=True, slots=True)
class Ring:
    bodies: list[Body]
    spots: IntArray  # Those that two or more of them know.
    spare: int  # Equations beyond those needed, by count.


def ring_among(parts: list[Body], *, least_spare: int) -> Ring | None:
    """What is left once each body that adds less than `least_spare` has been taken away."""
    if not 3 <= len(parts) <= MOST_CANDIDATES:
        return None
    parts = sorted(parts, key=lambda part: (not part.on_control, -len(part.setups)))
    spots = np.unique(np.concatenate([part.spots for part in parts]))
    equations = np.zeros((len(parts), len(spots)), np.intp)
    for row, part in zip(equations, parts, strict=True):
        row[np.searchsorted(spots, part.spots)] = 2 + part.located
    while len(parts) >= 3:
        total, unknowns = equations.sum(axis=0), own_freedoms(parts).sum(axis=1)
        hinges = _hinges(parts, equations)
        adds = _beyond_spots(total) - _beyond_spots(total - equations) - unknowns - hinges
        if adds.min() >= least_spare:
            needed = unknowns.sum() - frame_freedoms(parts)
            spare = int(_beyond_spots(total) - hinges.sum() // 2 - needed)
            shared = np.count_nonzero(equations, axis=0) > 1
            return Ring(parts, spots[shared], spare) if spare >= least_spare else None
        del parts[adds.argmin()]
        equations = np.delete(equations, adds.argmin(), axis=0)
    return None


def _hinges(parts: list[Body], equations: IntArray) -> IntArray:
    """With how many others each shares just two points in millimetres. One of their equations
    only repeats the length between them, and says nothing of how the bodies lie.
    """
    points = (equations == 3) * np.array([[int(part.lengths > 0)] for part in parts])
    common = points @ points.T
    np.fill_diagonal(common, 0)
    return np.asarray((common == 2).sum(axis=1))


def _beyond_spots(equations: IntArray) -> IntArray:
    """Of the (..., spots) equations, how many remain once each spot has had its three."""
    return np.asarray((equations - 3).clip(0).sum(axis=-1))


def closed(rays: Rays, ring: Ring, effort: Effort) -> Body | None:
    """Its bodies as one, if just one arrangement of them fits."""
    if ring.spare < LEAST_SPARE or len(ring.bodies) > MOST_BODIES or len(ring.spots) > MOST_SPOTS:
        return None
    figure, random = Figure(rays, ring.bodies, ring.spots), np.random.default_rng(0)
    found: list[Motion] = []
    for tilts_rad in TILTS_RAD:
        if len(found) >= CONFIRMATIONS or not effort.afford(RING_BATCH):
            break
        limits = np.array([(tilt, tilt, np.pi) for tilt in tilts_rad]).repeat(STARTS, axis=0)
        turns = random.uniform(-1, 1, (len(limits), len(ring.bodies), 3)) * limits[:, None]
        found += figure.arrangements(turns, ring.spare)
    rotations = [each.rotation for each in found]
    if len(found) < CONFIRMATIONS or np.ptp(rotations, axis=0).max() > 5 * SAME_FIT:
        return None
    first, *others = ring.bodies
    return merged(rays, first, [(body, found[0][row]) for row, body in enumerate(others, 1)])
