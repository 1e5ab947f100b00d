"""A rough bundle adjustment of a body's newest set-ups, so that errors do not feed on errors."""

from dataclasses import replace

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.start.bodies import Body, surveyed
from processing.network.start.bundle import FREE_RANGE, Bundle
from processing.network.start.links import NOISE_SIGMAS
from processing.network.start.rays import Rays
from processing.network.start.vectors import TINY, UP, Motion, middle, norm, scattered

WINDOW = 10  # Set-ups that may move; older ones hold.
ROUNDS = 8
RAYS_EACH = 40  # A sample of about so many is as good as all.


def polished(rays: Rays, body: Body, *, settled: float) -> tuple[Body, float]:
    """And the sum of the squared misses that are left, in radians."""
    moving = body.setups[-WINDOW:]
    rows, owner = rays.of(moving)
    seen = rays.spot[rows]
    located = ~np.isnan(body.find(seen)[:, 0])
    count = np.bincount(owner, located)[owner]
    spots = np.unique(seen[located & (scattered(seen) * count < RAYS_EACH)])
    cost = np.inf
    if len(spots):
        body, cost = _adjusted(rays, body, spots, settled)
    return surveyed(rays, body, np.setdiff1d(seen, spots)), cost


def _adjusted(rays: Rays, body: Body, spots: IntArray, settled: float) -> tuple[Body, float]:
    unit = middle(norm(body.find(spots) - body.centre[-1])) + TINY
    to_local = Motion(np.eye(3), -body.centre[-1] / unit, np.array(1 / unit))
    local = body.moved(to_local)
    bundle = _bundle(rays, local, spots, unit)
    rotation = np.concatenate([local.rotation[-WINDOW:], np.eye(3)[None]])
    shift = np.concatenate([local.centre[-WINDOW:], np.zeros((1, 3))])
    poses, xyz = Motion(rotation, shift, np.ones(len(shift)))[None], local.find(spots)[None]

    squares = bundle.misses(poses, xyz)[0].clip(max=rays.gross_rad**2)
    outlier_rad = min(NOISE_SIGMAS * np.sqrt(squares.mean() + rays.sigma_rad**2), rays.gross_rad)
    bundle = replace(bundle, outlier_rad=outlier_rad)
    poses, xyz, cost = bundle.adjusted(poses, xyz, rounds=ROUNDS, settled=settled)

    rotation, centre, moved = body.rotation.copy(), body.centre.copy(), body.xyz.copy()
    rotation[-WINDOW:] = poses.rotation[0, :-1]
    centre[-WINDOW:] = body.centre[-1] + unit * poses.shift[0, :-1]
    moved[np.searchsorted(body.spots, spots)] = body.centre[-1] + unit * xyz[0]
    moved[np.searchsorted(body.spots, rays.setup_spot[body.setups])] = centre
    return replace(body, rotation=rotation, centre=centre, xyz=moved), float(cost[0])


def _bundle(rays: Rays, body: Body, spots: IntArray, unit: float) -> Bundle:
    """A pose for each set-up that may move, and a last one, which holds, for all the rest."""
    moving = body.setups[-WINDOW:]
    held = len(moving)
    pose_of = np.full(len(rays.setup_spot), held)
    pose_of[moving] = np.arange(held)
    lines, rows = body.lines(rays, spots)
    leading = np.flatnonzero(rays.leading[rows])
    lines, rows = lines.take(leading, lines.point[leading]), rows[leading]

    # A sighted station moves with its pose. A point on one ray was located by control, and holds.
    anchor_of = np.full(len(rays.spot_mark), -1)
    anchor_of[spots[np.bincount(lines.point, 2 - np.isnan(lines.distance)) < 2]] = held
    anchor_of[rays.setup_spot[body.setups]] = pose_of[body.setups]
    anchored = np.flatnonzero(anchor_of[spots] >= 0)

    pose = np.append(pose_of[rays.setup[rows]], anchor_of[spots[anchored]])
    point = np.append(lines.point, anchored)
    place = np.concatenate([lines.origin, body.find(spots[anchored])])
    place[pose < held] = 0.0
    direction = np.concatenate([lines.direction, np.zeros((len(anchored), 3))])
    turning = np.flatnonzero(pose[: len(rows)] < held)
    direction[turning] = rays.direction[rows[turning]]
    distance_mm = np.append(lines.distance, np.full(len(anchored), np.nan))
    distance_weight = np.minimum(rays.sigma_rad * distance_mm / (rays.sigma_mm + TINY), 1)

    free = np.zeros((held + 1, 7), bool)
    free[:held, :6] = True
    order = np.argsort(point, kind="stable")
    return Bundle(
        pose=pose[order],
        point=point[order],
        place=place[order],
        direction=direction[order],
        distance=distance_mm[order] / unit,
        distance_weight=np.fmax(distance_weight[order], FREE_RANGE),
        free=free,
        plumb_weight=np.append(_plumb_weights(rays, body), 0.0),
    )


def _plumb_weights(rays: Rays, body: Body) -> FloatArray:
    """None for a set-up that is declared levelled but plainly is not."""
    tilt_sigmas = rays.tilt_sigma_rad[body.setups[-WINDOW:]] / rays.sigma_rad
    upright = norm(body.rotation[-WINDOW:, :, 2] - UP) < rays.gross_rad
    return np.asarray(upright / (1 + tilt_sigmas**2))
