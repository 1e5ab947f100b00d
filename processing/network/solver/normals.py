"""The normal equations: plain targets eliminated by Schur complement, the rest factored.

See section 6.1 of Triggs and others, "Bundle adjustment: a modern synthesis" (2000).
The sights' 3 x 6 blocks between target and set-up are (3, 6, sights), and the targets' own blocks
(3, 3, targets): the long axis comes last, so that numpy's loops are long.
"""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.network.solver.cholesky import HOLDING_WEIGHT, Cholesky
from processing.network.solver.equations import Linearised, Weights, sum_at
from processing.network.solver.fronts import scalars_of
from processing.network.solver.inverse import Inverse
from processing.network.solver.pattern import Pattern, Tile
from processing.network.solver.pointing_model import batches

LOWER_TRIANGLE = ((0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2))
_SINGULAR_TARGET = 1e-12  # Of the block's trace: two rays that meet at a millionth of a radian.
_SUSPECT_PIVOT = 1e-9  # Of its diagonal. Rounding in a long tunnel can come near this.
_MOST_SUSPECTS = 12  # The freedoms of two loose set-ups; more are found in the next round.


class Undetermined(Exception):
    """The observations leave these blocks free to move; `motion` shows one way, if known."""

    def __init__(self, blocks: BoolArray, motion: FloatArray | None = None) -> None:
        super().__init__()
        self.blocks, self.motion = blocks, motion


