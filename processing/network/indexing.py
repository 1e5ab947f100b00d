"""From a survey of named things to checked arrays."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from operator import attrgetter

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.errors import Refusal
from processing.network import checks
from processing.network.arrays import Network, Sights, Ties
from processing.network.kinds import KINDS
from processing.network.survey import (
    FREE,
    LEVELLED,
    UNLEVELLED,
    Observation,
    Pointing,
    Setup,
    Survey,
)


def index_survey(survey: Survey) -> Network:
    """Number the marks and set-ups in order of appearance. Refuses input that makes no sense."""
    stations = [pointing.station for pointing in survey.pointings]
    targets = [pointing.target for pointing in survey.pointings]
    setups = _setups(survey, stations)
    stood_over = [setup.mark or setup.name for setup in setups]
    observations = [*(bar.as_observation() for bar in survey.scale_bars), *survey.observations]
    checks.check_observations(observations)
    marks = _numbered(chain(stood_over, targets, *map(_ends, observations)))
    if not marks:
        raise Refusal("there are no observations to adjust")
    setup_numbers = _numbered(setup.name for setup in setups)
    sights = _sights(survey.pointings, _look_up(stations, setup_numbers), _look_up(targets, marks))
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
        sights=sights,
        ties=ties,
        given_mm=given_mm,
        given_sigma_mm=given_sigma_mm,
        needed=needed_coordinates(len(marks), sights, setup_mark, angle_sigmas, ties),
    )
    checks.check_network(network)
    checks.check_members(survey.correlations, network)
    checks.check_options(survey.options)
    return network


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def _look_up(names: Sequence[str], numbers: dict[str, int]) -> IntArray:
    return np.fromiter(map(numbers.__getitem__, names), np.intp, len(names))


def _setups(survey: Survey, stations: list[str]) -> list[Setup]:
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


def _sights(pointings: Sequence[Pointing], setup: IntArray, target: IntArray) -> Sights:
    values = _columns(pointings, "hz_rad", "zenith_rad", "distance_mm")
    sigmas = _columns(pointings, "sigma_hz_rad", "sigma_zenith_rad", "sigma_distance_mm")
    ppm, instrument_mm, target_mm = _columns(
        pointings, "sigma_distance_ppm", "instrument_height_mm", "target_height_mm"
    )
    sigmas[2] += 1e-6 * ppm * np.nan_to_num(values[2], posinf=0, neginf=0)
    face_two = values[1] > np.pi
    values[0, face_two] -= np.pi
    values[1, face_two] = 2 * np.pi - values[1, face_two]
    ids = np.fromiter(map(attrgetter("id"), pointings), np.intp, len(pointings))
    return Sights(setup, target, values, sigmas, target_mm - instrument_mm, face_two, ids)


def _ties(observations: list[Observation], marks: dict[str, int]) -> dict[str, Ties]:
    by_kind: dict[str, list[Observation]] = {}
    for observation in observations:
        by_kind.setdefault(observation.kind, []).append(observation)
    return {kind: _ties_of_kind(rows, marks) for kind, rows in by_kind.items()}


def _ties_of_kind(rows: list[Observation], marks: dict[str, int]) -> Ties:
    values, sigmas, instrument_mm, target_mm = _columns(
        rows, "value", "sigma", "instrument_height_mm", "target_height_mm"
    )
    return Ties(
        marks=np.array([[marks[name] for name in _ends(row)] for row in rows], np.intp),
        values=values,
        sigmas=sigmas,
        rise_mm=(target_mm - instrument_mm) * KINDS[rows[0].kind].uses_heights,
        id=np.array([row.id for row in rows], np.intp),
    )


def _given(survey: Survey, marks: dict[str, int]) -> tuple[FloatArray, FloatArray]:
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
