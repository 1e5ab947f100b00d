"""Station movement: finding the pointing from which on a set-up no longer stood where it began.

This is a change-point search by the likelihood ratio (Quandt, JASA 55, 1960): for each moment, how
much less is the sum of squares with two poses than with one? Without a movement that gain is
chi-squared with six degrees of freedom. For a set-up's k pointings, the misfits are (k, 3) and
their derivatives by the pose (k, 3, 6).
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.diagnosis.refitting import Refit, refit_survey
from processing.network.distributions import chi_squared_exceeded
from processing.network.results import Pose
from processing.network.sightlines import sightlines
from processing.network.survey import FREE, Observation, Setup, Survey

_FALSE_ALARM_RATE = 1e-4  # For a whole sound network.
_FEWEST_POINTINGS = 3  # On either side of the movement; fewer cannot be told from blunders.
_MARGIN = 12.0  # By which one explanation's sum of squares must beat another's.
_MOST_SUSPECTS = 3  # The set-up that moved, and two neighbours that share its misfit.
_MOST_SCREENED = 30  # Ten for each suspect. A movement must beat the worst blunders to be named.
_MOST_STEPS = 12  # How many pointings the screening may be off by; each step is a refit.
_TETHER_MM = 30.0  # Far more than a knock shifts a tripod, so that it biases nothing.
_LARGEST_FACE_ERROR_RAD = 3e-4  # Collimation and index errors of an instrument in use.


@dataclass(frozen=True, slots=True)
class Moved:
    """A set-up that moved between two of its pointings."""

    id: int  # Of the first pointing that shows it.
    station: str
    shift_mm: float
    turn_rad: float
    rivals: tuple[str, ...] = ()  # Set-ups whose move would explain the readings as well.


@dataclass(frozen=True, slots=True)
class Movement:
    hint: Moved
    refit: Refit  # With a second set-up for the pointings after the movement.

    @property
    def squares(self) -> float:
        return self.refit.fit.sum_of_squares


@dataclass(frozen=True, slots=True)
class _Suspect:
    gain: float  # Roughly, the sum of squares that a second pose would remove.
    setup: int
    sights: IntArray  # Its checked ones, in order.
    first: int  # Among them.


def find_movement(refit: Refit) -> Movement | None:
    """Screen every set-up and moment linearly, then refit with the best few set-ups split."""
    needed = chi_squared_exceeded(_FALSE_ALARM_RATE / max(1, len(refit.survey.pointings)), 6)
    # When all the sigmas are too small, every split gains in proportion; that is no movement.
    by_chance = min(needed * refit.fit.sigma0**2, 0.1 * refit.fit.sum_of_squares)
    suspects = _screen(refit, least_gain=max(needed, by_chance))[:_MOST_SUSPECTS]
    if not suspects:
        return None
    as_blunders = refit.without_worst(pointings=2).sum_of_squares
    to_beat = refit.fit.sum_of_squares - as_blunders
    splits = (_best_split(refit, suspect, to_beat) for suspect in suspects)
    movements = sorted(filter(None, splits), key=lambda movement: movement.squares)
    if not movements:
        return None
    best, variance = movements[0], max(1.0, movements[0].refit.fit.sigma0 ** 2)
    if refit.fit.sum_of_squares - best.squares < needed * variance:
        return None
    as_good = best.squares + _MARGIN * variance
    if as_blunders < as_good:
        return None
    rivals = tuple(
        movement.hint.station for movement in movements[1:] if movement.squares < as_good
    )
    return replace(best, hint=replace(best.hint, rivals=rivals))


def _screen(refit: Refit, least_gain: float) -> list[_Suspect]:
    """A target gives way to a reading, which its redundancy allows for. The likeliest is first."""
    sights, fit = refit.problem.equations.network.sights, refit.fit  # With their centring.
    weights = refit.by_sight(np.sqrt(fit.precision.redundancy.clip(0)))
    weights = np.divide(weights, sights.sigmas.T, where=weights > 0, out=weights)
    w = refit.by_sight(fit.w)
    checked = np.flatnonzero(weights.any(axis=1) & _worth_screening(refit, w)[sights.setup])
    checked = checked[sights.setup[checked].argsort(kind="stable")]
    by_setup = np.split(checked, np.flatnonzero(np.diff(sights.setup[checked])) + 1)
    suspects = (
        _screen_setup(refit, own, w[own], weights[own], least_gain)
        for own in by_setup
        if len(own) >= 2 * _FEWEST_POINTINGS
    )
    return sorted(filter(None, suspects), key=lambda suspect: -suspect.gain)


def _worth_screening(refit: Refit, w: FloatArray) -> BoolArray:
    """(setups,) in a large network, those whose (sights, 3) w are largest, singly or on average."""
    setup, count = refit.network.sights.setup, len(refit.network.setups)
    if count <= 2 * _MOST_SCREENED:
        return np.ones(count, bool)
    squares = (w**2).sum(axis=1)
    readings = np.bincount(setup, np.count_nonzero(w, axis=1), count).clip(1)
    excess = (np.bincount(setup, squares, count) - readings) / np.sqrt(readings)
    worst = np.zeros(count)
    np.maximum.at(worst, setup, squares)
    chosen = np.zeros(count, bool)
    for measure in (excess, worst):
        chosen[measure.argsort()[-_MOST_SCREENED:]] = True
    return chosen


def _screen_setup(
    refit: Refit, own: IntArray, w: FloatArray, weights: FloatArray, least_gain: float
) -> _Suspect | None:
    sights = refit.network.sights
    setup = int(sights.setup[own[0]])
    misfits = w - _face_errors(w, weights, sights.face_two[own]) * weights
    if (misfits**2).sum() <= least_gain:  # No split can remove more than there is.
        return None
    targets_mm = refit.fit.state.xyz_mm[sights.target[own]]
    lines = sightlines(_pose(refit, setup), targets_mm, sights.rise_mm[own])
    gains = _split_gains(np.nan_to_num(lines.by_pose) * weights[:, :, None], misfits)
    of_one_blunder = (misfits**2).sum(axis=1).max()
    if gains.max() <= max(least_gain, of_one_blunder):
        return None
    return _Suspect(float(gains.max()), setup, own, int(gains.argmax()) + _FEWEST_POINTINGS)


def _pose(refit: Refit, setup: int) -> Pose:
    mark, state = refit.network.setup_mark[setup], refit.fit.state
    name = refit.network.marks[mark]
    return Pose(name, state.xyz_mm[mark], state.rotation[setup], np.full((6, 6), np.nan))


def _face_errors(w: FloatArray, weights: FloatArray, face_two: BoolArray) -> FloatArray:
    """(k, 3) the step between the faces, or a round in face II would look like a movement."""
    errors = np.zeros_like(w)
    for angle in (0, 1):
        faces = [face & (weights[:, angle] > 0) for face in (~face_two, face_two)]
        if all(face.any() for face in faces):
            one, two = (np.median(w[face, angle] / weights[face, angle]) for face in faces)
            limit = _LARGEST_FACE_ERROR_RAD
            errors[face_two, angle] = np.clip(two - one, -limit, limit)
    return errors


def _split_gains(design: FloatArray, misfits: FloatArray) -> FloatArray:
    """For each moment, how much better two poses fit the (k, 3) misfits than one does."""
    design = design / (np.sqrt((design**2).sum(axis=(0, 1))) + 1e-300)
    normals = np.cumsum(design.swapaxes(1, 2) @ design, axis=0)
    slopes = np.cumsum(np.einsum("kij,ki->kj", design, misfits), axis=0)
    cuts = slice(_FEWEST_POINTINGS - 1, -_FEWEST_POINTINGS)
    before = _explained(normals[cuts], slopes[cuts])
    after = _explained(normals[-1] - normals[cuts], slopes[-1] - slopes[cuts])
    return before + after - _explained(normals[-1:], slopes[-1:])


def _explained(normals: FloatArray, slopes: FloatArray) -> FloatArray:
    steps = np.linalg.solve(normals + 1e-9 * np.eye(6), slopes[:, :, None])
    explained: FloatArray = (steps[:, :, 0] * slopes).sum(axis=1)
    return explained


def _best_split(refit: Refit, suspect: _Suspect, to_beat: float) -> Movement | None:
    """The screening may be off by a few pointings, so walk on while a neighbour fits better.

    That is not worth it if neither screening nor refit comes half-way to the gain `to_beat`.
    """
    best = _split(refit, suspect, suspect.first)
    if best and max(suspect.gain, refit.fit.sum_of_squares - best.squares) < to_beat / 2:
        return best
    for way in (-1, 1):
        for first in range(suspect.first + way, suspect.first + way * _MOST_STEPS, way):
            other = _split(refit, suspect, first)
            if other is None or (best and other.squares >= best.squares):
                break
            best = other
    return best


def _split(refit: Refit, suspect: _Suspect, first: int) -> Movement | None:
    """Refit with a second set-up from the suspect's sight `first` on."""
    if not _FEWEST_POINTINGS <= first <= len(suspect.sights) - _FEWEST_POINTINGS:
        return None
    network, pose = refit.network, _pose(refit, suspect.setup)
    station, first_id = network.setups[suspect.setup], int(network.sights.id[suspect.sights[first]])
    tilt_x, tilt_y, _ = network.angle_sigmas_rad[suspect.setup].tolist()
    if network.slopes_rad[suspect.setup].any():  # A knock outdates an inclinometer's reading.
        tilt_x = tilt_y = FREE
    later = Setup(name=f"{station} from {first_id} on", angle_sigmas_rad=(tilt_x, tilt_y, FREE))
    survey = _with_second_setup(refit.survey, station, first_id, later)
    xyz_mm = refit.positions() | {later.name: pose.xyz_mm}
    rotations = refit.rotations() | {later.name: pose.rotation}
    split = refit_survey(survey, xyz_mm, rotations)
    split = split or refit_survey(_tethered(survey, pose.mark, later.name), xyz_mm, rotations)
    if split is None or not {station, later.name} <= set(split.network.setups):
        return None
    before, after = (_pose(split, split.network.setups.index(n)) for n in (station, later.name))
    shift_mm = float(np.linalg.norm(after.xyz_mm - before.xyz_mm))
    chord = np.linalg.norm(after.rotation - before.rotation) / np.sqrt(2)
    turn_rad = 2 * float(np.arcsin(min(1.0, chord / 2)))
    return Movement(Moved(first_id, station, shift_mm, turn_rad), split)


def _with_second_setup(survey: Survey, station: str, first_id: int, later: Setup) -> Survey:
    cut = [pointing.id for pointing in survey.pointings].index(first_id)
    rest = (
        replace(pointing, station=later.name) if pointing.station == station else pointing
        for pointing in survey.pointings[cut:]
    )
    pointings = (*survey.pointings[:cut], *rest)
    return replace(survey, pointings=pointings, setups=(*survey.setups, later))


def _tethered(survey: Survey, mark: str, later: str) -> Survey:
    """Angles from two stations cannot show a move along their base, so hold it loosely."""
    tether = (
        Observation(kind=kind, station=mark, target=later, value=0.0, sigma=_TETHER_MM)
        for kind in ("dx", "dy", "dz")
    )
    return replace(survey, observations=(*survey.observations, *tether))
