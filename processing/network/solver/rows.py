"""Scalar observations that may join any three blocks: all but the pointings to plain targets."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State, Ties
from processing.network.checks import SIGHT_KINDS
from processing.network.kinds import KINDS
from processing.network.rotations import angle_rates, less_slopes, to_omega_phi_chi
from processing.network.solver.pointing_model import PointingModel
from processing.network.solver.sphere import MarksOnSphere, tie_on_sphere
from processing.turns import wrap

ANGLE_KINDS = ("omega", "phi", "chi")
NONE = -1
# Stands in for zero on an angle that no axis of the instrument can hold by itself.
_FIXED_ANGLE_SIGMA_RAD = 1e-9


def kind_names() -> tuple[str, ...]:
    return tuple(dict.fromkeys([*SIGHT_KINDS, *KINDS, *ANGLE_KINDS]))


@dataclass(frozen=True, slots=True)
class Labels:
    """Who observed what, for each row. NONE where a column does not apply."""

    id: IntArray
    kind: IntArray  # Into kind_names().
    sight: IntArray
    setup: IntArray
    station: IntArray  # A mark, as is the target.
    target: IntArray
    sigma: FloatArray  # Infinite for a reading that was not taken.
    angular: BoolArray

    @staticmethod
    def join(parts: "list[Labels]") -> "Labels":
        if len(parts) == 1:
            return parts[0]
        names = (column.name for column in fields(Labels))
        return Labels(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass(frozen=True, slots=True)
class Rows:
    """`linearise` gives observed minus computed (g,) and the Jacobian (g, 9), both over sigma,
    and the length of the line that each row runs along (infinite if there is none).
    """

    blocks: IntArray  # (g, 3); a row that needs fewer repeats one.
    labels: Labels
    linearise: Callable[[State], tuple[FloatArray, FloatArray, FloatArray]]


def sight_labels(network: Network, model: PointingModel) -> Labels:
    columns = (network.sights.id[model.chosen], model.chosen, model.setup, model.station)
    ids, sight, setup, station, target = (
        np.concatenate([c] * model.kinds) for c in (*columns, model.target)
    )
    kind = np.repeat(np.arange(model.kinds), len(model.chosen))
    return Labels(ids, kind, sight, setup, station, target, model.sigmas.ravel(), kind < 2)


def sight_rows(network: Network, chosen: IntArray) -> Rows:
    model = PointingModel(network, chosen)
    blocks = np.stack([model.station, len(network.marks) + model.setup, model.target], axis=1)

    def linearise(state: State) -> tuple[FloatArray, FloatArray, FloatArray]:
        misclosure, jacobian, length = model.linearise(state)
        rows = jacobian.swapaxes(1, 2).reshape(-1, 6)
        return misclosure.ravel(), np.hstack([rows, -rows[:, :3]]), np.tile(length, model.kinds)

    return Rows(np.tile(blocks, (model.kinds, 1)), sight_labels(network, model), linearise)


def tie_rows(network: Network, name: str, ties: Ties) -> Rows:
    kind, count = KINDS[name], len(ties.values)
    target = min(1, kind.ends - 1)

    def linearise(state: State) -> tuple[FloatArray, FloatArray, FloatArray]:
        ends = state.xyz_mm[ties.marks]
        ends[:, target, 2] += ties.rise_mm
        on_sphere = None
        if network.earth:
            on_sphere = tie_on_sphere(name, ties, MarksOnSphere.of(network.earth, network, state))
        computed, gradient = on_sphere or kind.model(ends)
        misclosure = wrap(ties.values - computed) if kind.angular else ties.values - computed
        jacobian = np.zeros((count, 9))
        jacobian[:, : 3 * kind.ends] = gradient.reshape(count, -1) / ties.sigmas[:, None]
        length = np.full(count, np.inf)
        if kind.angular or kind.positive:
            line = (ends[:, target] - ends[:, 0]) * [axis in kind.axes for axis in "xyz"]
            length = np.linalg.norm(line, axis=1)
        return misclosure / ties.sigmas, jacobian, length

    none = np.full(count, NONE)
    labels = Labels(
        id=ties.id,
        kind=np.full(count, kind_names().index(name)),
        sight=none,
        setup=none,
        station=ties.marks[:, 0] if kind.ends > 1 else none,
        target=ties.marks[:, target],
        sigma=ties.sigmas,
        angular=np.full(count, kind.angular),
    )
    return Rows(ties.marks[:, np.arange(3) % kind.ends], labels, linearise)


def control_rows(network: Network) -> list[Rows]:
    """Control that has a sigma is an observation of a coordinate."""
    sigmas = network.given_sigma_mm
    weighted = network.needed & (sigmas > 0) & (sigmas < np.inf)
    rows: list[Rows] = []
    if not weighted.any():
        return rows
    for axis, name in enumerate("xyz"):
        if count := len(marks := np.flatnonzero(weighted[:, axis])):
            values, sigma = network.given_mm[marks, axis], sigmas[marks, axis]
            ties = Ties(marks[:, None], values, sigma, np.zeros(count), np.full(count, NONE))
            rows.append(tie_rows(network, name, ties))
    return rows


def held_turns(network: Network) -> BoolArray:
    """(setups, 3) turns about the instrument's axes that fixed angles rule out."""
    fixed = network.angle_sigmas_rad == 0
    held: BoolArray = fixed & fixed[:, :2].all(axis=1, keepdims=True)
    return held


def angle_prior_rows(network: Network) -> list[Rows]:
    setup, axis = np.nonzero((network.angle_sigmas_rad < np.inf) & ~held_turns(network))
    if not (count := len(setup)):
        return []
    sigma = network.angle_sigmas_rad[setup, axis].clip(_FIXED_ANGLE_SIGMA_RAD)
    row = np.arange(count)
    slopes_rad = network.slopes_rad[setup]

    def linearise(state: State) -> tuple[FloatArray, FloatArray, FloatArray]:
        angles = to_omega_phi_chi(less_slopes(state.rotation[setup], slopes_rad))
        rates = less_slopes(angle_rates(angles), -slopes_rad)  # By the instrument's own turns.
        jacobian = np.zeros((count, 9))
        jacobian[:, :3] = rates[row, axis] / sigma[:, None]
        misclosure = wrap(network.angles_rad[setup, axis] - angles[row, axis])
        return misclosure / sigma, jacobian, np.full(count, np.inf)

    none, mark = np.full(count, NONE), network.setup_mark[setup]
    kind = kind_names().index(ANGLE_KINDS[0]) + axis
    labels = Labels(none, kind, none, setup, mark, none, sigma, np.ones(count, bool))
    return [Rows(np.tile(len(network.marks) + setup[:, None], 3), labels, linearise)]
