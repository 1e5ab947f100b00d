"""The fewest points that reach a required uncertainty, or the uncertainty of so many points.

The count grows until `precision` says that it is enough. Callers' points are (n, 3), in mm; inside
they are (3, n), about the patch's own point.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.features import MINIMUM_POINTS, Correlation
from processing.features.request import require_positive
from processing.inspection.pattern import Patch
from processing.strategy.optimal_design import OptimalDesign
from processing.strategy.precision import Layout, Precision, Quantity

_MAX_POINTS = 3000  # This and the next bound the time spent on a target that is out of reach.
_MAX_CORRELATED_POINTS = 200  # Each trial factors a dense matrix of this size.
_ROUNDING = 1 + 1e-9  # So that a target which is met exactly counts as met.
_MAX_EXCHANGED = 60  # Beyond this, adding points one by one is within a few per cent of the best.


@dataclass(frozen=True, slots=True, eq=False)
class Strategy:
    """Where to probe, and the precision that this gives."""

    points_mm: FloatArray  # (n, 3) to probe. A place may come more than once.
    sigmas: dict[Quantity, float]  # To expect, in mm and radians, each at its worst.


def plan(
    patch: Patch,
    sigma_mm: float,
    *,
    quantity: Quantity = "band",
    target: float | None = None,
    count: int | None = None,
    layout: Layout = "even",
    correlation: Correlation | None = None,
    measured_mm: FloatArray | None = None,
) -> Strategy:
    """Place `count` points on the patch, or as few as bring `quantity` down to `target`.

    Args:
        target: A standard uncertainty, in mm or radians. One point more than the shape's
            unknowns is the least proposed for it, so that a bad touch can show.
        layout: Even points also show the form error; optimal ones trust the shape.
        measured_mm: (n, 3) points already probed, to which optimal ones are added.
    """
    precision = Precision(patch, correlation)
    measured = np.empty((3, 0)) if measured_mm is None else (measured_mm - patch.point_mm).T
    limit = _MAX_POINTS if correlation is None else _MAX_CORRELATED_POINTS
    _check(precision, sigma_mm, quantity, target, count)
    if count is not None:
        _check_count(patch, count, measured.shape[1], limit)

    def enough(xyz: FloatArray) -> bool:
        if count is not None:
            return len(xyz.T) >= len(measured.T) + count
        if xyz.shape[1] <= MINIMUM_POINTS[patch.shape]:
            return False
        return sigma_mm * precision.sigmas(xyz)[quantity] <= (target or 0) * _ROUNDING

    if layout == "even" and not measured.size:
        xyz = _even(precision, enough, count or MINIMUM_POINTS[patch.shape], limit)
    else:
        xyz = _optimal(OptimalDesign(precision, quantity), enough, measured, limit)
    if xyz is None:
        raise Refusal(
            f"{limit} points do not reach that uncertainty: "
            "probe more of the feature, lower the points' sigma or relax the target"
        )
    sigmas = {name: sigma_mm * value for name, value in precision.sigmas(xyz).items()}
    if math.isinf(sigmas["band"]):
        raise Refusal(f"{count} points laid out so do not determine a {patch.shape}: take more")
    return Strategy(xyz[:, measured.shape[1] :].T + patch.point_mm, sigmas)


def _check(
    precision: Precision,
    sigma_mm: float,
    quantity: Quantity,
    target: float | None,
    count: int | None,
) -> None:
    require_positive(sigma_mm, "sigma of a point")
    if (target is None) == (count is None):
        raise Refusal("give either the uncertainty to reach or the number of points")
    if target is not None:
        require_positive(target, "target")
    if quantity != "band" and quantity not in precision.targets:
        choices = ", ".join(["band", *precision.targets])
        raise Refusal(f"a {precision.patch.shape}'s {quantity} cannot be planned: choose {choices}")
    if math.isinf(Precision(precision.patch, None).sigmas(precision.candidates)["band"]):
        raise Refusal(f"no points on so small a part determine a {precision.patch.shape}")


def _check_count(patch: Patch, count: int, measured: int, limit: int) -> None:
    least = max(MINIMUM_POINTS[patch.shape] - measured, 1)
    if not least <= count <= limit:
        raise Refusal(f"the number of points must be from {least} to {limit}, not {count}")


def _even(
    precision: Precision, enough: Callable[[FloatArray], bool], count: int, limit: int
) -> FloatArray | None:
    while not enough(xyz := precision.at(precision.patch.spread(count))):
        if count == limit:
            return None
        count = min(count + 1 + count // 200, limit)  # Large counts grow by half a per cent.
    return xyz


def _optimal(
    design: OptimalDesign, enough: Callable[[FloatArray], bool], measured: FloatArray, limit: int
) -> FloatArray | None:
    xyz, fixed = measured, measured.shape[1]
    while not enough(xyz):
        if xyz.shape[1] == fixed + limit:
            return None
        xyz = design.extended(xyz)
    if xyz.shape[1] > _MAX_EXCHANGED:
        return xyz
    # Early choices were made blind to later ones; mending them may spare some points.
    trial = design.exchanged(xyz, fixed)
    while enough(trial):
        xyz = trial
        if xyz.shape[1] == fixed:
            break
        trial = design.exchanged(xyz[:, :-1], fixed)
    return xyz
