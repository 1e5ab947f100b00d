"""Fitted features as points, axes and planes, and the uncertainty of anything made from them.

This is the GUM's law of propagation (JCGM 100:2008, 5.1.4), by central differences along the
eigenvectors of each element's (6, 6) covariance: its point in mm, then its unit direction.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from processing.arrays import FloatArray
from processing.inspection.checks import Uncertainty, combine

Kind: TypeAlias = Literal["point", "axis", "plane"]
Elements: TypeAlias = Mapping[str, "Element"]

_TERMS = 6  # x, y, z, i, j, k.
_STEP = 0.01  # In sigmas: small enough to be linear, large enough to stand above rounding.
_CLEAR_OF_ZERO = 3.0  # The three-sigma rule: a longer vector has a known direction.


@dataclass(frozen=True, slots=True)
class Element:
    """A feature as a point, an axis or a plane, with the covariance of its point and direction.

    Inside `propagate`, the point and the direction have one row for each variation.
    """

    kind: Kind
    point_mm: FloatArray
    direction: FloatArray  # The axis or the normal; zero for a sphere.
    covariance: FloatArray = field(default_factory=lambda: np.zeros((_TERMS, _TERMS)))
    dof: float = math.inf

    def offset_of(self, places_mm: FloatArray) -> FloatArray:
        """The shortest vectors from this element to the places."""
        offset = places_mm - self.point_mm
        along = np.vecdot(offset, self.direction)[..., None] * self.direction
        return np.asarray({"point": offset, "axis": offset - along, "plane": along}[self.kind])


@dataclass(frozen=True, slots=True)
class Quantity:
    """A vector, and how one sigma of each independent error of each element moves it."""

    value: FloatArray  # (m,)
    effects: FloatArray  # (elements, 6, m)
    dofs: tuple[float, ...]

    @property
    def covariance(self) -> FloatArray:
        flat = self.effects.reshape(-1, len(self.value))
        return flat.T @ flat

    def part(self, terms: slice) -> "Quantity":
        return Quantity(self.value[terms], self.effects[..., terms], self.dofs)

    def along(self, direction: FloatArray) -> Uncertainty:
        sigmas = np.linalg.norm(self.effects @ direction, axis=1).tolist()
        return combine(*map(Uncertainty, sigmas, self.dofs))

    def length(self) -> tuple[float, Uncertainty]:
        """Near zero the vector may point anywhere, so its worst direction counts."""
        length = float(np.linalg.norm(self.value))
        major_axis = np.linalg.eigh(self.covariance)[1][:, -1]
        worst = self.along(major_axis)
        clear = length > _CLEAR_OF_ZERO * worst.sigma
        return length, self.along(self.value / length) if clear else worst


def propagate(function: Callable[[Elements], FloatArray], elements: Elements) -> Quantity:
    """Differentiate a function of independent elements in one call.

    It gets every variation as a row, with the unvaried elements first, and returns as many rows.
    An element that enters twice, as feature and as datum, thereby cancels as it should.
    """
    count = len(elements)
    varied = {name: _varied(each, i, count) for i, (name, each) in enumerate(elements.items())}
    rows = function(varied)
    up, down = rows[1:].reshape(2, count, _TERMS, -1)
    effects = (up - down) / (2 * _STEP)
    return Quantity(rows[0], effects, tuple(each.dof for each in elements.values()))


def _varied(element: Element, index: int, count: int) -> Element:
    variances, axes = np.linalg.eigh(element.covariance)
    steps = np.zeros((count, _TERMS, _TERMS))
    sigmas = np.sqrt(np.maximum(variances, 0))
    steps[index] = _STEP * (axes * sigmas).T
    rows = np.vstack([np.zeros(_TERMS), *steps, *-steps])
    return replace(
        element, point_mm=element.point_mm + rows[:, :3], direction=element.direction + rows[:, 3:]
    )


def unit(vectors: FloatArray) -> FloatArray:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
