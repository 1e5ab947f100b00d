"""Starting values for what appended pointings bring, at a cost that only they determine."""

from dataclasses import replace
from itertools import compress

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network import starting, waiting
from processing.network.arrays import Network, Sights, Start, State, numbered
from processing.network.datum.frame import plumb_setups
from processing.network.heights import approximate_with_heights
from processing.network.rotations import orthonormal
from processing.network.sightlines import UP, directions
from processing.network.solving import Solution
from processing.network.subset import Part, keep_sights
from processing.rigid_fit import kabsch

FEWEST_SETUPS = 3  # Two may have a twin solution, so nothing is taken over from them.
# A free station is taken without the full search only if it is plainly good: its targets spread
# across their line by this share of the longest sight, and fit to this share of that spread.
_NARROWEST = 0.002
_WORST_MISFIT = 0.005


def places(names: tuple[str, ...], among: tuple[str, ...]) -> IntArray:
    """Each name's place among the others, or -1."""
    if names == among:
        return np.arange(len(names))
    numbers = numbered(among)
    return np.array([numbers.get(name, -1) for name in names], np.intp)


def recalled(network: Network, state: State, of_network: Network) -> State:
    """The state of another network by this one's numbers, with NaN for what it lacks."""
    xyz_mm = np.where(of_network.needed, state.xyz_mm, np.nan)
    xyz_mm = np.vstack([xyz_mm, np.full(3, np.nan)])
    rotation = np.vstack([state.rotation, np.full((1, 3, 3), np.nan)])
    return State(
        xyz_mm.take(places(network.marks, of_network.marks), axis=0),
        rotation.take(places(network.setups, of_network.setups), axis=0),
    )


def located(network: Network, earlier: Solution, added: int) -> Part:
    """The part of `network` that can be solved with its last `added` sights.

    What `earlier` solved stands where it does without the blunders.
    """
    known = recalled(network, earlier.screening.clean.state, earlier.part.network)
    known = replace(known, rotation=orthonormal(known.rotation))
    unknown_marks = np.asarray((np.isnan(known.xyz_mm) & network.needed).any(axis=1))
    unknown_setups = np.isnan(known.rotation[:, 0, 0]) | unknown_marks[network.setup_mark]
    linked = _waiting_with_last(network, unknown_marks, unknown_setups, added)
    reasons = dict(earlier.part.reasons)
    if linked.any():
        sights = keep_sights(network.sights, linked)
        setup = sights.setup[0]
        marks = np.zeros(len(network.marks), bool)
        marks[sights.target] = marks[network.setup_mark[setup]] = True
        found = None
        if (sights.setup == setup).all() and not _others_bear_on(network, marks & unknown_marks):
            found = _place_polar(network, sights, known, not unknown_setups[setup])
        if found is None:
            return starting.located_part(network, _searched(network, known))
        reasons |= found
    if not (np.isnan(known.xyz_mm).any() or np.isnan(known.rotation).any()):
        return Part(network, known, {})
    part = starting.located_part(network, Start(known, reasons))
    # Control that only unsolved set-ups sight is not itself unsolved.
    is_control = np.asarray((network.given_sigma_mm < np.inf).all(axis=1))
    control = set(compress(network.marks, is_control.tolist())) - reasons.keys()
    return replace(part, reasons={k: why for k, why in part.reasons.items() if k not in control})


def _searched(network: Network, known: State) -> Start:
    """The full search, whose new marks and set-ups are then laid onto the known ones."""
    start = approximate_with_heights(network, known)
    found = start.state
    common = np.isfinite(known.xyz_mm + found.xyz_mm).all(axis=1)
    if np.count_nonzero(common) < 3:
        return start
    source_mm, target_mm = found.xyz_mm[common], known.xyz_mm[common]
    source_centre_mm, target_centre_mm = source_mm.mean(axis=0), target_mm.mean(axis=0)
    source_mm, target_mm = source_mm - source_centre_mm, target_mm - target_centre_mm
    turn = kabsch(target_mm.T @ source_mm)[0]
    scale = np.linalg.norm(target_mm) / np.linalg.norm(source_mm)
    xyz_mm = scale * (found.xyz_mm - source_centre_mm) @ turn.T + target_centre_mm
    if (np.isnan(xyz_mm) != np.isnan(found.xyz_mm)).any():  # Marks in plan or height alone.
        return start
    xyz_mm = np.where(np.isnan(known.xyz_mm), xyz_mm, known.xyz_mm)
    rotation = np.where(np.isnan(known.rotation), turn @ found.rotation, known.rotation)
    return Start(State(xyz_mm, rotation), start.reasons)


