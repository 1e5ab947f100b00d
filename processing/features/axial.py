"""The least-squares cylinder or cone with no starting guess, by a multi-start search.

Gauss-Newton (Shakarji, J. Res. NIST 103, 1998) starts from the axis of the best quadric and, if
that leaves any doubt, from those of `axis_search`. An F-test on the sums of squares says which
minima the points cannot tell apart, and hints choose among those. Points are (3, n), in mm.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.features.algebraic import axis_crossing, best_half_angle, quadric
from processing.features.axis_search import search_axes
from processing.features.cloud import Cloud, sample
from processing.features.leastsquares import Solution, refine
from processing.features.surfaces import Cone, Cylinder, Surface, axes_about, upright
from processing.lazy import scipy

_QUADRIC_POINTS = 9  # A quadric has nine degrees of freedom.
_SEARCH_POINTS = 48  # For the search's hundreds of axes: eight to each unknown of a cone.
_SAMPLE = 1000  # For comparing minima. Those that remain are refined on all the points.
_TIE_PROBABILITY = 0.99  # Of the F-test: fits that it cannot tell apart are ambiguous.
_HINT_PROBABILITY = 0.9999  # The same, for the fits among which other evidence may choose.
# These are empirical, and tests/processing/features/test_search.py holds the cases they must meet.
_CLEAR_MARGIN = 10.0  # How much worse all other quadrics must fit for the search to be skipped.
_CLOSE_FIT = 1e-3  # Of the size: form error may explain this misfit, so hints may choose it too.
_ROUGH_RINGS = 1e-2  # The same for a fit that has the points in two rings; see `_candidates`.
_RING_THICKNESS = 0.02  # Of the distance between two rings.
_DISTINCT_RAD = 0.05  # Axes closer than 3 degrees are the same minimum.
_EXACT_FIT = 1e-7  # Of the size: about the root of the machine's precision.
_PROMISING = 4  # A start is refined if its sum of squares is within this factor of the limit.


@dataclass(frozen=True, slots=True)
class Hints:
    """What else is known of the axis. It chooses only among fits that the points cannot."""

    axis: FloatArray | None = None
    approach: FloatArray | None = None


@dataclass(frozen=True, slots=True)
class Choice:
    best: Solution
    rivals: int = 0  # Quite different fits that suit the points as well.
    guessed: bool = False  # Nothing but noise favours the best over one of them.


def best_axial(cloud: Cloud, hints: Hints, *, tapered: bool) -> Choice:
    """Refine the best quadric's axis; unless that settles it, search all directions."""
    xyz = sample(cloud.xyz, _SAMPLE)
    values, directions, next_misfit_mm = quadric(cloud, xyz)
    if xyz.shape[1] >= _QUADRIC_POINTS:
        # A cone's axis has the odd sign, a cylinder's the eigenvalue zero; two are alike.
        odd = 0 if values[1] - values[0] > values[2] - values[1] else 2
        direct = refine(_start_along(directions[odd], xyz, tapered), xyz)
        # A rival is a quadric too, so there is none if all other quadrics are far worse.
        misfit_mm = math.sqrt(direct.squares_mm2 / xyz.shape[1]) + cloud.negligible_mm
        rival_mm = max(_CLEAR_MARGIN * misfit_mm, _ROUGH_RINGS * cloud.spread[1])
        if direct.converged and rival_mm < next_misfit_mm:
            return Choice(_refined_on_all(direct, cloud))
    likely = directions if hints.axis is None else np.vstack([directions, hints.axis])
    minima = _minima(cloud, xyz, likely, tapered)
    count = cloud.xyz.shape[1]
    favoured = _favoured(_candidates(minima, cloud), cloud, hints)
    best = _closest(favoured, cloud)
    tie_limit_mm2 = _tie_limit(minima, cloud, count, _TIE_PROBABILITY)
    rivals = [tie for tie in _within(minima, tie_limit_mm2) if tie is not best]
    guessed = any(rival is other for rival in rivals for other in favoured)
    return Choice(best, len(rivals), guessed)


def _refined_on_all(solution: Solution, cloud: Cloud) -> Solution:
    return solution if cloud.xyz.shape[1] <= _SAMPLE else refine(solution.surface, cloud.xyz)


def _start_along(direction: FloatArray, xyz: FloatArray, tapered: bool) -> Surface:
    """A starting surface with its axis along `direction`."""
    axes = upright(axes_about(direction))
    middle = xyz.sum(axis=1) / xyz.shape[1]
    place = axis_crossing(axes @ (xyz - middle[:, None]), tapered=tapered)
    return _start_about(middle + place @ axes[:2], axes, xyz, tapered)


def _start_about(point: FloatArray, axes: FloatArray, xyz: FloatArray, tapered: bool) -> Surface:
    """The best radius and half angle about a given axis."""
    origin = point - (point @ axes[2]) * axes[2]
    x, y, height = axes @ (xyz - origin[:, None])
    radial = np.hypot(x, y)
    half_angle = float(best_half_angle(radial, height, tapered=tapered))
    total = radial.sum() * math.cos(half_angle) - height.sum() * math.sin(half_angle)
    radius = float(total) / len(x)
    if tapered:
        return Cone(origin, axes, radius, half_angle).widening()
    return Cylinder(origin, axes, radius)


