"""One mark at a time, from any mixture of single readings to what is already located.

This covers what is not a ray: plan networks, levelling, trilateration, vectors, angles, and
pointings of one angle only.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State
from processing.network.rotations import from_omega_phi_chi
from processing.network.start.least_squares import by_differences, minimise
from processing.network.start.least_squares import dilution as vagueness
from processing.network.start.rays import LEAST_SIGMA_RAD, tilt_sigmas
from processing.network.start.readings import ANGULAR, HZ, ZENITH, Readings
from processing.network.start.vectors import UP, middle, norm
from processing.turns import from_rotation_vector

NOISE = 2e-4  # Radians, or parts of the reach. Errors have piled up along the way here.
GROSS = 0.02
APART = 0.01
EXACT = 1e-8
PLAN = np.array([True, True, False])
DIFFERENCES = ("height_difference", "dx", "dy", "dz")
NO_AXES = np.zeros(3, bool)


@dataclass(frozen=True, slots=True)
class _Problem:
    """Some coordinates of one mark, and the orientations of some set-ups over it."""

    mark: int
    axes: BoolArray
    setups: IntArray
    readings: Readings


class Completion:
    """Fills in a state, in place."""

    def __init__(self, network: Network, readings: Readings, state: State) -> None:
        self.rivals: dict[int, FloatArray] = {}  # By mark: (n, 3) places that fit equally well.
        self._network, self._readings, self._state = network, readings, state
        self._levelled = np.isfinite(tilt_sigmas(network))
        self._known = ~np.isnan(state.xyz_mm)
        pairs = np.unique(readings.marks * len(readings) + np.arange(len(readings))[:, None])
        marks, self._rows = np.divmod(pairs, max(len(readings), 1))
        self._first = np.searchsorted(marks, np.arange(len(network.marks) + 1))
        self._orient_what_needs_none()

    def run(self, marks: IntArray) -> None:
        """Try these marks, and whatever a success brings within reach."""
        queue = deque(marks.tolist())
        waiting = set(queue)
        while queue:
            waiting.remove(mark := queue.popleft())
            if self._advance(mark):
                near = np.unique(self._readings.marks[self._rows_of(mark)]).tolist()
                queue.extend(fresh := [other for other in near if other not in waiting])
                waiting.update(fresh)

    def adopt(self, xyz_mm: FloatArray) -> IntArray:
        """Take first guesses for marks with readings enough to correct them; gives those marks."""
        wanted = self._network.needed & ~self._known
        enough = np.diff(self._first) >= wanted.sum(axis=1)
        taken = wanted & np.isfinite(xyz_mm) & enough[:, None]
        self._state.xyz_mm[taken], self._known[taken] = xyz_mm[taken], True
        return np.flatnonzero(taken.any(axis=1))

    def _rows_of(self, mark: int) -> IntArray:
        return self._rows[self._first[mark] : self._first[mark + 1]]

    def _orient_what_needs_none(self) -> None:
        """A set-up whose rotation is given, or bears on none of its readings."""
        network, readings = self._network, self._readings
        every = np.arange(len(network.setups))
        hz, zenith = (np.isin(every, readings.setup[readings.kind == k]) for k in (HZ, ZENITH))
        given = (network.angle_sigmas_rad < GROSS).all(axis=1)
        idle = given | (~hz & (self._levelled | ~zenith))
        idle &= np.isnan(self._state.rotation[:, 0, 0])
        self._state.rotation[idle] = from_omega_phi_chi(network.angles_rad[idle])

    def _advance(self, mark: int) -> bool:
        missing = self._network.needed[mark] & ~self._known[mark]
        unoriented = np.isnan(self._state.rotation[:, 0, 0])
        setups = np.flatnonzero((self._network.setup_mark == mark) & unoriented)
        if any(self._solve(self._problem(mark, NO_AXES, one)) for one in setups[:, None]):
            return True
        choices = {tuple(axes): axes for axes in (missing, missing & PLAN, missing & ~PLAN)}
        problems = (self._problem(mark, axes, setups) for axes in choices.values() if axes.any())
        return any(map(self._solve, problems)) or self._carry_differences(mark, missing)

    def _carry_differences(self, mark: int, missing: BoolArray) -> bool:
        """Coordinates from height differences and vectors, as the median of what they give.

        These are linear: however small a difference is beside its sigma, it has one solution.
        """
        readings = self._readings[self._rows_of(mark)]
        readings = readings[readings.of_kinds(*DIFFERENCES)]
        start, end = readings.marks[:, :2].T
        forward = end == mark
        neighbour = np.where(forward, start, end)
        difference_mm = np.where(forward, readings.value, -readings.value)
        usable = readings.axes & self._known[neighbour] & missing
        for axis in np.flatnonzero(usable.any(axis=0)):
            carried_mm = self._state.xyz_mm[neighbour, axis] + difference_mm
            self._state.xyz_mm[mark, axis] = middle(carried_mm[usable[:, axis]])
            self._known[mark, axis] = True
        return bool(usable.any())

    def _problem(self, mark: int, axes: BoolArray, setups: IntArray) -> _Problem:
        readings = self._readings[self._rows_of(mark)]
        self._known[mark] |= axes
        usable = readings.computable(self._known)
        self._known[mark] &= ~axes
        counts = (readings.setup[usable & (readings.kind == HZ), None] == setups).sum(axis=0)
        setups = setups[counts >= np.where(self._levelled[setups], 1, 2)]
        own = np.isin(readings.setup, setups)
        oriented = ~np.isnan(readings.rotations(self._state)[:, 0, 0])
        # A levelled zenith angle does not wait for its set-up's orientation.
        oriented |= (readings.kind == ZENITH) & np.append(self._levelled, False)[readings.setup]
        bearing = (readings.axes & axes).any(axis=1)
        return _Problem(mark, axes, setups, readings[usable & (own | (oriented & bearing))])

    def _solve(self, problem: _Problem) -> bool:
        free = np.where(self._levelled[problem.setups, None], ~PLAN, True)
        free = np.concatenate([problem.axes, free.ravel()])
        if not 0 < free.sum() <= len(problem.readings):
            return False
        if problem.readings.of_kinds(*DIFFERENCES).all():
            return False  # They need no search.
        places, rotations = _Trial(problem, self._state, free).solutions()
        if len(places) > 1:
            self.rivals[problem.mark] = places
        if len(places) != 1:
            return False
        self._state.xyz_mm[problem.mark, problem.axes] = places[0, problem.axes]
        self._state.rotation[problem.setups] = rotations[0]
        self._known[problem.mark] |= problem.axes
        self.rivals.pop(problem.mark, None)
        return True


class _Trial:
    """A problem descended from starts all round. The unknowns are the `free` ones of: the place,
    in units of the reach from the neighbours' centre; then a rotation vector for each set-up.
    """

    def __init__(self, problem: _Problem, state: State, free: BoolArray) -> None:
        self._problem, self._free = problem, free
        readings = problem.readings
        self._ends = np.nan_to_num(state.xyz_mm[readings.marks])
        self._own = (readings.marks == problem.mark)[:, :, None] & problem.axes
        rotation = readings.rotations(state)
        self._rotation = np.where(np.isnan(rotation), np.eye(3), rotation)
        self._rows, self._setups = np.nonzero(readings.setup[:, None] == problem.setups)
        others = (readings.marks != problem.mark)[:, :, None] & readings.axes[:, None]
        self._centre = (self._ends * others).sum(axis=(0, 1)) / others.sum(axis=(0, 1)).clip(1)
        lengths = abs(readings.value[~ANGULAR[readings.kind] & others.any(axis=(1, 2))])
        spread = norm((self._ends - self._centre) * others).max()
        here = np.nan_to_num(state.xyz_mm[problem.mark] - self._centre)[others.any(axis=(0, 1))]
        typical = middle(lengths) if len(lengths) else 0.0
        self._reach_mm = max(float(spread), typical, float(norm(here)), 100.0)

    def solutions(self) -> tuple[FloatArray, FloatArray]:
        """The distinct places, with their rotations, that fit about as well as the best."""
        readings, unknowns = self._problem.readings, int(self._free.sum())
        random = np.random.default_rng(0)
        count = 8 * unknowns * (1 + (unknowns > 4))
        # Half of the descents use only some of the readings, so as to get clear of a blunder.
        used = random.random((count, len(readings))).argsort(axis=1) <= unknowns
        used[::2] = True
        values, _ = self._descended(self._starts(random, count), used.astype(float))
        misses = self._misses(values)
        values, normal = self._descended(values, 1 / (1 + (4 * misses / GROSS) ** 2))
        return self._distinct(*self._fitting(values, normal))

    def _fitting(self, values: FloatArray, normal: FloatArray) -> tuple[FloatArray, float]:
        """The values that fit, best first, and how far apart two solutions must be to differ."""
        readings, unknowns = self._problem.readings, values.shape[1]
        sigma = readings.sigma / np.where(ANGULAR[readings.kind], 1, self._reach_mm)
        noise, misses = NOISE + 5 * sigma, abs(self._misses(values))
        cost = np.log1p((np.minimum(misses, GROSS + 5 * noise) / noise) ** 2).sum(axis=1)
        rows = np.argsort(cost, kind="stable")
        dilution = float(vagueness(normal)[rows[0]])
        if dilution * max(middle(sigma), LEAST_SIGMA_RAD) > GROSS:
            return values[:0], 0.0
        if len(readings) == unknowns:  # Exact roots, however close: a ray grazing a sphere, say.
            return values[rows[misses[rows].max(axis=1) < EXACT]], 100 * EXACT * dilution
        if (misses[rows[0]] < GROSS + 5 * noise).sum() <= unknowns:
            return values[:0], 0.0
        valley = min(3 * dilution * middle(noise), 0.3)  # Places along it are one solution.
        return values[rows[cost[rows] < cost.min() + 2]], APART + valley

    def _starts(self, random: np.random.Generator, count: int) -> FloatArray:
        turns = random.uniform(-1, 1, (count, len(self._problem.setups), 3)) * [0.7, 0.7, np.pi]
        places = (
            random.normal(size=(count, 3)) * (1 - UP / 2) * random.uniform(0.2, 1.5, (count, 1))
        )
        return np.concatenate([places, turns.reshape(count, -1)], axis=1)[:, self._free]

    def _unpacked(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        every = np.zeros((*values.shape[:-1], len(self._free)))
        every[..., self._free] = values
        turns = every[..., 3:].reshape(*values.shape[:-1], len(self._problem.setups), 3)
        return self._centre + self._reach_mm * every[..., :3], from_rotation_vector(turns)

    def _misses(self, values: FloatArray) -> FloatArray:
        place, own_rotation = self._unpacked(values)
        ends = np.where(self._own, place[..., None, None, :], self._ends)
        rotation = np.broadcast_to(self._rotation, ends.shape).copy()
        rotation[..., self._rows, :, :] = own_rotation[..., self._setups, :, :]
        return self._problem.readings.misses(ends, rotation, self._reach_mm)

    def _descended(self, values: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        def misses(rows: IntArray, trial: FloatArray) -> FloatArray:
            return self._misses(trial) * weights[rows, None]

        values, normals = minimise(by_differences(misses, values.shape[1]), values, rounds=40)
        return values, normals.matrix

    def _distinct(self, values: FloatArray, apart: float) -> tuple[FloatArray, FloatArray]:
        places, rotations = self._unpacked(values)
        turned = rotations.reshape(len(values), 9 * len(self._problem.setups))
        features = np.concatenate([places / self._reach_mm, turned], axis=1)
        like_earlier = np.tril(norm(features[:, None] - features) < apart, -1).any(axis=1)
        return places[~like_earlier], rotations[~like_earlier]
