"""How one body lies in another's frame: every motion that the links support, best first.

Candidates come from closed forms where the links allow, else from descents that start all round.
Each is weighed by its *evidence*: how much more closely than by chance it meets the links beyond
those that any motion could be made to meet. Candidates with like evidence are rivals.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.rotations import from_rotation_vector
from processing.network.start import minimal
from processing.network.start.descent import descend, vagueness
from processing.network.start.links import BASE, FREEDOMS, POINT_RAY, POINTS, RAYS, Links
from processing.network.start.vectors import UP, Motion, dot, norm, samples, unit

UNDETERMINED = 0.05  # A standard error, in radians or in units of a body's size.
SAME_FIT = 2e-3  # Motions this close are one,
SAME_BASIN = 0.1  # and these differ only in which links they take for blunders.
AMPLE = 6  # Spare equations.


class Finding(Enum):
    DECIDED = auto()
    AMBIGUOUS = auto()
    DEGENERATE = auto()
    CONTRADICTORY = auto()


@dataclass(frozen=True, slots=True)
class Verdict:
    finding: Finding
    motions: tuple[Motion, ...] = ()  # Between the bodies' frames.
    evidence: tuple[float, ...] = ()
    rough: bool = False  # The fit is too loose to build on without a polish.
    missed: int = 0  # Equations that even the best motion does not meet.

    @property
    def disputed(self) -> bool:
        return self.missed > 0 or self.finding is Finding.CONTRADICTORY


@dataclass(frozen=True, slots=True)
class _Weighed:
    """One row for each candidate."""

    squares: FloatArray  # (candidates, links) of the misses
    met: BoolArray
    spare: IntArray
    scatter: FloatArray  # Mean square for each spare equation, in units of the noise.
    evidence: FloatArray


def join(links: Links) -> Verdict:
    spare = links.equations.sum() - FREEDOMS
    for count in (6, 60):
        if (motion := _closed_forms(links, count)) is None:
            break
        verdict = _judge(links, motion)
        missed = verdict.missed
        if verdict.finding in (Finding.DECIDED, Finding.AMBIGUOUS) and (
            not missed or (count > 6 and spare - missed >= AMPLE) or missed <= spare / 8
        ):
            return verdict
    return _judge(links, _together([_descents(links), *([motion] if motion else [])]))


def _margin(spare: float, scatter: float) -> float:
    """By how much noise alone may set apart the evidence of two solutions that both hold."""
    return float(2 + np.sqrt(max(spare, 0)) * min(8 * scatter, 3))


def _closed_forms(links: Links, count: int) -> Motion | None:
    fixed, moving, rows = links.fixed, links.moving, links.rows
    if links.count(POINTS) >= 3:
        picks = samples(links.count(POINTS), 3, count)
        return minimal.match_triangles(fixed.place[picks], moving.place[picks])
    if links.count(POINT_RAY) >= 3 and not moving.place.any():  # All from one station.
        picks = rows[POINT_RAY].start + samples(links.count(POINT_RAY), 3, count)
        found = minimal.resect(fixed.place[picks], moving.direction[picks])
        return Motion(found.rotation, found.shift, np.ones(len(found)))
    if BASE in rows and links.count(RAYS) >= 5:
        picks = rows[RAYS].start + samples(links.count(RAYS), 5, count)
        return minimal.orient_pair(fixed.direction[picks], moving.direction[picks])
    return None


def _descents(links: Links) -> Motion:
    """From poses all round. Where links are to spare, most descents leave some of them out."""
    spare = links.equations.sum() - FREEDOMS
    count = (32 if links.levelled else 64) * (1 + (spare > 0))
    random = np.random.default_rng(0)
    rotation = from_rotation_vector(np.linspace(0, 2 * np.pi, count, False)[:, None] * UP)
    if not links.levelled:
        tilt = unit(random.normal(size=(count, 3)) * (1 - UP)) * random.random((count, 1)) ** 2
        rotation = from_rotation_vector(np.pi * tilt) @ rotation
    starts = Motion(rotation, unit(random.normal(size=(count, 3))), np.full(count, links.scale))
    order = random.random((count, len(links.sort))).argsort(axis=1)
    allowed = np.where(np.arange(count) % 2, 0, max(spare - 1, 1) if spare else 0)
    left_out = np.zeros(order.shape, bool)
    np.put_along_axis(left_out, order, links.equations[order].cumsum(1) <= allowed[:, None], 1)
    weights = 1.0 - (left_out & (links.sort != BASE))
    return _descended(links, starts, weights, rounds=40, settled=1e-4)[0]


def _descended(
    links: Links, motion: Motion, weights: FloatArray, *, rounds: int, settled: float
) -> tuple[Motion, FloatArray]:
    def misses(rows: IntArray, steps: FloatArray) -> FloatArray:
        weighted = links.misses(motion[rows[:, None]].stepped(steps)) * weights[rows, None, :, None]
        return weighted.reshape(*steps.shape[:2], -1)

    steps, normal = descend(
        misses, np.zeros((len(motion), FREEDOMS)), rounds=rounds, settled=settled
    )
    return motion.stepped(steps), normal


def _together(motions: list[Motion]) -> Motion:
    return Motion(
        np.concatenate([motion.rotation for motion in motions]),
        np.concatenate([motion.shift for motion in motions]),
        np.concatenate([motion.scale for motion in motions]),
    )


def _weigh(links: Links, motion: Motion) -> _Weighed:
    misses = links.misses(motion)
    squares = dot(misses, misses)
    met = squares < links.gross**2
    spare = met @ links.equations - FREEDOMS
    in_noise = np.minimum(squares, links.gross**2) / links.noise**2
    worth = np.log1p((links.gross / links.noise) ** 2)
    most = worth.max()
    # Judged link by link, a small slip costs little; judged together, so does general scatter.
    singly = (met * (most - np.log1p(in_noise))) @ links.equations - FREEDOMS * most
    scatter = (in_noise * met).sum(axis=1) / np.maximum(spare, 1)
    jointly = spare * (most - np.log1p(scatter))
    evidence = np.where(spare > 0, np.maximum(singly, jointly), singly)
    return _Weighed(squares, met, spare, scatter, evidence)


def _refined(links: Links, motion: Motion, squares: FloatArray) -> tuple[Motion, FloatArray]:
    """Weights fall off beyond the typical miss among the links that a candidate was not made of."""
    ratios = squares / links.noise**2
    needed = int(np.searchsorted(links.equations.cumsum(), FREEDOMS))
    rank = min((len(links.sort) + needed + 1) // 2, len(links.sort) - 1)
    typical = np.sort(ratios, axis=1)[:, rank, None]
    width = np.minimum(1 + 9 * typical, (links.gross / links.noise) ** 2)
    weights = 1 / (links.noise * (1 + ratios / width))
    ample = links.equations.sum() - FREEDOMS >= AMPLE
    return _descended(links, motion, weights, rounds=20, settled=2e-4 if ample else 1e-6)


def _judge(links: Links, motion: Motion) -> Verdict:
    total = int(links.equations.sum())
    if not len(motion):
        return Verdict(Finding.CONTRADICTORY)
    weighed = _weigh(links, motion)
    promising = _promising(weighed, motion, total - FREEDOMS >= AMPLE)
    motion, normal = _refined(links, motion[promising], weighed.squares[promising])
    before, weighed = weighed.met[promising], _weigh(links, motion)
    if (weighed.met != before).any():
        motion, normal = _refined(links, motion, weighed.squares)
        weighed = _weigh(links, motion)
    best = int(weighed.evidence.argmax())
    missed = total - FREEDOMS - int(weighed.spare[best])
    vague = vagueness(normal) / 5  # The weights were those of five sigmas.
    if missed > 3 * weighed.spare[best]:
        return Verdict(Finding.CONTRADICTORY)
    if vague[best] > UNDETERMINED:
        return Verdict(Finding.CONTRADICTORY if missed else Finding.DEGENERATE)
    rivals = _rivals(weighed, motion, vague, best)
    return Verdict(
        Finding.DECIDED if len(rivals) == 1 else Finding.AMBIGUOUS,
        tuple(links.in_body_frames(motion[row]) for row in rivals),
        tuple(weighed.evidence[rivals].tolist()),
        rough=bool(weighed.scatter[best] > 1 or vague[best] > 3 * links.noise.min()),
        missed=missed,
    )


def _promising(weighed: _Weighed, motion: Motion, ample: bool) -> IntArray:
    """The candidates worth refining, without near copies."""
    rows = np.argsort(-weighed.evidence, kind="stable")
    best = weighed.evidence[rows[0]]
    rows = rows[weighed.evidence[rows] >= min(best / 4, best - 20)]
    chosen: list[int] = []
    while len(rows) and len(chosen) < 16:
        chosen.append(rows[0])
        rows = rows[_apart(motion[rows], motion[rows[0]]) > (0.02 if ample else SAME_FIT)]
    return np.array(chosen)


def _rivals(weighed: _Weighed, motion: Motion, vague: FloatArray, best: int) -> list[int]:
    floor = weighed.evidence[best] - _margin(weighed.spare[best], weighed.scatter[best])
    rows = np.argsort(-weighed.evidence, kind="stable")
    rows = rows[(weighed.evidence[rows] >= floor) & (weighed.spare[rows] >= 0)]
    rivals = []
    while len(rows):
        rivals.append(first := int(rows[0]))
        alike = (weighed.met[rows] == weighed.met[first]).all(axis=1)
        same_fit = SAME_FIT + min(5 * vague[first] * np.sqrt(1 + 25 * weighed.scatter[first]), 0.1)
        rows = rows[_apart(motion[rows], motion[first]) > np.where(alike, same_fit, SAME_BASIN)]
    return rivals


def _apart(motions: Motion, one: Motion) -> FloatArray:
    turned = norm((motions.rotation - one.rotation).reshape(-1, 9)) / np.sqrt(2)
    shifted = norm(motions.shift - one.shift) / max(1.0, float(norm(one.shift)))
    return np.asarray(np.max([turned, shifted, abs(np.log(motions.scale / one.scale))], axis=0))
