"""Moving a whole network: three shifts, three turns and a change of scale.

All seven are in millimetres: a turn or a change of scale by its effect at the network's extent.
"""

import numpy as np
from scipy.linalg import expm

from processing.arrays import BoolArray, FloatArray
from processing.network.arrays import Network, State, Ties
from processing.network.datum.carriers import height_carriers
from processing.network.kinds import KINDS
from processing.network.rotations import angle_rates, less_slopes, to_omega_phi_chi
from processing.turns import cross_matrix, from_rotation_vector, wrap

SCALE = 6  # Its place among the seven, after the shifts and the turns.
_IDENTITY = np.eye(3)
COORDINATE_KINDS = ("x", "y", "z")


class Frame:
    def __init__(self, network: Network, state: State) -> None:
        self.network = network
        self._carriers = height_carriers(network)
        xyz = np.ascontiguousarray(self.levers_mm(state).T)
        self.centre_mm = xyz.mean(axis=1)
        self.extent_mm = float(max((xyz.max(axis=1) - xyz.min(axis=1)).max() / 2, 1.0))

    def levers_mm(self, state: State) -> FloatArray:
        """(marks, 3) the positions by which the marks follow a motion."""
        return state.xyz_mm if self._carriers is None else state.xyz_mm[self._carriers]

    def of_marks(self, xyz_mm: FloatArray) -> FloatArray:
        """(..., 3, 7): how positions follow each motion."""
        arm = (xyz_mm - self.centre_mm) / self.extent_mm
        motions = np.empty((*arm.shape, 7))
        motions[..., :3], motions[..., 3:6], motions[..., 6] = _IDENTITY, cross_matrix(-arm), arm
        return motions

    def of_turns(self, rotation: FloatArray) -> FloatArray:
        """(setups, 3, 7): how set-ups turn, in their own frames."""
        motions = np.zeros((len(rotation), 3, 7))
        motions[..., 3:6] = rotation.swapaxes(1, 2) / self.extent_mm
        return motions

    def of_blocks(self, state: State) -> FloatArray:
        return np.concatenate([self.of_marks(self.levers_mm(state)), self.of_turns(state.rotation)])

    def moved(self, state: State, motion: FloatArray) -> State:
        """Follows the motion's own path, so a turn about a fixed point leaves it in place."""
        turn = motion[3:6] / self.extent_mm
        generator = np.zeros((4, 4))
        generator[:3, :3] = cross_matrix(turn) + np.eye(3) * motion[SCALE] / self.extent_mm
        generator[:3, 3] = motion[:3] / self.extent_mm
        change = expm(generator)
        xyz = (state.xyz_mm - self.centre_mm) @ change[:3, :3].T
        xyz += self.centre_mm + change[:3, 3] * self.extent_mm
        if self._carriers is not None:
            xyz = state.xyz_mm + (xyz - state.xyz_mm)[self._carriers]
        return State(xyz, from_rotation_vector(turn) @ state.rotation)

    def conditions(self, state: State, given: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The misfit (c,) and its rates (c, 7) of all that ties the network to its frame:
        the chosen `given` coordinates, priors on angles, and observations between marks.
        """
        parts = [self.coordinate_conditions(state, given), self._angle_conditions(state)]
        parts += [self._tie_conditions(state, *item) for item in self.network.ties.items()]
        misfits, rates = zip(*parts, strict=True)
        return np.concatenate(misfits), np.concatenate(rates)

    def coordinate_conditions(
        self, state: State, given: BoolArray
    ) -> tuple[FloatArray, FloatArray]:
        mark, axis = np.nonzero(given)
        rates = self.of_marks(self.levers_mm(state)[mark])[np.arange(len(mark)), axis]
        return self.network.given_mm[mark, axis] - state.xyz_mm[mark, axis], rates

    def _angle_conditions(self, state: State) -> tuple[FloatArray, FloatArray]:
        known = self.network.angle_sigmas_rad < np.inf
        if not known.any():
            return np.empty(0), np.empty((0, 7))
        known &= ~unobserved_turns(self.network)
        rotation = less_slopes(state.rotation, self.network.slopes_rad)
        angles = to_omega_phi_chi(rotation)
        rates = angle_rates(angles) @ self.of_turns(rotation)
        misfit = wrap(self.network.angles_rad - angles)
        return misfit[known] * self.extent_mm, rates[known] * self.extent_mm

    def _tie_conditions(self, state: State, name: str, ties: Ties) -> tuple[FloatArray, FloatArray]:
        kind, ends = KINDS[name], state.xyz_mm[ties.marks]
        computed, gradient = kind.model(ends)
        misfit = wrap(ties.values - computed) if kind.angular else ties.values - computed
        rates = np.einsum(
            "kei,keij->kj", gradient, self.of_marks(self.levers_mm(state)[ties.marks])
        )
        size = np.linalg.norm(gradient, axis=(1, 2))
        usable = size > 0  # Not so with coincident ends, which the solver refuses by name.
        return (misfit / size)[usable], (rates / size[:, None])[usable]


def has_sight_distances(network: Network) -> bool:
    return not np.isnan(network.sights.values[2]).all()


def unobserved_turns(network: Network) -> BoolArray:
    """(setups, 3): without hz a heading plays no part, and without any angle nor does a tilt."""
    sights = network.sights
    has_hz, has_zenith = ~np.isnan(sights.values[:2])
    unobserved = np.ones((len(network.setups), 3), bool)
    unobserved[:, 2][sights.setup[has_hz]] = False
    unobserved[:, 0][sights.setup[has_hz | has_zenith]] = False
    unobserved[:, 1] = unobserved[:, 0]
    return unobserved


def plumb_setups(network: Network) -> BoolArray:
    """Those that are levelled, or whose tilt has a prior."""
    plumb: BoolArray = network.angle_sigmas_rad[:, :2].max(axis=1) < np.inf
    return plumb


def controlled(network: Network) -> BoolArray:
    """(marks, 3) coordinates that control fixes or observes."""
    return network.needed & (network.given_sigma_mm < np.inf)
