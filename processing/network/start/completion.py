"""Stage 5: what the rays left open, located one mark at a time from single readings.

This covers plan networks, levelling, trilateration, vectors, angles, and pointings of one angle
only. Each mark that is located may bring its neighbours within reach, as along a traverse.
"""

from collections import deque

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State
from processing.network.rotations import from_omega_phi_chi
from processing.network.start.control_fit import Model, fit_to_control
from processing.network.start.rays import tilt_sigmas
from processing.network.start.readings import DIFFERENCES, HZ, ZENITH, Readings, readings_of
from processing.network.start.single_mark import SingleMark
from processing.network.start.thresholds import UNDETERMINED
from processing.network.start.vectors import median

ARBITRARY_BASE_MM = 5000.0  # The size of a network with no scale: that of a room.
_BASES = 3  # Tried for a part that has to be built in a frame of its own, lest one be a dead end.
_PLAN = np.array([True, True, False])


def blank(network: Network) -> State:
    return State(
        np.full((len(network.marks), 3), np.nan), np.full((len(network.setups), 3, 3), np.nan)
    )


def unlocated(network: Network, state: State) -> BoolArray:
    return np.asarray((network.needed & np.isnan(state.xyz_mm)).any(axis=1))


def complete(network: Network, state: State) -> dict[int, FloatArray]:
    """Fills in the state. Gives the rival places of the marks that stay ambiguous."""
    leads = _leads(network, state)
    if not len(leads):
        return {}
    readings = readings_of(network)
    propagation = _Propagation(network, readings, state)
    guessed = propagation.adopt(network.given_mm)
    propagation.run(np.union1d(leads, guessed))
    for _ in range(_BASES):
        if not _add_plan_part(network, readings, state) and not _add_height(network, state):
            break
        propagation = _Propagation(network, readings, state)
        propagation.run(_leads(network, state))
    return propagation.rivals


class _Propagation:
    """Locates marks one from another, filling in a state in place."""

    def __init__(self, network: Network, readings: Readings, state: State) -> None:
        self.rivals: dict[int, FloatArray] = {}  # By mark: (n, 3) places that fit equally well.
        self._network, self._readings, self._state = network, readings, state
        self._levelled = np.isfinite(tilt_sigmas(network))
        self._known = ~np.isnan(state.xyz_mm)
        # The rows of the readings, sorted by each mark that they touch.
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
                near = np.unique(self._readings_at(mark).marks).tolist()
                queue.extend(fresh := [other for other in near if other not in waiting])
                waiting.update(fresh)

    def adopt(self, xyz_mm: FloatArray) -> IntArray:
        """Take first guesses for marks with readings enough to correct them; gives those marks."""
        wanted = self._network.needed & ~self._known
        enough = np.diff(self._first) >= wanted.sum(axis=1)
        taken = wanted & np.isfinite(xyz_mm) & enough[:, None]
        self._state.xyz_mm[taken], self._known[taken] = xyz_mm[taken], True
        return np.flatnonzero(taken.any(axis=1))

    def _readings_at(self, mark: int) -> Readings:
        return self._readings[self._rows[self._first[mark] : self._first[mark + 1]]]

    def _orient_what_needs_none(self) -> None:
        """A set-up whose rotation is given, or bears on none of its readings."""
        network, readings = self._network, self._readings
        every = np.arange(len(network.setups))
        hz, zenith = (np.isin(every, readings.setup[readings.kind == k]) for k in (HZ, ZENITH))
        given = (network.angle_sigmas_rad < UNDETERMINED).all(axis=1)
        idle = given | (~hz & (self._levelled | ~zenith))
        idle &= np.isnan(self._state.rotation[:, 0, 0])
        self._state.rotation[idle] = from_omega_phi_chi(network.angles_rad[idle])

    def _advance(self, mark: int) -> bool:
        missing = self._network.needed[mark] & ~self._known[mark]
        unoriented = np.isnan(self._state.rotation[:, 0, 0])
        setups = np.flatnonzero((self._network.setup_mark == mark) & unoriented)
        if any(self._solve(mark, np.zeros(3, bool), one) for one in setups[:, None]):
            return True
        # In space if it can be, else in plan, else in height.
        choices = {tuple(axes): axes for axes in (missing, missing & _PLAN, missing & ~_PLAN)}
        solved = any(self._solve(mark, axes, setups) for axes in choices.values() if axes.any())
        return solved or self._carry_differences(mark, missing)

    def _carry_differences(self, mark: int, missing: BoolArray) -> bool:
        """Coordinates from height differences and vectors, as the median of what they give.

        These are linear: however small a difference is beside its sigma, it has one solution.
        """
        readings = self._readings_at(mark)
        readings = readings[readings.of_kinds(*DIFFERENCES)]
        start, end = readings.marks[:, :2].T
        forward = end == mark
        neighbour = np.where(forward, start, end)
        difference_mm = np.where(forward, readings.value, -readings.value)
        usable = readings.axes & self._known[neighbour] & missing
        for axis in np.flatnonzero(usable.any(axis=0)):
            carried_mm = self._state.xyz_mm[neighbour, axis] + difference_mm
            self._state.xyz_mm[mark, axis] = median(carried_mm[usable[:, axis]])
            self._known[mark, axis] = True
        return bool(usable.any())

    def _solve(self, mark: int, axes: BoolArray, setups: IntArray) -> bool:
        """Some coordinates of one mark, and the orientations of some set-ups over it."""
        readings, setups = self._bearing_on(mark, axes, setups)
        turns = ~self._levelled[setups, None] | ~_PLAN
        free = np.append(axes, turns)
        if not 0 < free.sum() <= len(readings) or readings.of_kinds(*DIFFERENCES).all():
            return False
        places, rotations = SingleMark(mark, setups, free, readings, self._state).solutions()
        if len(places) > 1:
            self.rivals[mark] = places
        if len(places) != 1:
            return False
        self._state.xyz_mm[mark, axes] = places[0, axes]
        self._state.rotation[setups] = rotations[0]
        self._known[mark] |= axes
        self.rivals.pop(mark, None)
        return True

    def _bearing_on(
        self, mark: int, axes: BoolArray, setups: IntArray
    ) -> tuple[Readings, IntArray]:
        """The readings that depend on these unknowns alone, and the set-ups that have enough."""
        readings = self._readings_at(mark)
        self._known[mark] |= axes
        usable = readings.computable(self._known)
        self._known[mark] &= ~axes
        directions = (readings.setup[usable & (readings.kind == HZ), None] == setups).sum(axis=0)
        setups = setups[directions >= np.where(self._levelled[setups], 1, 2)]
        own = np.isin(readings.setup, setups)
        oriented = ~np.isnan(readings.rotations(self._state)[:, 0, 0])
        # A levelled zenith angle does not wait for its set-up's orientation.
        oriented |= (readings.kind == ZENITH) & np.append(self._levelled, False)[readings.setup]
        bearing = (readings.axes & axes).any(axis=1)
        return readings[usable & (own | (oriented & bearing))], setups


