"""The width of a point set: exact minimum-zone flatness and straightness.

The width is that of the convex hull (Houle and Toussaint, IEEE Trans. PAMI 10, 1988), found here
on a growing subset of the points. They are columns, (2, n) or (3, n), in mm.
"""

import numpy as np
from scipy.spatial import ConvexHull

from processing.arrays import FloatArray, IntArray


def minimum_width_normal(local: FloatArray) -> FloatArray:
    """The thinnest slab's unit normal, for points that span their space, the thin way last.

    No slab round all the points is thinner than the thinnest round some of them. So solve for
    a few, and add those left outside until there are none: the result is the global optimum.
    """
    scale = local.std(axis=1)
    chosen = _spanning(local / scale[:, None])
    while True:
        normal = _slab_normal(local[:, chosen] / scale[:, None], scale)
        heights = normal @ local
        more = np.union1d(chosen, [heights.argmin(), heights.argmax()])
        if np.ptp(heights) <= np.ptp(heights[chosen]) or len(more) == len(chosen):
            return normal if normal[-1] > 0 else -normal
        chosen = more


def _spanning(points: FloatArray) -> IntArray:
    """The extreme points, each way, of directions that are square to those already spanned."""
    rest, chosen = points - points[:, :1], [0]
    for _ in points:
        far = rest[:, np.einsum("in,in->n", rest, rest).argmax()]
        along = far @ rest
        chosen += [int(along.argmin()), int(along.argmax())]
        rest = rest - np.outer(far, along / (far @ far))
    return np.unique(chosen)


def _slab_normal(points: FloatArray, scale: FloatArray) -> FloatArray:
    """The width is the distance to the nearest face of the hull of all differences."""
    differences = (points[:, :, None] - points[:, None, :]).reshape(len(points), -1)
    faces = ConvexHull(differences.T, qhull_options="Q12").equations
    normals = faces[:, :-1] / scale
    lengths = np.linalg.norm(normals, axis=1)
    nearest = np.argmin(-faces[:, -1] / lengths)
    return np.asarray(normals[nearest] / lengths[nearest])
