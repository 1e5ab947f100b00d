"""The covariance of a fit and its reliability band, after Takamasu, Furutani and Ozono (1997).

With the Jacobian A and the points' covariance S, the unknowns have the covariance
(A' S^-1 A)^-1. Points are (3, n), in mm; S and its whitener are (n, n).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.features.surfaces import Surface, blocks
from processing.lazy import scipy

_MAX_CORRELATED_POINTS = 4000  # The correlation matrix is dense: 128 MB at this size.
_WORST_INFLATION = 1e11  # A condition number that leaves five of a double's sixteen digits.
_LEAST_PIVOT = 1e-6  # Of the Cholesky factor: below it, a point only repeats the others.


@dataclass(frozen=True, slots=True)
class Correlation:
    """Errors of points u apart correlate by 1 - u/length, or its square; beyond, not at all.

    Only the square is a valid correlation for every layout in space.
    """

    length_mm: float
    decay: Literal["linear", "quadratic"] = "quadratic"

    def __post_init__(self) -> None:
        if not 0 < self.length_mm < math.inf:
            raise Refusal(f"the correlation length must be above zero, not {self.length_mm}")

    def between(self, xyz: FloatArray, others: FloatArray) -> FloatArray:
        """Correlation of each column of `xyz` with each column of `others`."""
        squares = sum(np.subtract.outer(a, b) ** 2 for a, b in zip(xyz, others, strict=True))
        linear = np.maximum(1 - np.sqrt(squares) / self.length_mm, 0.0)
        return np.asarray(linear if self.decay == "linear" else linear**2)


def whitener(correlation: Correlation | None, xyz: FloatArray) -> FloatArray | None:
    """W with W @ S @ W.T = I, for the points' correlation matrix S."""
    if correlation is None:
        return None
    if xyz.shape[1] > _MAX_CORRELATED_POINTS:
        raise Refusal(
            f"correlation is limited to {_MAX_CORRELATED_POINTS} points: thin them out, "
            "since points far closer than the correlation length add little"
        )
    try:
        lower = scipy.linalg.cholesky(correlation.between(xyz, xyz), lower=True, overwrite_a=True)
    except scipy.linalg.LinAlgError:
        lower = np.zeros((1, 1))
    if lower.diagonal().min() < _LEAST_PIVOT:
        raise Refusal(
            "this correlation is impossible for these points: remove repeated points, "
            "and use the quadratic decay unless they lie on a line"
        )
    return np.asarray(scipy.linalg.lapack.dtrtri(lower, lower=True, overwrite_c=True)[0])


def cofactor_root(factor: FloatArray, name: str) -> FloatArray:
    """C with C @ C.T the unknowns' covariance at unit sigma, from the design's R factor."""
    design = factor[:-1, :-1]
    root, singular = scipy.linalg.lapack.dtrtri(design)
    scaled = np.abs(root) * np.abs(design).max(axis=0)[:, None]
    if singular or not scaled.max() < _WORST_INFLATION:
        raise Refusal(f"the points do not determine a {name}: spread them over more of it")
    return np.asarray(root)


def band(surface: Surface, root: FloatArray, xyz: FloatArray) -> FloatArray:
    """The surface's standard deviation, along its normal, nearest each place."""
    spreads = (root.T @ surface.linearised(block)[:-1] for block in blocks(xyz))
    return np.concatenate([np.linalg.norm(spread, axis=0) for spread in spreads])
