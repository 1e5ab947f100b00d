"""The congruence test of two epochs, and the search for the points that fail it.

Reference: Niemeier, *Ausgleichungsrechnung* (2008), on deformation analysis, after Pelzer (1971).
There are n points with m axes each. A coordinate that is not compared is zero in every array.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtri, fdtri

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.errors import Refusal

FALSE_ALARM_RATE = 0.05
_MOTION_RANK = 1e-7  # Of the largest singular value: 0.001 mm off a line of 10 m.
_BLOCK_RANK = 1e-9  # Of a point's weight or cofactor before it was reduced: below is rounding.


def f_exceeded(chance: float, rank: int, dof: float) -> float:
    """The value that Fisher's F(rank, dof) exceeds with this chance. `dof` may be infinite."""
    if math.isinf(dof):
        return float(chdtri(rank, chance)) / rank
    return float(fdtri(rank, dof, 1 - chance))


@dataclass(frozen=True, slots=True)
class Variance:
    """The variance of unit weight, and how well it is known."""

    factor: float
    dof: float  # Infinite if the a priori sigmas are taken as right.

    def limit(self, rank: int, chance: float = FALSE_ALARM_RATE) -> float:
        return f_exceeded(chance, rank, self.dof)


A_PRIORI = Variance(1.0, math.inf)


@dataclass(frozen=True, slots=True, eq=False)
class Difference:
    """Epoch 2 minus epoch 1, in any datum."""

    shift_mm: FloatArray  # (n, m)
    cofactors_mm2: FloatArray  # (n m, n m) the sum of both epochs'
    motions: FloatArray  # (n, m, k) how the points follow each motion that an epoch leaves free
    compared: BoolArray  # (n, m)

    def of_points(self, points: IntArray) -> "Difference":
        rows = np.arange(self.shift_mm.size).reshape(self.shift_mm.shape)[points].ravel()
        cofactors_mm2 = self.cofactors_mm2[np.ix_(rows, rows)]
        return Difference(
            self.shift_mm[points], cofactors_mm2, self.motions[points], self.compared[points]
        )

    def motion_basis(self, points: IntArray | slice = slice(None)) -> FloatArray:
        """(coordinates, defect) orthonormal columns that span the free motions of these points."""
        motions = self.motions[points]
        flat = motions.reshape(len(motions) * motions.shape[1], motions.shape[2])
        basis, strengths, _ = np.linalg.svd(flat, full_matrices=False)
        return basis[:, strengths > _MOTION_RANK * strengths.max(initial=0.0)]


@dataclass(frozen=True, slots=True)
class Step:
    """One congruence test, and the point that left after it."""

    rank: int  # h: the coordinates less the free motions.
    t: float
    limit: float
    removed: int | None = None
    removed_t: float = 0.0  # That point's own test, against the rest.
    removed_rank: int = 0

    @property
    def passed(self) -> bool:
        return self.t <= self.limit


def localise(difference: Difference, variance: Variance) -> list[Step]:
    """Take out the worst point until the rest are congruent.

    The last step has failed if the rest would be too few to carry the datum and be tested.
    There is no step if they are so from the start.
    """
    basis = difference.motion_basis()
    rank = int(difference.compared.sum()) - basis.shape[1]
    if rank < 1:
        return []
    form = _ShrinkingForm(_weights(difference, basis), difference.shift_mm)
    steps: list[Step] = []
    while True:
        test = Step(rank, form.value() / (rank * variance.factor), variance.limit(rank))
        if test.passed:
            return [*steps, test]
        shares, ranks = form.shares()
        point_ts = shares / (ranks.clip(1) * variance.factor)
        worst = int(point_ts.argmax())
        size = int(difference.compared[worst].sum())
        if ranks[worst] < size or rank <= size:
            return [*steps, test]
        steps.append(Step(rank, test.t, test.limit, worst, float(point_ts[worst]), size))
        form.remove(worst, difference.compared[worst])
        rank -= size


def _weights(difference: Difference, basis: FloatArray) -> FloatArray:
    """(n m, n m) P, the pseudo-inverse of the cofactors in the datum of all points.

    With W the inverse of Q + c B B^T, for any c > 0, that is W - W B (B^T W B)^-1 B^T W.
    """
    cofactors = difference.cofactors_mm2
    regular = (cofactors.diagonal().mean() * basis) @ basis.T
    regular += cofactors
    absent = np.flatnonzero(~difference.compared)
    regular[absent, absent] = 1.0
    factor, failed = lapack.dpotrf(regular.T, lower=True, overwrite_a=True)
    if failed:
        raise Refusal("the epochs' covariances are singular, so their difference cannot be tested")
    lower, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    weights: FloatArray = lower + lower.T
    np.fill_diagonal(weights, lower.diagonal())
    weights[absent, absent] = 0.0
    pulled = weights @ basis
    weights -= pulled @ np.linalg.solve(basis.T @ pulled, pulled.T)
    return weights


