"""A station that stands on a control point under another name, and has a pointing to it.

Such a pointing misplaces the station from the start, so that its ends never seem to coincide.
The figure that the observations give by themselves shows it: the station is as far from each of
the other control points as that one is.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from processing.arrays import FloatArray
from processing.network.solving import Solution
from processing.network.survey import Survey
from processing.network.unusable import UnusableObservations, leave_out_unusable, same_place_mm

_FEWEST_OTHERS = 2


def check_occupied_control(
    survey: Survey, bare: Solution, control_mm: Mapping[str, Sequence[float | None]]
) -> None:
    """Raises `UnusableObservations` for such pointings. `bare` was solved without the control."""
    if bare.problem.gauge.scale_is_open:
        return
    network, figure_mm = bare.problem.network, bare.screening.clean.state.xyz_mm
    places = {name: np.array(xyz_mm, float) for name, xyz_mm in control_mm.items()}
    located = np.all(network.needed, axis=1)
    rows = np.flatnonzero(located & np.isin(network.marks, list(places)))
    if len(rows) <= _FEWEST_OTHERS:
        return
    given_mm = np.array([places[network.marks[row]] for row in rows])  # (control points, 3)
    near_mm = same_place_mm(places)

    occupied = {}
    stations = network.setup_mark[network.sights.setup]
    to_control = np.isin(network.sights.target, rows) & located[stations] & ~np.isin(stations, rows)
    for station, target in set(
        zip(stations[to_control], network.sights.target[to_control], strict=True)
    ):
        others, place_mm = rows != target, places[network.marks[target]]
        if np.linalg.norm(figure_mm[station] - figure_mm[target]) > near_mm and _equally_far(
            figure_mm[rows[others]] - figure_mm[target], given_mm[others] - place_mm, near_mm
        ):
            continue  # The point is where it was sighted; the station merely mirrors it.
        if _equally_far(
            figure_mm[rows[others]] - figure_mm[station], given_mm[others] - place_mm, near_mm
        ):
            occupied[network.marks[station]] = place_mm
    if occupied and (usable_part := leave_out_unusable(survey, places | occupied)).warnings:
        raise UnusableObservations(usable_part)


def _equally_far(measured_mm: FloatArray, given_mm: FloatArray, near_mm: float) -> bool:
    """Whether two sets of (k, 3) vectors, each in a frame of its own, have the same lengths."""
    gaps_mm = np.linalg.norm(measured_mm, axis=1) - np.linalg.norm(given_mm, axis=1)
    return bool(np.abs(gaps_mm).max() < near_mm)
