"""Starting values for circles and spheres."""

import math

import numpy as np

from processing.arrays import FloatArray
from processing.features.cloud import Cloud
from processing.features.surfaces import Circle, Sphere, Surface


def algebraic_round(cloud: Cloud, dimensions: int) -> Surface:
    """Kasa's fit."""
    local = cloud.axes[:dimensions] @ cloud.xyz
    squares = np.einsum("in,in->n", local, local)
    centre: FloatArray = local @ squares / (2 * len(squares) * cloud.spread[:dimensions] ** 2)
    radius = math.sqrt(centre @ centre + squares.mean())
    kind = Circle if dimensions == 2 else Sphere
    return kind(centre @ cloud.axes[:dimensions], cloud.axes, radius)
