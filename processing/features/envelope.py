"""Minimum-zone, circumscribed and inscribed round shapes (Chebyshev fits).

The method is sequential linear programming in a trust region (Madsen, J. Inst. Maths Applics 16,
1975), started from the least-squares fit. Points are (3, n) and deviations (n,), in mm; a design
matrix is (unknowns, n).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint, milp

from processing.arrays import FloatArray, IntArray
from processing.errors import Refusal
from processing.features.surfaces import Cylinder, Surface

_MAX_STEPS = 150  # Only a guard: a descent ends when a step promises no more than rounding.
_TUBE_ROUNDS = 3  # Each leaves an error of the order of its own tilt.
_BATCH = 40  # Points added to a linear program at a time. It sets the speed, not the result.
_RUNAWAY = 1.5  # Times the farthest point's distance, which no enclosed shape can reach.
_GOOD_GAIN, _POOR_GAIN = 0.7, 0.3  # Of the promised gain. Near the textbook's 3/4 and 1/4.


@dataclass(frozen=True, slots=True)
class Objective:
    """Minimise top * (largest deviation) - bottom * (smallest deviation)."""

    top: bool
    bottom: bool

    def value(self, deviations: FloatArray) -> float:
        return float(self.top * deviations.max() - self.bottom * deviations.min())

    def level(self, deviations: FloatArray) -> float:
        """Where the reference surface lies: on the extreme point, or midway in the zone."""
        total = self.top * deviations.max() + self.bottom * deviations.min()
        return float(total) / (self.top + self.bottom)


OBJECTIVES = {
    "minzone": Objective(top=True, bottom=True),
    "circumscribed": Objective(top=True, bottom=False),
    "inscribed": Objective(top=False, bottom=True),
}


def envelope(start: Surface, xyz: FloatArray, objective: Objective, *, convex: bool) -> Surface:
    """The best surface found from the least-squares one and, unless `convex`, from around it."""
    rows = start.linearised(xyz)
    form_mm = float(np.ptp(rows[-1]))
    basis = _step_basis(start, rows, objective)
    nudges = [] if convex else [size * form_mm * way for way in basis.T for size in (0.5, -0.5)]
    starts = [start, *map(start.moved, nudges)]
    region_mm = max(form_mm, 1e-9 * start.radius)
    found = [_trust_region_descent(each, xyz, objective, basis, region_mm) for each in starts]
    if found[0] is None:
        raise Refusal(
            "the points do not enclose an inscribed shape, which could grow without bound: "
            "probe more than half way round, at each end of a cylinder"
        )
    best = min(filter(None, found), key=lambda surface: objective.value(surface.deviations(xyz)))
    return best.offset(objective.level(best.deviations(xyz)))


def thinnest_tube(start: Cylinder, xyz: FloatArray) -> Cylinder:
    """The thinnest cylinder round points that lie near its axis.

    So thin a cylinder curves too sharply for one tangent per point, which `envelope` uses.
    """
    tubes = [start]
    for _ in range(_TUBE_ROUNDS):
        shift_and_tilt = _tube_step(tubes[-1].local(xyz))
        tubes.append(tubes[-1].moved(np.append(shift_and_tilt, 0.0)))
    return min(tubes, key=lambda tube: tube.deviations(xyz).max())


def _tube_step(local: FloatArray) -> FloatArray:
    """Cutting planes (Kelley, 1960): add tangents where points stick out, and keep the old ones."""
    reach, length = 4 * np.hypot(*local[:2]).max(), np.abs(local[2]).max()
    across, along = local[:2] / reach, local[2] / length
    cuts, step, bound = np.empty((5, 0)), np.zeros(4), 0.0
    for _ in range(_MAX_STEPS):
        offsets = across - step[:2, None] - step[2:, None] * along
        distances = np.hypot(*offsets)
        if distances.max() <= bound * (1 + 1e-9):
            break
        far = _largest(distances)
        far = far[distances[far] > bound]
        outward = offsets[:, far] / distances[far]
        tangents = [outward, outward * along[far], (outward * across[:, far]).sum(axis=0)]
        cuts = np.hstack([cuts, np.vstack(tangents)])
        step = _linear_step(cuts[:4], cuts[4], OBJECTIVES["circumscribed"])
        bound = max(float((cuts[4] - step @ cuts[:4]).max()), 0.0)
    return np.asarray(reach * step / [1, 1, length, length])


def _step_basis(surface: Surface, rows: FloatArray, objective: Objective) -> FloatArray:
    """Steps, as columns, that each change the deviations by about 1 mm and leave the size."""
    free = np.arange(surface.unknowns) != surface.offset_unknown
    design = rows[:-1][free]
    if objective.top and objective.bottom:
        design = design - design.mean(axis=1, keepdims=True)
    _, singular, directions = np.linalg.svd(np.linalg.qr(design.T, mode="r"))
    basis = np.zeros((surface.unknowns, len(singular)))
    basis[free] = directions.T / (singular + 1e-12 * singular[0]) * math.sqrt(rows.shape[1])
    return basis


def _trust_region_descent(
    surface: Surface, xyz: FloatArray, objective: Objective, basis: FloatArray, region_mm: float
) -> Surface | None:
    """The local optimum; None if an inscribed shape slips out between the points."""
    rows = surface.linearised(xyz)
    farthest = surface.radius + float(rows[-1].max())
    rounding = 2e-15 * (abs(farthest) + float(np.abs(xyz).max()))  # Ten units in the last place.
    for _ in range(_MAX_STEPS):
        design, deviations = basis.T @ rows[:-1], rows[-1]
        now = objective.value(deviations)
        step = region_mm * _linear_step(design, deviations / region_mm, objective)
        promised = now - objective.value(deviations - step @ design)
        if promised <= rounding:
            break
        trial = surface.moved(basis @ step)
        trial_rows = trial.linearised(xyz)
        gain_ratio = (now - objective.value(trial_rows[-1])) / promised
        if gain_ratio > 0:
            surface, rows = trial, trial_rows
        if not objective.top and surface.radius + rows[-1].min() > _RUNAWAY * farthest:
            return None
        growth = 2.0 if gain_ratio > _GOOD_GAIN else 1.0 if gain_ratio > _POOR_GAIN else 0.3
        region_mm = float(np.abs(step).max()) * growth
    return surface


def _linear_step(design: FloatArray, deviations: FloatArray, objective: Objective) -> FloatArray:
    """The best step within +-1, solved on the extreme points until no other one sticks out."""
    signs = [sign for sign, wanted in ((1, objective.top), (-1, objective.bottom)) if wanted]
    chosen = [_largest(sign * deviations) for sign in signs]
    while True:
        step = _linear_program(design, deviations, signs, chosen)
        heights = [sign * (deviations - step @ design) for sign in signs]
        pairs = list(zip(heights, chosen, strict=True))
        if all(height.max() <= height[index].max() for height, index in pairs):
            return step
        chosen = [np.union1d(index, _largest(height)) for height, index in pairs]


def _largest(values: FloatArray) -> IntArray:
    return np.argpartition(values, -min(_BATCH, len(values)))[-_BATCH:]


def _linear_program(
    design: FloatArray, deviations: FloatArray, signs: list[int], chosen: list[IntArray]
) -> FloatArray:
    """Unknowns: the step, then for each side how far its extreme deviation grows."""
    blocks, limits = [], []
    for growth, sign, index in zip(np.eye(len(signs)), signs, chosen, strict=True):
        heights = sign * deviations[index]
        by_step, by_growth = sign * design[:, index].T, np.tile(growth, (len(index), 1))
        blocks.append(np.hstack([by_step, by_growth]))
        limits.append(heights - heights.max())
    is_growth = np.arange(len(design) + len(signs)) >= len(design)
    bound = np.where(is_growth, np.inf, 1.0)
    result = milp(  # With no integers this is HiGHS's simplex, at half the overhead of linprog.
        is_growth.astype(float),
        constraints=LinearConstraint(np.vstack(blocks), np.concatenate(limits)),
        bounds=(-bound, bound),
        options={"presolve": False},
    )
    if result.x is None:
        raise Refusal(f"no envelope of these points was found ({result.message}): use lsq")
    return np.asarray(result.x[: len(design)])
