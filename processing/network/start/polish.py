"""A rough bundle adjustment of a body's newest set-ups, so that errors do not feed on errors."""

from dataclasses import replace

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.start.bodies import Body, surveyed
from processing.network.start.intersection import Lines
from processing.network.start.rays import Rays
from processing.network.start.vectors import UP, cross, dot, middle, norm, scattered, sums
from processing.turns import cross_matrix, from_rotation_vector

WINDOW = 10  # Set-ups that may move; older ones hold.
ROUNDS = 4
RAYS_EACH = 40  # A sample of about so many is as good as all.


def polished(rays: Rays, body: Body) -> Body:
    moving = body.setups[-WINDOW:]
    rows, owner = rays.of(moving)
    seen = rays.spot[rows]
    located = ~np.isnan(body.find(seen)[:, 0])
    count = np.bincount(owner, located)[owner]
    spots = np.unique(seen[located & (scattered(seen) * count < RAYS_EACH)])
    for _ in range(ROUNDS if len(spots) else 0):
        body, step = _improved(rays, body, moving, spots)
        if step < 1e-3:
            break
    return surveyed(rays, body, np.setdiff1d(seen, spots))


def _improved(rays: Rays, body: Body, moving: IntArray, spots: IntArray) -> tuple[Body, float]:
    """One Gauss-Newton step, and its size. A sighted station's spot moves with that station."""
    lines, rows = body.lines(rays, spots)
    xyz = body.find(spots)
    unit_length = middle(norm(xyz[lines.point] - lines.origin))
    by_point, by_turn, miss = _linearised(rays, lines, xyz, unit_length)
    number = np.full(len(rays.setup_spot), len(moving))  # All that hold share one spare number.
    number[moving] = np.arange(len(moving))
    station = number[rays.setup[rows]]
    by_pose = np.zeros((len(rows), len(moving) + 1, 3, 6))
    by_pose[np.arange(len(rows)), station] = np.concatenate([-by_point, by_turn], axis=2)
    owner = np.full(len(rays.spot_mark), -1)
    owner[rays.setup_spot[body.setups]] = number[body.setups]
    sighted = np.flatnonzero(owner[spots][lines.point] >= 0)
    by_pose[sighted, owner[spots][lines.point[sighted]], :, :3] += by_point[sighted]
    lone = (np.bincount(lines.point) == 1)[lines.point] & np.isnan(lines.distance)
    by_point[sighted] = by_point[lone] = 0  # Located by other means, such as control.
    design = by_pose[:, :-1].swapaxes(1, 2).reshape(len(rows), 3, -1)
    pose_step, point_step = _solve(
        design, by_point, miss, lines.point, *_plumb_priors(rays, body, moving)
    )
    rotation, centre, moved = body.rotation.copy(), body.centre.copy(), body.xyz.copy()
    rotation[-WINDOW:] = from_rotation_vector(pose_step[:, 3:]) @ rotation[-WINDOW:]
    centre[-WINDOW:] += unit_length * pose_step[:, :3]
    moved[np.searchsorted(body.spots, spots)] += unit_length * point_step
    moved[np.searchsorted(body.spots, rays.setup_spot[body.setups])] = centre
    step = max(abs(pose_step).max(), abs(point_step).max())
    if step > 0.3:  # Too weak to be helped by a step of this kind.
        return body, 0.0
    return replace(body, rotation=rotation, centre=centre, xyz=moved), step


def _linearised(
    rays: Rays, lines: Lines, xyz: FloatArray, unit_length: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Weighted derivatives by the point and by a turn of the station, and the misses."""
    line = xyz[lines.point] - lines.origin
    length = norm(line)[:, None] + 1e-9 * unit_length
    toward = line / length
    ranged = np.isfinite(lines.distance)[:, None]
    lengthways = ranged * np.minimum(1, rays.sigma_rad * length / max(rays.sigma_mm, 1e-9))
    too_long = np.nan_to_num(1 - lines.distance[:, None] / length)
    miss = toward - lines.direction + lengthways * too_long * toward
    along = toward[:, :, None] * toward[:, None, :] * (1 - lengthways)[:, :, None]
    squares = dot(miss, miss)
    width = min(25 * (middle(squares) + rays.sigma_rad**2), rays.gross_rad**2)
    weight = (1 / (1 + squares / width) * (abs(too_long[:, 0]) < 0.05))[:, None]
    by_point = (np.eye(3) - along) * (weight * unit_length / length)[:, :, None]
    return by_point, cross_matrix(lines.direction * weight), miss * weight


def _plumb_priors(rays: Rays, body: Body, moving: IntArray) -> tuple[FloatArray, FloatArray]:
    """For each pose's six values, a weight and the step that it asks for."""
    weight, wanted = np.zeros((2, len(moving), 6))
    weight[:, 3:5] = (1 / (1 + (rays.tilt_sigma_rad[moving] / rays.sigma_rad) ** 2))[:, None]
    wanted[:, 3:] = cross(body.rotation[-WINDOW:, :, 2], UP)
    weight[norm(wanted) > rays.gross_rad] = 0
    return weight.ravel(), wanted.ravel()


def _solve(
    design: FloatArray,
    by_point: FloatArray,
    miss: FloatArray,
    point: IntArray,
    prior_weight: FloatArray,
    prior_step: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The points are eliminated. A little damping stands in for a datum."""
    full = np.concatenate([design, -miss[:, :, None]], axis=2)
    products = by_point.swapaxes(1, 2) @ np.concatenate([by_point, full], axis=2)
    blocks = sums(point, products, point.max() + 1)
    eliminated = np.linalg.solve(blocks[:, :, :3] + 1e-7 * np.eye(3), blocks[:, :, 3:])
    flat = full.reshape(-1, full.shape[2])
    coupling = blocks[:, :, 3:].reshape(-1, full.shape[2])
    reduced = flat.T @ flat - coupling.T @ eliminated.reshape(coupling.shape)
    pose_step = np.linalg.solve(
        reduced[:-1, :-1] + np.diag(prior_weight + 1e-7),
        reduced[:-1, -1] + prior_weight * prior_step,
    )
    return pose_step.reshape(-1, 6), eliminated @ np.append(-pose_step, 1.0)
