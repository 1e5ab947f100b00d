"""Minimum-zone, circumscribed and inscribed round shapes, by a sequence of linear programs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint, milp

from processing.arrays import FloatArray, IntArray
from processing.errors import Refusal
from processing.features.surfaces import Cylinder, Surface

_MAX_STEPS = 150
_TUBE_ROUNDS = 3
_BATCH = 40  # Points added to a linear program at a time.
_RUNAWAY = 1.5  # Times the farthest point's distance: the inscribed shape has slipped out.


@dataclass(frozen=True, slots=True)
class Goal:
    """Minimise top * (largest deviation) - bottom * (smallest deviation)."""

    top: bool
    bottom: bool

    def value(self, deviations: FloatArray) -> float:
        return float(self.top * deviations.max() - self.bottom * deviations.min())

    def level(self, deviations: FloatArray) -> float:
        """Where the reference surface lies: on the extreme point, or midway in the zone."""
        total = self.top * deviations.max() + self.bottom * deviations.min()
        return float(total) / (self.top + self.bottom)


GOALS = {
    "minzone": Goal(top=True, bottom=True),
    "circumscribed": Goal(top=True, bottom=False),
    "inscribed": Goal(top=False, bottom=True),
}


def envelope(start: Surface, xyz: FloatArray, goal: Goal, *, convex: bool) -> Surface:
    """The best surface found from the least-squares one and, unless `convex`, from around it."""
    rows = start.linearised(xyz)
    form, basis = float(np.ptp(rows[-1])), _basis(start, rows, goal)
    nudges = [] if convex else [size * form * way for way in basis.T for size in (0.5, -0.5)]
    reach = max(form, 1e-9 * start.radius)
    found = [_descend(s, xyz, goal, basis, reach) for s in (start, *map(start.moved, nudges))]
    if found[0] is None:
        raise Refusal(
            "the points do not enclose an inscribed shape, which could grow without bound: "
            "probe more than half way round, at each end of a cylinder"
        )
    best = min(filter(None, found), key=lambda surface: goal.value(surface.deviations(xyz)))
    return best.offset(goal.level(best.deviations(xyz)))


def thinnest_tube(start: Cylinder, xyz: FloatArray) -> Cylinder:
    """The thinnest cylinder round points that lie near its axis.

    So thin a cylinder curves too sharply for one tangent per point, which `envelope` uses.
    """
    tubes = [start]
    for _ in range(_TUBE_ROUNDS):  # Each leaves an error of the order of its own tilt.
        tubes.append(tubes[-1].moved(np.append(_tube_step(tubes[-1].local(xyz)), 0.0)))
    return min(tubes, key=lambda tube: tube.deviations(xyz).max())


def _tube_step(local: FloatArray) -> FloatArray:
    """Kelley's cutting planes: add tangents where points stick out, and keep the old ones."""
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
        step = _linear_step(cuts[:4], cuts[4], GOALS["circumscribed"])
        bound = max(float((cuts[4] - step @ cuts[:4]).max()), 0.0)
    return np.asarray(reach * step / [1, 1, length, length])


def _basis(surface: Surface, rows: FloatArray, goal: Goal) -> FloatArray:
    """Steps, as columns, that each change the deviations by about 1 mm and leave the size."""
    free = np.arange(surface.unknowns) != surface.offset_unknown
    design = rows[:-1][free]
    if goal.top and goal.bottom:
        design = design - design.mean(axis=1, keepdims=True)
    _, singular, directions = np.linalg.svd(np.linalg.qr(design.T, mode="r"))
    basis = np.zeros((surface.unknowns, len(singular)))
    basis[free] = directions.T / (singular + 1e-12 * singular[0]) * math.sqrt(rows.shape[1])
    return basis


def _descend(
    surface: Surface, xyz: FloatArray, goal: Goal, basis: FloatArray, reach: float
) -> Surface | None:
    """A trust-region descent; None if an inscribed shape slips out between the points."""
    rows = surface.linearised(xyz)
    farthest = surface.radius + float(rows[-1].max())
    rounding = 2e-15 * (abs(farthest) + float(np.abs(xyz).max()))
    for _ in range(_MAX_STEPS):
        design, deviations, now = basis.T @ rows[:-1], rows[-1], goal.value(rows[-1])
        step = reach * _linear_step(design, deviations / reach, goal)
        promised = now - goal.value(deviations - step @ design)
        if promised <= rounding:
            break
        trial = surface.moved(basis @ step)
        trial_rows = trial.linearised(xyz)
        kept = (now - goal.value(trial_rows[-1])) / promised
        if kept > 0:
            surface, rows = trial, trial_rows
        if not goal.top and surface.radius + rows[-1].min() > _RUNAWAY * farthest:
            return None
        reach = float(np.abs(step).max()) * (2.0 if kept > 0.7 else 1.0 if kept > 0.3 else 0.3)
    return surface


def _linear_step(design: FloatArray, deviations: FloatArray, goal: Goal) -> FloatArray:
    """The best step within +-1, solved on the extreme points until no other one sticks out."""
    signs = [sign for sign, wanted in ((1, goal.top), (-1, goal.bottom)) if wanted]
    chosen = [_largest(sign * deviations) for sign in signs]
    while True:
        step = _solve(design, deviations, signs, chosen)
        heights = [sign * (deviations - step @ design) for sign in signs]
        pairs = list(zip(heights, chosen, strict=True))
        if all(height.max() <= height[index].max() for height, index in pairs):
            return step
        chosen = [np.union1d(index, _largest(height)) for height, index in pairs]


def _largest(values: FloatArray) -> IntArray:
    return np.argpartition(values, -min(_BATCH, len(values)))[-_BATCH:]


def _solve(
    design: FloatArray, deviations: FloatArray, signs: list[int], chosen: list[IntArray]
) -> FloatArray:
    """Unknowns: the step, then for each side how far its extreme deviation grows."""
    blocks, limits = [], []
    for growth, sign, index in zip(np.eye(len(signs)), signs, chosen, strict=True):
        heights = sign * deviations[index]
        blocks.append(np.hstack([sign * design[:, index].T, np.tile(growth, (len(index), 1))]))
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
