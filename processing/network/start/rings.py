"""Three or more bodies that hold each other only all together, as the sides of a triangle do."""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.start.bodies import Body
from processing.network.start.effort import RING_BATCH, Effort
from processing.network.start.figure import Figure, frame_freedoms, own_freedoms
from processing.network.start.joining import SAME_FIT
from processing.network.start.links import NOISE_SIGMAS
from processing.network.start.rays import Rays
from processing.network.start.vectors import Motion

MOST_CANDIDATES = 50
MOST_BODIES = 12
MOST_SPOTS = 60
STARTS = 16  # In half a batch.
# For each batch in turn: how far half of its starts are tilted, as a rival need not be upright; and
# the spread of the ranges first guessed, which reaches solutions that equal ranges lead away from.
BATCHES = (2.0, 0.0), (0.4, 0.25), (0.4, 0.5)
MOST_BATCHES = 12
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


def arrangements(rays: Rays, ring: Ring, effort: Effort) -> list[Motion]:
    """The distinct ways, best first, in which its bodies fit, as motions onto the first of them.

    A single way is given only if several descents found it and every sight is checked.
    """
    if len(ring.bodies) > MOST_BODIES or len(ring.spots) > MOST_SPOTS:
        return []
    figure, random = Figure(rays, ring.bodies, ring.spots), np.random.default_rng(0)
    found: list[tuple[float, Motion, FloatArray]] = []
    for tilt_rad, range_spread in islice(cycle(BATCHES), MOST_BATCHES):
        if not effort.afford(RING_BATCH):
            return []
        limits = np.array([(0, 0, np.pi), (tilt_rad, tilt_rad, np.pi)]).repeat(STARTS, axis=0)
        turns = random.uniform(-1, 1, (len(limits), len(ring.bodies), 3)) * limits[:, None]
        poses, xyz, cost = figure.descended(turns, range_spread, random)
        chi_squared = cost / figure.sigma**2
        fitting = np.flatnonzero(chi_squared < NOISE_SIGMAS**2 * ring.spare).tolist()
        found += [(chi_squared[row], poses[row], xyz[row]) for row in fitting]
        found.sort(key=lambda each: each[0])
        # A false minimum meets a single check too often to stop at the first that does.
        if len(found) >= CONFIRMATIONS and ring.spare > 1 and found[0][0] < 10 + 2 * ring.spare:
            break
    distinct: list[Motion] = []
    for _, pose, _ in found:
        motion = figure.onto_first(pose)
        if all(abs(motion.rotation - other.rotation).max() > 5 * SAME_FIT for other in distinct):
            distinct.append(motion)
    if not found or not figure.checked(found[0][1][None], found[0][2][None]):
        return []
    return distinct if len(distinct) > 1 or len(found) >= CONFIRMATIONS else []
