"""The shape of a multifrontal factorisation: which unknowns meet in which dense matrix.

This is the symbolic factorisation that goes before `cholesky`, by Liu's elimination tree. A *block*
is three unknowns, a *scalar* is one, and a block's *rank* is its place in the order of elimination.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.arrays import IntArray

AXES = np.arange(3)


def scalars_of(blocks: IntArray) -> IntArray:
    """(..., w) blocks to their (..., 3w) unknowns."""
    return (3 * blocks[..., None] + AXES).reshape(*blocks.shape[:-1], 3 * blocks.shape[-1])


@dataclass(frozen=True, slots=True)
class Front:
    scalars: IntArray  # Its own unknowns, then the later ones that they are linked to.
    own: int
    parent: int  # -1 for none.
    in_parent: IntArray  # Where the later unknowns' square lies in the parent's, flattened.
    storage: slice  # Of its square, in the one buffer that holds them all.


class Layout:
    """Fronts for groups of blocks eliminated in turn, given the links between blocks."""

    def __init__(self, groups: list[IntArray], edges: IntArray, block_count: int) -> None:
        order = np.concatenate(groups)
        sizes = [len(group) for group in groups]
        self.rank = np.zeros(block_count, np.intp)
        self.rank[order] = np.arange(len(order))
        self.front_of_rank = np.repeat(np.arange(len(groups)), sizes)
        members = self._members(sizes, self.rank[edges])
        counts = np.array([len(ranks) for ranks in members])
        self.widths = 3 * counts
        self._first_key = np.cumsum(counts) - counts
        self._keys = np.repeat(np.arange(len(groups)), counts) * block_count
        self._keys += np.concatenate(members)
        self._offsets = np.concatenate([[0], np.cumsum(self.widths**2)])
        self.size = int(self._offsets[-1])
        self.fronts = [self._front(n, own, members, order) for n, own in enumerate(sizes)]

    def _members(self, sizes: list[int], edges: IntArray) -> list[IntArray]:
        """For each front, the ranks of its blocks in rising order."""
        start, end = edges.compress(edges[0] < edges[1], axis=1)
        ranks = len(self.front_of_rank)
        links = np.sort(self.front_of_rank[start] * ranks + end)
        front, later = np.divmod(links[np.diff(links, prepend=-1) > 0], ranks)
        bounds = front.searchsorted(np.arange(len(sizes) + 1)).tolist()
        linked = [set(later[low:high].tolist()) for low, high in pairwise(bounds)]
        members, first = [], 0
        for own, reached in zip(sizes, linked, strict=True):
            every = sorted(reached.union(range(first, first + own)))
            if beyond := every[own:]:
                linked[self.front_of_rank[beyond[0]]].update(beyond)
            members.append(np.array(every, np.intp))
            first += own
        return members

    def _front(self, number: int, own: int, members: list[IntArray], order: IntArray) -> Front:
        later = members[number][own:]
        parent = int(self.front_of_rank[later[0]]) if len(later) else -1
        inside = scalars_of(members[parent].searchsorted(later))
        return Front(
            scalars=scalars_of(order[members[number]]),
            own=3 * own,
            parent=parent,
            in_parent=(inside[:, None] * self.widths[parent] + inside).ravel(),
            storage=slice(*self._offsets[number : number + 2].tolist()),
        )

    def position(self, front: IntArray, blocks: IntArray) -> IntArray:
        """Each block's number within the given front."""
        found: IntArray = self._keys.searchsorted(front * len(self.rank) + self.rank[blocks])
        found -= self._first_key[front]
        return found

    def places(self, cliques: IntArray) -> IntArray:
        """Where the (c, 3w, 3w) matrices of (c, w) mutually linked blocks lie in the buffer."""
        front = self.front_of_rank[self.rank[cliques].min(axis=1)][:, None]
        inside = scalars_of(self.position(front, cliques))
        places: IntArray = self.row_starts(front, inside)[:, :, None] + inside[:, None, :]
        return places

    def row_starts(self, front: IntArray, rows: IntArray) -> IntArray:
        """Where the given rows of the given fronts begin in the buffer."""
        starts: IntArray = self._offsets[front] + rows * self.widths[front]
        return starts
