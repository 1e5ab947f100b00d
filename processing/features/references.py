"""The reference surface that each method lays through (3, n) points, in mm.

These are the least-squares, minimum-zone, circumscribed and inscribed references of the form
standards (for a circle, ISO 12181-1), and the regression along z of manual machines.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.features.cloud import Cloud
from processing.features.solving import Solved
from processing.features.surfaces import Cylinder, Line, Plane, Surface, axes_about
from processing.features.terms import Method

_STEEPEST = 1e-6  # The z component of a plane's normal, below which z is no function of x and y.


@dataclass(frozen=True, slots=True)
class Reference:
    surface: Surface
    local_optimum: bool = False
    variance_factor: float = 1.0  # Against the least-squares fit.


def reference(method: Method, solved: Solved, cloud: Cloud) -> Reference:
    surface = solved.main.surface
    if method == "lsq":
        return Reference(surface)
    if method == "along-z":
        return Reference(_regression_along_z(surface, cloud))
    # An envelope rests on about one point per unknown, however many were measured.
    factor = cloud.xyz.shape[1] / surface.unknowns
    largest_mm = np.abs(residuals(method, solved, surface, cloud.xyz)).max()
    is_exact = largest_mm <= 10 * cloud.rounding_mm  # Then there is no zone to narrow.
    if is_exact and method == "minzone":
        return Reference(surface, False, factor)
    if isinstance(surface, Plane | Line) and not solved.in_space:
        return Reference(_minimum_zone_middle(surface, cloud.xyz), False, factor)
    return Reference(*_round_envelope(method, solved, cloud.xyz), factor)


def residuals(method: Method, solved: Solved, surface: Surface, xyz: FloatArray) -> FloatArray:
    if solved.in_space:
        return np.asarray(np.hypot(*surface.local(xyz)[:2]))
    deviations = surface.deviations(xyz)
    return deviations / abs(surface.axes[2, 2]) if method == "along-z" else deviations


def _regression_along_z(orthogonal: Surface, cloud: Cloud) -> Surface:
    if abs(orthogonal.axes[2, 2]) < _STEEPEST:
        raise Refusal("the plane is vertical, so it has no regression along z: use lsq")
    slopes = np.linalg.lstsq(cloud.xyz[:2].T, cloud.xyz[2], rcond=None)[0]
    normal = np.append(-slopes, 1.0) * np.sign(orthogonal.axes[2, 2])
    return Plane(np.zeros(3), axes_about(normal))


def _minimum_zone_middle(surface: Plane | Line, xyz: FloatArray) -> Surface:
    from processing.features.minimum_width import minimum_width_normal  # Qhull is slow to import.

    local = surface.local(xyz)
    if isinstance(surface, Plane):
        normal = minimum_width_normal(local) @ surface.axes
        turned: Surface = Plane(np.zeros(3), axes_about(normal))
    else:
        along, across = minimum_width_normal(local[[2, 0]])
        turn = np.array([[across, 0, along], [0, 1, 0], [-along, 0, across]])
        turned = Line(np.zeros(3), turn @ surface.axes)
    deviations = turned.deviations(xyz)
    return turned.offset(float(deviations.max() + deviations.min()) / 2)


def _round_envelope(method: Method, solved: Solved, xyz: FloatArray) -> tuple[Surface, bool]:
    """The surface, and whether a better one might lie elsewhere."""
    from processing.features import envelope  # HiGHS is slow to import.

    surface = solved.main.surface
    if solved.in_space:  # The zone of a line in space is the thinnest cylinder round its points.
        tube = envelope.thinnest_tube(Cylinder(surface.origin, surface.axes), xyz)
        return Line(tube.origin, tube.axes), True
    convex = method == "circumscribed" and not isinstance(surface, Cylinder)
    return envelope.envelope(surface, xyz, envelope.OBJECTIVES[method], convex=convex), not convex