class Normals(Inverse):
    """Factored normal equations. `held` (blocks, 3) marks the unknowns that do not move.

    With a target's own 3 x 3 block L L^T, `whitening` is L^-1, and `coupling` is L^-1 times the
    block between it and a set-up, for each sight.
    """

    def __init__(
        self, pattern: Pattern, linear: Linearised, weights: Weights, held: BoolArray
    ) -> None:
        self.pattern, self.linear, self.weights, self.held = pattern, linear, weights, held
        self.coupling, of_setups = self._blocks_of_sights()
        self.whitening = self._factor_targets(self.coupling)
        for some in batches(len(pattern.sight_target)):
            whitening = -self.whitening.take(pattern.sight_target[some], axis=2)
            self.coupling[..., some] = np.einsum(
                "ijk,jlk->ilk", whitening, self.coupling[..., some]
            )
        self.tiles = sum_at(pattern.sight_places, self.coupling, pattern.tile_size)
        buffer, diagonal = self._assemble(of_setups)
        self._tile_matrices = [(tile, tile.within(self.tiles)) for tile in pattern.tiles]
        for tile, matrix in self._tile_matrices:
            np.subtract.at(buffer, tile.places.ravel(), (matrix.T @ matrix).ravel())
        self.cholesky = Cholesky(pattern.layout, buffer, diagonal, held.ravel())
        self._check_rank()

    def _blocks_of_sights(self) -> tuple[FloatArray, FloatArray]:
        """The first three rows of each sight's 6 x 6 block, and each set-up's sum of them all."""
        equations, jacobian = self.pattern.equations, self.linear.bundle
        factor = self.weights.single[: equations.bundle_rows].reshape(equations.bundle.read.shape)
        sights, in_full = (
            len(equations.bundle.chosen),
            np.array_equal(factor, equations.bundle.read),
        )
        by_position, by_turn = (np.empty((3, width, sights)) for width in (6, 3))
        for some in batches(sights):
            right = jacobian[..., some]
            left = right if in_full else right * factor[:, None, some]
            np.einsum("rik,rjk->ijk", left[:, :3], right, out=by_position[..., some])
            np.einsum("rik,rjk->ijk", left[:2, 3:], right[:2, 3:], out=by_turn[..., some])
        of_setups = np.empty((len(equations.setup_blocks), 6, 6))
        of_setups[:, :3] = equations.sum_by_setup(by_position)
        of_setups[:, 3:, :3] = of_setups[:, :3, 3:].swapaxes(1, 2)
        of_setups[:, 3:, 3:] = equations.sum_by_setup(by_turn)
        return by_position, of_setups

    def _factor_targets(self, by_position: FloatArray) -> FloatArray:
        """(3, 3, targets) inverse Cholesky factors, by L D L^T written out for speed."""
        pattern = self.pattern
        count = len(pattern.targets)
        xx, yx, yy, zx, zy, zz = (
            sum_at(pattern.sight_target, by_position[entry], count) for entry in LOWER_TRIANGLE
        )
        least = _SINGULAR_TARGET * (xx + yy + zz) + 1e-30
        holding = self.held[pattern.targets].T * HOLDING_WEIGHT
        first = np.maximum(xx + holding[0], least)
        y_on_x, z_on_x = yx / first, zx / first
        second = np.maximum(yy + holding[1] - y_on_x * yx, least)
        z_on_y = (zy - z_on_x * yx) / second
        third = zz + holding[2] - z_on_x * zx - z_on_y**2 * second
        pivots = np.array([first, second, third])
        if (singular := ~(pivots > least).all(axis=0)).any():
            raise Undetermined(np.isin(np.arange(len(self.held)), pattern.targets[singular]))
        inverse = np.zeros((3, 3, count))
        inverse[0, 0] = inverse[1, 1] = inverse[2, 2] = 1.0
        inverse[1, 0], inverse[2, 1], inverse[2, 0] = -y_on_x, -z_on_y, y_on_x * z_on_y - z_on_x
        whitening: FloatArray = inverse / np.sqrt(pivots)[:, None]
        return whitening

    def _assemble(self, of_setups: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The fronts before any elimination, and the diagonal of the whole."""
        pattern, equations, general = self.pattern, self.pattern.equations, self.linear.general
        weighted = general * self.weights.single[equations.bundle_rows :, None]
        shares = [
            (pattern.setup_places, equations.setup_blocks, of_setups),
            (pattern.general_places, equations.general_blocks, _outer(weighted, general)),
        ]
        for places, (group, weight) in zip(
            pattern.group_places, self.weights.of_groups, strict=True
        ):
            dense = group.dense(general[group.rows - equations.bundle_rows])
            shares.append((places, group.blocks, dense.T @ weight @ dense))
        buffer, diagonal = np.zeros(pattern.layout.size), np.zeros(self.held.size)
        for places, blocks, matrices in shares:
            np.add.at(buffer, places.ravel(), matrices.ravel())
            np.add.at(diagonal, scalars_of(blocks), matrices.diagonal(axis1=-2, axis2=-1))
        return buffer, diagonal

    def solve(self, right: FloatArray) -> FloatArray:
        pattern = self.pattern
        vectors = right.reshape(self.held.size, -1).copy()
        columns = vectors.shape[1]

        # Eliminate the targets from the right-hand sides.
        targets = vectors.take(pattern.target_scalars, axis=0).reshape(-1, 3, columns)
        rows = _each_times(self.whitening, targets).reshape(-1, columns)
        of_setups = np.zeros((len(pattern.tile_scalars), columns))
        for tile, matrix in self._tiles_touched_by(rows):
            np.dot(matrix.T, rows[tile.rows], out=of_setups[tile.columns])
        for column in range(columns):
            vectors[:, column] -= sum_at(pattern.tile_scalars, of_setups[:, column], len(vectors))

        self.cholesky.solve_in_place(vectors)

        # Substitute the set-ups' solution back.
        of_setups, followed = vectors.take(pattern.tile_scalars, axis=0), np.empty_like(rows)
        for tile, matrix in self._tile_matrices:
            np.dot(matrix, of_setups[tile.columns], out=followed[tile.rows])
        rows -= followed
        targets = _each_times(self.whitening.swapaxes(0, 1), rows.reshape(-1, 3, columns))
        vectors[pattern.target_scalars] = targets.reshape(-1, columns)
        vectors[self.held.ravel()] = 0.0
        return vectors.reshape(right.shape)

    def _tiles_touched_by(self, rows: FloatArray) -> Iterable[tuple[Tile, FloatArray]]:
        """The right-hand sides of a few observations are zero in nearly all tiles."""
        if not self._tile_matrices:
            return ()
        firsts = [tile.rows.start * rows.shape[1] for tile in self.pattern.tiles]
        return compress(self._tile_matrices, np.logical_or.reduceat(rows.ravel() != 0, firsts))

    def _check_rank(self) -> None:
        """A tiny pivot may be weak geometry or mere rounding. The observations tell which: along
        its direction, rounding claims a stiffness that they do not have.
        """
        strength = self.cholesky.strength
        suspects = np.flatnonzero(strength < _SUSPECT_PIVOT)
        free = []
        for scalar in suspects[strength[suspects].argsort()][:_MOST_SUSPECTS].tolist():
            motion = self.response(scalar)
            stiffness = self.weights.sum_of_squares(self.linear.times(motion))
            if not 0.5 < stiffness / motion.flat[scalar] < 2:
                free.append(motion)
        if free:
            raise Undetermined(np.logical_or.reduce([*map(self._moved_by, free)]), free[0])

    def _moved_by(self, motion: FloatArray) -> BoolArray:
        size_mm = np.abs(motion).max(axis=1)
        lengths = self.linear.length_mm[self.linear.length_mm < np.inf]
        size_mm[len(self.pattern.equations.network.marks) :] *= lengths.max(initial=1.0)
        moved: BoolArray = ~(size_mm < 1e-4 * size_mm.max())
        return moved


def _each_times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    """(3, 3, targets) times (targets, 3, columns). For one column, einsum is the faster."""
    product: FloatArray
    if vectors.shape[2] == 1:
        product = np.einsum("ijt,jt->it", matrices, vectors[..., 0].T.copy()).T.copy()[..., None]
    else:
        product = matrices.transpose(2, 0, 1) @ vectors
    return product


def _outer(left: FloatArray, right: FloatArray) -> FloatArray:
    return left[:, :, None] * right[:, None, :]
