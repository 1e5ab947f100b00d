"""A component's offsets, verdicts and adjuster moves."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from daq.job.definitions.component import Adjuster, Component
from daq.job.definitions.fields import radians
from daq.results.alignment.marks import (
    Marks,
    ideal_pose,
    require_sigmas_for_all_or_none,
    weigh_fixed_points,
)
from daq.results.alignment.types import AdjusterMove, AlignmentResult, FiducialPlace, Offset
from daq.results.inspection.verdicts import WAITING, judged, overall
from daq.units import GON_PER_RAD
from processing import Refusal
from processing.alignment import (
    OFFSETS,
    Transformation,
    adjustable_freedoms,
    adjuster_move,
    locate_component,
)
from processing.alignment.mirror import may_be_mirrored
from processing.inspection import Uncertainty, Verdict
from processing.inspection.checks import combine

if TYPE_CHECKING:  # Its package loads the solver, which a fit of plain files does without.
    from processing.network import Earth

MAY_BE_MIRRORED = (
    "the points may be mirrored: they lie in one plane and fit as well with two axes swapped or "
    "one reversed; check the order and signs of the axes, or add a point off that plane"
)

FEWEST_FIDUCIALS = 3
_PLAUSIBLE_TURN_RAD = 0.1  # About 6 gon: far beyond what adjusters take up.
_TO_JSON_UNITS = np.repeat([1.0, GON_PER_RAD], 3)


def alignment_document(
    component: Component, fiducials: Marks, survey: Marks, grid: "Earth | None" = None
) -> AlignmentResult:
    """`fiducials` are in the component's frame. `survey` may lack some, and hold other points.

    With a `grid`, the survey and the ideal position are in its coordinates. The component is then
    judged in the Cartesian frame of the horizon at that position.
    """
    if grid is None:
        return _in_cartesian_frame(component, fiducials, survey)
    origin_mm = np.array(component.ideal.position)
    local = replace(survey, xyz_mm=grid.local_cartesian(survey.xyz_mm, origin_mm))
    result = _in_cartesian_frame(component, fiducials, local)
    for place in result["fiducials"].values():
        place["ideal"] = grid.from_local_cartesian(np.array(place["ideal"]), origin_mm).tolist()
        if measured := place["measured"]:
            place["measured"] = grid.from_local_cartesian(np.array(measured), origin_mm).tolist()
    return result


def _in_cartesian_frame(component: Component, fiducials: Marks, survey: Marks) -> AlignmentResult:
    seen = [name for name in fiducials.names if name in survey.names]
    ideal_mm = ideal_pose(component.ideal).to_outer(fiducials.xyz_mm)
    places = {
        name: FiducialPlace(ideal=xyz.tolist(), measured=None, residual=None)
        for name, xyz in zip(fiducials.names, ideal_mm, strict=True)
    }
    result = AlignmentResult(
        component=component.name,
        verdict=WAITING,
        needed=max(FEWEST_FIDUCIALS - len(seen), 0),
        problem=None,
        offsets=None,
        adjusters=[],
        fiducials=places,
        warnings=[],
    )
    own, measured = fiducials.select(seen), survey.select(seen)
    for name, xyz in zip(seen, measured.xyz_mm, strict=True):
        places[name]["measured"] = xyz.tolist()
    if result["needed"]:
        return result
    own, measured = weigh_fixed_points(own, measured)
    try:
        fit = _locate(component, own, measured)
    except Refusal as refusal:
        result["verdict"], result["problem"] = Verdict.UNDECIDED, str(refusal)
        return result
    for name, residual in zip(seen, fit.residuals_mm, strict=True):
        places[name]["residual"] = residual.tolist()
    _add_fit(result, component, fit, own, measured)
    return result


def _locate(component: Component, own: Marks, measured: Marks) -> Transformation:
    require_sigmas_for_all_or_none(own, measured)
    both = combine(*(Uncertainty(marks.sigmas_mm.mean(), marks.dof) for marks in (own, measured)))
    return locate_component(
        ideal_pose(component.ideal),
        own.xyz_mm,
        measured.xyz_mm,
        fiducial_covariance=own.covariance,
        measured_covariance=measured.covariance,
        covariance_dof=both.dof,
    )


def _add_fit(
    result: AlignmentResult, component: Component, fit: Transformation, own: Marks, measured: Marks
) -> None:
    offsets = dict(_offsets(component, fit, own.dof, measured.dof))
    warnings = list(_warnings(fit, own, measured))
    if may_be_mirrored(ideal_pose(component.ideal).to_outer(own.xyz_mm), measured.xyz_mm):
        warnings.append(MAY_BE_MIRRORED)
        for offset in offsets.values():
            if offset["verdict"] == Verdict.PASS:
                offset["verdict"] = Verdict.UNDECIDED
    positions = np.array([each.position for each in component.adjuster])
    directions = np.array([each.direction for each in component.adjuster])
    result["verdict"] = overall(offset["verdict"] for offset in offsets.values())
    result["offsets"] = offsets
    result["adjusters"] = [_move(fit, adjuster) for adjuster in component.adjuster]
    result["adjustable_freedoms"] = adjustable_freedoms(positions, directions)
    result["rigid"] = fit.consistent
    result["sigma0"] = fit.sigma0
    result["dof"] = fit.dof
    result["warnings"] = warnings


def _offsets(
    component: Component, fit: Transformation, own_dof: float, survey_dof: float
) -> Iterator[tuple[str, Offset]]:
    values = np.concatenate([fit.translation_mm, fit.angles_rad]) * _TO_JSON_UNITS
    of_own, of_survey = (
        fit.sigmas(s) * _TO_JSON_UNITS for s in (fit.source_share, fit.target_share)
    )
    for name, value, own, survey in zip(
        OFFSETS, values.tolist(), of_own.tolist(), of_survey.tolist(), strict=True
    ):
        uncertainty = combine(Uncertainty(own, own_dof), Uncertainty(survey, survey_dof))
        if not (fit.weighted and fit.consistent):
            uncertainty = Uncertainty(uncertainty.sigma, fit.dof)
        limit = tolerance_of(component, name)
        check = judged((value, uncertainty), 0.0, (-limit, limit) if limit else None)
        if check["verdict"] == Verdict.PASS and not fit.consistent:
            check["verdict"] = Verdict.UNDECIDED  # A wrong fiducial biases it by an unknown amount.
        yield name, Offset(**check, sigma_fiducials=own, sigma_survey=survey)


def tolerance_of(component: Component, offset: str) -> float | None:
    """Plus or minus, in mm or gon."""
    limit: float | None = getattr(component.tolerance, offset)
    if limit is None or offset in OFFSETS[:3]:
        return limit
    return radians(limit, component.tolerance.angle_unit) * GON_PER_RAD


def _move(fit: Transformation, adjuster: Adjuster) -> AdjusterMove:
    move = adjuster_move(fit, np.array(adjuster.position), np.array(adjuster.direction))
    return AdjusterMove(
        name=adjuster.name,
        move=move.distance_mm,
        sigma=move.sigma_mm,
        turns=move.distance_mm / adjuster.per_turn if adjuster.per_turn else None,
        direction=list(adjuster.direction),
    )


def _warnings(fit: Transformation, own: Marks, measured: Marks) -> Iterator[str]:
    if not fit.consistent:
        yield f"the fiducials do not fit a rigid body: {describe_misfit(fit, own.names)}"
    if not fit.weighted:
        yield "neither side has sigmas, so the uncertainty rests on the residuals alone"
    elif not own.covariance.any():
        yield "the fiducials have no sigma, so the uncertainty is the survey's alone"
    elif not measured.covariance.any():
        yield "the survey has no sigmas, so the uncertainty is the fiducials' alone"
    # The trace of a rotation is 1 + 2 cos(angle).
    if np.trace(fit.rotation) < 1 + 2 * math.cos(_PLAUSIBLE_TURN_RAD):
        yield "it is turned far from its ideal pose: check that pose and the fiducials' names"


def describe_misfit(fit: Transformation, names: tuple[str, ...]) -> str:
    """Three points cannot outvote each other, so only with more is one of them named."""
    suspect = names[np.argmax(fit.outlier_scores)]
    advice = f"check {suspect} first" if len(names) > FEWEST_FIDUCIALS else "check all three"
    return f"the residuals are {fit.sigma0:.1f} times what the sigmas allow; {advice}"
