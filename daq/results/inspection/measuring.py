"""One feature's points to its fit. This is the costly step, and it depends on no other feature."""

import math
from dataclasses import dataclass, replace

import numpy as np

from daq.job.definitions.plan import Feature, Plan
from daq.results.features.document import fit_summary
from daq.results.features.types import SurveyBasis
from daq.results.inspection.nominal import missing_for_probing, on_machine, probing_points, with_arc
from daq.results.inspection.types import DeviationSeries, FeatureFit, NextPoint
from daq.units import GON_PER_RAD
from processing import Refusal
from processing.arrays import FloatArray
from processing.features import MINIMUM_POINTS, Fit, Method, fit
from processing.features.request import known_directions
from processing.inspection import Element, Uncertainty, element_of
from processing.inspection.elements import unit
from processing.inspection.feature import (
    dof_of,
    extremes,
    probed_patch,
    profile,
    sizes,
    weakest_place,
    with_realistic_sigma,
)
from processing.inspection.pattern import Patch, axes_of

SERIES_POINTS = 400  # About as many as a plot can show apart.
_SAME_TIP_MM = 1e-6  # A nanometre: radii that differ only by rounding.
_NO_RADIUS = "no probe radius is known, so the points are taken to lie on the surface"
_UNKNOWN_TIP = (
    "no probe radius is known, so the tip's centres stand in for the surface; "
    "give probe_radius in the plan"
)
_REVERSED = (
    "the points' directions put the material on the other side than the plan does, which moves "
    "the surface by a tip's diameter; check the sense of i, j, k and the plan's placement"
)
_OPPOSED = -0.5  # Cosine. A plan's placement must be right within 60 degrees.


@dataclass(frozen=True, slots=True)
class Probed:
    """A feature's points in the machine's frame. NaN marks a normal or radius that is unknown."""

    centres_mm: FloatArray  # (n, 3), of the tip.
    normals: FloatArray | None = None  # (n, 3), out of the material.
    tip_radius_mm: FloatArray | float | None = None  # The plan's, where this gives none.
    doubts: tuple[str, ...] = ()  # What speaks against these points.
    may_be_compensated: bool = True  # A file may hold surface points; a CMM gives tip centres.


@dataclass(frozen=True, slots=True, kw_only=True)
class Geometry:
    """What checks need of a fit. It holds no points, so keeping it costs little."""

    element: Element
    extremes_mm: FloatArray
    span_mm: float
    point: Uncertainty
    sizes: dict[str, tuple[float, Uncertainty]]  # Diameter and apex angle, where they exist.
    form_mm: float | None  # By minimum zone, and only if there is a tolerance for it.


@dataclass(frozen=True, slots=True, kw_only=True)
class Measured:
    count: int
    lacking: int  # Points still to be taken before any verdict.
    problem: str | None = None  # Why the points give no fit.
    geometry: Geometry | None = None  # Only once nothing is lacking.
    fit: FeatureFit | None = None
    series: DeviationSeries | None = None
    next: NextPoint | None = None
    warnings: tuple[str, ...] = ()  # They include the doubts of both kinds below.
    doubts: tuple[str, ...] = ()  # No check that rests on this feature can be decided.
    surface_doubts: tuple[str, ...] = ()  # Only where its surface lies: centre and form hold.
    survey: SurveyBasis | None = None  # For the points of a tracker or a total station.
    survey_dof: float = math.inf  # Of that survey's sigmas.


def measure(plan: Plan, name: str, probed: Probed | None) -> Measured:
    """Fit one feature. Points that give no fit are reported in the result, never raised."""
    feature = plan.named(name)
    count = 0 if probed is None else len(probed.centres_mm)
    lacking = max(plan.points_needed(feature) - count, 0)
    doubts = () if probed is None else probed.doubts
    unfitted = Measured(
        count=count,
        lacking=lacking,
        next=_planned(plan, feature, count),
        warnings=doubts,
        doubts=doubts,
    )
    if probed is None or count < MINIMUM_POINTS[feature.shape]:
        return unfitted
    try:
        return _fitted(plan, feature, probed, unfitted)
    except Refusal as refusal:
        return replace(unfitted, problem=str(refusal))


def _fitted(plan: Plan, feature: Feature, probed: Probed, so_far: Measured) -> Measured:
    normals = None if probed.normals is None else known_directions(probed.normals)
    centres, radius_mm = _with_one_tip(plan, probed, normals)
    result = with_realistic_sigma(_fit(plan, feature, centres, normals, radius_mm or 0.0, "lsq"))
    kept = result.only_used(centres)
    patch = probed_patch(result, kept, _across(plan, feature, normals))
    lacking = max(so_far.lacking, plan.fewest_points(feature) - len(kept))
    weakest = _place(*weakest_place(result, with_arc(plan, feature, patch)), planned=False)
    no_radius = _NO_RADIUS if probed.may_be_compensated else _UNKNOWN_TIP
    tip_warnings = (no_radius,) if radius_mm is None else ()
    hinted = feature.direction is not None or normals is not None
    reversal = (_REVERSED,) if radius_mm and _faces_away(plan, feature, normals) else ()
    return Measured(
        count=so_far.count,
        lacking=lacking,
        geometry=None if lacking else _geometry(plan, feature, result, patch, kept),
        fit=FeatureFit(**fit_summary(result, kept), dropped=len(centres) - len(kept)),
        series=_series(result, patch, centres),
        next=so_far.next or weakest,
        warnings=(*so_far.warnings, *result.warnings, *tip_warnings, *reversal),
        doubts=(*so_far.doubts, *_doubts_of_fit(result, hinted)),
        surface_doubts=reversal + (() if probed.may_be_compensated else tip_warnings),
    )


