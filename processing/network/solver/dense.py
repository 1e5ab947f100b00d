"""The normal equations of a small network, by a dense Schur complement.

Planning a sparse factorisation would take longer than all of this. The method is that of
`normals` (Triggs and others, "Bundle adjustment: a modern synthesis", 2000, section 6.1). With t
plain targets and k other unknowns, the *kept* ones:

    N = [[T, B], [B^T, K]]      T (t, 3, 3) block diagonal, B (t, 3, k), K (k, k)
    X = T^-1 B                  how the targets follow the kept unknowns
    Q_kept = (K - B^T X)^-1     Q_target = T^-1 + X Q_kept X^T
"""

import numpy as np
from scipy.linalg import lapack

from processing.arrays import BoolArray, FloatArray
from processing.network.solver.cholesky import HOLDING_WEIGHT
from processing.network.solver.equations import Equations, Linearised, Weights, sum_at
from processing.network.solver.fronts import AXES, scalars_of
from processing.network.solver.inverse import Inverse, Precision

_MOST_ENTRIES = 30_000  # Of the (rows, k) Jacobian. Beyond that the sparse solver is quicker.
# An unknown with less than this share of its block's stiffness is left to the sparse solver's
# test of rank, which begins a hundred times lower.
_WEAKEST = 1e-7
# A flattened block's entries on and below the diagonal, by column, as LAPACK stores a band.
_BAND = np.array([[0, 3, 6], [4, 7, 0], [8, 0, 0]])
_IN_BLOCK = np.array([[1.0, 1.0, 1.0], [1.0, 1.0, 0.0], [1.0, 0.0, 0.0]])
_IDENTITY = np.eye(3)


def is_small(equations: Equations) -> bool:
    """Correlated observations are left to the sparse solver too."""
    kept = 3 * np.count_nonzero(~equations.plain)
    return bool(kept * len(equations.read) <= _MOST_ENTRIES) and not equations.groups


class DensePattern:
    """Where each derivative goes. Computed once for a network."""

    def __init__(self, equations: Equations) -> None:
        bundle, plain = equations.bundle, equations.plain
        self.targets, self.kept = np.flatnonzero(plain), np.flatnonzero(~plain)
        number = np.empty(len(plain), np.intp)  # Of each block among its own sort.
        number[self.targets], number[self.kept] = (
            np.arange(len(self.targets)),
            np.arange(len(self.kept)),
        )
        self.width = width = 3 * len(self.kept)
        self.target_scalars, self.kept_scalars = scalars_of(self.targets), scalars_of(self.kept)
        self.setup_columns = scalars_of(number[equations.setup_blocks])  # (setups, 6)
        self.sight_target = number[bundle.target]

        columns = self.setup_columns[bundle.setup].T  # (6, sights)
        row_starts = width * np.arange(len(equations.read))
        bundle_starts = row_starts[: equations.bundle_rows].reshape(
            bundle.kinds, 1, len(bundle.target)
        )
        general = row_starts[equations.bundle_rows :, None] + scalars_of(
            number[equations.general_blocks]
        )
        self.jacobian_places = np.append(bundle_starts + columns, general)

        # Each sight adds (3, 6) values to the (t, 3, k) of B, and (3, 3) to T.
        target_rows = (3 * self.sight_target + AXES[:, None])[:, None]  # (3, 1, sights)
        self.coupling_places = width * target_rows + columns
        self.own_places = 3 * target_rows + AXES[:, None]


