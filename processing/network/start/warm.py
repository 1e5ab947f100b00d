"""An earlier adjustment's stations, taken over only where today's pointings bear them out."""

from dataclasses import replace

import numpy as np

from processing.network.arrays import Network, State
from processing.network.start import bodies
from processing.network.start.bodies import Body
from processing.network.start.minimal import best_rotation
from processing.network.start.rays import Rays
from processing.network.start.vectors import UP, Motion, middle, norm

LEAST_SETUPS = 3  # Two stations may have a twin solution, whatever they once had.
LEAST_HITS = 8


def resumed(network: Network, rays: Rays, known: State, control: Body) -> Body | None:
    """None calls for a start from nothing, so that a past mistake cannot stick."""
    centre = known.xyz_mm[network.setup_mark] + rays.spot_height_mm[rays.setup_spot, None] * UP
    setups = np.flatnonzero(np.isfinite(known.rotation[:, 0, 0] + centre.sum(axis=1)))
    if len(setups) < LEAST_SETUPS:
        return None
    # Rounding must not be handed down from one adjustment to the next.
    rotation = best_rotation(known.rotation[setups])[0]
    body = bodies.posed(rays, setups, rotation, centre[setups])
    tilt = norm(body.rotation[:, :, 2] - UP)
    if (tilt > rays.gross_rad + 5 * rays.tilt_sigma_rad[setups]).any():
        return None
    body = bodies.surveyed(rays, replace(body, lengths=1), body.spots)
    factors = bodies.scale_factors(rays, body)
    if len(factors) and abs(middle(factors) - 1) > rays.gross_rad:
        return None
    body = replace(body, lengths=len(factors))
    if not _borne_out(rays, body):
        return None
    if _lies_on(rays, body, control):
        return bodies.merged(rays, control, [(body, Motion.about_origin())])
    return body


def _borne_out(rays: Rays, body: Body) -> bool:
    """Whether every set-up hits plenty of the points that others see too, and misses few."""
    lines, rows = body.lines(rays, body.spots)
    shared = np.bincount(lines.point, rays.leading[rows])[lines.point] > 1
    hit = shared & (lines.misses(body.xyz, 5 * rays.sigma_mm) < rays.gross_rad)
    hits, aims = (np.bincount(rays.setup[rows], w, len(rays.setup_spot)) for w in (hit, shared))
    return bool((hits >= np.maximum(LEAST_HITS, 0.75 * aims))[body.setups].all())


def _lies_on(rays: Rays, body: Body, control: Body) -> bool:
    xyz = body.find(control.spots)
    common = ~np.isnan(xyz[:, 0])
    if common.sum() < 3:
        return False
    spread = norm(xyz[common] - xyz[common].mean(axis=0)).mean()
    return middle(norm(xyz - control.xyz)[common]) < rays.gross_rad / 10 * float(spread)