def _minima(cloud: Cloud, xyz: FloatArray, likely: FloatArray, tapered: bool) -> list[Solution]:
    """Refine the search's axes, but for those far worse than one already refined."""
    found: list[Solution] = []
    few = sample(xyz, _SEARCH_POINTS)
    for point, direction in search_axes(cloud, few, likely, tapered=tapered):
        start = _start_about(point, axes_about(direction), xyz, tapered)
        deviations = start.deviations(xyz)
        limit = _choice_limit(found, cloud, xyz.shape[1]) if found else math.inf
        if _in_two_rings(start, xyz):
            limit = max(limit, _rough_rings_mm2(cloud, xyz.shape[1]))
        if deviations @ deviations <= _PROMISING * limit:
            found.append(refine(start, xyz))
    return [_refined_on_all(solution, cloud) for solution in _distinct(found)]


def _tie_limit(found: list[Solution], cloud: Cloud, count: int, probability: float) -> float:
    """The largest sum of squares that chance could put beside the least one."""
    dof = max(count - found[0].surface.unknowns, 1)
    least = min(solution.squares_mm2 for solution in found)
    return float(scipy.special.fdtri(dof, dof, probability) * least + _exact_mm2(cloud))


def _choice_limit(found: list[Solution], cloud: Cloud, count: int) -> float:
    """The wrong surface may fit far better: by luck, or because the form error runs along it."""
    close_mm2 = count * float(_CLOSE_FIT * cloud.spread[1]) ** 2
    return max(_tie_limit(found, cloud, count, _HINT_PROBABILITY), close_mm2)


def _candidates(minima: list[Solution], cloud: Cloud) -> list[Solution]:
    """The fits among which other evidence may choose, the closest first.

    Two short arcs also lie on a cylinder across them, as wide as they are apart. Their form error
    runs along its surface, so it may fit far better than the true one, which must stay a candidate.
    """
    count = cloud.xyz.shape[1]
    candidates = _within(minima, _choice_limit(minima, cloud, count))
    if any(_in_two_rings(each.surface, cloud.xyz) for each in candidates):
        return candidates
    rough = _within(minima, _rough_rings_mm2(cloud, count))
    return candidates + [each for each in rough if _in_two_rings(each.surface, cloud.xyz)]


def _rough_rings_mm2(cloud: Cloud, count: int) -> float:
    return count * float(_ROUGH_RINGS * cloud.spread[1]) ** 2


def _exact_mm2(cloud: Cloud) -> float:
    return float(cloud.xyz.shape[1] * (_EXACT_FIT * cloud.spread[0]) ** 2)


def _distinct(found: list[Solution]) -> list[Solution]:
    kept: list[Solution] = []
    for solution in sorted(found, key=lambda solution: solution.squares_mm2):
        axis = solution.surface.axes[2]
        if all(abs(axis @ other.surface.axes[2]) < math.cos(_DISTINCT_RAD) for other in kept):
            kept.append(solution)
    return kept


def _within(found: list[Solution], limit_mm2: float) -> list[Solution]:
    return _distinct([solution for solution in found if solution.squares_mm2 <= limit_mm2])


def _favoured(ties: list[Solution], cloud: Cloud, hints: Hints) -> list[Solution]:
    """Two rings of three or four points lie on several cylinders; noise must not pick one."""
    if (axis := hints.axis) is not None:
        return [max(ties, key=lambda tie: abs(tie.surface.axes[2] @ axis))]
    if (approach := hints.approach) is not None:
        agreement = [abs(np.vdot(tie.surface.normals(cloud.xyz), approach.T)) for tie in ties]
        return [ties[np.argmax(agreement)]]
    ties = [tie for tie in ties if _ring_after_ring(tie.surface.local(cloud.xyz)[2])] or ties
    return [tie for tie in ties if _in_two_rings(tie.surface, cloud.xyz)] or ties


def _closest(ties: list[Solution], cloud: Cloud) -> Solution:
    """The least squares; among exact fits, the most upright."""
    exact = [tie for tie in ties if tie.squares_mm2 <= ties[0].squares_mm2 + _exact_mm2(cloud)]
    return max(exact, key=lambda tie: abs(tie.surface.axes[2, 2]))


def _ring_after_ring(heights: FloatArray) -> bool:
    """Whether the first half of the points lie at one height, and the second at another."""
    first, second = np.array_split(heights, 2)
    return bool(max(np.ptp(first), np.ptp(second)) < _RING_THICKNESS * np.ptp(heights))


def _in_two_rings(surface: Surface, xyz: FloatArray) -> bool:
    """Whether the points, in any order, lie at two heights on the axis, three or more at each."""
    heights = surface.local(xyz)[2]
    is_upper = heights > (heights.min() + heights.max()) / 2
    rings = heights[is_upper], heights[~is_upper]
    thickest_mm = _RING_THICKNESS * np.ptp(heights)
    return all(len(ring) >= 3 and np.ptp(ring) < thickest_mm for ring in rings)
