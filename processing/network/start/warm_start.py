"""Stage 2: an earlier adjustment's stations, taken over only if today's pointings bear them out."""

from dataclasses import replace

import numpy as np

from processing.network.arrays import Network, State
from processing.network.start.subnetwork import Subnetwork, of_poses
from processing.network.start.thresholds import GROSS_RAD, NOISE_SIGMAS
from processing.network.start.vectors import UP, Similarity, median, norm
from processing.rigid_fit import kabsch

_LEAST_SETUPS = 3  # Two stations may have a twin solution, whatever they once had.
_LEAST_HITS = 8  # So many targets fix a relative orientation with no rival, unless they are flat.
_SHARE_OF_HITS = 0.75  # Midway between a sound station and one that the adjustment outvotes.
_ON_CONTROL = GROSS_RAD / 10  # Close enough for no sight to control to look like a blunder.


def resumed(network: Network, known: State, control: Subnetwork) -> Subnetwork | None:
    """None calls for a start from nothing, so that a past mistake cannot stick."""
    rays = control.rays
    centre = known.xyz_mm[network.setup_mark] + rays.point_height_mm[rays.setup_point, None] * UP
    setups = np.flatnonzero(np.isfinite(known.rotation[:, 0, 0] + centre.sum(axis=1)))
    if len(setups) < _LEAST_SETUPS:
        return None
    rotation, _ = kabsch(known.rotation[setups])  # Rounding must not be handed down.
    tilt = norm(rotation[:, :, 2] - UP)
    if (tilt > rays.gross_rad + NOISE_SIGMAS * rays.tilt_sigma_rad[setups]).any():
        return None
    earlier = of_poses(rays, setups, rotation, centre[setups], lengths=1)
    factors = earlier.scale_factors()
    if len(factors) and abs(median(factors) - 1) > rays.gross_rad:
        return None
    earlier = replace(earlier, lengths=len(factors))
    if not _borne_out(earlier):
        return None
    if _lies_on(earlier, control):
        return control.joined([(earlier, Similarity.about_origin())])
    return earlier


def _borne_out(earlier: Subnetwork) -> bool:
    """Whether every set-up hits plenty of the points that others see too, and misses few."""
    rays = earlier.rays
    lines, rows = earlier.lines(earlier.points)
    shared = np.bincount(lines.point, rays.leading[rows])[lines.point] > 1
    hit = shared & (lines.misses(earlier.xyz, NOISE_SIGMAS * rays.sigma_mm) < rays.gross_rad)
    hits = np.bincount(rays.setup[rows], hit, len(rays.setup_point))
    aims = np.bincount(rays.setup[rows], shared, len(rays.setup_point))
    enough = hits >= np.maximum(_LEAST_HITS, _SHARE_OF_HITS * aims)
    return bool(enough[earlier.setups].all())


def _lies_on(earlier: Subnetwork, control: Subnetwork) -> bool:
    xyz = earlier.find(control.points)
    common = ~np.isnan(xyz[:, 0])
    if common.sum() < 3:
        return False
    spread = norm(xyz[common] - xyz[common].mean(axis=0)).mean()
    return median(norm(xyz - control.xyz)[common]) < _ON_CONTROL * float(spread)
