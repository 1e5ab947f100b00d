"""What the rays left open, located from control, first guesses and single readings."""

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State
from processing.network.start.completion import Completion
from processing.network.start.placing import Model, placement
from processing.network.start.readings import HZ, Readings, readings_of

ARBITRARY_BASE_MM = 5000.0
SEEDS = 3  # Bases tried for a part that has to be built in a frame of its own.


def blank(network: Network) -> State:
    return State(
        np.full((len(network.marks), 3), np.nan), np.full((len(network.setups), 3, 3), np.nan)
    )


def unlocated(network: Network, state: State) -> BoolArray:
    return np.asarray((network.needed & np.isnan(state.xyz_mm)).any(axis=1))


def finish(network: Network, state: State) -> dict[int, FloatArray]:
    """Fills in the state. Gives the rival places of the marks that stay ambiguous."""
    leads = _leads(network, state)
    if not len(leads):
        return {}
    readings = readings_of(network)
    completion = Completion(network, readings, state)
    guessed = completion.adopt(network.given_mm)
    completion.run(np.union1d(leads, guessed))
    for _ in range(SEEDS):
        if not _add_plan_part(network, readings, state) and not _add_height(network, state):
            break
        completion = Completion(network, readings, state)
        completion.run(_leads(network, state))
    return completion.rivals


def _leads(network: Network, state: State) -> IntArray:
    """The open marks that have something to go on besides rays, which have been tried."""
    sights = network.sights
    open_ = unlocated(network, state)
    open_[network.setup_mark[np.isnan(state.rotation[:, 0, 0])]] = True
    other = np.asarray(np.isfinite(network.given_mm).any(axis=1))
    partly_given = other & ~np.isfinite(network.given_mm + network.given_sigma_mm).all(axis=1)
    single = np.isnan(sights.values[0] + sights.values[1]) | partly_given[sights.target]
    other[sights.target[single]] = other[network.setup_mark[sights.setup[single]]] = True
    for ties in network.ties.values():
        other[ties.marks] = True
    return np.flatnonzero(open_ & other)


def _add_plan_part(network: Network, readings: Readings, state: State) -> bool:
    """A traverse with no backsight, say: built on one of its sides, then laid on what is known."""
    open_ = np.isnan(state.xyz_mm[:, 0])
    plan = readings[~readings.axes[:, 2] & ~readings.of_kinds("azimuth", "dx", "dy", "x", "y")]
    if not (plan.of_kinds("angle") | (plan.kind == HZ)).any():
        return False
    sides = plan[open_[plan.marks[:, 0]] | open_[plan.marks[:, 1]]]
    measured = sides.of_kinds("horizontal_distance")
    if not (scaled := bool(measured.any())):
        plan = plan[~plan.of_kinds("horizontal_distance")]
    sides = sides[measured] if scaled else sides
    busy = np.bincount(plan.marks[:, 0], minlength=len(open_))[sides.marks[:, :2]].min(axis=1)
    for side in np.argsort(-busy, kind="stable")[:SEEDS]:
        part = blank(network)
        part.xyz_mm[sides.marks[side, :2], :2] = 0.0
        part.xyz_mm[sides.marks[side, 1], 1] = sides.value[side] if scaled else ARBITRARY_BASE_MM
        Completion(network, plan, part).run(np.arange(len(open_)))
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
    motion = placement(network, model, state.xyz_mm)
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