def _leads(network: Network, state: State) -> IntArray:
    """The open marks that have something to go on besides rays, which have been tried."""
    sights = network.sights
    unsolved = unlocated(network, state)
    unsolved[network.setup_mark[np.isnan(state.rotation[:, 0, 0])]] = True
    has_lead = np.asarray(np.isfinite(network.given_mm).any(axis=1))
    partly_given = has_lead & ~np.isfinite(network.given_mm + network.given_sigma_mm).all(axis=1)
    single = np.isnan(sights.values[0] + sights.values[1]) | partly_given[sights.target]
    has_lead[sights.target[single]] = has_lead[network.setup_mark[sights.setup[single]]] = True
    for ties in network.ties.values():
        has_lead[ties.marks] = True
    return np.flatnonzero(unsolved & has_lead)


def _add_plan_part(network: Network, readings: Readings, state: State) -> bool:
    """A traverse with no backsight, say: built on one of its sides, then laid on what is known."""
    unsolved = np.isnan(state.xyz_mm[:, 0])
    plan = readings[~readings.axes[:, 2] & ~readings.of_kinds("azimuth", "dx", "dy", "x", "y")]
    if not (plan.of_kinds("angle") | (plan.kind == HZ)).any():
        return False
    sides = plan[unsolved[plan.marks[:, 0]] | unsolved[plan.marks[:, 1]]]
    measured = sides.of_kinds("horizontal_distance")
    if not (scaled := bool(measured.any())):
        plan = plan[~plan.of_kinds("horizontal_distance")]
    sides = sides[measured] if scaled else sides
    readings_from = np.bincount(plan.marks[:, 0], minlength=len(unsolved))
    busy = readings_from[sides.marks[:, :2]].min(axis=1)
    for side in np.argsort(-busy, kind="stable")[:_BASES]:
        part = blank(network)
        part.xyz_mm[sides.marks[side, :2], :2] = 0.0
        part.xyz_mm[sides.marks[side, 1], 1] = sides.value[side] if scaled else ARBITRARY_BASE_MM
        _Propagation(network, plan, part).run(np.arange(len(unsolved)))
        if _laid_on(network, Model(part, levelled=True, scaled=scaled), state):
            return True
    return False


def _laid_on(network: Network, model: Model, state: State) -> bool:
    known, inside = ~np.isnan(state.xyz_mm[:, 0]), ~np.isnan(model.state.xyz_mm[:, 0])
    shared = (known & inside).sum()
    fresh = inside & ~known
    tied = shared >= min(2, known.sum()) or (shared and "azimuth" in network.ties)
    if not tied or not fresh.any() or (inside.sum() < 3 and not model.scaled):
        return False
    motion = fit_to_control(network, model, state.xyz_mm)
    state.xyz_mm[fresh, :2] = motion.move(np.nan_to_num(model.state.xyz_mm[fresh]))[:, :2]
    return True


def _add_height(network: Network, state: State) -> bool:
    """With no height known anywhere, any one will do to level from."""
    plan_done = ~(network.needed & np.isnan(state.xyz_mm))[:, :2].any(axis=1)
    marks = np.flatnonzero(network.needed[:, 2] & plan_done)
    if not len(marks) or np.isfinite(state.xyz_mm[:, 2]).any():
        return False
    state.xyz_mm[marks[0], 2] = 0.0
    return True
