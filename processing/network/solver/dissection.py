"""An order of elimination that keeps the factor sparse: nested dissection by position.

See George, "Nested dissection of a regular finite element mesh" (1973). The blocks are halved along
their longest extent, and those that link the halves are eliminated after both.
"""

import numpy as np

from processing.arrays import FloatArray, IntArray

LEAF_BLOCKS = 28  # Smaller fronts cost more in calls than they save in arithmetic.
_HUB_DEGREE = 64  # More links than a set-up has to its neighbours in a tunnel.
_LOW, _HIGH, _CUT = range(3)


def dissect(blocks: IntArray, position_mm: FloatArray, edges: IntArray) -> list[IntArray]:
    """Groups of blocks, to be eliminated in turn. `edges` (2, e) holds each link both ways."""
    degree = np.bincount(edges[0], minlength=len(position_mm))
    # What is linked to everything would spoil every cut, so it goes last.
    hub = degree > max(_HUB_DEGREE, 6 * np.sort(degree[blocks])[len(blocks) // 2])
    side = np.zeros(len(position_mm), np.intp)
    rest = edges.compress(~hub[edges].any(axis=0), axis=1)
    groups = [*_split(blocks[~hub[blocks]], position_mm, rest, side), np.flatnonzero(hub)]
    return [group for group in groups if len(group)]


def _split(
    blocks: IntArray, position_mm: FloatArray, edges: IntArray, side: IntArray
) -> list[IntArray]:
    if len(blocks) <= LEAF_BLOCKS:
        return [blocks]
    here = position_mm[blocks]
    blocks = blocks[here[:, (here.max(axis=0) - here.min(axis=0)).argmax()].argsort(kind="stable")]
    side[blocks] = _LOW
    side[blocks[len(blocks) // 4 * 2 :]] = _HIGH
    start, end = side[edges]
    low, high = (set(ends) for ends in edges.compress(start < end, axis=1).tolist())
    cut = np.array(sorted(low if len(low) < len(high) else high), np.intp)
    side[cut] = _CUT
    start, end = side[edges]
    sides = side[blocks]
    halves = [
        (blocks[sides == half], edges.compress((start == half) & (end == half), axis=1))
        for half in (_LOW, _HIGH)
    ]
    groups = [group for part, links in halves for group in _split(part, position_mm, links, side)]
    return [*groups, cut]