class _ShrinkingForm:
    """The quadratic form d^T P d, from which points leave one by one.

    A point's leaving takes P to its Schur complement, P - U^T U. Only the m rows of U are kept,
    as in a Cholesky factorisation with pivots, so a step never passes over the whole of P.
    """

    def __init__(self, weights: FloatArray, shift_mm: FloatArray) -> None:
        self._weights, self._shift_mm = weights, shift_mm
        self._gradient = (weights @ shift_mm.ravel()).reshape(shift_mm.shape)  # g = P d
        self._blocks = diagonal_blocks(weights, len(shift_mm))
        self._negligible = _BLOCK_RANK * self._blocks.trace(axis1=1, axis2=2)
        self._updates = np.empty_like(weights)
        self._update_count = 0
        self._remains = np.ones(len(shift_mm), bool)

    def value(self) -> float:
        return max(float((self._gradient * self._shift_mm)[self._remains].sum()), 0.0)

    def shares(self) -> tuple[FloatArray, IntArray]:
        """(n,) by how much each point's leaving would lower the form, and (n,) its rank."""
        rest = self._remains
        shares, ranks = np.zeros(len(rest)), np.zeros(len(rest), np.intp)
        shares[rest], ranks[rest] = _inverse_forms(
            self._gradient[rest], self._blocks[rest], self._negligible[rest]
        )
        return shares, ranks

    def remove(self, point: int, axes: BoolArray) -> None:
        rows = point * len(axes) + np.flatnonzero(axes)
        earlier = self._updates[: self._update_count]
        coupling = self._weights[rows] - earlier[:, rows].T @ earlier
        whitening = np.linalg.inv(np.linalg.cholesky(coupling[:, rows]))
        update = whitening @ coupling
        pull = whitening @ self._gradient[point, axes]
        self._gradient -= (pull @ update).reshape(self._gradient.shape)
        by_point = update.T.reshape(*self._gradient.shape, len(rows))
        self._blocks -= by_point @ by_point.swapaxes(1, 2)
        self._updates[self._update_count : self._update_count + len(rows)] = update
        self._update_count += len(rows)
        self._remains[point] = False


@dataclass(frozen=True, slots=True, eq=False)
class Displacements:
    """In the datum of chosen points, each with its own test."""

    shift_mm: FloatArray  # (n, m)
    covariance_mm2: FloatArray  # (n, m, m)
    t: FloatArray  # (n,)
    rank: IntArray  # (n,) the point's coordinates, less any that the datum holds; at least 1

    def limits(self, variance: Variance, chance: float = FALSE_ALARM_RATE) -> FloatArray:
        """(n,) what `t` exceeds with this chance, if the point has not moved."""
        by_rank = np.array([variance.limit(rank, chance) for rank in (1, 2, 3)])
        return by_rank[self.rank - 1]


def displacements(difference: Difference, datum: IntArray, variance: Variance) -> Displacements:
    """By Baarda's S-transformation, S = I - G C^T, of which only diagonal blocks are formed."""
    count, width = difference.shift_mm.shape
    basis = difference.motion_basis()
    motions = basis.reshape(count, width, basis.shape[1])  # G
    carrying = np.zeros_like(motions)
    carrying[datum] = motions[datum]
    selected = carrying.reshape(basis.shape)
    conditions = selected @ np.linalg.inv(selected.T @ selected)  # C

    shift_mm = difference.shift_mm - motions @ (conditions.T @ difference.shift_mm.ravel())
    pulled = difference.cofactors_mm2 @ conditions
    response = pulled - basis @ (conditions.T @ pulled) / 2
    change = motions @ response.reshape(motions.shape).swapaxes(1, 2)
    before = diagonal_blocks(difference.cofactors_mm2, count)
    cofactors = before - change - change.swapaxes(1, 2)

    negligible = np.full(count, _BLOCK_RANK * np.median(before.trace(axis1=1, axis2=2)))
    forms, ranks = _inverse_forms(shift_mm, cofactors, negligible)
    ranks = ranks.clip(1)
    t = forms / (ranks * variance.factor)
    return Displacements(shift_mm, cofactors * variance.factor, t, ranks)


def diagonal_blocks(matrix: FloatArray, count: int) -> FloatArray:
    """(n, m, m) a copy of each point's own block."""
    width = len(matrix) // count
    points = np.arange(count)
    return matrix.reshape(count, width, count, width)[points, :, points]


def _inverse_forms(
    vectors: FloatArray, blocks: FloatArray, negligible: FloatArray
) -> tuple[FloatArray, IntArray]:
    """(n,) v^T B^+ v for each vector and block, and (n,) the blocks' ranks."""
    values, axes = np.linalg.eigh(blocks)
    counts = values > negligible[:, None]
    along = np.einsum("ni,nij->nj", vectors, axes)
    terms = np.divide(along**2, values, out=np.zeros_like(values), where=counts)
    return terms.sum(axis=1), counts.sum(axis=1)
