"""How marks that are known only by their height take part in a motion of the whole network.

Such a mark has no place in plan, so a tilt cannot raise it by a lever of its own. It rises with a
mark that it was levelled from: its carrier.
"""

import numpy as np

from processing.arrays import IntArray
from processing.network.arrays import Network


def height_carriers(network: Network) -> IntArray | None:
    """(marks,) each mark's carrier, or else itself. None if no mark needs one."""
    ties = network.ties.get("height_difference")
    if ties is None:
        return None
    in_plan = network.needed[:, 0] | network.needed[:, 1]
    if in_plan.all() or not in_plan.any():
        return None
    from scipy.sparse import coo_array  # Networks without levelling need not wait for these.
    from scipy.sparse.csgraph import connected_components

    count = len(network.marks)
    links = coo_array((np.ones(len(ties.marks)), tuple(ties.marks.T)), shape=(count, count))
    _, part = connected_components(links, directed=False)
    carrier_of_part = np.full(count, -1)
    carrier_of_part[part[in_plan]] = np.flatnonzero(in_plan)  # Any one will do.
    carriers = carrier_of_part[part]
    return np.where(in_plan | (carriers < 0), np.arange(count), carriers)
