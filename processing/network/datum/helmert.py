"""Bring starting values, as one rigid figure, close to the control: a Helmert transformation.

Control may be partial, and azimuths and priors on angles count too, so there is no closed form. It
is found by Gauss-Newton on the seven motions of `frame`, from several headings if need be. Misfits
are (conditions,) in mm, and their rates (conditions, 7).
"""

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.network.arrays import Network, State
from processing.network.datum.frame import SCALE, Frame, controlled, has_sight_distances
from processing.network.datum.freedoms import RANK, row_spaces
from processing.network.kinds import KINDS
from processing.network.rotations import from_omega_phi_chi, to_omega_phi_chi
from processing.network.survey import Triple

_GUESS_WEIGHT = 1e-3  # So small that first guesses settle only what the control leaves open.
_CLOSE = 1e-3  # Of the extent.
_SETTLED = 1e-5  # Of the extent: a move that the adjustment's first step takes up exactly.
_FITS_MM = 1.0  # So little turns no sight by more than a step or two can put right.
_QUARTER = np.pi / 2
_NO_TURN = (0.0, 0.0, 0.0)
_HEADINGS = [(0.0, 0.0, _QUARTER), (0.0, 0.0, 2 * _QUARTER), (0.0, 0.0, -_QUARTER)]
_TILTS = [(_QUARTER, 0.0, 0.0), (-_QUARTER, 0.0, 0.0), (0.0, _QUARTER, 0.0), (0.0, -_QUARTER, 0.0)]


def helmert_fit(network: Network, state: State) -> State:
    """The figure where it best fits control, first guesses, azimuths and priors on angles."""
    frame = Frame(network, state)
    best, misfit_mm = _gauss_newton(frame, state)
    for turn in _HEADINGS + _TILTS:
        if misfit_mm < _CLOSE * frame.extent_mm:
            break
        other, other_misfit_mm = _gauss_newton(frame, _turned(frame, state, turn))
        if other_misfit_mm < 0.5 * misfit_mm:
            best, misfit_mm = other, other_misfit_mm
    return best


def rival_helmert_fits(network: Network, placed: State) -> list[State]:
    """Every upright way in which the figure fits its control, if that is a bare minimum.

    The first has its open coordinates furthest on the positive side, as a 3-2-1 datum means it.
    """
    if not _may_fit_twice(network, placed):
        return [placed]
    frame = Frame(network, placed)
    found = [_gauss_newton(frame, _turned(frame, placed, turn)) for turn in [_NO_TURN, *_HEADINGS]]
    limit_mm = 2 * min(misfit_mm for _, misfit_mm in found) + 0.1 * _CLOSE * frame.extent_mm
    distinct: list[State] = []
    for state, misfit_mm in found:
        gaps_mm = [np.abs(state.xyz_mm - other.xyz_mm).max() for other in distinct]
        fresh = min(gaps_mm, default=np.inf) > 10 * _CLOSE * frame.extent_mm
        if misfit_mm < limit_mm and fresh and (state.rotation[:, 2, 2] > 0).all():
            distinct.append(state)
    given = controlled(network)
    still_open = ~given & network.needed & (given.sum(axis=1) == 2)[:, None]
    return sorted(distinct, key=lambda state: -state.xyz_mm[still_open].sum()) or [placed]


def _may_fit_twice(network: Network, state: State) -> bool:
    """Whether control that leaves no freedom has x without y somewhere, or y without x."""
    given = controlled(network)
    if not (given[:, 0] ^ given[:, 1]).any():
        return False
    rates = Frame(network, state).conditions(state, given)[1]
    return row_spaces(rates[:, : SCALE if _has_lengths(network) else None])[1].size == 0


def _turned(frame: Frame, state: State, turn_rad: Triple) -> State:
    return frame.moved(state, np.array([0, 0, 0, *turn_rad, 0]) * frame.extent_mm)


def _has_lengths(network: Network) -> bool:
    return has_sight_distances(network) or any(KINDS[kind].positive for kind in network.ties)


def _gauss_newton(frame: Frame, state: State) -> tuple[State, float]:
    """Gauss-Newton on the motions, with the misfit that is left."""
    lengths = _has_lengths(frame.network)
    for _ in range(30):
        misfit, rates = _conditions(frame, state)
        if np.abs(misfit).max(initial=0.0) < min(_FITS_MM, 0.1 * _CLOSE * frame.extent_mm):
            break
        rates[:, SCALE] *= not lengths
        motion = np.linalg.lstsq(rates, misfit, rcond=RANK)[0].astype(float)
        if np.abs(motion).max() < _SETTLED * frame.extent_mm:
            break
        bend = np.abs(motion[3:]).max() / frame.extent_mm
        motion[3:] /= max(1.0, bend)
        state = frame.moved(state, motion)
    return state, float(np.sqrt(misfit @ misfit / max(len(misfit), 1)))


def _conditions(frame: Frame, state: State) -> tuple[FloatArray, FloatArray]:
    network = frame.network
    misfit, rates = frame.conditions(state, controlled(network))
    guessed: BoolArray = network.needed & ~np.isnan(network.given_mm) & ~controlled(network)
    if not guessed.any():
        return misfit, rates
    guess_misfit, guess_rates = frame.coordinate_conditions(state, guessed)
    weight = _GUESS_WEIGHT if controlled(network).any() else 1.0
    return np.append(misfit, weight * guess_misfit), np.vstack([rates, weight * guess_rates])


def with_fixed_angles(network: Network, state: State) -> State:
    rotation, fixed = state.rotation.copy(), network.angle_sigmas_rad == 0
    if fixed.any():
        some = fixed.any(axis=1)
        angles = np.where(fixed[some], network.angles_rad[some], to_omega_phi_chi(rotation[some]))
        rotation[some] = from_omega_phi_chi(angles)
    return State(np.where(network.needed, state.xyz_mm, 0.0), rotation)


def with_fixed_coordinates(network: Network, state: State) -> State:
    fixed = network.needed & (network.given_sigma_mm == 0)
    return State(np.where(fixed, network.given_mm, state.xyz_mm), state.rotation)
