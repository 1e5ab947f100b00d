"""A fit as JSON, in mm and gon."""

from collections.abc import Sequence

import numpy as np

from daq.jsontext import Document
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


def fit_document(found: Fit, points_mm: FloatArray, names: Sequence[str] | None = None) -> Document:
    """Keys that the shape lacks are absent; values that the points cannot tell are null."""
    values = _by_key(found.point_mm, found.direction, found.diameter_mm, found.apex_angle_rad)
    used = points_mm if found.used.all() else points_mm[found.used]  # A scan is large.
    document = {
        "shape": found.shape,
        "method": found.method,
        "count": len(used),
        **values,
        "form": found.form_mm,
        "sigma": _sigmas(found),
        "dof": found.dof,
        "point_sigma": found.sigma_mm,
        "point_sigma_given": found.sigma_given,
        "residual_sigma": found.residual_sigma_mm,
        "covariance": _covariance(found, values),
        "band": _band(found, used),
        "next_point": _next_point(found, used),
        "side": found.side,
        "probe_radius": found.probe_radius_mm,
        "strays": [_point_row(found, row, names) for row in np.flatnonzero(found.strays).tolist()],
        "warnings": list(found.warnings),
    }
    if found.method == "along-z":
        document["orthogonal_form"] = fit("plane", used).form_mm
    elif found.method != "lsq":
        document["optimum"] = "local" if found.local_optimum else "global"
    return document


def residual_rows(found: Fit, names: Sequence[str] | None = None) -> list[Document]:
    return [_point_row(found, row, names) for row in range(len(found.used))]


def band_rows(found: Fit, places_mm: Sequence[Sequence[float]]) -> list[Document]:
    band = found.band_mm(places_mm)
    values = [None] * len(places_mm) if band is None else band.tolist()
    return [{"place": list(p), "band": b} for p, b in zip(places_mm, values, strict=True)]


def _by_key(
    point: FloatArray | None,
    direction: FloatArray | None,
    diameter: float | None,
    apex: float | None,
) -> Document:
    values = {
        "point": None if point is None else point.tolist(),
        "direction": None if direction is None else direction.tolist(),
        "diameter": diameter,
        "apex_angle": None if apex is None else apex * GON_PER_RAD,
    }
    return {key: value for key, value in values.items() if value is not None}


def _sigmas(found: Fit) -> Document | None:
    if found.covariance is None:
        return None
    return _by_key(
        found.sigma_point_mm,
        found.sigma_direction,
        found.sigma_diameter_mm,
        found.sigma_apex_angle_rad,
    )


def _covariance(found: Fit, values: Document) -> Document | None:
    if found.covariance is None:
        return None
    every = [term for terms in _TERMS.values() for term in terms]
    terms = [term for key in values for term in _TERMS[key]]
    rows = [every.index(term) for term in terms]
    units = np.array([GON_PER_RAD if term == "apex_angle" else 1.0 for term in terms])
    matrix = found.covariance[np.ix_(rows, rows)] * np.outer(units, units)
    return {"terms": terms, "matrix": matrix.tolist()}


def _band(found: Fit, points_mm: FloatArray) -> Document | None:
    band = found.band_mm(points_mm)
    return None if band is None else {"min": float(band.min()), "max": float(band.max())}


def _next_point(found: Fit, points_mm: FloatArray) -> Document | None:
    if found.sigma_mm is None:
        return None
    place, _ = weakest_place(found, probed_patch(found, points_mm))
    return band_rows(found, [place.tolist()])[0]


def _point_row(found: Fit, row: int, names: Sequence[str] | None) -> Document:
    return {
        "number": row + 1,
        "name": names[row] if names else None,
        "residual": float(found.residuals_mm[row]),
        "stray": bool(found.strays[row]),
        "dropped": not found.used[row],
    }
