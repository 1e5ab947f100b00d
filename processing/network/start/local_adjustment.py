"""Stage 3d: local bundle adjustment of a sub-network's newest set-ups, the older ones holding.

It keeps errors from feeding on errors along a chain. See `bundle` for the method and the shapes.
"""

from dataclasses import replace

import numpy as np

from processing.arrays import IntArray
from processing.network.start.bundle import FREE_RANGE, Bundle
from processing.network.start.subnetwork import Subnetwork
from processing.network.start.thresholds import NOISE_SIGMAS
from processing.network.start.vectors import (
    FREEDOMS,
    TINY,
    UP,
    Similarity,
    median,
    norm,
    scattered,
    upright,
)

WINDOW = 10  # Set-ups that may move: twice as many as see one target in a tunnel.
_ROUNDS = 8  # Two or three do, unless the geometry is weak.
_RAYS_EACH = 40  # A sample of so many holds a station within a third of one ray's error.


def adjusted_locally(part: Subnetwork, *, settled: float) -> tuple[Subnetwork, float]:
    """And the sum of the squared misses that are left, in radians."""
    rows, owner = part.rays.of(part.setups[-WINDOW:])
    seen = part.rays.point[rows]
    located = ~np.isnan(part.find(seen)[:, 0])
    count = np.bincount(owner, located)[owner]
    sample = np.unique(seen[located & (scattered(seen) * count < _RAYS_EACH)])
    squares = np.inf
    if len(sample):
        part, squares = _adjusted(part, sample, settled)
    return part.intersected(np.setdiff1d(seen, sample)), squares


def _adjusted(part: Subnetwork, points: IntArray, settled: float) -> tuple[Subnetwork, float]:
    rays, origin = part.rays, part.centre[-1]
    unit = median(norm(part.find(points) - origin)) + TINY
    local = part.moved(Similarity(np.eye(3), -origin / unit, np.array(1 / unit)))
    rotation = np.concatenate([local.rotation[-WINDOW:], np.eye(3)[None]])
    shift = np.concatenate([local.centre[-WINDOW:], np.zeros((1, 3))])
    bundle = _bundle(local, points, unit)

    # Levelled set-ups are stood upright and kept so, unless they are plainly not level.
    levelled = np.flatnonzero(rays.tilt_sigma_rad[part.setups[-WINDOW:]] < rays.noise_rad)
    levelled = levelled[norm(rotation[levelled, :, 2] - UP) < rays.gross_rad]
    if len(levelled):
        rotation[levelled] = upright(rotation[levelled, :, 2]) @ rotation[levelled]
        bundle.free[levelled, :2] = False

    poses, xyz = Similarity(rotation, shift, np.ones(len(shift)))[None], local.find(points)[None]
    squares = bundle.misses(poses, xyz)[0].clip(max=rays.gross_rad**2)
    scatter_rad = np.sqrt(squares.mean() + rays.sigma_rad**2)
    bundle = replace(bundle, outlier_rad=min(NOISE_SIGMAS * scatter_rad, rays.gross_rad))
    poses, xyz, cost = bundle.adjusted(poses, xyz, rounds=_ROUNDS, settled=settled)

    local.rotation[-WINDOW:], local.centre[-WINDOW:] = poses.rotation[0, :-1], poses.shift[0, :-1]
    local.xyz[np.searchsorted(part.points, points)] = xyz[0]
    local.xyz[np.searchsorted(part.points, rays.setup_point[part.setups])] = local.centre
    return local.moved(Similarity(np.eye(3), origin, np.array(unit))), float(cost[0])


def _bundle(part: Subnetwork, points: IntArray, unit: float) -> Bundle:
    """A pose for each set-up that may move, and a last one, which holds, for all the rest."""
    rays, moving = part.rays, part.setups[-WINDOW:]
    held = len(moving)
    pose_of = np.full(len(rays.setup_point), held)
    pose_of[moving] = np.arange(held)
    lines, rows = part.lines(points)
    turning = pose_of[rays.setup[rows]] < held
    lines.direction[turning] = rays.direction[rows[turning]]

    # A sighted station moves with its pose. A point on one ray was located by control, and holds.
    equations = np.bincount(lines.point, rays.leading[rows] * (3 - np.isnan(lines.distance)))
    anchor_of = np.full(len(rays.point_mark), -1)
    anchor_of[points[equations < 3]] = held
    anchor_of[rays.setup_point[part.setups]] = pose_of[part.setups]
    anchored = np.flatnonzero(anchor_of[points] >= 0)

    point = np.append(lines.point, anchored)
    kept = np.flatnonzero(np.append(rays.leading[rows], anchored >= 0))
    order = kept[np.argsort(point[kept], kind="stable")]
    pose = np.append(pose_of[rays.setup[rows]], anchor_of[points[anchored]])[order]
    place = np.concatenate([lines.origin, part.find(points[anchored])])[order]
    distance_mm = np.append(lines.distance, anchored * np.nan)[order]
    distance_weight = np.minimum(rays.sigma_rad * distance_mm / (rays.sigma_mm + TINY), 1)
    free = np.zeros((held + 1, FREEDOMS), bool)
    free[:held, :-1] = True
    return Bundle(
        pose=pose,
        point=point[order],
        place=place * (pose == held)[:, None],
        direction=np.concatenate([lines.direction, np.zeros((len(anchored), 3))])[order],
        free=free,
        distance=distance_mm / unit,
        distance_weight=np.fmax(distance_weight, FREE_RANGE),
    )
