"""A `Fit` as the result that is printed and served, in mm and gon."""

from collections.abc import Sequence

import numpy as np

from daq.results.features.types import (
    BandAt,
    BandRange,
    Covariance,
    FitExtras,
    FitResult,
    FitSummary,
    MethodDetails,
    Parameters,
    PointResidual,
)
from daq.units import GON_PER_RAD
from processing.arrays import FloatArray
from processing.features import Fit, fit
from processing.inspection.feature import probed_patch, weakest_place

_TERMS = {
    "point": ("x", "y", "z"),
    "direction": ("i", "j", "k"),
    "diameter": ("diameter",),
    "apex_angle": ("apex_angle",),
}


def fit_document(
    found: Fit, points_mm: FloatArray, names: Sequence[str] | None = None
) -> FitResult:
    used_mm = found.only_used(points_mm)
    return FitResult(
        **fit_summary(found, used_mm),
        next_point=_next_point(found, used_mm),
        strays=[_residual(found, row, names) for row in np.flatnonzero(found.strays).tolist()],
        warnings=list(found.warnings),
        **FitExtras(),
    )


def fit_summary(found: Fit, used_mm: FloatArray) -> FitSummary:
    """`used_mm` are the (n, 3) points that the fit has not dropped."""
    values = _parameters(found.point_mm, found.direction, found.diameter_mm, found.apex_angle_rad)
    band = found.band_mm(used_mm)
    return FitSummary(
        shape=found.shape,
        method=found.method,
        count=len(used_mm),
        **values,
        form=found.form_mm,
        sigma=_sigmas(found),
        dof=found.dof,
        point_sigma=found.sigma_mm,
        point_sigma_given=found.sigma_given,
        residual_sigma=found.residual_sigma_mm,
        covariance=_covariance(found, values),
        band=None if band is None else BandRange(min=float(band.min()), max=float(band.max())),
        side=found.side,
        probe_radius=found.probe_radius_mm,
        **_method_details(found, used_mm),
    )


def _method_details(found: Fit, used_mm: FloatArray) -> MethodDetails:
    if found.method == "lsq":
        return MethodDetails()
    if found.method == "along-z":
        return MethodDetails(orthogonal_form=fit("plane", used_mm).form_mm)
    return MethodDetails(optimum="local" if found.local_optimum else "global")


def residual_rows(found: Fit, names: Sequence[str] | None = None) -> list[PointResidual]:
    return [_residual(found, row, names) for row in range(len(found.used))]


def band_rows(found: Fit, places_mm: Sequence[Sequence[float]]) -> list[BandAt]:
    band = found.band_mm(places_mm)
    sigmas = [None] * len(places_mm) if band is None else band.tolist()
    return [BandAt(place=list(at), band=sigma) for at, sigma in zip(places_mm, sigmas, strict=True)]


def _parameters(
    point: FloatArray | None,
    direction: FloatArray | None,
    diameter: float | None,
    apex_angle_rad: float | None,
) -> Parameters:
    parameters = Parameters()
    if point is not None:
        parameters["point"] = point.tolist()
    if direction is not None:
        parameters["direction"] = direction.tolist()
    if diameter is not None:
        parameters["diameter"] = diameter
    if apex_angle_rad is not None:
        parameters["apex_angle"] = apex_angle_rad * GON_PER_RAD
    return parameters


def _sigmas(found: Fit) -> Parameters | None:
    if found.covariance is None:
        return None
    return _parameters(
        found.sigma_point_mm,
        found.sigma_direction,
        found.sigma_diameter_mm,
        found.sigma_apex_angle_rad,
    )


def _covariance(found: Fit, values: Parameters) -> Covariance | None:
    """Only the rows and columns of the parameters that the shape has."""
    if found.covariance is None:
        return None
    every = [term for terms in _TERMS.values() for term in terms]
    terms = [term for key in values for term in _TERMS[key]]
    rows = [every.index(term) for term in terms]
    units = np.array([GON_PER_RAD if term == "apex_angle" else 1.0 for term in terms])
    matrix = found.covariance[np.ix_(rows, rows)] * np.outer(units, units)
    return Covariance(terms=terms, matrix=matrix.tolist())


def _next_point(found: Fit, points_mm: FloatArray) -> BandAt | None:
    if found.sigma_mm is None:
        return None
    place, _ = weakest_place(found, probed_patch(found, points_mm))
    return band_rows(found, [place.tolist()])[0]


def _residual(found: Fit, row: int, names: Sequence[str] | None) -> PointResidual:
    return PointResidual(
        number=row + 1,
        name=names[row] if names else None,
        residual=float(found.residuals_mm[row]),
        stray=bool(found.strays[row]),
        dropped=not found.used[row],
    )
