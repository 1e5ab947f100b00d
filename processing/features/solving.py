"""Orthogonal least squares for each shape, as NIST defines it (Shakarji, J. Res. NIST 103, 1998).

Lines and planes are the principal axes. Round shapes are iterated from an algebraic start.
A `whitener` is (n, n), or None for uncorrelated points.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import FloatArray
from processing.features.algebraic import taubin_centre
from processing.features.axial import Hints, best_axial
from processing.features.cloud import Cloud
from processing.features.leastsquares import Solution, evaluate, refine
from processing.features.surfaces import Circle, Cone, Line, Plane, Sphere, axes_about, upright
from processing.features.terms import Shape

_ZERO = np.zeros(3)


@dataclass(frozen=True, slots=True)
class Solved:
    main: Solution
    across: Solution | None = None  # A circle's plane, or a line's second way to deviate.
    in_space: bool = False  # The line's two ways count alike.
    rivals: int = 0
    guessed: bool = False  # See `Choice`.


def solve(
    shape: Shape, cloud: Cloud, whitener: FloatArray | None, hints: Hints, *, plane_given: bool
) -> Solved:
    if shape == "line":
        return _line(cloud, whitener, plane_given)
    if shape == "plane":
        return Solved(_plane(cloud, whitener))
    if shape == "circle":
        return _circle(cloud, whitener, plane_given)
    if shape == "sphere":
        centre, radius = taubin_centre(cloud, 3)
        return Solved(refine(Sphere(centre, cloud.axes, radius), cloud.xyz, whitener))
    return _axial(cloud, whitener, hints, tapered=shape == "cone")


def _closed_form(surface: Line | Plane, cloud: Cloud, whitener: FloatArray | None) -> Solution:
    """Principal axes are the answer already, unless the points are correlated."""
    if whitener is None:
        return evaluate(surface, cloud.xyz)
    return refine(surface, cloud.xyz, whitener)


def _plane(cloud: Cloud, whitener: FloatArray | None) -> Solution:
    return _closed_form(Plane(_ZERO, upright(cloud.axes)), cloud, whitener)


def _line(cloud: Cloud, whitener: FloatArray | None, plane_given: bool) -> Solved:
    normal = cloud.axes[2] if plane_given else _constant_coordinate(cloud)
    axes = upright(axes_about(cloud.axes[0]))
    if normal is not None:
        axes = np.array([np.cross(normal, axes[2]), normal, axes[2]])
    main = _closed_form(Line(_ZERO, axes), cloud, whitener)
    if plane_given:
        return Solved(main)
    across = _closed_form(Line(main.surface.origin, main.surface.axes).crosswise(), cloud, whitener)
    v, minus_u, w = across.surface.axes
    line = Line(across.surface.origin, np.array([-minus_u, v, w]))
    return Solved(replace(main, surface=line), across, in_space=normal is None)


def _constant_coordinate(cloud: Cloud) -> FloatArray | None:
    """Such points are two-dimensional data: their zero scatter that way is not a measurement."""
    constant = np.flatnonzero(np.ptp(cloud.xyz, axis=1) == 0)
    return np.eye(3)[constant[-1]] if len(constant) else None


def _circle(cloud: Cloud, whitener: FloatArray | None, plane_given: bool) -> Solved:
    """Fit the plane, then the circle in it, as NIST's reference algorithm does."""
    across = None if plane_given else _plane(cloud, whitener)
    plane = Plane(_ZERO, cloud.axes) if across is None else across.surface
    centre, radius = taubin_centre(cloud, 2)
    centre -= ((centre - plane.origin) @ plane.axes[2]) * plane.axes[2]
    return Solved(refine(Circle(centre, plane.axes, radius), cloud.xyz, whitener), across)


def _axial(cloud: Cloud, whitener: FloatArray | None, hints: Hints, *, tapered: bool) -> Solved:
    choice = best_axial(cloud, hints, tapered=tapered)
    best = choice.best
    if whitener is not None:
        best = refine(best.surface, cloud.xyz, whitener)
    found = best.surface
    surface = (
        found.widening() if isinstance(found, Cone) else replace(found, axes=upright(found.axes))
    )
    if surface.axes is not found.axes or surface.half_angle != found.half_angle:
        best = replace(evaluate(surface, cloud.xyz, whitener), converged=best.converged)
    return Solved(best, rivals=choice.rivals, guessed=choice.guessed)