def _geometry(
    plan: Plan, feature: Feature, result: Fit, patch: Patch, kept: FloatArray
) -> Geometry:
    rough = (
        None if feature.shape == "plane" and result.side else on_machine(plan, feature.direction)
    )
    zone = _fit(plan, feature, kept, None, 0.0, "minzone") if feature.form_tolerance else None
    return Geometry(
        element=element_of(result, rough),
        extremes_mm=extremes(patch),
        span_mm=patch.length_mm or patch.diameter_mm,
        point=Uncertainty(result.sigma_mm or 0.0, dof_of(result)),
        sizes=sizes(result),
        form_mm=zone.form_mm if zone else None,
    )


def _doubts_of_fit(result: Fit, hinted: bool) -> list[str]:
    """The warnings that no sigma allows for. A rival that a direction rules out is no doubt."""
    unproven = result.guessed or not hinted
    grave = ("the fit did not settle", "ambiguous") if unproven else "the fit did not settle"
    return [warning for warning in result.warnings if warning.startswith(grave)]


def _faces_away(plan: Plan, feature: Feature, normals: FloatArray | None) -> bool:
    """Whether the points of a plane or line were touched from its nominal back."""
    outward = on_machine(plan, feature.outward)
    if outward is None or normals is None:
        return False
    known = normals[normals.any(axis=1)]
    return bool((known @ outward).mean() < _OPPOSED)


def _with_one_tip(
    plan: Plan, probed: Probed, normals: FloatArray | None
) -> tuple[FloatArray, float | None]:
    """The centres as if one tip had made them all, and its radius."""
    radii = np.full(len(probed.centres_mm), probed.tip_radius_mm, float)
    if plan.probe_radius is not None:
        radii[np.isnan(radii)] = plan.probe_radius
    if np.isnan(radii).all():
        return probed.centres_mm, None
    if np.isnan(radii).any():
        raise Refusal("only some points have a tip radius; give probe_radius in the plan")
    radius_mm = float(np.median(radii))
    odd = np.abs(radii - radius_mm) > _SAME_TIP_MM
    if not odd.any():
        return probed.centres_mm, radius_mm
    if normals is None or not normals[odd].any(axis=1).all():
        raise Refusal("points from tips of different radii need their normals; use one tip")
    return probed.centres_mm - (radii - radius_mm)[:, None] * normals, radius_mm


def _fit(
    plan: Plan,
    feature: Feature,
    centres: FloatArray,
    normals: FloatArray | None,
    radius_mm: float,
    method: Method,
) -> Fit:
    direction = on_machine(plan, feature.direction)
    nominal_normal = on_machine(plan, feature.outward)
    if normals is None and nominal_normal is not None:
        normals = np.broadcast_to(nominal_normal, centres.shape)
    return fit(
        feature.shape,
        centres,
        method=method,
        sigma_mm=plan.stated_sigma_mm,
        normal=_projection(plan, feature),
        axis_hint=direction if feature.shape in ("cylinder", "cone") else None,
        probe_radius_mm=radius_mm,
        side=feature.side,
        approach=None if normals is None else -normals,
        drop_strays=feature.drop_strays and method == "lsq",
    )


def _projection(plan: Plan, feature: Feature) -> FloatArray | None:
    direction, across = on_machine(plan, feature.direction), on_machine(plan, feature.across)
    if not feature.project or direction is None:
        return None
    return axes_of(direction, across)[1] if feature.shape == "line" else direction


def _across(plan: Plan, feature: Feature, normals: FloatArray | None) -> FloatArray | None:
    if feature.shape == "line" and normals is not None and normals.sum(axis=0).any():
        return unit(normals.sum(axis=0))
    return on_machine(plan, feature.across)


def _planned(plan: Plan, feature: Feature, count: int) -> NextPoint | None:
    if count >= plan.points_needed(feature) or missing_for_probing(feature):
        return None
    points, normals = probing_points(plan, feature.name)
    return _place(points[count], normals[count], planned=True)


def _place(point_mm: FloatArray, normal: FloatArray, *, planned: bool) -> NextPoint:
    return NextPoint(point=point_mm.tolist(), normal=normal.tolist(), planned=planned)


def _series(result: Fit, patch: Patch, centres: FloatArray) -> DeviationSeries:
    rows, at = profile(patch, centres, result.residuals_mm, SERIES_POINTS)
    band = result.band_mm(centres[rows])
    return DeviationSeries(
        unit="mm" if patch.flat else "gon",
        at=(at if patch.flat else at * GON_PER_RAD).tolist(),
        number=(rows + 1).tolist(),
        deviation=result.residuals_mm[rows].tolist(),
        band=None if band is None else band.tolist(),
        stray=result.strays[rows].tolist(),
    )
