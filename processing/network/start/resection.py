"""Stations that read angles to plenty of located points, resected all at once.

This is only a short cut. A station with any doubt about it is left to be joined on its own.
"""

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start import minimal
from processing.network.start.bodies import Body
from processing.network.start.joining import SAME_BASIN, WEAK, Finding, Verdict
from processing.network.start.least_squares import dilution as vagueness
from processing.network.start.links import NOISE_SIGMAS
from processing.network.start.rays import Rays
from processing.network.start.vectors import TINY, Motion, norm, scattered, turn, unit
from processing.turns import cross_matrix

POINTS, TRIANGLES = 15, 3  # For each station.


def resected(rays: Rays, fixed: Body, others: list[Body]) -> list[tuple[Body, Verdict]]:
    """Those of the others that are placed beyond doubt, and how they lie in the fixed body."""
    lone = [body for body in others if len(body.setups) == 1 and not body.has_size]
    if not lone or not fixed.has_size:
        return []
    chosen, rows = _samples(rays, fixed, np.array([body.setups[0] for body in lone]))
    if not len(chosen):
        return []
    points, directions = fixed.find(rays.spot[rows]), rays.direction[rows]
    pose, unique = _best_poses(points, directions, rays.gross_rad)
    if not unique.any():
        return []
    pose, scatter, dilution = _refined(pose, points[unique], directions[unique])
    noise = NOISE_SIGMAS * rays.sigma_rad
    rough = (scatter > noise) | (dilution * rays.sigma_rad > 3 * noise)
    sound = (scatter < 5 * noise) & (dilution * rays.sigma_rad < WEAK)
    return [
        (lone[station], Verdict(Finding.DECIDED, (pose[row],), (0.0,), rough=bool(rough[row])))
        for row, station in enumerate(chosen[unique].tolist())
        if sound[row]
    ]


def _samples(rays: Rays, fixed: Body, setups: IntArray) -> tuple[IntArray, IntArray]:
    """Which set-ups see most located points; and (those, POINTS) rays, spread over each one's."""
    rows, owner = rays.of(setups)
    located = np.zeros(len(rays.spot_mark), bool)
    located[fixed.spots] = fixed.located
    usable = located[rays.spot[rows]] & rays.leading[rows]
    rows, owner = rows[usable], owner[usable]
    count = np.bincount(owner, minlength=len(setups))
    chosen = np.flatnonzero(count >= max(POINTS, count.max() / 2))
    spread = scattered(np.arange(POINTS)).argsort() * count[chosen, None] // POINTS
    return chosen, rows[(count.cumsum() - count)[chosen, None] + spread]


def _best_poses(
    points: FloatArray, directions: FloatArray, gross_rad: float
) -> tuple[Motion, BoolArray]:
    """The poses of the stations that meet all their points in just one way, and which those are."""
    corners = (each[:, : 3 * TRIANGLES].reshape(-1, 3, 3) for each in (points, directions))
    pose, triangle = minimal.resect(*corners)
    station = triangle // TRIANGLES
    miss = unit(points[station] - pose.shift[:, None]) - pose.turn(directions[station])
    worst = norm(miss).max(axis=1)
    rows = np.lexsort((worst, station))
    rows = rows[worst[rows] < gross_rad]
    first = np.diff(station[rows], prepend=-1) > 0
    best = rows[first]
    apart = abs(pose.rotation[rows] - pose.rotation[best[first.cumsum() - 1]]).max(axis=(1, 2))
    unique = np.zeros(len(points), bool)
    unique[station[best]] = True
    unique[station[rows[apart > SAME_BASIN / 5]]] = False
    return pose[best[unique[station[best]]]], unique


def _refined(
    pose: Motion, points: FloatArray, directions: FloatArray
) -> tuple[Motion, FloatArray, FloatArray]:
    """After one Gauss-Newton step; the typical miss left; and the vagueness for unit sigmas."""
    line = points - pose.shift[:, None]
    toward, length = unit(line), norm(line)
    size = length.mean(axis=1, keepdims=True)
    across = np.eye(3) - toward[..., None] * toward[..., None, :]
    by_shift = across * (size / (length + TINY))[..., None, None]
    design = np.concatenate([-cross_matrix(toward), by_shift], axis=3).reshape(len(pose), -1, 6)
    miss = (toward - pose.turn(directions)).reshape(len(pose), -1)
    normal = design.swapaxes(1, 2) @ design
    slope = design.swapaxes(1, 2) @ miss[..., None]
    step = np.asarray(np.linalg.solve(normal + 1e-9 * np.eye(6), slope)[..., 0], float)
    scatter = norm(miss - turn(design, step)) / np.sqrt(2 * POINTS - 6)
    steps = np.concatenate([step[:, :3], step[:, 3:] * size, 0 * size], axis=1)
    return pose.stepped(steps), scatter, vagueness(normal)
