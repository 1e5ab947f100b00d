"""The one way in: (n, 3) points in mm to a `Fit`.

The stages are `cloud` (check and centre), `solving` (orthogonal least squares), `references` (the
method's own surface), `compensation` (the probe's radius) and `reliability` (the covariance).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import BoolArray, FloatArray
from processing.features.axial import Hints
from processing.features.cloud import Cloud, as_points, as_unit, prepare, require_span_above_scatter
from processing.features.compensation import compensate
from processing.features.diagnostics import fit_warnings
from processing.features.references import reference, residuals
from processing.features.reliability import Correlation, cofactor_root, whitener
from processing.features.request import Request, as_approach
from processing.features.result import Fit, FitState
from processing.features.solving import Solved, solve
from processing.features.surfaces import DIRECTION, POINT
from processing.features.terms import Method, Shape, Side

_MAX_DROP_ROUNDS = 5  # Only a guard against a point that goes in and out for ever.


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
    if normal is None and shape in ("line", "circle") and np.shape(points_mm)[-1:] == (2,):
        normal = (0.0, 0.0, 1.0)
    request = Request(
        shape=shape,
        method=method,
        sigma_mm=sigma_mm,
        correlation=correlation,
        normal=None if normal is None else as_unit(normal, "normal"),
        axis_hint=None if axis_hint is None else as_unit(axis_hint, "axis hint"),
        probe_radius_mm=probe_radius_mm,
        side=side,
    )
    vectors = as_approach(approach, len(points))
    used = np.ones(len(points), dtype=bool)
    state = _fit_stages(request, points, vectors)
    for _ in range(_MAX_DROP_ROUNDS if drop_strays else 0):
        # A gross stray bends the first fit, so judge every point again from the cleaner one.
        keep = ~state.outliers((points - state.cloud.centroid).T, sigma_mm)
        if np.array_equal(keep, used):
            break
        used = keep
        state = _fit_stages(request, points[used], None if vectors is None else vectors[used])
    return _result(request, state, points, used)


def _fit_stages(request: Request, points: FloatArray, approach: FloatArray | None) -> FitState:
    shape = request.shape
    cloud = prepare(shape, points, request.normal)
    solved = solve(
        shape,
        cloud,
        whitener(request.correlation, cloud.xyz),
        Hints(request.axis_hint, approach),
        plane_given=request.normal is not None,
    )
    _, scatter_mm = _scatter(solved, cloud)
    require_span_above_scatter(shape, cloud, scatter_mm or 0.0)
    root = cofactor_root(solved.main.factor, shape)
    centres = reference(request.method, solved, cloud)
    touched = compensate(request, centres.surface, cloud.xyz, approach, solved.in_space)
    root *= math.sqrt(centres.variance_factor)
    return FitState(cloud, solved, centres, touched, root, request.correlation)


def _scatter(solved: Solved, cloud: Cloud) -> tuple[int, float | None]:
    """Degrees of freedom, and the sigma of one point that the residuals show."""
    unknowns = solved.main.surface.unknowns
    dof, squares = cloud.xyz.shape[1] - unknowns, solved.main.squares_mm2
    if solved.in_space and solved.across is not None:
        dof, squares = 2 * dof, squares + solved.across.squares_mm2
    exact = squares <= dof * cloud.negligible_mm**2
    if not dof or (exact and cloud.has_at_most(unknowns)):
        return 0, None  # Copies of the same few points check nothing.
    return dof, math.sqrt(squares / dof)


def _result(request: Request, state: FitState, points: FloatArray, used: BoolArray) -> Fit:
    cloud, solved, touched = state.cloud, state.solved, state.compensated.surface
    shape, complete = request.shape, cloud.xyz.shape[1] == len(points)
    dof, scatter_mm = _scatter(solved, cloud)
    sigma_mm = request.sigma_mm or scatter_mm
    xyz = cloud.xyz if complete else (points - cloud.centroid).T
    deviations = residuals(request.method, solved, state.reference.surface, xyz)
    kept = deviations if complete else deviations[used]
    form_mm = 2 * kept.max() if solved.in_space else kept.max() - kept.min()
    diameter_mm = float(2 * touched.radius / math.cos(touched.half_angle))
    reverse = state.compensated.reversed
    return Fit(
        shape=shape,
        method=request.method,
        point_mm=cloud.centroid + touched.origin,
        direction=None if shape == "sphere" else touched.axes[2] * (-1 if reverse else 1) + 0.0,
        diameter_mm=None if shape in ("line", "plane") else diameter_mm,
        apex_angle_rad=float(2 * touched.half_angle) if shape == "cone" else None,
        form_mm=float(form_mm) if dof else None,
        residuals_mm=-deviations if reverse else deviations,
        used=used,
        dof=dof,
        sigma_mm=sigma_mm,
        sigma_given=request.sigma_mm is not None,
        residual_sigma_mm=scatter_mm,
        covariance=None if sigma_mm is None else _covariance(request, state, sigma_mm, dof),
        side="outer" if reverse else state.compensated.side,
        probe_radius_mm=request.probe_radius_mm,
        local_optimum=state.reference.local_optimum,
        _state=state,
        _diagnose=fit_warnings,
    )


def _covariance(request: Request, state: FitState, sigma_mm: float, dof: int) -> FloatArray:
    """(8, 8), propagated from the solver's unknowns to the reported parameters."""
    main = state.solved.main.surface
    if request.shape == "cone":  # Its diameter's derivatives depend on its size.
        main = main.offset(state.compensated.surface.radius - state.reference.surface.radius)
    root = sigma_mm * main.parameter_jacobian() @ state.root
    if state.solved.across is not None:
        root = np.hstack([root, _across_root(request, state, sigma_mm, dof)])
    if state.compensated.reversed:
        root[DIRECTION] *= -1
    return root @ root.T


def _across_root(request: Request, state: FitState, sigma_mm: float, dof: int) -> FloatArray:
    """The covariance's root for a circle's plane, or for a line's second way to deviate."""
    solved, across = state.solved, state.solved.across
    assert across is not None
    jacobian = across.surface.parameter_jacobian()
    if request.shape == "circle":  # The centre rides on the plane, away from the centroid.
        lift = across.surface.linearised(solved.main.surface.origin[:, None])[:-1, 0]
        jacobian[POINT] = across.surface.axes[2][:, None] * lift
    if solved.in_space:
        sigma_mm *= math.sqrt(state.reference.variance_factor)
    elif request.sigma_mm is None:
        sigma_mm = math.sqrt(across.squares_mm2 / dof)
    return sigma_mm * jacobian @ cofactor_root(across.factor, request.shape)
