"""Pre-analysis: the uncertainty that points would give, before they are measured.

It is the covariance and band of `features.reliability` on the nominal surface. Points are (3, n),
in mm about the patch's own point.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.features import Correlation, Shape, surfaces
from processing.features.leastsquares import evaluate
from processing.features.reliability import band, cofactor_root, whitener
from processing.inspection.pattern import Patch

Quantity: TypeAlias = Literal["band", "position", "direction", "diameter", "apex-angle"]
Layout: TypeAlias = Literal["even", "optimal"]

_SURFACES: dict[Shape, type[surfaces.Surface]] = {
    "line": surfaces.Line,
    "plane": surfaces.Plane,
    "circle": surfaces.Circle,
    "sphere": surfaces.Sphere,
    "cylinder": surfaces.Cylinder,
    "cone": surfaces.Cone,
}
_TERMS: dict[Quantity, slice] = {
    "position": surfaces.POINT,
    "direction": surfaces.DIRECTION,
    "diameter": slice(surfaces.DIAMETER, surfaces.DIAMETER + 1),
    "apex-angle": slice(surfaces.APEX_ANGLE, surfaces.APEX_ANGLE + 1),
}
_GRID: dict[Shape, tuple[int, int]] = {  # Places along, and round or across.
    "line": (101, 1),
    "plane": (21, 21),
    "circle": (1, 121),
    "sphere": (13, 37),
    "cylinder": (11, 49),
    "cone": (11, 49),
}


@dataclass(frozen=True)
class Precision:
    """Takamasu's formulas on a nominal patch, for points of unit sigma."""

    patch: Patch
    correlation: Correlation | None

    @cached_property
    def surface(self) -> surfaces.Surface:
        """About the patch's own point, like all the columns of points here."""
        half_angle = self.patch.apex_angle_rad / 2
        radius = self.patch.diameter_mm / 2 * math.cos(half_angle)
        return _SURFACES[self.patch.shape](np.zeros(3), self.patch.axes, radius, half_angle)

    @cached_property
    def candidates(self) -> FloatArray:
        """Columns of points all over the patch, its edges included."""
        patch, (along_count, around_count) = self.patch, _GRID[self.patch.shape]
        along = np.linspace(-0.5, 0.5, along_count)
        along = (along + 0.5) * math.pi / 2 if patch.shape == "sphere" else along * patch.length_mm
        around = np.linspace(-0.5, 0.5, around_count)
        around *= patch.width_mm if patch.flat else patch.arc_rad
        return self.at(np.stack(np.meshgrid(along, around), axis=-1).reshape(-1, 2))

    @cached_property
    def targets(self) -> dict[Quantity, FloatArray]:
        """For each quantity that the shape has, its derivatives by the unknowns."""
        jacobian = self.surface.parameter_jacobian()
        return {name: jacobian[terms] for name, terms in _TERMS.items() if jacobian[terms].any()}

    def at(self, places: FloatArray) -> FloatArray:
        return (self.patch.surface(places)[0] - self.patch.point_mm).T

    def sigmas(self, xyz: FloatArray) -> dict[Quantity, float]:
        """Each quantity in its worst direction or place; infinite if the points do not fix it."""
        factor = evaluate(self.surface, xyz, whitener(self.correlation, xyz)).factor
        try:
            root = cofactor_root(factor, self.patch.shape)
        except Refusal:
            return dict.fromkeys(("band", *self.targets), math.inf)
        widest = float(band(self.surface, root, self.candidates).max())
        others = {q: float(np.linalg.norm(rows @ root, 2)) for q, rows in self.targets.items()}
        return {"band": widest, **others}
