"""A feature's points, chosen by name from a job's current adjustment."""

from collections.abc import Sequence

import numpy as np

from daq.job.feature_targets import absent, matching
from daq.job.naming import is_earlier_place
from daq.job.state import JobState
from daq.results.features.surveyed import Sight, SurveyedPoints
from daq.results.network.diagnosis import Solved
from daq.results.network.withholding import cautions, doubts, frame_doubt, is_measured, sigma_dof
from processing.errors import listed

_MOST_CORRELATED = 300  # Points. The joint covariance of more would hold up each reading.


def job_points(state: JobState, solved: Solved | None, patterns: Sequence[str]) -> SurveyedPoints:
    """The choice of datum is no doubt here, since no size or form depends on it."""
    if solved is None:
        return SurveyedPoints(
            names=(),
            xyz_mm=np.empty((0, 3)),
            covariance_mm2=np.empty((0, 0)),
            missing=absent(patterns, ()),
        )
    adjustment = solved.adjustment
    unsolved = (each.name for each in adjustment.unsolved)
    chosen = [
        name
        for name in dict.fromkeys(matching((*adjustment.marks, *unsolved), patterns))
        if name not in adjustment.stations and not is_earlier_place(name)
    ]
    unusable = [name for name in chosen if not is_measured(adjustment, name)]
    sights = _sights(state, solved, set(chosen).difference(unusable))
    names = list(dict.fromkeys(sight.target for sight in sights))  # In the order of measuring.
    rows = [adjustment.index[name] for name in names]
    jointly = 0 < len(names) <= _MOST_CORRELATED
    warnings = cautions(solved, names)
    if unusable:
        warnings.append(f"left out {listed(unusable)}, which is fixed control or not yet solved")
    of_datum = frame_doubt(solved)
    return SurveyedPoints(
        names=tuple(names),
        xyz_mm=adjustment.cartesian_mm[rows],
        covariance_mm2=adjustment.joint_covariance(names)
        if jointly
        else adjustment.covariance_mm2[rows],
        dof=sigma_dof(solved),
        sights=sights,
        missing=absent(patterns, names),
        doubts=[each for each in doubts(solved, names) if names and each != of_datum],
        warnings=warnings,
    )


def _sights(state: JobState, solved: Solved, names: set[str]) -> list[Sight]:
    adjustment, sights = solved.adjustment, []
    for row in solved.prepared.pointing_rows if names else ():
        if row.target not in names or row.station not in adjustment.stations:
            continue
        reflector = state.pointings[row.record].reflector if row.record else None
        # With a target height, the adjusted point is the mark below and not the centre.
        radius_mm = reflector.radius if reflector and not row.target_height_mm else None
        x, y, z = adjustment.cartesian_mm[adjustment.index[adjustment.stations[row.station].mark]]
        axis_mm = x, y, z + row.instrument_height_mm
        sights.append(Sight(row.station, row.target, axis_mm, radius_mm, row.record))
    return sights
