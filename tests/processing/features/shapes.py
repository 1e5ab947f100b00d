"""Points on known shapes, made without the code under test."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

SHAPES = ("line", "plane", "circle", "sphere", "cylinder", "cone")


@dataclass
class Sample:
    points: np.ndarray
    normals: np.ndarray
    axis: np.ndarray

    def moved(self, random, reach=1e4):
        turn = Rotation.from_quat(random.normal(size=4)).as_matrix()
        shift = random.uniform(-reach, reach, 3)
        return Sample(self.points @ turn.T + shift, self.normals @ turn.T, turn @ self.axis)

    def noisy(self, random, sigma):
        return self.points + self.normals * random.normal(0, sigma, (len(self.points), 1))


def revolved(turns, heights, radius, half_angle=0.0):
    """A circle, cylinder or cone about z, of that radius at z = 0."""
    turns, heights = np.broadcast_arrays(turns, heights)
    outward = np.column_stack([np.cos(turns), np.sin(turns), np.zeros(len(turns))])
    axis = np.array([0.0, 0.0, 1.0])
    points = outward * (radius + heights * np.tan(half_angle))[:, None] + np.outer(heights, axis)
    return Sample(points, outward * np.cos(half_angle) - axis * np.sin(half_angle), axis)


def rings(per_ring, heights, radius, half_angle=0.0):
    turns = np.tile(np.arange(per_ring) * 2 * np.pi / per_ring, len(heights))
    return revolved(turns, np.repeat(heights, per_ring), radius, half_angle)


def arc(count, half_arc_degrees, radius=1.0):
    return revolved(np.radians(np.linspace(-1, 1, count) * half_arc_degrees), 0.0, radius).points


def scattered(shape, random, count=24, turn=2 * np.pi):
    """Diameter 40, length 30, apex angle 0.8 rad, as far as the shape has them."""
    turns, heights = random.uniform(0, turn, count), random.uniform(-15, 15, count)
    x, z = np.eye(3)[[0, 2]]
    if shape == "line":
        return Sample(np.outer(heights, z), np.tile(x, (count, 1)), z)
    if shape == "plane":
        return Sample(np.column_stack([heights, 4 * turns, 0 * turns]), np.tile(z, (count, 1)), z)
    if shape == "sphere":
        points = revolved(turns, heights, np.sqrt(400 - heights**2)).points
        return Sample(points, points / 20, z)
    return revolved(turns, heights * (shape != "circle"), 20.0, 0.4 * (shape == "cone"))


def angle_between(first, second):
    """Of two axes, whose signs do not matter."""
    return np.linalg.norm(np.cross(first, second))
