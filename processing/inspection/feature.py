"""What inspection needs of one fit: its uncertainty, its extent, its weakest place and its plot.

Points are rows, (n, 3), in mm in the machine's frame.
"""

import math
from dataclasses import replace

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.errors import Refusal
from processing.features import Fit, Shape
from processing.inspection.checks import Uncertainty
from processing.inspection.elements import Element, Kind, unit
from processing.inspection.pattern import Patch, axes_of
from processing.lazy import scipy

KINDS: dict[Shape, Kind] = {
    "line": "axis",
    "plane": "plane",
    "circle": "point",
    "sphere": "point",
    "cylinder": "axis",
    "cone": "axis",
}
_SIGNIFICANCE = 0.01  # Of the chi-square test. Low, as a false alarm brings a large k with it.
_CANDIDATES = 144  # Places tried for the next point: every 2.5 degrees, or 12 by 12 on a plane.


def with_realistic_sigma(fit: Fit) -> Fit:
    """Let a stated sigma yield to residuals that plainly exceed it.

    They then show form error, which makes size and place depend on where one happened to probe.
    """
    if fit.covariance is None or not (fit.sigma_given and fit.sigma_mm and fit.residual_sigma_mm):
        return fit
    factor = (fit.residual_sigma_mm / fit.sigma_mm) ** 2
    if scipy.special.chdtrc(fit.dof, fit.dof * factor) >= _SIGNIFICANCE:
        return fit
    return replace(
        fit, sigma_mm=fit.residual_sigma_mm, sigma_given=False, covariance=factor * fit.covariance
    )


def dof_of(fit: Fit) -> float:
    return math.inf if fit.sigma_given else fit.dof


def element_of(fit: Fit, rough_direction: FloatArray | None = None) -> Element:
    """The direction is turned, if need be, to agree with `rough_direction`."""
    if fit.covariance is None:
        raise Refusal(
            f"with no spare point and no stated sigma, this {fit.shape} has no uncertainty"
        )
    direction = np.zeros(3) if fit.direction is None else fit.direction
    sense = -1.0 if rough_direction is not None and rough_direction @ direction < 0 else 1.0
    signs = np.repeat([1.0, sense], 3)
    covariance = fit.covariance[:6, :6] * np.outer(signs, signs)
    return Element(KINDS[fit.shape], fit.point_mm, sense * direction, covariance, dof_of(fit))


def sizes(fit: Fit) -> dict[str, tuple[float, Uncertainty]]:
    """The diameter and the apex angle, where the shape has them."""
    terms = (
        ("diameter", fit.diameter_mm, fit.sigma_diameter_mm),
        ("apex_angle", fit.apex_angle_rad, fit.sigma_apex_angle_rad),
    )
    return {
        name: (value, Uncertainty(sigma, dof_of(fit)))
        for name, value, sigma in terms
        if value is not None and sigma is not None
    }


def weakest_place(fit: Fit, patch: Patch) -> tuple[FloatArray, FloatArray]:
    """The point and normal where the band is widest, so that a touch there tells most."""
    points, normals = patch.surface(patch.spread(_CANDIDATES))
    band = fit.band_mm(points)
    weakest = 0 if band is None else np.argmax(band)
    return points[weakest], normals[weakest]


def probed_patch(fit: Fit, points_mm: FloatArray, across: FloatArray | None = None) -> Patch:
    """The fitted surface as far as the points reach along it, and all the way round."""
    offsets = points_mm - fit.point_mm
    direction = _pole(fit, offsets) if fit.direction is None else fit.direction
    if fit.shape == "plane" and across is None:
        across = np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
    axes = axes_of(direction, across)
    local = axes @ offsets.T
    low, high = local.min(axis=1), local.max(axis=1)
    size, middle = high - low, (high + low) / 2
    patch = Patch(
        shape=fit.shape,
        point_mm=fit.point_mm,
        direction=direction,
        across=across,
        diameter_mm=fit.diameter_mm or 0.0,
        apex_angle_rad=fit.apex_angle_rad or 0.0,
        inner=fit.side == "inner",
    )
    if fit.shape == "plane":
        centre = fit.point_mm + middle[:2] @ axes[:2]
        return replace(patch, point_mm=centre, length_mm=size[0], width_mm=size[1])
    if KINDS[fit.shape] == "point":
        return patch
    diameter_mm = patch.diameter_mm + 2 * middle[2] * math.tan(patch.apex_angle_rad / 2)
    centre = fit.point_mm + middle[2] * axes[2]
    return replace(patch, point_mm=centre, length_mm=size[2], diameter_mm=diameter_mm)


def _pole(fit: Fit, offsets: FloatArray) -> FloatArray:
    """The side from which a sphere was reached."""
    mean = offsets.mean(axis=0) * (-1 if fit.side == "inner" else 1)
    return unit(mean) if mean.any() else np.array([0.0, 0.0, 1.0])


def extremes(patch: Patch) -> FloatArray:
    """A plane's corners, an axis's ends, or a centre."""
    if patch.shape == "plane":
        corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) / 2
        return patch.surface(corners * [patch.length_mm, patch.width_mm])[0]
    return patch.point_mm + np.outer([-0.5, 0.5], patch.length_mm * patch.axes[2])


def profile(
    patch: Patch, points_mm: FloatArray, residuals_mm: FloatArray, limit: int
) -> tuple[IntArray, FloatArray]:
    """At most `limit` rows to plot, in order, and their places: mm along, or radians round.

    A thinned scan keeps the highest and lowest point of each stretch, so no peak is lost.
    """
    u, v, w = patch.axes @ (points_mm - patch.point_mm).T
    at = (w if patch.shape == "line" else u) if patch.flat else np.arctan2(v, u)
    rows = np.argsort(at)
    if len(rows) > limit:
        peaks = []
        for stretch in np.array_split(rows, limit // 2):
            heights = residuals_mm[stretch]
            peaks.append(stretch[np.unique([heights.argmin(), heights.argmax()])])
        rows = np.concatenate(peaks)
    return rows, at[rows]
