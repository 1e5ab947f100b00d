"""The options of a fit, checked against each other."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.features.reliability import Correlation
from processing.features.terms import METHODS, Method, Shape, Side


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    shape: Shape
    method: Method
    sigma_mm: float | None
    correlation: Correlation | None
    normal: FloatArray | None
    axis_hint: FloatArray | None
    probe_radius_mm: float
    side: Side | None

    def __post_init__(self) -> None:
        if self.shape not in METHODS:
            raise Refusal(f"{self.shape!r} is no shape: choose from {', '.join(METHODS)}")
        if self.method not in METHODS[self.shape]:
            choices = ", ".join(METHODS[self.shape])
            raise Refusal(f"a {self.shape} has no {self.method} fit: choose from {choices}")
        if self.sigma_mm is not None:
            require_positive(self.sigma_mm, "sigma of a point")
        if self.probe_radius_mm:
            require_positive(self.probe_radius_mm, "probe radius")
        if self.side not in (None, "inner", "outer"):
            raise Refusal(f"the side is inner or outer, not {self.side!r}")
        if self.normal is not None and self.shape not in ("line", "circle"):
            raise Refusal(f"only a line or circle can be held to a plane, not a {self.shape}")


def require_positive(value: float, name: str) -> None:
    if not (math.isfinite(value) and 1e-30 < value < 1e30):
        raise Refusal(f"the {name} must be a number above zero, not {value}")


def as_approach(approach: ArrayLike | None, count: int) -> FloatArray | None:
    if approach is None:
        return None
    vectors = np.asarray(approach, dtype=np.float64)
    if vectors.shape != (count, 3):
        raise Refusal(f"{count} points need {count} approach vectors of three numbers each")
    return known_directions(vectors)


def known_directions(vectors: FloatArray) -> FloatArray | None:
    """(n, 3) unit rows, with zero for each that is unknown (zero or NaN); None if all are."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    known = np.isfinite(lengths) & (lengths > 0)
    if not known.any():
        return None
    return np.asarray(np.divide(vectors, lengths, out=np.zeros(vectors.shape), where=known))
