"""A jointed arm's geometry, and the joint counts that put its tip on a point."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from simulators.errors import SimulatorError
from simulators.geometry import Vector

# In the arm's own units: 32768 to half a turn, and thousandths of an inch.
ALPHA = (0, 16380, -5, 16370, -16386, -16375)
A = (0, 950, 10250, 530, -400, 400)
D = (8300, -880, 0, 9250, 320, -5270)
BETA = 4
MAXIMA = (16383, 16383, 8191, 4095, 4095, 0)

_STEP_RAD = math.tau / (np.array(MAXIMA[:5]) + 1)
_REST_RAD = np.array([5.3, 2.4, 5.3, 0.0, 4.9])


def joint_counts(tip_mm: Vector) -> list[int]:
    """Of the counts around an exact solution, take the nearest: the encoders are coarse."""
    floor = np.floor(_solve(np.array(tip_mm)) / _STEP_RAD)
    around = (floor + offset for offset in itertools.product((0, 1), repeat=5))
    best = min(around, key=lambda counts: math.dist(_tip_mm(counts * _STEP_RAD), tip_mm))
    return [int(count) % (top + 1) for count, top in zip([*best, 0], MAXIMA, strict=True)]


def _solve(goal_mm: NDArray[np.float64]) -> NDArray[np.float64]:
    angles = _REST_RAD.copy()
    for _ in range(200):
        here = _tip_mm(angles)
        if math.dist(here, goal_mm) < 1e-6:
            return angles
        jacobian = np.array([_tip_mm(angles + step) - here for step in 1e-6 * np.eye(5)]).T / 1e-6
        change = np.linalg.lstsq(jacobian, goal_mm - here)[0]
        angles += change / max(1.0, 3 * float(np.abs(change).max()))
    raise SimulatorError(f"the arm cannot reach {goal_mm.round(1).tolist()}")


def _tip_mm(angles_rad: NDArray[np.float64]) -> NDArray[np.float64]:
    frame = np.eye(4)
    for n, theta in enumerate([*angles_rad, 0.0]):
        frame = frame @ _screw(0, ALPHA[n] * math.pi / 32768, A[n] * 0.0254)
        frame = frame @ _screw(1, BETA * math.pi / 32768 * (n == 2), 0.0)
        frame = frame @ _screw(2, theta, D[n] * 0.0254)
    return frame[:3, 3]


def _screw(axis: int, angle_rad: float, shift_mm: float) -> NDArray[np.float64]:
    matrix, u, v = np.eye(4), (axis + 1) % 3, (axis + 2) % 3
    matrix[u, u] = matrix[v, v] = math.cos(angle_rad)
    matrix[v, u], matrix[u, v] = math.sin(angle_rad), -math.sin(angle_rad)
    matrix[axis, 3] = shift_mm
    return matrix
