"""What a fit gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import BoolArray, FloatArray
from processing.features.cloud import Cloud, as_points
from processing.features.compensation import Compensated
from processing.features.outliers import find_outliers
from processing.features.references import Reference
from processing.features.reliability import Correlation, band
from processing.features.solving import Solved
from processing.features.surfaces import APEX_ANGLE, DIAMETER, DIRECTION, POINT, blocks
from processing.features.terms import Method, Shape, Side


@dataclass(frozen=True, slots=True)
class FitState:
    """What a fit keeps so as to answer later questions. Places are about the cloud's centroid."""

    cloud: Cloud
    solved: Solved
    reference: Reference
    compensated: Compensated
    root: FloatArray  # Times its transpose, the unknowns' covariance at unit sigma.
    correlation: Correlation | None

    def outliers(self, xyz: FloatArray, sigma_mm: float | None) -> BoolArray:
        """Which of the (3, n) points stand out from the rest, about this surface."""
        surface = self.solved.main.surface
        rows = np.empty((surface.unknowns + 1, xyz.shape[1]))
        for part, block in zip(blocks(rows), blocks(xyz), strict=True):
            part[:] = surface.linearised(block)
        deviations = surface.local(xyz)[:2] if self.solved.in_space else rows[-1:]
        return find_outliers(rows[:-1], deviations, sigma_mm, self.cloud.negligible_mm)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A fitted feature. What the shape lacks, or the points cannot tell, is None.

    Attributes:
        point_mm: A circle's or sphere's centre; else the points' mean, brought onto any axis.
        direction: Unit normal or axis, its largest component positive. A cone's points to where
            it widens; with approach vectors, a plane's points out of the material.
        diameter_mm: A cone's is taken at `point_mm`.
        apex_angle_rad: The full angle.
        form_mm: Width of the zone that holds the points; None without redundancy.
        residuals_mm: One for every point given, dropped or not; positive away from the centre
            or axis, or along a plane's `direction`. For a line in space, plain distances.
        used: False for the points that were dropped as strays.
        sigma_mm: Standard deviation of one point: as given, or else `residual_sigma_mm`.
        covariance: (8, 8), of point (3), direction (3), diameter and apex angle, with zeros for
            those the shape lacks. The centroid is taken as a fixed place, so a point is
            uncertain across its line, plane or axis rather than along it.
        side: Where the probe was, if that was told or the approach vectors show it.
        local_optimum: The envelope is the best found near the least-squares fit, unproven beyond.
    """

    shape: Shape
    method: Method
    point_mm: FloatArray
    direction: FloatArray | None
    diameter_mm: float | None
    apex_angle_rad: float | None
    form_mm: float | None
    residuals_mm: FloatArray
    used: BoolArray
    dof: int
    sigma_mm: float | None
    sigma_given: bool
    residual_sigma_mm: float | None
    covariance: FloatArray | None
    side: Side | None
    probe_radius_mm: float
    local_optimum: bool
    _state: FitState = field(repr=False)
    _diagnose: Callable[["Fit", FitState], Iterable[str]] = field(repr=False)  # Run on demand.

    @property
    def sigma_point_mm(self) -> FloatArray | None:
        return None if self._sigmas is None else self._sigmas[POINT]

    @property
    def sigma_direction(self) -> FloatArray | None:
        """Of the unit vector's components, which for small tilts are radians."""
        return None if self._sigmas is None or self.direction is None else self._sigmas[DIRECTION]

    @property
    def sigma_diameter_mm(self) -> float | None:
        return None if self.diameter_mm is None else self._sigma(DIAMETER)

    @property
    def sigma_apex_angle_rad(self) -> float | None:
        return None if self.apex_angle_rad is None else self._sigma(APEX_ANGLE)

    @property
    def guessed(self) -> bool:
        """A quite different shape fits as well, and only noise has chosen this one."""
        return self._state.solved.guessed

    def only_used(self, points_mm: FloatArray) -> FloatArray:
        """The given points without the dropped ones. A scan is not copied unless it must be."""
        return points_mm if self.used.all() else points_mm[self.used]

    def band_mm(self, places_mm: ArrayLike) -> FloatArray | None:
        """The reliability band: the standard deviation of the surface nearest each place."""
        if self.sigma_mm is None:
            return None
        state = self._state
        xyz = (as_points(places_mm) - state.cloud.centroid).T
        return self.sigma_mm * band(state.solved.main.surface, state.root, xyz)

    @cached_property
    def strays(self) -> BoolArray:
        """True for each point that stands out from the rest, dropped or not."""
        if not self.used.all():
            return ~self.used
        sigma_mm = self.sigma_mm if self.sigma_given else None
        return self._state.outliers(self._state.cloud.xyz, sigma_mm)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._diagnose(self, self._state))

    def _sigma(self, term: int) -> float | None:
        return None if self._sigmas is None else float(self._sigmas[term])

    @cached_property
    def _sigmas(self) -> FloatArray | None:
        return None if self.covariance is None else np.sqrt(self.covariance.diagonal())
