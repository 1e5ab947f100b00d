"""Benchmarks that only a level has seen."""

from collections import defaultdict, deque

import numpy as np

from processing.arrays import FloatArray
from processing.network.arrays import Network


def with_levelled_heights(network: Network, control_mm: FloatArray) -> FloatArray:
    """The (marks, 3) control, with its heights carried along the levelling.

    Only where no pointing reaches any control, since the pointings would then have no frame.
    """
    ties = network.ties.get("height_difference")
    if ties is None or not len(network.setups):
        return control_mm
    if np.isfinite(control_mm[np.append(network.sights.target, network.setup_mark)]).any():
        return control_mm
    rises_mm: dict[int, list[tuple[int, float]]] = defaultdict(list)  # To each mark's neighbours.
    for (start, end), dh_mm in zip(ties.marks.tolist(), ties.values.tolist(), strict=True):
        rises_mm[start].append((end, dh_mm))
        rises_mm[end].append((start, -dh_mm))
    carried_mm = control_mm.copy()
    reached = deque(np.flatnonzero(np.isfinite(control_mm[:, 2])).tolist())
    while reached:
        mark = reached.popleft()
        for neighbour, rise_mm in rises_mm[mark]:
            if np.isnan(carried_mm[neighbour, 2]):
                carried_mm[neighbour, 2] = carried_mm[mark, 2] + rise_mm
                reached.append(neighbour)
    return carried_mm
