"""Multifrontal Cholesky factorisation, with solution and selected inversion.

See Liu, "The multifrontal method for sparse matrix solution" (SIAM Review 34, 1992), and for the
inverse Takahashi, Fagan and Chen (1973). A front is a dense square of its `own` unknowns and the
later ones. Kept for each are L^-1 (own, own) and the block below L (later, own).
"""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.solver.fronts import Front, Layout

# On the diagonal, this holds an unknown exactly, to rounding, and leaves the pattern alone.
HOLDING_WEIGHT = 1e60


def _square(buffer: FloatArray, front: Front) -> FloatArray:
    width = len(front.scalars)
    return buffer[front.storage].reshape(width, width)


class Cholesky:
    """Factors the matrix in `buffer`, which it overwrites.

    `diagonal` is that of the normal equations before any elimination. `strength` gives each
    pivot as a share of it; a pivot lost to rounding is replaced by a tiny one.
    """

    def __init__(
        self, layout: Layout, buffer: FloatArray, diagonal: FloatArray, held: BoolArray
    ) -> None:
        self._layout = layout
        self._factors: list[tuple[FloatArray, FloatArray]] = []
        holding = held * HOLDING_WEIGHT
        scale = diagonal + 1e-20
        pivots = np.full(len(diagonal), np.inf)
        for front in layout.fronts:
            own, matrix = front.own, _square(buffer, front)
            scalars = front.scalars[:own]
            buffer[front.storage][:: len(matrix) + 1][:own] += holding[scalars]
            lower = _factor(matrix[:own, :own], scale[scalars])
            pivots[scalars] = lower.diagonal()
            inverse = lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]
            below = matrix[own:, :own] @ inverse.T
            self._factors.append((inverse, below))
            if front.parent >= 0:
                update = below @ -below.T
                update += matrix[own:, own:]
                parent = buffer[layout.fronts[front.parent].storage]
                np.add.at(parent, front.in_parent, update.ravel())
        self.strength: FloatArray = pivots**2 / scale

    def solve_in_place(self, vectors: FloatArray) -> None:
        """Only the rows of the factored unknowns are read and written."""
        if vectors.shape[1] == 1:  # Indexing one axis is several times as fast.
            vectors = vectors[:, 0]
        reduced = []
        for own, later, inverse, below in self._steps:
            right = vectors.take(own, axis=0)
            if np.count_nonzero(right):  # Those of a few observations reach few fronts.
                right = inverse.dot(right)
                vectors[later] -= below.dot(right)
            reduced.append(right)
        for own, later, inverse, below in reversed(self._steps):
            right = reduced.pop() - below.T.dot(vectors.take(later, axis=0))
            vectors[own] = inverse.T.dot(right)

    @cached_property
    def _steps(self) -> list[tuple[IntArray, IntArray, FloatArray, FloatArray]]:
        """Each front's own unknowns and later ones, with its two factors."""
        return [
            (front.scalars[: front.own], front.scalars[front.own :], *factors)
            for front, factors in zip(self._layout.fronts, self._factors, strict=True)
        ]

    def selected_inverse(self) -> FloatArray:
        """The inverse wherever a front has room for it (Takahashi), laid out like the matrix."""
        fronts = self._layout.fronts
        buffer = np.empty(self._layout.size)
        for front, (inverse, below) in zip(fronts[::-1], self._factors[::-1], strict=True):
            own, matrix = front.own, _square(buffer, front)
            matrix[:own, :own] = inverse.T @ inverse
            if front.parent >= 0:
                later = buffer[fronts[front.parent].storage].take(front.in_parent)
                matrix[own:, own:] = later = later.reshape(len(below), -1)
                multiplier = -below @ inverse
                matrix[own:, :own] = across = later @ multiplier
                matrix[:own, own:] = across.T
                matrix[:own, :own] += multiplier.T @ across
        return buffer


def _factor(matrix: FloatArray, scale: FloatArray) -> FloatArray:
    lower: FloatArray
    lower, failed = lapack.dpotrf(matrix, lower=1)
    added = np.zeros(len(matrix))
    while failed:
        added[failed - 1] = max(10 * added[failed - 1], 1e-14 * scale[failed - 1])
        if not np.isfinite(added[failed - 1]):
            raise np.linalg.LinAlgError("the normal equations are not finite")
        lower, failed = lapack.dpotrf(matrix + np.diag(added), lower=1)
    return lower
