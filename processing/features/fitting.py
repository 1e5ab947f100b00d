"""The one way in: points to a `Fit`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from processing.errors import Refusal
from processing.features import probe
from processing.features.cloud import as_points, as_unit, prepare
from processing.features.leastsquares import evaluate, refine
from processing.features.reliability import Correlation, Reliability, cofactor_root
from processing.features.result import Fit
from processing.features.rounds import algebraic_round
from processing.features.surfaces import Plane
from processing.features.terms import Method, Shape, Side


def fit(
    shape: Shape,
    points_mm: ArrayLike,
    *,
    method: Method = "lsq",
    sigma_mm: float | None = None,
    correlation: Correlation | None = None,
    normal: ArrayLike | None = None,
    axis_hint: ArrayLike | None = None,
    probe_radius_mm: float = 0.0,
    side: Side | None = None,
    approach: ArrayLike | None = None,
    drop_strays: bool = False,
) -> Fit:
    """Fit a shape to points, with no starting guess.

    Args:
        points_mm: (n, 3), or (n, 2) for a line or circle in the xy plane.
        sigma_mm: Standard deviation of one point; otherwise the residuals give it.
        correlation: Of the points' errors, by their distance apart.
        normal: Of the plane in which a circle or line is known to lie.
        axis_hint: A cylinder's or cone's rough axis. It only chooses among equally good fits.
        probe_radius_mm: The points are centres of a ball this large.
        side: Inner for a bore, outer for a shaft; for a plane, outer is where `direction` points.
        approach: (n, 3) directions in which the probe moved, into the material. They give `side`.
        drop_strays: Fit again without the points that stand out.

    Raises:
        Refusal: The points do not determine the shape, or the options do not suit it.
    """
    points = as_points(points_mm)
    cloud = prepare(shape, points, None if normal is None else as_unit(normal, "normal"))
    if shape == "plane":
        axes = cloud.axes * (1 if max(cloud.axes[2], key=abs) > 0 else [[1], [-1], [-1]])
        solution = evaluate(Plane(np.zeros(3), axes), cloud.xyz)
    elif shape in ("circle", "sphere"):
        solution = refine(algebraic_round(cloud, 2 if shape == "circle" else 3), cloud.xyz)
    else:
        raise Refusal(f"a {shape} cannot be fitted")
    surface = solution.surface
    root = cofactor_root(solution.factor, shape)
    dof = len(points) - surface.unknowns
    residuals = surface.deviations(cloud.xyz)
    scatter = math.sqrt(solution.squares_mm2 / dof) if dof else None
    sigma = sigma_mm or scatter
    plain = surface.plain_jacobian() @ root
    if side is None and approach is not None:
        side = probe.side_from_approach(surface, cloud.xyz, np.asarray(approach))
    offset = probe.outward_offset_mm(probe_radius_mm, side)
    flat = shape == "plane"
    return Fit(
        shape=shape,
        method=method,
        point_mm=cloud.centroid + surface.origin + flat * offset * surface.axes[2],
        direction=None if shape == "sphere" else surface.axes[2],
        diameter_mm=None if flat else 2 * float(surface.radius + offset),
        apex_angle_rad=None,
        form_mm=float(np.ptp(residuals)) if dof else None,
        residuals_mm=residuals,
        used=np.ones(len(points), dtype=bool),
        dof=dof,
        sigma_mm=sigma,
        sigma_given=sigma_mm is not None,
        residual_sigma_mm=scatter,
        covariance=None if sigma is None else sigma**2 * plain @ plain.T,
        side=side,
        probe_radius_mm=probe_radius_mm,
        _cautions=(),
        _reliability=Reliability(surface, cloud, root, False),
    )
