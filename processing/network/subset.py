"""The part of a network that can be solved."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from processing.arrays import BoolArray
from processing.errors import Refusal
from processing.network.arrays import Network, Sights, State, Ties
from processing.network.indexing import needed_coordinates

_CUT_OFF = "it is observed only together with stations or points that are unsolved"


@dataclass(frozen=True, slots=True)
class Part:
    """A network with a value for every unknown, and why the other names are not in it."""

    network: Network
    state: State
    reasons: Mapping[str, str]

    def without(self, blocks: BoolArray, reason: str) -> "Part":
        """Drops the given marks and set-ups, and all that this cuts off."""
        if not blocks.any():
            return self
        network = self.network
        names = network.marks + network.setups
        reasons = dict.fromkeys(compress(names, blocks), reason) | dict(self.reasons)
        marks, setups, smaller = _restrict(network, ~blocks)
        known = (network.given_sigma_mm < np.inf).all(axis=1)
        cut_off = np.concatenate([~marks & ~known, ~setups])
        reasons |= {name: _CUT_OFF for name in compress(names, cut_off) if name not in reasons}
        if not smaller.marks:
            raise Refusal(nothing_solved(reasons))
        return Part(smaller, State(self.state.xyz_mm[marks], self.state.rotation[setups]), reasons)


def nothing_solved(reasons: Mapping[str, str]) -> str:
    first = "; ".join(f"{name}: {reason}" for name, reason in list(reasons.items())[:3])
    return f"nothing can be solved yet. {first}"


def keep_sights(sights: Sights, keep: BoolArray) -> Sights:
    return Sights(
        setup=sights.setup[keep],
        target=sights.target[keep],
        values=sights.values.compress(keep, axis=1),
        sigmas=sights.sigmas.compress(keep, axis=1),
        rise_mm=sights.rise_mm[keep],
        face_two=sights.face_two[keep],
        id=sights.id[keep],
        instrument_height_mm=sights.instrument_height_mm[keep],
    )


def _keep_ties(ties: Ties, keep: BoolArray) -> Ties:
    return Ties(
        marks=ties.marks[keep],
        values=ties.values[keep],
        sigmas=ties.sigmas[keep],
        rise_mm=ties.rise_mm[keep],
        id=ties.id[keep],
        instrument_height_mm=np.broadcast_to(ties.instrument_height_mm, keep.shape)[keep],
        sight_length_mm=np.broadcast_to(ties.sight_length_mm, keep.shape)[keep],
    )


def _restrict(network: Network, allowed: BoolArray) -> tuple[BoolArray, BoolArray, Network]:
    """The marks and set-ups that keep an observation, and their network."""
    marks, setups = np.split(allowed, [len(network.marks)])
    sights = network.sights
    usable = (setups & marks[network.setup_mark])[sights.setup] & marks[sights.target]
    sights = keep_sights(sights, usable & ~np.isnan(sights.values).all(axis=0))
    ties = {
        kind: _keep_ties(t, keep)
        for kind, t in network.ties.items()
        if (keep := np.all(marks[t.marks], axis=1)).any()
    }
    needed = needed_coordinates(
        len(marks), sights, network.setup_mark, network.angle_sigmas_rad, ties
    )
    marks, setups = needed.sum(axis=1) > 0, np.bincount(sights.setup, minlength=len(setups)) > 0
    mark_number, setup_number = np.cumsum(marks) - 1, np.cumsum(setups) - 1
    smaller = replace(
        network,
        marks=tuple(compress(network.marks, marks)),
        setups=tuple(compress(network.setups, setups)),
        instruments=tuple(compress(network.instruments, setups)),
        setup_mark=mark_number[network.setup_mark[setups]],
        angles_rad=network.angles_rad[setups],
        angle_sigmas_rad=network.angle_sigmas_rad[setups],
        slopes_rad=network.slopes_rad[setups],
        sights=replace(sights, setup=setup_number[sights.setup], target=mark_number[sights.target]),
        ties={kind: replace(t, marks=mark_number[t.marks]) for kind, t in ties.items()},
        given_mm=network.given_mm[marks],
        given_sigma_mm=network.given_sigma_mm[marks],
        needed=needed[marks],
    )
    return marks, setups, smaller
