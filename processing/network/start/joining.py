"""How one body lies in another's frame: every motion that the links support, best first.

Each candidate is weighed by its *evidence*: how much more closely than by chance it meets the links
beyond those that any motion could be made to meet. Candidates with like evidence are rivals.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.candidates import closed_forms, descended, searched
from processing.network.start.effort import DOUBTING_PER_LINK, SEARCH_PER_LINK, Effort
from processing.network.start.least_squares import dilution as vagueness
from processing.network.start.links import FREEDOMS, NOISE_SIGMAS, POINTS, SCALE, Links
from processing.network.start.rays import Rays
from processing.network.start.vectors import Motion, dot, norm

UNDETERMINED = 0.02  # A standard error, in radians or in units of a body's size.
WEAK = UNDETERMINED / 20
SAME_FIT = 2e-3  # Motions this close are one,
SAME_BASIN = 0.1  # and these differ only in which links they take for blunders.
STRAINED = 10.0  # Evidence this far below zero: not even the needed links are really met.
BY_CHANCE = 6.0  # So much evidence turns up among many tries at leaving links out.
AMPLE = 6  # Spare equations.


class Finding(Enum):
    DECIDED = auto()
    AMBIGUOUS = auto()
    DEGENERATE = auto()
    CONTRADICTORY = auto()
    UNTRIED = auto()  # One of the bodies has contradicted too many others.
    SHORT = auto()  # Of links.


@dataclass(frozen=True, slots=True)
class Verdict:
    finding: Finding
    motions: tuple[Motion, ...] = ()  # Between the bodies' frames.
    evidence: tuple[float, ...] = ()
    rough: bool = False  # The fit is too loose to build on without a polish.
    weak: bool = False  # As on a very short base: any other joint should go first.
    missed: int = 0  # Equations that even the best motion does not meet.
    spare: int = 0  # Those that it meets beyond the needed ones.

    @property
    def disputed(self) -> bool:
        return self.missed > 0 or self.finding in (Finding.CONTRADICTORY, Finding.UNTRIED)

    @property
    def solid(self) -> bool:
        """Checked by spare links, and by several if others had to be left out."""
        enough = BY_CHANCE * (5 if self.missed else 1)
        return not self.weak and max(self.evidence, default=0.0) > enough


@dataclass(frozen=True, slots=True)
class _Weighed:
    """One row for each candidate."""

    squares: FloatArray  # (candidates, links) of the misses
    met: BoolArray
    spare: IntArray
    scatter: FloatArray  # Mean square for each spare equation, in units of the noise.
    evidence: FloatArray


def join(links: Links, effort: Effort) -> Verdict:
    """Cheap candidates first, and no more once one leaves no room for a better."""
    spare = int(links.equations.sum()) - FREEDOMS
    hinged = links.count(POINTS) == 2 and spare == 0  # Two points repeat the scale.
    if spare < 0 or (hinged and SCALE in links.rows):
        return Verdict(Finding.SHORT)
    tried: list[Motion] = []
    verdict = Verdict(Finding.CONTRADICTORY)
    for count in (5, 60) if spare >= AMPLE else (60,):
        if (motion := closed_forms(links, count)) is not None:
            verdict, tried = _judge(links, motion), [motion]
            beyond_doubt = spare / 4 if count == 5 else max(spare - AMPLE, 0)
            if verdict.motions and verdict.missed <= beyond_doubt:
                return verdict
    # Closed forms ignore level, which may hold what they leave free.
    unsettled = verdict.finding is not Finding.DEGENERATE or links.levelled
    if unsettled and (effort.afford(SEARCH_PER_LINK * len(links.sort)) or not tried):
        tried.append(searched(links, doubting=False))
        verdict = _judge(links, _together(tried))
    if verdict.disputed and spare and effort.afford(DOUBTING_PER_LINK * len(links.sort)):
        return _judge(links, _together([*tried, searched(links, doubting=True)]))
    return verdict


def reconsidered(links: Links, verdict: Verdict) -> Verdict:
    """The rivals found on a sample of the links, judged on all of them."""
    motions = _together([motion[None] for motion in map(links.in_link_frames, verdict.motions)])
    return _judge(links, motions)


def adjusted_evidence(rays: Rays, spare: int, squares: float) -> float:
    """Of so many spare equations, from the squared misses that an adjustment leaves."""
    noise = NOISE_SIGMAS * rays.sigma_rad
    most = np.log1p((rays.gross_rad / noise) ** 2)
    return float(spare * (most - np.log1p(squares / spare / noise**2)))


def _margin(spare: float, scatter: float) -> float:
    """By how much noise alone may set apart the evidence of two solutions that both hold."""
    return float(2 + np.sqrt(max(spare, 0)) * min(8 * scatter, 3))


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


def _weights(links: Links, squares: FloatArray) -> FloatArray:
    """They fall off beyond the typical miss among the links that a candidate was not made of."""
    ratios = squares / links.noise**2
    needed = int(np.searchsorted(links.equations.cumsum(), FREEDOMS))
    rank = min((len(links.sort) + needed + 1) // 2, len(links.sort) - 1)
    typical = np.sort(ratios, axis=1)[:, rank, None]
    width = np.minimum(1 + 9 * typical, (links.gross / links.noise) ** 2)
    return np.asarray(1 / (links.noise * (1 + ratios / width)))


def _refined(
    links: Links, motion: Motion, squares: FloatArray
) -> tuple[Motion, _Weighed, FloatArray]:
    """The candidates at their best, weighed anew, and the standard error of each."""
    settled = 2e-4 if links.equations.sum() - FREEDOMS >= AMPLE else 1e-6
    weights = _weights(links, squares)
    for _ in range(3):
        motion, normal = descended(links, motion, weights, rounds=20, settled=settled)
        weighed = _weigh(links, motion)
        before, weights = weights, _weights(links, weighed.squares)
        if (weights < 3 * before)[weighed.met].all():
            break
    vague = np.where(links.collapsed(motion), np.inf, vagueness(normal) / NOISE_SIGMAS)
    return motion, weighed, vague


def _judge(links: Links, motion: Motion) -> Verdict:
    if not len(motion):
        return Verdict(Finding.CONTRADICTORY)
    total = int(links.equations.sum())
    weighed = _weigh(links, motion)
    if _unanimous(weighed, motion, total):
        best = int(weighed.evidence.argmax())
        found = links.in_body_frames(motion[best])
        return Verdict(Finding.DECIDED, (found,), (float(weighed.evidence[best]),))
    promising = _promising(weighed, motion, total - FREEDOMS >= AMPLE)
    return _conclude(links, *_refined(links, motion[promising], weighed.squares[promising]))


def _conclude(links: Links, motion: Motion, weighed: _Weighed, vague: FloatArray) -> Verdict:
    best = int(np.lexsort((weighed.evidence, np.isfinite(vague)))[-1])
    missed = int(links.equations.sum() - FREEDOMS - weighed.spare[best])
    least = BY_CHANCE + 1.5 * missed if missed else -STRAINED
    if missed > 3 * weighed.spare[best] or weighed.evidence[best] < least:
        return Verdict(Finding.CONTRADICTORY)
    # It has its evidence: that a solution is too weak to build on does not show it false.
    degenerate = Verdict(Finding.DEGENERATE, evidence=(float(weighed.evidence[best]),))
    if vague[best] > UNDETERMINED:
        return Verdict(Finding.CONTRADICTORY) if missed else degenerate
    rivals = _rivals(weighed, motion, vague, best)
    if len(rivals) > 2 and not missed and weighed.spare[best] >= AMPLE:
        return degenerate  # So many links allow a twin, or else a whole family.
    return Verdict(
        Finding.DECIDED if len(rivals) == 1 else Finding.AMBIGUOUS,
        tuple(links.in_body_frames(motion[row]) for row in rivals),
        tuple(weighed.evidence[rivals].tolist()),
        rough=bool(weighed.scatter[best] > 1 or vague[best] > 3 * links.noise.min()),
        weak=bool(vague[best] > WEAK),
        missed=missed,
        spare=int(weighed.spare[best]),
    )


def _unanimous(weighed: _Weighed, motion: Motion, total: int) -> bool:
    """Several samples give one motion, which meets every link closely: no need to refine it."""
    best = int(weighed.evidence.argmax())
    if weighed.spare[best] < max(total - FREEDOMS, 3 * AMPLE) or weighed.scatter[best] > 1:
        return False
    apart = _apart(motion, motion[best])[weighed.evidence > weighed.evidence[best] / 4]
    return bool((apart < SAME_FIT / 2).sum() >= 3 and apart.max() < SAME_BASIN / 5)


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
    rows = rows[np.isfinite(vague[rows])]
    if weighed.met[best].all() and weighed.spare[best] >= AMPLE:
        rows = rows[weighed.spare[rows] == weighed.spare[best]]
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
