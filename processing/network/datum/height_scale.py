"""What instrument and target heights do to the scale of a network that has no measured length.

Angles stay the same when the figure of instruments and targets grows. If every mark has one
height, the scale is therefore free, though the marks below move a little differently. If a mark
has several, the differences between them are lengths, and they settle the scale.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from processing.arrays import FloatArray
from processing.network.arrays import Network, State

_USABLE_SCALE_SIGMA = 0.1  # Beyond a tenth of its size a network counts as undetermined.


@dataclass(frozen=True, slots=True)
class MarkHeights:
    heights_mm: FloatArray  # (marks,) the one height over each that fits all its sights best
    give_scale: bool


def mark_heights(network: Network, state: State) -> MarkHeights:
    """Least squares on rise = height over the target - height over the station, for each sight."""
    sights = network.sights
    chosen = np.flatnonzero(~np.isnan(sights.values[1]))
    rise_mm = sights.rise_mm[chosen]
    if not rise_mm.any():
        return MarkHeights(np.zeros(len(network.marks)), give_scale=False)
    from scipy.sparse.linalg import lsqr  # Slow to import, and seldom needed.

    station, target = network.setup_mark[sights.setup[chosen]], sights.target[chosen]
    rows, ones = np.arange(len(chosen)), np.ones(len(chosen))
    shape = len(chosen), len(network.marks)
    design = sparse.csr_array((ones, (rows, target)), shape) - sparse.csr_array(
        (ones, (rows, station)), shape
    )
    heights_mm = lsqr(design, rise_mm, atol=1e-12, btol=1e-12)[0]
    uneven_mm = rise_mm - design @ heights_mm
    length_mm = np.linalg.norm(state.xyz_mm[target] - state.xyz_mm[station], axis=1)
    in_sigmas = uneven_mm / (length_mm * sights.sigmas[1, chosen])
    return MarkHeights(heights_mm, bool(np.linalg.norm(in_sigmas) > 1 / _USABLE_SCALE_SIGMA))
