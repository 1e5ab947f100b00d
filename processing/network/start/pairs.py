"""Which bodies have enough in common to be joined, and in what order to try them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from processing.arrays import IntArray
from processing.network.start.bodies import Body
from processing.network.start.links import FREEDOMS

MOST_DENSE = 20_000  # Bodies times spots, up to which sparse matrices cost more than they save.
CONTROL_SPARE = 2.5  # Control waits for joints with more to spare, lest its faults bend the shape.


class Pair(NamedTuple):
    fixed: Body
    moving: Body
    spare: int  # Equations beyond those needed, at best.


def joinable(parts: list[Body]) -> list[Pair]:
    """The ablest pair first; in each, the smaller body is the one to move."""
    if len(parts) < 2:
        return []
    one, other, equations = _equations(parts)
    traits = np.array(
        [(p.on_control, p.has_size, len(p.setups), p.levelled, p.lengths > 0) for p in parts]
    )
    on_control, has_size, setups, levelled, scaled = traits.T
    rank = np.lexsort((-np.arange(len(parts)), setups, has_size, on_control)).argsort()
    ordered = rank[one] > rank[other]
    fixed, moving = one[ordered], other[ordered]
    # A lone station's distances can be set aside, and its size with them.
    sizeless = (1 - on_control) * ((setups == 1) | (has_size == 0))
    spare = equations[ordered] - FREEDOMS + 2 * levelled[fixed] * levelled[moving]
    spare += np.maximum(sizeless[fixed] + sizeless[moving], scaled[fixed] * scaled[moving])
    priority = np.where(on_control[fixed], np.minimum(spare, CONTROL_SPARE), spare)
    order = np.lexsort((moving, fixed, -spare, -priority))
    rows = np.stack([fixed, moving, spare], axis=1)[order[spare[order] >= 0]]
    return [Pair(parts[first], parts[second], count) for first, second, count in rows.tolist()]


def _equations(parts: list[Body]) -> tuple[IntArray, IntArray, IntArray]:
    """For every two that share spots: 3 for two points, 2 for a point and a ray, 1 for two rays."""
    starts = np.cumsum([0, *(len(part.spots) for part in parts)])
    spots = np.concatenate([part.spots for part in parts])
    halves = 2 * np.concatenate([part.located for part in parts]) + 1
    shape = len(parts), spots.max() + 1
    if shape[0] * shape[1] <= MOST_DENSE:
        table = np.zeros(shape)
        table[np.repeat(np.arange(len(parts)), np.diff(starts)), spots] = halves
        sums = (table @ np.sign(table).T).astype(np.intp)
        one, other = np.nonzero(sums)
        return one, other, (sums + sums.T)[one, other] // 2
    known = csc_array((np.ones_like(halves), spots, starts), shape[::-1])
    own = csr_array((halves, spots, starts), shape) @ known
    own.sort_indices()
    one, other = np.repeat(np.arange(len(parts)), np.diff(own.indptr)), own.indices
    return one, other, (own.data + own.data[np.argsort(other, kind="stable")]) // 2