class DenseNormals(Inverse):
    """Raises `LinAlgError` unless every unknown is plainly determined."""

    def __init__(
        self, pattern: DensePattern, linear: Linearised, weights: Weights, held: BoolArray
    ) -> None:
        self._pattern, self.linear, self.weights, self.held = pattern, linear, weights, held
        rows, targets, width = len(weights.single), len(pattern.targets), pattern.width
        bundle, holding = linear.equations.bundle, np.where(held, HOLDING_WEIGHT, 0.0)

        factor = weights.single[: bundle.read.size].reshape(bundle.read.shape)[:, None]
        of_sights = np.einsum("rik,rjk->ijk", linear.bundle[:, :3] * factor, linear.bundle)
        own = sum_at(pattern.own_places, of_sights[:, :3], 9 * targets).reshape(-1, 3, 3)
        coupling = -sum_at(pattern.coupling_places, of_sights, 3 * targets * width)
        self._own_inverse = _inverse_of_targets(own, holding[pattern.targets])
        following = self._own_inverse @ coupling.reshape(targets, 3, width)
        self._following = following.reshape(-1, width)  # X, as (3 t, k)

        derivatives = np.append(linear.bundle, linear.general)
        self._by_kept = sum_at(pattern.jacobian_places, derivatives, rows * width).reshape(
            rows, width
        )
        reduced = (self._by_kept.T * weights.single) @ self._by_kept
        stiffness = reduced.diagonal().reshape(-1, 3).sum(axis=1).repeat(3)
        reduced -= coupling.reshape(-1, width).T @ self._following
        reduced.flat[:: width + 1] += holding[pattern.kept].ravel()
        lower, failed = lapack.dpotrf(reduced, lower=1)
        if failed or not (lower.diagonal() ** 2 > _WEAKEST * stiffness).all():
            raise np.linalg.LinAlgError("some unknown is barely determined")
        self._whitening = lapack.dtrtri(lower, lower=1)[0]  # Q_kept = its transpose times itself.

    def solve(self, right: FloatArray) -> FloatArray:
        pattern, whitening = self._pattern, self._whitening
        vectors = right.reshape(self.held.size, -1)
        columns = vectors.shape[1]
        of_targets = vectors[pattern.target_scalars]
        reduced = vectors[pattern.kept_scalars] - self._following.T @ of_targets
        kept = whitening.T @ (whitening @ reduced)
        alone = (self._own_inverse @ of_targets.reshape(-1, 3, columns)).reshape(-1, columns)
        product = np.empty(vectors.shape)
        product[pattern.kept_scalars] = kept
        product[pattern.target_scalars] = alone - self._following @ kept
        product[self.held.ravel()] = 0.0
        return product.reshape(right.shape)

    def precision(self) -> Precision:
        """Every variance is a sum of squares of something times the root of Q_kept."""
        pattern, equations = self._pattern, self.linear.equations
        root = self._whitening.T
        root_of_targets = (self._following @ root).reshape(-1, 3, pattern.width)
        of_blocks = np.empty((len(self.held), 3, 3))
        of_blocks[pattern.kept] = _squared(root.reshape(-1, 3, pattern.width))
        of_blocks[pattern.targets] = self._own_inverse + _squared(root_of_targets)

        by_station = self.linear.bundle[:, :3].transpose(2, 0, 1).copy()  # (sights, kinds, 3)
        through_targets = by_station @ root_of_targets[pattern.sight_target]
        spread = self._by_kept @ root
        spread[: equations.bundle_rows] += through_targets.swapaxes(0, 1).reshape(-1, pattern.width)
        explained = np.einsum("rj,rj->r", spread, spread)
        alone = by_station @ self._own_inverse[pattern.sight_target]
        explained[: equations.bundle_rows] += np.einsum("kri,kri->rk", alone, by_station).ravel()
        of_setups = _squared(root[pattern.setup_columns])
        return Precision.of_uncorrelated(of_blocks, of_setups, explained, self.weights.factor > 0)


def _inverse_of_targets(own: FloatArray, holding: FloatArray) -> FloatArray:
    """Of (t, 3, 3) blocks, with (t, 3) weights added to their diagonals.

    Together they are one band matrix, which takes one call to LAPACK instead of one each.
    """
    if not len(own):
        return own
    band = own.reshape(-1, 9).take(_BAND, axis=1) * _IN_BLOCK  # (t, column, distance below)
    stiffness = band[:, :, 0].sum(axis=1, keepdims=True)
    band[:, :, 0] += holding
    identities = np.zeros_like(own) + _IDENTITY
    _, solution, failed = lapack.dpbsv(band.reshape(-1, 3).T, identities.reshape(-1, 3), lower=1)
    inverse: FloatArray = np.ascontiguousarray(solution).reshape(-1, 3, 3)
    if failed or not (inverse.diagonal(axis1=1, axis2=2) * stiffness).max() < 1 / _WEAKEST:
        raise np.linalg.LinAlgError("some target is barely determined")
    return inverse


def _squared(roots: FloatArray) -> FloatArray:
    return roots @ roots.swapaxes(1, 2)
