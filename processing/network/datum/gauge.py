"""The datum defect: the freedoms that observations and control leave, and what settles them.

The solver holds a few unknowns so that its equations are regular. Each step, and at the end the
covariance, is then carried to the chosen datum along the open freedoms. That is Baarda's
S-transformation (*S-transformations and Criterion Matrices*, 1973); bundle adjustment calls the
choice a gauge. Freedoms are (7, defect), and the unknowns' motions along them (3 blocks, defect).
"""

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State
from processing.network.datum.frame import (
    COORDINATE_KINDS,
    SCALE,
    Frame,
    controlled,
    has_sight_distances,
    unobserved_turns,
)
from processing.network.datum.freedoms import (
    NO_SCALE,
    RANK,
    OpenDatum,
    name_freedoms,
    open_control,
    row_spaces,
)
from processing.network.datum.height_scale import mark_heights
from processing.network.rotations import (
    angle_rates,
    from_omega_phi_chi,
    less_slopes,
    to_omega_phi_chi,
)
from processing.network.solver.rows import held_turns
from processing.network.survey import Datum

_TAKES_PART = 1e-5  # Of a unit motion: a hundred times the tolerance of the rank.
_ON_DATUM = 1e-12  # Radians or mm: rounding, and under 0.00001 mm at ten kilometres.


