"""Starting values for the solver: from an earlier result where it has them, else found afresh."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.errors import Refusal
from processing.network.arrays import Network, Start, State
from processing.network.checks import describe_sight
from processing.network.datum.frame import plumb_setups, unobserved_turns
from processing.network.heights import approximate_with_heights
from processing.network.results import Adjustment
from processing.network.rotations import from_omega_phi_chi, orthonormal
from processing.network.subset import Part

_PLUMB_RAD = 1e-4
_NOT_LOCATED = "too few observations tie it to the rest of the network"


def without_plumb_angles(network: Network) -> tuple[Network, dict[int, str]]:
    """Straight up or down, hz means nothing and the zenith angle has no derivative.

    Also gives a warning for each such sight, by its number.
    """
    sights = network.sights
    plumb = np.abs(sights.values[1] - np.pi / 2) > np.pi / 2 - _PLUMB_RAD
    if not plumb.any():
        return network, {}
    values = sights.values.copy()
    values[:2, plumb] = np.nan
    warnings = {
        sight: f"the sight {describe_sight(network, sight)} is at the zenith or nadir, where hz is "
        "undefined, so its angles are left out. Sight that target from further aside"
        for sight in np.flatnonzero(plumb).tolist()
    }
    return replace(network, sights=replace(sights, values=values)), warnings


def start(network: Network, previous: Adjustment | None, plumb: Mapping[int, str]) -> Part:
    known = None if previous is None else _recall(network, previous)
    if known is not None and not _missing(network, known).any():
        return located_part(network, Start(known, {}))
    try:
        found = approximate_with_heights(network, known)
    except Refusal as refusal:
        raise type(refusal)("; ".join([*plumb.values(), str(refusal)])) from None
    lost = _missing(network, found.state)
    reasons = dict(found.reasons)
    for sight, warning in plumb.items():
        if lost[target := network.sights.target[sight]]:
            reasons[network.marks[target]] = warning
    return located_part(network, Start(found.state, reasons))


def state_by_name(
    network: Network, xyz_mm: Mapping[str, FloatArray], rotations: Mapping[str, FloatArray]
) -> State:
    """A set-up with no rotation stands as its prior has it."""
    nowhere = np.full(3, np.nan)
    xyz = np.array([xyz_mm.get(name, nowhere) for name in network.marks], float)
    rotation = from_omega_phi_chi(network.angles_rad)
    for row, name in enumerate(network.setups):
        rotation[row] = rotations.get(name, rotation[row])
    return State(np.where(np.isnan(xyz), network.given_mm, xyz), rotation)


def located_part(network: Network, start: Start) -> Part:
    missing = _missing(network, start.state)
    rotation = start.state.rotation.copy()
    if (unknown := np.isnan(rotation).any(axis=(1, 2))).any():
        rotation[unknown] = from_omega_phi_chi(network.angles_rad[unknown])
    state = State(np.where(network.needed, np.nan_to_num(start.state.xyz_mm), 0.0), rotation)
    names = network.marks + network.setups
    lost = [names[block] for block in np.flatnonzero(missing)]
    reasons = {name: start.reasons.get(name, _NOT_LOCATED) for name in lost}
    return Part(network, state, reasons).without(missing, _NOT_LOCATED)


def _missing(network: Network, state: State) -> BoolArray:
    """(blocks,) the marks and set-ups that have no value."""
    marks = (np.isnan(state.xyz_mm) & network.needed).any(axis=1)
    setups = np.isnan(state.rotation).any(axis=(1, 2))
    if setups.any():
        plumb = plumb_setups(network)
        idle = unobserved_turns(network)
        setups &= ~(idle[:, 0] | (idle[:, 2] & plumb))
    return np.concatenate([marks, setups])


def _recall(network: Network, previous: Adjustment) -> State | None:
    rows = [previous.index.get(name, -1) for name in network.marks]
    xyz = np.vstack([previous.xyz_mm, np.full(3, np.nan)])[rows]
    rotation = np.full((len(network.setups), 3, 3), np.nan)
    for row, name in enumerate(network.setups):
        pose = previous.stations.get(name)
        if pose is not None and pose.mark == network.marks[network.setup_mark[row]]:
            rotation[row] = pose.rotation
    # No step of the solver takes out a stretch, so rounding would pile up from call to call.
    return None if np.isnan(xyz).all() else State(xyz, orthonormal(rotation))
