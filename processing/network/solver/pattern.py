"""Where each observation's share of the normal equations goes. Computed once for a network."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from processing.arrays import FloatArray, IntArray
from processing.network.solver.dissection import LEAF_BLOCKS, dissect
from processing.network.solver.equations import Equations
from processing.network.solver.fronts import AXES, Front, Layout, scalars_of


@dataclass(frozen=True, slots=True)
class Tile:
    """A dense matrix that couples some plain targets (rows) to the front that sees them."""

    front: Front
    rows: slice  # Three for each target, in the order of `Pattern.targets`.
    storage: slice

    def within(self, buffer: FloatArray) -> FloatArray:
        return buffer[self.storage].reshape(-1, len(self.front.scalars))


class Pattern:
    def __init__(self, equations: Equations, xyz_mm: FloatArray) -> None:
        self.equations = equations
        self.layout = layout = _lay_out(equations, xyz_mm)
        self.setup_places = layout.places(equations.setup_blocks)
        self.general_places = layout.places(equations.general_blocks)
        self.group_places = [layout.places(group.blocks[None])[0] for group in equations.groups]
        self.kept = np.flatnonzero(~equations.plain)
        self.kept_places = layout.places(self.kept[:, None])
        self._tile_targets()

    def _tile_targets(self) -> None:
        """A target joins the first front to eliminate one of its set-ups, which holds them all."""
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

        front = layout.front_of_rank[first_rank[self.targets]]
        width = layout.widths[front]
        offsets = np.concatenate([[0], np.cumsum(3 * width)])
        bounds = front.searchsorted(np.arange(len(layout.fronts) + 1)).tolist()
        self.tiles = [
            Tile(owner, slice(3 * low, 3 * high), slice(offsets[low], offsets[high]))
            for owner, low, high in zip(layout.fronts, bounds, bounds[1:], strict=False)
            if high > low
        ]
        self.tile_size = int(offsets[-1])
        blocks = np.ascontiguousarray(equations.setup_blocks.T).take(bundle.setup, axis=1)
        corner = 3 * layout.position(front[self.sight_target], blocks) + offsets[self.sight_target]
        columns = (corner[:, None] + AXES[:, None]).reshape(6, -1)
        # (target axis, set-up unknown, sight)
        self.sight_places = (AXES[:, None] * width[self.sight_target])[:, None] + columns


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
