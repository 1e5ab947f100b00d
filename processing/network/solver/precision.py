"""Covariances of the unknowns, and each observation's redundancy number, from a factorisation.

With Q the inverse of the normal matrix and a row's derivatives a, the redundancy is 1 - a Q a^T:
see Baarda, *A Testing Procedure for Use in Geodetic Networks* (1968). Only the blocks of Q
that some row touches are needed, and the selected inverse has them all.
"""

import numpy as np

from processing.arrays import FloatArray
from processing.network.solver.equations import sum_at
from processing.network.solver.inverse import Precision
from processing.network.solver.normals import LOWER_TRIANGLE, Normals
from processing.network.solver.pointing_model import batches

UNCHECKED = 1e-6  # A redundancy below this is rounding.
NO_CHECK = 1e-3  # Below this, a blunder of 150 sigmas would pass.


def precision(normals: Normals) -> Precision:
    """Can be asked once of a factorisation."""
    pattern, equations = normals.pattern, normals.pattern.equations
    inverse = normals.cholesky.selected_inverse()
    of_setups = inverse[pattern.setup_places]
    of_blocks = np.empty((equations.block_count, 3, 3))
    of_blocks[pattern.kept] = inverse[pattern.kept_places]
    of_blocks[pattern.targets], in_bundle = _bundle(normals, inverse, of_setups)
    general = normals.linear.general
    spread = np.einsum("gij,gj->gi", inverse[pattern.general_places], general)
    explained = np.concatenate([in_bundle.ravel(), (spread * general).sum(axis=1)])

    used = normals.weights.factor > 0
    found = Precision.of_uncorrelated(of_blocks, of_setups, explained, used)
    for places, (group, weight) in zip(
        pattern.group_places, normals.weights.of_groups, strict=True
    ):
        dense = group.dense(general[group.rows - equations.bundle_rows])
        response = (group.correlation - dense @ inverse[places] @ dense.T) @ weight
        found.redundancy[group.rows] = response.diagonal()
        tested = used[group.rows]
        found.test_variance[group.rows[tested]] = (weight * response.T).sum(axis=1)[tested]
    return found


def _bundle(
    normals: Normals, inverse: FloatArray, of_setups: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The plain targets' covariances, and the variance of each adjusted reading of them."""
    pattern, jacobian = normals.pattern, normals.linear.bundle
    across = _across(normals, inverse)
    of_targets = _of_targets(normals, across)
    del normals.coupling  # As large as the Jacobian, and solutions use the tiles.
    by_setup = np.ascontiguousarray(of_setups.transpose(1, 2, 0))
    explained = np.empty(pattern.equations.bundle.read.shape)
    for some in batches(len(pattern.sight_target)):
        # A reading sees only the station's turn, and the station's position less the target's.
        target = pattern.sight_target[some]
        joint = by_setup.take(pattern.equations.bundle.setup[some], axis=2)
        joint[:3, :3] += of_targets.take(target, axis=2)
        whitening = 2 * normals.whitening.take(target, axis=2)
        joint[:3] += np.einsum("jik,jlk->ilk", whitening, across[..., some])
        spread = np.einsum("ijk,rjk->rik", joint, jacobian[..., some])
        np.einsum("rik,rik->rk", spread, jacobian[..., some], out=explained[:, some])
    return of_targets.transpose(2, 0, 1), explained


def _across(normals: Normals, inverse: FloatArray) -> FloatArray:
    """(3, 6, sights): minus the covariance between each sight's whitened target and its set-up."""
    pattern = normals.pattern
    products = np.empty(pattern.tile_size)
    for tile in pattern.tiles:
        np.matmul(tile.within(normals.tiles), inverse.take(tile.places), out=tile.within(products))
    across: FloatArray = products.take(pattern.sight_places)
    return across


def _of_targets(normals: Normals, across: FloatArray) -> FloatArray:
    """(3, 3, targets)"""
    pattern = normals.pattern
    whitened = np.empty((3, 3, len(pattern.targets)))
    for i, j in LOWER_TRIANGLE:
        shares = np.einsum("lk,lk->k", normals.coupling[i], across[j])
        total = sum_at(pattern.sight_target, shares, len(pattern.targets))
        whitened[i, j] = whitened[j, i] = total + (i == j)
    half = np.einsum("ijn,jln->iln", whitened, normals.whitening)
    covariance: FloatArray = np.einsum("jin,jln->iln", normals.whitening, half)
    return covariance
