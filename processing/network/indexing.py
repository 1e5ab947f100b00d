"""From a survey of named things to checked arrays."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from itertools import chain
from operator import attrgetter

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.errors import Refusal
from processing.network import checks
from processing.network.arrays import Network, Sights, Ties, numbered
from processing.network.columns import PointingColumns
from processing.network.kinds import KINDS
from processing.network.survey import (
    FREE,
    LEVELLED,
    UNLEVELLED,
    Observation,
    Setup,
    Survey,
)


def index_survey(survey: Survey) -> Network:
    """Number the marks and set-ups in order of appearance. Refuses input that makes no sense."""
    return _index(survey, PointingColumns.of(survey.pointings), None)


def index_appended(earlier: Network, survey: Survey) -> Network:
    """As `index_survey`, where `earlier` is that of the survey without its last pointings."""
    added = PointingColumns.of(survey.pointings[len(earlier.sights.id) :])
    setup_numbers, marks = numbered(earlier.setups), numbered(earlier.marks)
    if not (setup_numbers.keys() >= set(added.station) and marks.keys() >= set(added.target)):
        return _index(survey, added, earlier)
    target = _look_up(added.target, marks)
    if target.max(initial=0) >= _marks_of_pointings(earlier):  # Its first sight moves it forward.
        return _index(survey, added, earlier)
    sights = _sights(added, _look_up(added.station, setup_numbers), target)
    checks.check_network(replace(earlier, sights=sights))
    needed = needed_coordinates(
        len(marks), sights, earlier.setup_mark, earlier.angle_sigmas_rad, {}
    )
    return replace(earlier, sights=_joined(earlier.sights, sights), needed=earlier.needed | needed)


def _marks_of_pointings(network: Network) -> int:
    """How many marks are stood over or sighted. They come before those of other observations."""
    return 1 + int(max(network.sights.target.max(initial=-1), network.setup_mark.max(initial=-1)))


def _joined(first: Sights, second: Sights) -> Sights:
    pairs = ((getattr(first, each.name), getattr(second, each.name)) for each in fields(Sights))
    return Sights(*(np.concatenate(pair, axis=-1) for pair in pairs))


def _index(survey: Survey, added: PointingColumns, earlier: Network | None) -> Network:
    """The pointings are those of `earlier`, then those `added`."""
    setups = _setups(survey, chain(earlier.setups if earlier else (), added.station))
    stood_over = [setup.mark or setup.name for setup in setups]
    observations = [*(bar.as_observation() for bar in survey.scale_bars), *survey.observations]
    checks.check_observations(observations)
    sighted_before = earlier.marks[: _marks_of_pointings(earlier)] if earlier else ()
    marks = _in_order(chain(stood_over, sighted_before, added.target, *map(_ends, observations)))
    if not marks:
        raise Refusal("there are no observations to adjust")
    setup_numbers = _in_order(setup.name for setup in setups)
    sights = _sights(added, _look_up(added.station, setup_numbers), _look_up(added.target, marks))
    if earlier:
        renumbered = _look_up(sighted_before, marks)[earlier.sights.target]
        sights = _joined(replace(earlier.sights, target=renumbered), sights)
    given_mm, given_sigma_mm = _given(survey, marks)
    ties = _ties(observations, marks)
    setup_mark = _look_up(stood_over, marks)
    angle_sigmas = np.array([setup.angle_sigmas_rad for setup in setups], float).reshape(-1, 3)
    network = Network(
        marks=tuple(marks),
        setups=tuple(setup_numbers),
        instruments=tuple(s.instrument or s.mark or s.name for s in setups),
        setup_mark=setup_mark,
        angles_rad=np.array([setup.omega_phi_chi_rad for setup in setups], float).reshape(-1, 3),
        angle_sigmas_rad=angle_sigmas,
        slopes_rad=np.array([setup.slopes_rad for setup in setups], float).reshape(-1, 2),
        sights=sights,
        ties=ties,
        given_mm=given_mm,
        given_sigma_mm=given_sigma_mm,
        needed=needed_coordinates(len(marks), sights, setup_mark, angle_sigmas, ties),
        earth=survey.earth,
        centring_mm=survey.centring_mm,
    )
    checks.check_network(network)
    checks.check_model(network)
    checks.check_members(survey.correlations, network)
    checks.check_options(survey.options)
    return network


def _in_order(names: Iterable[str]) -> Mapping[str, int]:
    return numbered(tuple(dict.fromkeys(names)))


def _look_up(names: Sequence[str], numbers: Mapping[str, int]) -> IntArray:
    return np.fromiter(map(numbers.__getitem__, names), np.intp, len(names))


def _setups(survey: Survey, stations: Iterable[str]) -> list[Setup]:
    checks.check_setups(survey.setups)
    declared = {setup.name: setup for setup in survey.setups}
    sigmas = LEVELLED if survey.levelled else UNLEVELLED
    return [
        declared.get(name) or Setup(name=name, angle_sigmas_rad=sigmas)
        for name in dict.fromkeys(stations)
    ]


def _ends(observation: Observation) -> tuple[str, ...]:
    ends = KINDS[observation.kind].ends
    names = (observation.station, observation.target, observation.backsight)
    return names[:ends] if ends > 1 else (observation.target,)


def _columns(rows: Sequence[object], *fields: str) -> FloatArray:
    """(fields, rows), with NaN for None."""
    return np.array([np.fromiter(map(attrgetter(name), rows), float, len(rows)) for name in fields])


def _sights(pointings: PointingColumns, setup: IntArray, target: IntArray) -> Sights:
    values = np.array([pointings.hz_rad, pointings.zenith_rad, pointings.distance_mm])
    sigmas = np.array(
        [pointings.sigma_hz_rad, pointings.sigma_zenith_rad, pointings.sigma_distance_mm]
    )
    length_mm = np.where(np.isfinite(values[2]), values[2], 0.0)
    sigmas[2] += 1e-6 * pointings.sigma_distance_ppm * length_mm
    face_two = values[1] > np.pi
    values[0, face_two] -= np.pi
    values[1, face_two] = 2 * np.pi - values[1, face_two]
    rise_mm = pointings.target_height_mm - pointings.instrument_height_mm
    heights_mm = pointings.instrument_height_mm
    return Sights(setup, target, values, sigmas, rise_mm, face_two, pointings.id, heights_mm)


def _ties(observations: list[Observation], marks: Mapping[str, int]) -> dict[str, Ties]:
    by_kind: dict[str, list[Observation]] = {}
    for observation in observations:
        by_kind.setdefault(observation.kind, []).append(observation)
    return {kind: _ties_of_kind(rows, marks) for kind, rows in by_kind.items()}


def _ties_of_kind(rows: list[Observation], marks: Mapping[str, int]) -> Ties:
    values, sigmas, instrument_mm, target_mm, sight_mm = _columns(
        rows, "value", "sigma", "instrument_height_mm", "target_height_mm", "sight_length_mm"
    )
    return Ties(
        marks=np.array([[marks[name] for name in _ends(row)] for row in rows], np.intp),
        values=values,
        sigmas=sigmas,
        rise_mm=(target_mm - instrument_mm) * KINDS[rows[0].kind].uses_heights,
        id=np.array([row.id for row in rows], np.intp),
        instrument_height_mm=instrument_mm,
        sight_length_mm=sight_mm,
    )


def _given(survey: Survey, marks: Mapping[str, int]) -> tuple[FloatArray, FloatArray]:
    """Control of marks that nothing observes is left out."""
    checks.check_control(survey.control)
    given_mm = np.full((len(marks), 3), math.nan)
    sigma_mm = np.full((len(marks), 3), FREE)
    if survey.datum.kind == "station":
        return given_mm, sigma_mm
    if control := [point for point in survey.control if point.name in marks]:
        rows = _look_up([point.name for point in control], marks)
        given_mm[rows] = np.array([point.xyz_mm for point in control], float)
        sigma_mm[rows] = [point.sigma_mm for point in control]
    elif survey.control and survey.datum.kind != "free" and not survey.datum.inner:
        raise Refusal(checks.no_control_observed(survey.control, tuple(marks)))
    sigma_mm[np.isnan(given_mm) | (survey.datum.kind == "free")] = FREE
    for observation in survey.observations:  # An observed coordinate is a first guess as well.
        if observation.kind in ("x", "y", "z"):
            place = marks[observation.target], "xyz".index(observation.kind)
            if sigma_mm[place] == FREE:
                given_mm[place] = observation.value
    return given_mm, sigma_mm


def needed_coordinates(
    count: int,
    sights: Sights,
    setup_mark: IntArray,
    angle_sigmas: FloatArray,
    ties: dict[str, Ties],
) -> BoolArray:
    needed = np.zeros((count, 3), bool)
    read = ~np.isnan(sights.values)
    in_space = read[1] | read[2] | (angle_sigmas[:, :2].sum(axis=1) > 0)[sights.setup]
    for ends in (setup_mark[sights.setup], sights.target):
        needed[ends, :2] = True
        needed[ends[in_space], 2] = True
    for kind, group in ties.items():
        needed[group.marks.ravel()] |= np.array([axis in KINDS[kind].axes for axis in "xyz"])
    return needed