class Gauge:
    """`any_scale` lets a network without scale keep the size of its starting values.

    With `height_scale`, uneven heights over a mark take the scale from the first guesses.
    """

    def __init__(
        self,
        network: Network,
        state: State,
        datum: Datum,
        *,
        any_scale: bool,
        height_scale: bool = True,
    ) -> None:
        self._network, self._frame = network, Frame(network, state)
        self._idle = _idle_unknowns(network)
        self.fixed = self._idle | np.concatenate([network.given_sigma_mm == 0, held_turns(network)])
        self.held = self.fixed.copy()
        self._inner = _inner_coordinates(network, datum)
        self._setup = _datum_setup(network, datum, self._idle[len(network.marks) :, 2])
        self._heights_mm = np.zeros(len(network.marks))
        self.scale_from_heights = False
        self._holds_the_datum = False
        self._open_freedoms(state, has_scale=has_sight_distances(network))
        if self.scale_is_open and not self.tilt_is_open and self._has_guesses():
            heights = mark_heights(network, state)
            # A height that all share is a shift in z, which fixed heights would forbid.
            held_z = controlled(network)[:, 2]
            shared_mm = heights.heights_mm[held_z].mean() if held_z.any() else 0.0
            self._heights_mm = heights.heights_mm - shared_mm
            if heights.give_scale and height_scale:
                self.scale_from_heights = True
                self._open_freedoms(state, has_scale=True)
        self.description = "control"
        if self.defect:
            self._settle(state, any_scale)
        if self.scale_from_heights:
            self.description += "; the scale rests on the instrument and target heights alone"

    def suits(self, network: Network) -> bool:
        """Whether it also serves the same network with more pointings."""
        own = self._network
        if self.scale_is_open or (network.marks, network.setups) != (own.marks, own.setups):
            return False
        return np.array_equal(self._idle, _idle_unknowns(network))

    def _has_guesses(self) -> bool:
        """Whether first guesses of two marks could give the network a size."""
        guessed = self._inner & ~np.isnan(self._network.given_mm)
        return bool(guessed.any() and (guessed | controlled(self._network)).any(axis=1).sum() > 1)

    def _open_freedoms(self, state: State, *, has_scale: bool) -> None:
        self._freedoms = self._unchecked_motions(state, has_scale)
        self.defect = self._freedoms.shape[1]
        is_open = (np.abs(self._freedoms).max(axis=1, initial=0) > _TAKES_PART).tolist()
        self.scale_is_open: bool = is_open[SCALE]
        self.tilt_is_open: bool = is_open[3] or is_open[4]

    def _unchecked_motions(self, state: State, has_scale: bool) -> FloatArray:
        """(7, defect) motions that change no observation, and yet move something."""
        _, rates = self._frame.conditions(
            _at_priors(self._network, state), controlled(self._network)
        )
        if has_scale:
            rates = np.vstack([rates, np.eye(7)[SCALE]])
        unchecked = row_spaces(rates)[1]
        if not unchecked.size:
            return unchecked
        moves = self._frame.of_blocks(state)[~self._idle] @ unchecked
        moving, _ = row_spaces(moves)
        return unchecked @ moving

    def motions(self, state: State) -> FloatArray:
        """(3 blocks, defect): how the unknowns follow the open freedoms."""
        rates = self._frame.of_blocks(state)
        rates[: len(self._heights_mm), 2, SCALE] += self._heights_mm / self._frame.extent_mm
        motions = rates.reshape(-1, 7) @ self._freedoms
        motions[self.fixed.ravel()] = 0.0
        return motions

    def _settle(self, state: State, any_scale: bool) -> None:
        """First guesses among the inner coordinates place the network; then the first station."""
        network, motions = self._network, self.motions(state)
        guessed = self._inner & ~np.isnan(network.given_mm)
        self._guessed = np.flatnonzero(guessed)
        at_guesses = self.motions(
            State(np.where(guessed, network.given_mm, state.xyz_mm), state.rotation)
        )[self._guessed]
        settled, left = row_spaces(at_guesses)
        self._by_guesses = (at_guesses @ settled).T
        self._keeps_size = np.abs(self._freedoms[SCALE] @ left).max(initial=0) > _TAKES_PART
        if self._keeps_size and not any_scale:
            raise OpenDatum(NO_SCALE)
        self._check_settled(motions)
        own = self._station_scalars()
        scaled = motions.copy()
        scaled[network.needed.size :] *= self._frame.extent_mm
        self._pinned = _independent_rows(scaled @ left, own)
        # A turn about an oblique line may never bring an angle to zero, so it stays as it is.
        turns = row_spaces((self._freedoms[3:6] @ left).T)[0]
        oblique = turns.shape[1] < 3 and np.abs(turns[:2]).max(initial=0) > 1e-3
        self._at_zero = np.isin(self._pinned, own[3:] if oblique else own)
        self.held.flat[_independent_rows(scaled, own)] = True
        self.description = self._describe()
        if not self._inner.any():
            self._holds_the_datum = not self._constraints(state)[1][:, ~self.held.ravel()].any()

    def _station_scalars(self) -> IntArray:
        """The datum station's heading, tilts and position."""
        if self._setup is None:
            return np.empty(0, np.intp)
        mark, turn = self._network.setup_mark[self._setup], len(self._network.marks) + self._setup
        return np.array(
            [3 * turn + 2, 3 * turn, 3 * turn + 1, 3 * mark, 3 * mark + 1, 3 * mark + 2]
        )

    def _check_settled(self, motions: FloatArray) -> None:
        """A station may settle only those axes of which the control says nothing."""
        network = self._network
        if self._inner.any():
            left = row_spaces(motions[np.flatnonzero(self._inner)])[1]
            if left.size:
                what = name_freedoms(self._freedoms @ left)
                raise OpenDatum(f"the free datum's points leave {what} undetermined: choose more")
            return
        observed_axes = np.isin(COORDINATE_KINDS, list(network.ties))
        axes = controlled(network).any(axis=0) | observed_axes
        moves = motions[: network.needed.size].reshape(-1, 3, self.defect)[:, axes]
        harmful = row_spaces(moves.reshape(-1, self.defect))[0]
        if harmful.size:
            raise open_control(self._freedoms @ harmful)

    def _describe(self) -> str:
        network = self._network
        if self._inner.any():
            rest = f"inner constraints on {self._inner.any(axis=1).sum()} marks"
        elif self._setup is None:
            rest = f"the position of {network.marks[self._pinned[0] // 3]}"
        else:
            rest = f"the frame of station {network.setups[self._setup]}"
        if controlled(network).any() or set(COORDINATE_KINDS) & set(network.ties):
            return f"control, with {name_freedoms(self._freedoms)} from {rest}"
        return rest

    def _constraints(self, state: State) -> tuple[FloatArray, FloatArray]:
        """How far the state is off the datum (defect,), and the rates (defect, 3 blocks)."""
        network, by_guesses = self._network, len(self._by_guesses)
        off, rates = np.zeros(self.defect), np.zeros((self.defect, self.held.size))
        shift = (state.xyz_mm - network.given_mm).ravel()[self._guessed]
        off[:by_guesses] = self._by_guesses @ shift
        rates[:by_guesses, self._guessed] = self._by_guesses
        for block in np.unique(self._pinned // 3).tolist():
            if block < len(network.marks):
                values, of_block = state.xyz_mm[block], np.eye(3)
            else:
                values = to_omega_phi_chi(state.rotation[block - len(network.marks)])
                of_block = angle_rates(values)
            rows = np.flatnonzero(self._pinned // 3 == block)
            axes = self._pinned[rows] % 3
            off[by_guesses + rows] = values[axes] * self._at_zero[rows]
            rates[by_guesses + rows, 3 * block : 3 * block + 3] = of_block[axes]
        return off, rates

    def seat(self, state: State) -> State:
        """The state moved onto the datum, from however far."""
        if self.defect >= 6 and self._setup is not None and not len(self._by_guesses):
            back = state.rotation[self._setup].T
            if np.linalg.matrix_rank(self._freedoms[3:6], RANK) == 3:
                state = State(state.xyz_mm @ back.T, back @ state.rotation)
        for _ in range(20):
            off, rates = self._constraints(state)
            response = rates @ self.motions(state)
            if self._keeps_size:  # Holding a coordinate instead would shrink the figure.
                response[-1] = self._freedoms[SCALE]
            motion = self._freedoms @ np.linalg.solve(response, -off)
            if np.abs(motion).max() < 1e-6 * self._frame.extent_mm:
                break
            state = self._frame.moved(state, motion)
        return state

    def constrain(self, state: State, step: FloatArray) -> FloatArray:
        """The same change of shape as `step` (blocks, 3), but ending on the datum."""
        if not self.defect:
            return step
        if self._holds_the_datum and self._is_at_origin(state):
            return step
        off, rates = self._constraints(state)
        motions = self.motions(state)
        along = np.linalg.solve(rates @ motions, off + rates @ step.ravel())
        return step - (motions @ along).reshape(-1, 3)

    def _is_at_origin(self, state: State) -> bool:
        """Whether the datum station stands at the origin, with the frame's own axes."""
        if self._setup is None or not self._at_zero.all():
            return False
        off_mm = state.xyz_mm[self._network.setup_mark[self._setup]]
        off_rad = state.rotation[self._setup] - np.eye(3)
        return bool(max(np.abs(off_mm).max(), np.abs(off_rad).max()) < _ON_DATUM)

    @property
    def transforms(self) -> bool:
        """False if the held unknowns are the datum itself, as a station's frame mostly is."""
        return bool(self.defect) and not self._holds_the_datum

    def transformation(self, state: State) -> tuple[FloatArray, FloatArray]:
        """D and C, both (3 blocks, defect), such that I - D C^T carries errors to the datum."""
        motions = self.motions(state)
        if self._inner.any():
            rates = np.zeros_like(motions)
            rates[np.flatnonzero(self._inner)] = motions[np.flatnonzero(self._inner)]
        else:
            rates = self._constraints(state)[1].T
        return motions @ np.linalg.inv(rates.T @ motions), rates


def _at_priors(network: Network, state: State) -> State:
    """With weighted angles at their priors. A turn about z trades a set-up's omega for its phi,
    so the slightest tilt would otherwise seem to settle the network's heading.
    """
    sigmas_rad = network.angle_sigmas_rad
    weighted = (sigmas_rad > 0) & (sigmas_rad < np.inf)
    if not weighted.any():
        return state
    rotation = less_slopes(state.rotation, network.slopes_rad)
    angles_rad = np.where(weighted, network.angles_rad, to_omega_phi_chi(rotation))
    return State(state.xyz_mm, less_slopes(from_omega_phi_chi(angles_rad), -network.slopes_rad))


def _idle_unknowns(network: Network) -> BoolArray:
    """(blocks, 3) those on which no observation depends."""
    return np.concatenate([~network.needed, unobserved_turns(network)])


def _independent_rows(matrix: FloatArray, preferred: IntArray) -> IntArray:
    """As many independent rows as the matrix has columns, the preferred ones first."""
    chosen, open_axes = [], np.eye(matrix.shape[1])
    for _ in range(matrix.shape[1]):
        usable = preferred[np.linalg.norm(matrix[preferred] @ open_axes, axis=1) > 1e-2]
        row = usable[0] if len(usable) else np.linalg.norm(matrix @ open_axes, axis=1).argmax()
        direction = matrix[row] @ open_axes
        open_axes = open_axes - np.outer(direction, direction) / (direction @ direction)
        chosen.append(row)
    return np.array(chosen, np.intp)


def _inner_coordinates(network: Network, datum: Datum) -> BoolArray:
    inner = np.full(network.needed.shape, datum.kind == "free" and not datum.inner)
    if datum.inner and datum.kind != "station":
        rows = {name: row for row, name in enumerate(network.marks)}
        for name, axes in datum.inner:
            if name in rows:
                inner[rows[name]] |= np.array([axis in axes.lower() for axis in "xyz"])
        if datum.kind == "free" and not inner.any():
            raise OpenDatum("none of the free datum's points is solved: check their names")
    inner &= network.needed & (network.given_sigma_mm > 0)
    return inner


def _datum_setup(network: Network, datum: Datum, without_hz: BoolArray) -> int | None:
    """The set-up of that name or else over that mark; by default the first that reads hz."""
    if datum.station is None:
        return int(without_hz.argmin()) if network.setups else None
    for names in (network.setups, [network.marks[mark] for mark in network.setup_mark]):
        if datum.station in names:
            return names.index(datum.station)
    raise OpenDatum(
        f"the datum station {datum.station} is not among the solved stations "
        f"({', '.join(network.setups)})"
    )
