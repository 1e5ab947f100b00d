"""The uncertainty of a radius through three points, from the machine's MPE (Rosner).

A sensitivity analysis by the GUM's law of propagation (JCGM 100:2008, 5.1). The points are the
rows of a (3, 3) array, in mm.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal

_MIN_SINE = 1e-9  # Of the angle between two sides: a nanometre in a metre.


@dataclass(frozen=True, slots=True)
class LengthError:
    """A machine's maximum permissible error of a length L: constant_mm + per_length * L."""

    constant_mm: float
    per_length: float

    def at(self, length_mm: float) -> float:
        return self.constant_mm + self.per_length * abs(length_mm)


@dataclass(frozen=True, slots=True)
class BudgetRow:
    """One input of a budget."""

    component: str
    value_mm: float
    sensitivity: float
    u_mm: float

    @property
    def contribution_mm(self) -> float:
        return self.sensitivity * self.u_mm


@dataclass(frozen=True, slots=True)
class Budget:
    """Independent inputs, whose contributions add in quadrature."""

    rows: tuple[BudgetRow, ...]

    @property
    def u_mm(self) -> float:
        return math.hypot(*(row.contribution_mm for row in self.rows))


@dataclass(frozen=True, slots=True, kw_only=True)
class RadiusBudget:
    """The uncertainty of a radius through three points, by two models."""

    radius_mm: float
    centre_mm: FloatArray
    by_vertex: dict[str, Budget]  # First model: the two sides that leave each vertex.
    by_coordinates: Budget  # Second model: nine coordinates, with the origin at the centre.
    jacobian: FloatArray  # (9, 4): centre x, y, z and radius, by each coordinate.

    @property
    def best_vertex(self) -> str:
        """The model to report: each is an upper bound, so the smallest holds."""
        return min(self.by_vertex, key=lambda name: self.by_vertex[name].u_mm)


def radius_budget(
    points_mm: FloatArray, mpe: LengthError, divisor: float, names: Sequence[str] = ("A", "B", "C")
) -> RadiusBudget:
    """Propagate u = MPE / divisor (the paper's lambda) of each input to the radius."""
    _require_triangle(points_mm, names)
    if not 0 < divisor < math.inf:
        raise Refusal(f"lambda must be a positive number, not {divisor}")
    centre, shares = _circumcentre(points_mm)
    jacobian = _jacobian(points_mm - centre, shares)
    slopes = jacobian[:, 3].reshape(3, 3)

    def budget(vectors: list[tuple[str, FloatArray, FloatArray]]) -> Budget:
        rows = []
        for label, vector, gradient in vectors:
            for axis, value, slope in zip("xyz", vector.tolist(), gradient.tolist(), strict=True):
                rows.append(BudgetRow(f"{label}, {axis}", value, slope, mpe.at(value) / divisor))
        return Budget(tuple(rows))

    def sides(i: int) -> list[tuple[str, FloatArray, FloatArray]]:
        ends = [j for j in range(3) if j != i]
        return [(f"{names[i]} to {names[j]}", points_mm[j] - points_mm[i], slopes[j]) for j in ends]

    return RadiusBudget(
        radius_mm=float(np.linalg.norm(points_mm[0] - centre)),
        centre_mm=centre,
        by_vertex={name: budget(sides(i)) for i, name in enumerate(names)},
        by_coordinates=budget(list(zip(names, points_mm - centre, slopes, strict=True))),
        jacobian=jacobian,
    )


def _require_triangle(points_mm: FloatArray, names: Sequence[str]) -> None:
    if points_mm.shape != (3, 3):
        raise Refusal(
            f"the radius budget takes exactly 3 points, not {len(points_mm)}; for more that are "
            "spread evenly, three of them far apart give an upper bound"
        )
    if len(set(names)) != 3:
        raise Refusal("the three points need three different names")
    if not np.isfinite(points_mm).all():
        raise Refusal("a coordinate is not a number")
    ab, ac = points_mm[1:] - points_mm[0]
    if np.linalg.norm(np.cross(ab, ac)) <= _MIN_SINE * max(ab @ ab, ac @ ac):
        raise Refusal("the three points are collinear or coincident, so no circle joins them")


def _circumcentre(points_mm: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The centre, and its barycentric coordinates."""
    sides = points_mm[1:] - points_mm[0]
    to_centre = np.linalg.pinv(sides) @ np.sum(sides**2, axis=1) / 2  # Where the bisectors meet.
    along = np.linalg.lstsq(sides.T, to_centre)[0]
    return points_mm[0] + along @ sides, np.array([1 - along.sum(), *along])


def _jacobian(spokes: FloatArray, shares: FloatArray) -> FloatArray:
    """Differentiate |point - centre| = radius, and that the centre stays in the points' plane."""
    outward = spokes / np.linalg.norm(spokes[0])
    normal = np.cross(outward[1] - outward[0], outward[2] - outward[0])
    by_result = np.vstack([np.column_stack([outward, np.ones(3)]), [*normal, 0]])
    by_input = np.zeros((4, 3, 3))
    by_input[range(3), range(3)] = outward
    by_input[3] = np.outer(shares, normal)
    return np.asarray(np.linalg.solve(by_result, by_input.reshape(4, 9)).T, float)
