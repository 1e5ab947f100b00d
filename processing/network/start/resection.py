"""Stage 3b: space resection, all at once, of stations that read angles to plenty of located points.

Each station is solved from a few triangles (see `closed_forms`) and refined by least squares. This
is only a short cut: a station with any doubt about it is left to the relative orientation. Points
and directions are (stations, POINTS, 3).
"""

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.start import closed_forms
from processing.network.start.least_squares import by_differences, dilution, minimise
from processing.network.start.relative_orientation import Finding, Orientation, is_rough
from processing.network.start.subnetwork import Subnetwork
from processing.network.start.thresholds import NOISE_SIGMAS, SAME_START, WEAK
from processing.network.start.vectors import Similarity, dot, norm, ray_misses, scattered

POINTS = 15  # For each station: five times the equations that it needs.
_TRIANGLES = 3  # Lest one alone be too thin.
_SPARE = 2 * POINTS - 6


def resected(fixed: Subnetwork, others: list[Subnetwork]) -> list[tuple[Subnetwork, Orientation]]:
    """Those of the others that are placed beyond doubt, and how they lie in the fixed one."""
    rays = fixed.rays
    lone = [other for other in others if len(other.setups) == 1 and not other.has_size]
    if not lone or not fixed.has_size:
        return []
    chosen, rows = _samples(fixed, np.array([other.setups[0] for other in lone]))
    if not len(chosen):
        return []
    points, directions = fixed.find(rays.point[rows]), rays.direction[rows]
    pose, unique = _best_poses(points, directions, rays.gross_rad)
    if not len(unique):
        return []
    pose, squares, dilutions = _refined(pose, points[unique], directions[unique])
    scatter = squares / _SPARE / rays.noise_rad**2
    error = dilutions * rays.sigma_rad
    placed = []
    for row in np.flatnonzero((scatter < NOISE_SIGMAS**2) & (error < WEAK)).tolist():
        rough = is_rough(scatter[row], error[row], rays.noise_rad)
        orientation = Orientation(Finding.DECIDED, (pose[row],), (0.0,), rough=rough)
        placed.append((lone[chosen[unique[row]]], orientation))
    return placed


def _samples(fixed: Subnetwork, setups: IntArray) -> tuple[IntArray, IntArray]:
    """Which set-ups see most located points; and (those, POINTS) rays, spread over each one's."""
    rays = fixed.rays
    rows, owner = rays.of(setups)
    usable = np.isfinite(fixed.find(rays.point[rows])[:, 0]) & rays.leading[rows]
    count = np.bincount(owner[usable], minlength=len(setups))
    first = count.cumsum() - count
    chosen = np.flatnonzero(count >= max(POINTS, count.max() / 2))
    spread = scattered(np.arange(POINTS)).argsort() * count[chosen, None] // POINTS
    return chosen, rows[usable][first[chosen, None] + spread]


def _best_poses(
    points: FloatArray, directions: FloatArray, gross_rad: float
) -> tuple[Similarity, IntArray]:
    """The poses of the stations that meet all their points in just one way, and which those are."""
    corners = (each[:, : 3 * _TRIANGLES].reshape(-1, 3, 3) for each in (points, directions))
    pose, triangle = closed_forms.resect(*corners)
    station = triangle // _TRIANGLES
    misses = ray_misses(points[station] - pose.shift[:, None], pose.turn(directions[station]))
    worst = norm(misses).max(axis=1)
    rows = np.lexsort((worst, station))
    rows = rows[worst[rows] < gross_rad]
    best = rows[np.searchsorted(station[rows], station[rows])]  # Of each row's station.
    apart = abs(pose.rotation[rows] - pose.rotation[best]).max(axis=(1, 2))
    unique = np.setdiff1d(best, best[apart > SAME_START])
    return pose[unique], station[unique]


def _refined(
    pose: Similarity, points: FloatArray, directions: FloatArray
) -> tuple[Similarity, FloatArray, FloatArray]:
    """The poses after one step, their sums of squared misses, and their dilutions."""
    reach = norm(points - pose.shift[:, None]).mean(axis=1)
    units = np.eye(6, 7) * np.where(np.arange(7) < 3, 1, reach[:, None, None])

    def misses(rows: IntArray, steps: FloatArray) -> FloatArray:
        trial = pose[rows[:, None]].stepped(steps @ units[rows])
        lines = points[rows, None] - trial.shift[..., None, :]
        return ray_misses(lines, trial.turn(directions[rows, None])).reshape(*steps.shape[:2], -1)

    steps, normals = minimise(by_differences(misses), np.zeros((len(pose), 6)), settled=np.inf)
    squares = normals.cost + dot(normals.gradient, steps)  # A single step leaves this much.
    return pose.stepped((steps[:, None] @ units)[:, 0]), squares, dilution(normals.matrix)