def _waiting_with_last(
    network: Network, unknown_marks: BoolArray, unknown_setups: BoolArray, added: int
) -> BoolArray:
    """(sights,) those that unknown marks and set-ups link to the last ones."""
    sights = network.sights
    open_sights = np.flatnonzero(unknown_marks[sights.target] | unknown_setups[sights.setup])
    setup, target = sights.setup[open_sights], sights.target[open_sights]
    station = network.setup_mark[setup]
    linked, count = open_sights >= len(sights.id) - added, 0
    while count < (count := int(linked.sum())):
        marks, setups = np.zeros_like(unknown_marks), np.zeros_like(unknown_setups)
        marks[target[linked]] = marks[station[linked]] = setups[setup[linked]] = True
        marks &= unknown_marks
        linked = marks[target] | marks[station] | (setups & unknown_setups)[setup]
    chosen = np.zeros(len(sights.id), bool)
    chosen[open_sights[linked]] = True
    return chosen


def _others_bear_on(network: Network, marks: BoolArray) -> bool:
    """Whether control, a first guess or an observation other than a pointing has any of them."""
    tied = any(marks[ties.marks].any() for ties in network.ties.values())
    return tied or not np.isnan(network.given_mm[marks]).all()


def _place_polar(
    network: Network, sights: Sights, known: State, is_oriented: bool
) -> dict[str, str] | None:
    """The usual work of one set-up: polar points, and free stationing on points with distances.

    Writes what it places into `known`, and says why the rest waits. None if it is no such case.
    """
    setup = sights.setup[0]
    station = network.setup_mark[setup]
    name, targets = network.setups[setup], [network.marks[mark] for mark in sights.target]
    hz, zenith, distance_mm = sights.values
    if np.isnan(hz + zenith).any() or np.isin(sights.target, network.setup_mark).any():
        return None
    if is_oriented and np.isnan(distance_mm).all():
        return {target: waiting.one_ray(target, name) for target in targets}
    if np.isnan(distance_mm).any():
        return None
    local_mm = directions(hz, zenith) * distance_mm[:, None]
    rise_mm = np.outer(sights.rise_mm, UP)
    is_shared = ~np.isnan(known.xyz_mm[sights.target].sum(axis=1))
    if not is_oriented:
        if (needed := _targets_needed(network, setup, known)) is None:
            return None
        if (shared := len(set(sights.target[is_shared].tolist()))) < needed:
            why = waiting.too_few_shared(name, shared, needed)
            unshared = compress(targets, ~is_shared)
            reasons = {target: waiting.seen_only_from(target, name) for target in unshared}
            return {name: why, network.marks[station]: why} | reasons
        aimed_at_mm = (known.xyz_mm[sights.target] + rise_mm)[is_shared]
        if (pose := _free_station(local_mm[is_shared], aimed_at_mm, levelled=needed == 2)) is None:
            return None
        known.rotation[setup], known.xyz_mm[station] = pose
    xyz_mm = known.xyz_mm[station] + local_mm @ known.rotation[setup].T - rise_mm
    known.xyz_mm[sights.target[~is_shared]] = xyz_mm[~is_shared]
    return {}


def _targets_needed(network: Network, setup: int, known: State) -> int | None:
    """Two for a levelled free station, three for any other. None if more is known of it."""
    solved, plumb = ~np.isnan(known.rotation[:, 0, 0]), plumb_setups(network)
    station = network.setup_mark[setup]
    is_free = np.isnan(known.xyz_mm[station]).all() and station not in network.sights.target
    if not is_free or network.angles_rad[setup].any() or network.slopes_rad[setup].any():
        return None
    priors = np.isfinite(network.angle_sigmas_rad[setup]).tolist()
    if priors == [True, True, False] and plumb[solved].any():
        return 2
    return None if any(priors) else 3


def _free_station(
    local_mm: FloatArray, site_mm: FloatArray, *, levelled: bool
) -> tuple[FloatArray, FloatArray] | None:
    """Rotation and position from (k, 3) points in both frames, by Kabsch's method.

    None if they lie near one line or do not fit, which the full search explains.
    """
    local_centre_mm, site_centre_mm = local_mm.mean(axis=0), site_mm.mean(axis=0)
    local_arms_mm, site_arms_mm = local_mm - local_centre_mm, site_mm - site_centre_mm
    correlation = site_arms_mm.T @ local_arms_mm
    if levelled:  # Only the plan counts, and z is laid on z more firmly than anything else.
        correlation[2] = correlation[:, 2] = 0.0
        correlation[2, 2] = 2 * np.abs(correlation).sum()
    rotation, spreads_mm2 = kabsch(correlation)
    width_mm = np.sqrt(spreads_mm2[1])
    misfit_mm = np.abs(local_arms_mm @ rotation.T - site_arms_mm).max()
    if width_mm < _NARROWEST * np.abs(local_mm).max() or misfit_mm > _WORST_MISFIT * width_mm:
        return None
    return rotation, site_centre_mm - rotation @ local_centre_mm
