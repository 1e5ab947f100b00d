"""The sparsity pattern: where each observation's share of the normal equations goes.

It is computed once for a network. Every `places` array holds flat indices into a buffer, that of
the fronts or that of the tiles, in the shape of the values that go there.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from processing.arrays import FloatArray, IntArray
from processing.network.solver.dissection import LEAF_BLOCKS, dissect
from processing.network.solver.equations import Equations
from processing.network.solver.fronts import AXES, Layout, scalars_of

_TILE_TARGETS = 40  # Smaller tiles cost more in calls than they save in zeros.
_NARROW = 60  # Unknowns. A front of ten set-ups or fewer has too few zeros to be worth tiling.


@dataclass(frozen=True, slots=True)
class Tile:
    """A dense matrix that couples some plain targets (rows) to the set-ups that see them."""

    rows: slice  # Three for each target, in the order of `Pattern.targets`.
    columns: slice  # Six for each set-up, in `Pattern.tile_scalars`.
    storage: slice
    places: IntArray  # Of the columns' square matrix, among the fronts.

    def within(self, buffer: FloatArray) -> FloatArray:
        return buffer[self.storage].reshape(-1, len(self.places))


class Pattern:
    def __init__(self, equations: Equations, xyz_mm: FloatArray) -> None:
        self.equations = equations
        self.layout = layout = _lay_out(equations, xyz_mm)
        self.setup_places = layout.places(equations.setup_blocks)
        self.general_places = layout.places(equations.general_blocks)
        self.group_places = [layout.places(group.blocks[None])[0] for group in equations.groups]
        self.kept = np.flatnonzero(~equations.plain)
        self.kept_places = layout.places(self.kept[:, None])
        self._tile(self._order_targets())

    def _order_targets(self) -> IntArray:
        """Gives each target the first front to eliminate one of its set-ups: it holds them all."""
        layout, equations, bundle = self.layout, self.equations, self.equations.bundle
        first_rank = np.full(equations.block_count, len(layout.front_of_rank))
        setup_rank = layout.rank[equations.setup_blocks].min(axis=1)
        np.minimum.at(first_rank, bundle.target, setup_rank[bundle.setup])
        targets = np.flatnonzero(equations.plain)
        self.targets = targets[first_rank[targets].argsort(kind="stable")]
        self.target_scalars = scalars_of(self.targets)
        number = np.zeros(equations.block_count, np.intp)
        number[self.targets] = np.arange(len(targets))
        self.sight_target = number[bundle.target]
        front: IntArray = layout.front_of_rank[first_rank[self.targets]]
        return front

    def _tile(self, front: IntArray) -> None:
        """Neighbouring targets share few set-ups, so small tiles hold few zeros."""
        layout, setup_blocks = self.layout, self.equations.setup_blocks
        in_front = np.arange(len(front)) - front.searchsorted(front)
        wide = layout.widths[front] > _NARROW
        opens_tile = np.where(wide, in_front % _TILE_TARGETS, in_front) == 0
        tile = np.cumsum(opens_tile) - 1
        rows = np.append(np.flatnonzero(opens_tile), len(front))
        sight_tile, setups = tile[self.sight_target], max(len(setup_blocks), 1)
        pairs, sight_pair = _distinct(sight_tile * setups + self.equations.bundle.setup)
        pair_tile, pair_setup = np.divmod(pairs, setups)
        columns = 6 * pair_tile.searchsorted(np.arange(len(rows)))
        width = np.diff(columns)[tile]
        offsets = np.concatenate([[0], np.cumsum(3 * width)])
        self.tile_size = int(offsets[-1])
        self.tile_scalars = scalars_of(setup_blocks[pair_setup]).ravel()

        corner = offsets[self.sight_target] + 6 * sight_pair - columns[sight_tile]
        starts = corner + AXES[:, None] * width[self.sight_target]
        self.sight_places = starts[:, None] + np.arange(6)[:, None]  # (target axis, set-up, sight)

        owner = front[rows[:-1]][pair_tile, None]
        inside = scalars_of(layout.position(owner, setup_blocks[pair_setup]))
        row_starts, inside = layout.row_starts(owner, inside).ravel(), inside.ravel()
        spans = map(_spans, (3 * rows, columns, offsets[rows]))
        self.tiles = [
            Tile(down, across, storage, row_starts[across, None] + inside[across])
            for down, across, storage in zip(*spans, strict=True)
        ]


def _spans(bounds: IntArray) -> list[slice]:
    return [slice(*ends) for ends in pairwise(bounds.tolist())]


def _distinct(keys: IntArray) -> tuple[IntArray, IntArray]:
    """The distinct keys in order, and each key's place among them. Equal keys come in runs."""
    opens_run = np.diff(keys, prepend=-1) != 0
    distinct, of_runs = np.unique(keys[opens_run], return_inverse=True)
    return distinct, of_runs[np.cumsum(opens_run) - 1]


def _lay_out(equations: Equations, xyz_mm: FloatArray) -> Layout:
    kept = np.flatnonzero(~equations.plain)
    if len(kept) <= 2 * LEAF_BLOCKS:
        return Layout([kept], np.empty((2, 0), np.intp), equations.block_count)
    edges = _edges(equations)
    position_mm = np.concatenate([xyz_mm, xyz_mm[equations.network.setup_mark]])
    return Layout(dissect(kept, position_mm, edges), edges, equations.block_count)


def _edges(equations: Equations) -> IntArray:
    """(2, e) pairs of blocks that are linked once the plain targets are eliminated."""
    bundle, setup_blocks = equations.bundle, equations.setup_blocks
    starts = bundle.setup.searchsorted(np.arange(len(setup_blocks) + 1))
    sees = sparse.csr_array(
        (np.ones(len(bundle.target), bool), bundle.target, starts),
        shape=(len(setup_blocks), equations.block_count),
    )
    shared = (sees @ sees.T).tocoo()
    cliques = [setup_blocks, equations.general_blocks, *(g.blocks[None] for g in equations.groups)]
    pairs = [_every_pair(setup_blocks[shared.row], setup_blocks[shared.col])]
    return np.concatenate(pairs + [_every_pair(blocks, blocks) for blocks in cliques], axis=1)


def _every_pair(starts: IntArray, ends: IntArray) -> IntArray:
    width = starts.shape[1]
    return np.stack([starts.repeat(width, axis=1).ravel(), np.tile(ends, width).ravel()])
