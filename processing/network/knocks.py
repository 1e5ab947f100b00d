"""Finding the pointing from which on a set-up no longer stood where it began."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

import processing.network as network
from processing.arrays import BoolArray, FloatArray
from processing.errors import Refusal
from processing.network.checks import SIGHT_KINDS
from processing.network.results import Adjustment
from processing.network.sightlines import is_face_two, rise_mm, sightlines
from processing.network.survey import LEVELLED, UNLEVELLED, Pointing, Setup, Survey

FALSE_ALARM_RATE = 1e-4  # For a whole sound network.

_FEWEST_POINTINGS = 3  # On either side of the knock; fewer cannot be told from blunders.
_MARGIN = 12.0  # By which the knock's sum of squares must beat that of two blunders.
_MOST_STEPS = 8
_GENTLE_RAD = 0.02
_LARGEST_FACE_ERROR_RAD = 3e-4  # Collimation and index errors of an instrument in use.


@dataclass(frozen=True, slots=True)
class Moved:
    """A set-up that moved between two of its pointings."""

    id: int  # Of the first pointing that shows it.
    station: str
    shift_mm: float
    turn_rad: float


@dataclass(frozen=True, slots=True)
class Knock:
    hint: Moved
    gentle: bool  # The readings changed by less than aiming at another target would explain.
    survey: Survey  # With a second set-up for the pointings after the knock.
    adjustment: Adjustment


@dataclass(frozen=True, slots=True)
class _Suspect:
    gain: float  # The sum of squares that a second pose would remove, with the targets held.
    pointings: list[Pointing]  # One set-up's, in order.
    first: int  # Among them.
    worst_ids: set[int]


def find_knock(survey: Survey, adjustment: Adjustment) -> Knock | None:
    """Screen every set-up and moment linearly, then confirm the best by adjusting again."""
    test = adjustment.global_test
    if test is None or not (adjustment.sigma0 > test.upper or adjustment.residuals.flagged.any()):
        return None
    suspect = _screen(survey, adjustment)
    if suspect is None:
        return None
    # When all the sigmas are too small, every split gains in proportion; that is no knock.
    needed = _critical_gain(survey)
    by_chance = min(needed * adjustment.sigma0**2, 0.1 * _squares(adjustment))
    if suspect.gain < max(needed, by_chance):
        return None
    with suppress(Refusal):
        return _confirm(_plain(survey), adjustment, suspect)
    return None


def _critical_gain(survey: Survey) -> float:
    return float(chdtri(6, FALSE_ALARM_RATE / len(survey.pointings)))


def _squares(adjustment: Adjustment) -> float:
    return adjustment.sigma0**2 * adjustment.dof


def _plain(survey: Survey) -> Survey:
    return replace(survey, options=replace(survey.options, reject=False), correlations=())


def _screen(survey: Survey, adjustment: Adjustment) -> _Suspect | None:
    misfits, weights = _by_pointing(survey, adjustment)
    places: dict[str, list[int]] = {}
    for place in np.flatnonzero(weights.any(axis=1)).tolist():
        places.setdefault(survey.pointings[place].station, []).append(place)
    suspects = (
        _screen_setup([survey.pointings[i] for i in own], misfits[own], weights[own], adjustment)
        for own in places.values()
        if len(own) >= 2 * _FEWEST_POINTINGS
    )
    return max(filter(None, suspects), key=lambda suspect: suspect.gain, default=None)


def _by_pointing(survey: Survey, adjustment: Adjustment) -> tuple[FloatArray, FloatArray]:
    """(pointings, 3) residuals as read, and 1 / sigma; zero where nothing checks a reading."""
    residuals = adjustment.residuals
    places = {pointing.id: place for place, pointing in enumerate(survey.pointings)}
    place = np.array([places.get(number, -1) for number in residuals.id.tolist()])
    checked = (place >= 0) & (residuals.id >= 0)
    checked &= (residuals.redundancy > 1e-3) | residuals.rejected
    misfits, weights = np.zeros((2, len(survey.pointings), 3))
    for column, kind in enumerate(SIGHT_KINDS):
        rows = checked & (residuals.kind == kind) & np.isfinite(residuals.residual)
        misfits[place[rows], column] = residuals.residual[rows]
        weights[place[rows], column] = 1 / residuals.sigma[rows]
    return misfits, weights


def _screen_setup(
    pointings: list[Pointing], misfits: FloatArray, weights: FloatArray, adjustment: Adjustment
) -> _Suspect | None:
    face_two = np.array([is_face_two(pointing) for pointing in pointings])
    scaled = _without_face_errors(misfits, face_two) * weights
    targets_mm = adjustment.xyz_mm[[adjustment.index[pointing.target] for pointing in pointings]]
    rises_mm = np.array([rise_mm(pointing) for pointing in pointings])
    lines = sightlines(adjustment.stations[pointings[0].station], targets_mm, rises_mm)
    gains = _split_gains(np.nan_to_num(lines.by_pose) * weights[:, :, None], scaled)
    squares = (scaled**2).sum(axis=1)
    worst = np.argsort(squares)[-2:]
    if gains.max() <= squares[worst].sum():
        return None
    first = int(gains.argmax()) + _FEWEST_POINTINGS
    return _Suspect(float(gains.max()), pointings, first, {pointings[i].id for i in worst})


def _without_face_errors(misfits: FloatArray, face_two: BoolArray) -> FloatArray:
    """Reduce to face I. A round in face II would otherwise look like a turned instrument."""
    reduced = misfits.copy()
    reduced[face_two, 1] *= -1
    if face_two.any() and not face_two.all():
        step = np.median(reduced[face_two, :2], axis=0) - np.median(reduced[~face_two, :2], axis=0)
        reduced[face_two, :2] -= step.clip(-_LARGEST_FACE_ERROR_RAD, _LARGEST_FACE_ERROR_RAD)
    return reduced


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


def _confirm(survey: Survey, adjustment: Adjustment, suspect: _Suspect) -> Knock | None:
    knock = _best_split(survey, adjustment, suspect)
    if knock is None:
        return None
    others = tuple(p for p in survey.pointings if p.id not in suspect.worst_ids)
    blunders = network.adjust(replace(survey, pointings=others), warm_start=adjustment)
    variance = max(1.0, knock.adjustment.sigma0**2)
    advantage = (_squares(blunders) - _squares(knock.adjustment)) / variance
    worst = np.sort(adjustment.residuals.w**2)[-2:].sum() / variance
    return knock if advantage > max(_MARGIN, _critical_gain(survey) - worst) else None


def _best_split(survey: Survey, adjustment: Adjustment, suspect: _Suspect) -> Knock | None:
    """Targets that gave way blur the screening, so walk on while a neighbour fits better."""
    best = _split(survey, adjustment, suspect.pointings, suspect.first)
    for way in (-1, 1):
        for first in range(suspect.first + way, suspect.first + way * _MOST_STEPS, way):
            if best is None or not best.adjustment.residuals.flagged.any():
                return best
            trial = _split(survey, best.adjustment, suspect.pointings, first)
            if trial is None or _squares(trial.adjustment) >= _squares(best.adjustment):
                break
            best = trial
    return best


def _split(survey: Survey, start: Adjustment, own: list[Pointing], first: int) -> Knock | None:
    """Adjust with a second set-up from `own[first]` on. None if either cannot stand alone."""
    if not _FEWEST_POINTINGS <= first <= len(own) - _FEWEST_POINTINGS:
        return None
    station = own[0].station
    later = f"{station} after the knock"
    survey = _with_second_setup(survey, own[first], later)
    with suppress(Refusal):
        adjustment = network.adjust(survey, warm_start=start)
        if station in adjustment.stations and later in adjustment.stations:
            before, after = adjustment.stations[station], adjustment.stations[later]
            shift_mm = float(np.linalg.norm(np.nan_to_num(after.xyz_mm - before.xyz_mm)))
            turn_rad = float(np.linalg.norm(after.rotation - before.rotation) / np.sqrt(2))
            turn_rad = 2 * float(np.arcsin(min(1.0, turn_rad / 2)))
            reach_mm = np.nanmedian(np.abs(adjustment.xyz_mm - before.xyz_mm))
            gentle = bool(turn_rad + shift_mm / reach_mm < _GENTLE_RAD)
            hint = Moved(own[first].id, station, shift_mm, turn_rad)
            return Knock(hint, gentle, survey, adjustment)
    return None


def _with_second_setup(survey: Survey, first: Pointing, name: str) -> Survey:
    sigmas = LEVELLED if survey.levelled else UNLEVELLED
    usual = Setup(name=first.station, angle_sigmas_rad=sigmas)
    setup = next((setup for setup in survey.setups if setup.name == first.station), usual)
    second = Setup(name=name, angle_sigmas_rad=(*setup.angle_sigmas_rad[:2], np.inf))
    cut = next(place for place, pointing in enumerate(survey.pointings) if pointing is first)
    rest = (
        replace(pointing, station=name) if pointing.station == first.station else pointing
        for pointing in survey.pointings[cut:]
    )
    pointings = (*survey.pointings[:cut], *rest)
    return replace(survey, pointings=pointings, setups=(*survey.setups, second))
