"""Points of a survey as a feature's points: reflector centres, with what the network knows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.results.features.types import SurveyBasis
from processing import Refusal
from processing.arrays import FloatArray
from processing.errors import listed
from processing.features import Fit, Side
from processing.features.surveyed import split_errors, surface_normals, visible_side

_EXACT_MM = 1e-7  # What rounding leaves of a sigma that is zero.
_SAME_RADIUS_MM = 1e-3  # A tracker lists its reflectors to a micrometre.


@dataclass(frozen=True, slots=True)
class Sight:
    station: str
    target: str
    station_mm: Sequence[float]  # Of the instrument itself.
    radius_mm: float | None = None  # Of the reflector, if the target is its centre.
    record: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class SurveyedPoints:
    names: tuple[str, ...]
    xyz_mm: FloatArray  # (n, 3)
    covariance_mm2: FloatArray  # (3n, 3n), or (n, 3, 3) without correlations; zeros if unknown.
    dof: float = math.inf  # Finite when the sigmas were scaled by residuals.
    sights: Sequence[Sight] = ()
    missing: Sequence[str] = ()  # Asked for by name, but without measured coordinates.
    doubts: Sequence[str] = ()  # No verdict may rest on these points.
    warnings: Sequence[str] = ()

    def stored_radius_mm(self) -> float | None:
        """Of the reflector that the pointings name, if they all name one of the same size."""
        radii = [sight.radius_mm for sight in self.sights if sight.radius_mm is not None]
        if not radii:
            return None
        if len(radii) < len(self.sights) or max(radii) - min(radii) > _SAME_RADIUS_MM:
            raise Refusal(
                "its points were not all taken with reflectors of one size, so they lie on no one "
                "surface; exclude the odd ones, or state the offset if it is the same for all"
            )
        return radii[0]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Evidence:
    """What the survey adds to a first fit through the reflectors' centres."""

    points: SurveyedPoints
    sigma_mm: float | None  # Of one point, square to the surface.
    shared: FloatArray  # (6, 6) covariance of a shift and a turn of all the points together.
    side: Side | None  # On which the instruments saw them.
    normals: FloatArray | None  # (n, 3) out of the material, if that side is known.

    @classmethod
    def of(cls, points: SurveyedPoints, centres: Fit, offset_mm: float) -> "Evidence":
        sigma_mm, shared = split_errors(centres, points.xyz_mm, points.covariance_mm2)
        row_of = {name: row for row, name in enumerate(points.names)}
        rows = np.array([row_of[sight.target] for sight in points.sights], dtype=np.intp)
        stations_mm = np.array([sight.station_mm for sight in points.sights])
        side = None
        if offset_mm:
            side = visible_side(centres, points.xyz_mm, rows, stations_mm, offset_mm)
        outward = surface_normals(centres, points.xyz_mm) * (-1 if side == "inner" else 1)
        return cls(
            points=points,
            sigma_mm=sigma_mm if sigma_mm > _EXACT_MM else None,
            shared=shared,
            side=side,
            normals=outward if side else None,
        )

    def contradiction(self, stated: Side | None) -> list[str]:
        if None in (stated, self.side) or stated == self.side:
            return []
        stations = listed(stations_of(self.points))
        return [f"the side is stated as {stated}, but from {stations} only the {self.side} is seen"]


def stations_of(points: SurveyedPoints) -> list[str]:
    return list(dict.fromkeys(sight.station for sight in points.sights))


def survey_basis(
    points: SurveyedPoints, sigma_mm: float | None = None, *, side_is_seen: bool = False
) -> SurveyBasis:
    return SurveyBasis(
        targets=list(points.names),
        stations=stations_of(points),
        records=[sight.record for sight in points.sights if sight.record is not None],
        point_sigma=sigma_mm,
        correlated=points.covariance_mm2.ndim == 2,
        side_from_stations=side_is_seen,
    )
