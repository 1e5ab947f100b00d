"""A plan's feature from the points of a tracker or a total station."""

from dataclasses import replace

import numpy as np

from daq.job.definitions.plan import Feature, Plan
from daq.results.features.surveyed import Evidence, SurveyedPoints, survey_basis
from daq.results.inspection.measuring import Geometry, Measured, Probed, measure
from daq.results.inspection.nominal import on_machine
from daq.results.inspection.types import FeatureFit
from processing import Refusal
from processing.errors import listed
from processing.features import MINIMUM_POINTS, fit
from processing.features.surveyed import carried_covariance
from processing.inspection import Uncertainty

_NO_OFFSET = (
    "no offset is known, so the targets' centres stand in for the surface; state the reflector, "
    "or its planar or radial offset, which is 0 for marks on the surface"
)


def measure_surveyed(
    plan: Plan, name: str, points: SurveyedPoints, offset_mm: float | None = None
) -> Measured:
    """As `measure`. `offset_mm` goes before the plan's offsets, and those before the reflector's.

    The plan's `probe_radius` is a CMM's, and does not count here.
    """
    feature, count = plan.named(name), len(points.names)
    missing = [f"waiting for {listed(points.missing)}"] if points.missing else []
    measured = Measured(
        count=count,
        lacking=max(_fewest(feature) - count, len(points.missing)),
        survey=survey_basis(points),
        warnings=tuple(points.doubts),
        doubts=tuple(points.doubts),
    )
    if count >= MINIMUM_POINTS[feature.shape]:
        try:
            stated_mm = plan.offset_of(feature) if offset_mm is None else offset_mm
            measured = _fitted(plan, feature, points, stated_mm)
        except Refusal as refusal:
            measured = replace(measured, problem=str(refusal))
    return replace(
        measured,
        lacking=max(measured.lacking, len(points.missing)),
        geometry=None if points.missing else measured.geometry,
        warnings=(*measured.warnings, *points.warnings, *missing),
    )


def _fewest(feature: Feature) -> int:
    return max(MINIMUM_POINTS[feature.shape], feature.planned_points or 0)


def _fitted(
    plan: Plan, feature: Feature, points: SurveyedPoints, stated_mm: float | None
) -> Measured:
    offset_mm = points.stored_radius_mm() if stated_mm is None else stated_mm
    has_axis = feature.shape in ("cylinder", "cone")
    axis = on_machine(plan, feature.direction) if has_axis else None
    centres = fit(feature.shape, points.xyz_mm, axis_hint=axis)
    evidence = Evidence.of(points, centres, offset_mm or 0.0)
    side_is_stated = bool(feature.side or feature.outward)
    if offset_mm and not (side_is_stated or evidence.side):
        key = {"plane": "side, or in a plan its direction", "line": "across in a plan"}.get(
            feature.shape, "side"
        )
        raise Refusal(
            f"nothing shows on which side of the surface the reflector was; state its {key}"
        )
    sigma_mm = max(evidence.sigma_mm or 0.0, plan.stated_sigma_mm or 0.0) or None
    probed = Probed(
        points.xyz_mm,
        None if feature.side else evidence.normals,
        offset_mm or 0.0,
        doubts=tuple(points.doubts),
    )
    measured = measure(plan.model_copy(update={"sigma": sigma_mm}), feature.name, probed)
    of_surface = [_NO_OFFSET] if offset_mm is None else evidence.contradiction(feature.side)
    is_the_surveys = sigma_mm == evidence.sigma_mm
    basis = survey_basis(
        points,
        sigma_mm if is_the_surveys else None,
        side_is_seen=bool(evidence.side) and not side_is_stated,
    )
    return replace(
        measured,
        survey=basis,
        survey_dof=points.dof,
        fit=measured.fit and _with_shared_errors(measured.fit, evidence),
        geometry=measured.geometry and _carried(measured.geometry, evidence),
        warnings=(*measured.warnings, *of_surface),
        surface_doubts=(*measured.surface_doubts, *of_surface),
    )


def _with_shared_errors(found: FeatureFit, evidence: Evidence) -> FeatureFit:
    sigma, covariance = found["sigma"], found["covariance"]
    if sigma is None or covariance is None:
        return found
    direction = np.array(found["direction"]) if "direction" in found else None
    terms = 3 if direction is None else 6  # The point's come first, then the direction's.
    matrix = np.array(covariance["matrix"])
    matrix[:terms, :terms] += carried_covariance(evidence.shared, direction)[:terms, :terms]
    covariance["matrix"] = matrix.tolist()
    sigmas = np.sqrt(matrix.diagonal().clip(0)).tolist()
    sigma["point"] = sigmas[:3]
    if direction is not None:
        sigma["direction"] = sigmas[3:6]
    return found


def _carried(geometry: Geometry, evidence: Evidence) -> Geometry:
    """With the errors that all its points share, and no surer of its sigmas than the network."""

    def limited(own: Uncertainty) -> Uncertainty:
        return Uncertainty(own.sigma, min(own.dof, evidence.points.dof))

    element = geometry.element
    covariance = element.covariance + carried_covariance(evidence.shared, element.direction)
    return replace(
        geometry,
        element=replace(element, covariance=covariance, dof=limited(geometry.point).dof),
        point=limited(geometry.point),
        sizes={key: (value, limited(own)) for key, (value, own) in geometry.sizes.items()},
    )
