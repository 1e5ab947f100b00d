"""Stage 3a: relative orientation, or how one sub-network lies in another's frame.

This is RANSAC with local refinement, scored by likelihood as in Torr and Zisserman, "MLESAC", 2000.
A candidate's *evidence* says how much more closely than by chance it meets the spare equations,
those beyond what any similarity can be made to meet. Candidates with like evidence are *rivals*,
and all of them are given. Arrays run (candidates,) or (candidates, links).
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start import candidates
from processing.network.start.least_squares import ROUGHLY, dilution
from processing.network.start.links import POINTS, SCALE, Links
from processing.network.start.thresholds import (
    AMPLE,
    BY_CHANCE,
    CLEAR_LEAD,
    NOISE_SIGMAS,
    SAME_BASIN,
    SAME_FIT,
    SAME_START,
    SURE,
    UNDETERMINED,
    WEAK,
    Effort,
)
from processing.network.start.vectors import FREEDOMS, Similarity, norm

# With a quarter of the links wrong, a sample of five is sound once in four; with half, once in 32.
_FEW_SAMPLES, _MANY_SAMPLES = 5, 60
_SEARCH_STEPS, _DOUBTING_STEPS = 2, 5  # The effort for each link, as timed.
_MOST_REFINED = 16  # Five links have up to ten solutions.
_REWEIGHTINGS = 3  # Seldom is more than one needed.
_OUTLIER_SIGMAS = 3  # Where a link's weight is halved, in typical misses.
_EVIDENCE_PER_BLUNDER = 1.5  # Each equation left out about doubles the number of ways to fit.


class Finding(Enum):
    """In the order in which they make a useful reason."""

    DECIDED = auto()
    AMBIGUOUS = auto()
    DEGENERATE = auto()
    CONTRADICTORY = auto()
    UNTRIED = auto()  # One of the sub-networks has contradicted too many others.
    SHORT = auto()  # Of links.


@dataclass(frozen=True, slots=True)
class Orientation:
    finding: Finding
    motions: tuple[Similarity, ...] = ()  # The rivals, best first, from moving to fixed.
    evidence: tuple[float, ...] = ()
    rough: bool = False  # The fit is too loose to build on without a local adjustment.
    weak: bool = False  # As on a very short base: any other joint should go first.
    missed: int = 0  # Equations that even the best motion does not meet.
    spare: int = 0  # Those that it meets beyond the needed ones.

    @property
    def disputed(self) -> bool:
        return self.missed > 0 or self.finding in (Finding.CONTRADICTORY, Finding.UNTRIED)

    @property
    def solid(self) -> bool:
        """Checked by spare links, and by several if others had to be left out."""
        enough = BY_CHANCE + (SURE if self.missed else 0)
        return not self.weak and max(self.evidence, default=0.0) > enough


@dataclass(frozen=True, slots=True)
class _Weighed:
    motion: Similarity
    squares: FloatArray  # Of the misses.
    met: BoolArray
    spare: IntArray
    scatter: FloatArray  # Mean square for each spare equation, in units of the noise.
    evidence: FloatArray

    @property
    def ranking(self) -> IntArray:
        return np.argsort(-self.evidence, kind="stable")

    def apart(self, rows: IntArray, one: int) -> FloatArray:
        """How far some candidates are from another, in turn, shift or scale."""
        others, motion = self.motion[rows], self.motion[one]
        turned = norm((others.rotation - motion.rotation).reshape(-1, 9)) / np.sqrt(2)
        shifted = norm(others.shift - motion.shift) / max(1.0, float(norm(motion.shift)))
        scaled = abs(np.log(others.scale / motion.scale))
        return np.asarray(np.max([turned, shifted, scaled], axis=0))


def orient(links: Links, effort: Effort, *, searching: bool) -> Orientation:
    """Cheap candidates first, and no more once one leaves no room for a better.

    Unless `searching`, rotations are searched only where no closed form applies.
    """
    spare, count = links.spare, len(links.sort)
    hinged = links.count(POINTS) == 2 and SCALE in links.rows  # Two points repeat the scale.
    if spare < hinged:
        return Orientation(Finding.SHORT)
    tried: list[Similarity] = []
    found = Orientation(Finding.CONTRADICTORY)
    # How many equations a solution may miss and still be beyond doubt, after so many samples.
    passes = {_FEW_SAMPLES: spare // 4} if spare >= AMPLE else {}
    passes[_MANY_SAMPLES] = max(spare - AMPLE, 0)
    for samples, may_miss in passes.items():
        if (motion := candidates.from_samples(links, samples)) is not None:
            tried = [motion]
            found = judge(links, tried)
            if found.motions and found.missed <= may_miss:
                return found
    # Closed forms ignore level, which may hold what they leave free.
    unsettled = found.finding is not Finding.DEGENERATE or links.levelled
    if unsettled and ((searching and effort.afford(_SEARCH_STEPS * count)) or not tried):
        tried.append(candidates.from_search(links, doubting=False))
        found = judge(links, tried)
    # A blunder is outvoted only if an equation is still spare without it.
    if searching and found.disputed and spare > 1 and effort.afford(_DOUBTING_STEPS * count):
        return judge(links, [*tried, candidates.from_search(links, doubting=True)])
    return found


def judge(links: Links, batches: list[Similarity]) -> Orientation:
    """Weighs some candidates, refines the promising ones, and concludes."""
    motion = Similarity.concatenate(batches)
    if not len(motion):
        return Orientation(Finding.CONTRADICTORY)
    weighed = _weigh(links, motion)
    best = int(weighed.evidence.argmax())
    if _unanimous(links, weighed, best):
        found = links.between_subnetworks(motion[best])
        return Orientation(Finding.DECIDED, (found,), (float(weighed.evidence[best]),))
    rows = _promising(links, weighed)
    return _conclude(links, *_refined(links, motion[rows], weighed.squares[rows]))


def evidence_of(scatter: FloatArray | float, gross_over_noise: FloatArray | float) -> FloatArray:
    """Of one spare equation whose squared miss is `scatter`, in units of the noise."""
    return np.asarray(np.log1p(np.max(gross_over_noise) ** 2) - np.log1p(scatter))


def _weigh(links: Links, motion: Similarity) -> _Weighed:
    squares = links.squared_misses(motion)
    met = squares < links.gross**2
    spare = met @ links.equations - FREEDOMS
    in_noise = np.where(met, squares / links.noise**2, 0)
    scatter = in_noise.sum(axis=1) / np.maximum(spare, 1)
    # Judged link by link, a small slip costs little; judged together, so does general scatter.
    ratio = links.gross / links.noise
    singly = (met * evidence_of(in_noise, ratio)) @ links.equations
    singly -= FREEDOMS * evidence_of(0, ratio)
    jointly = spare * evidence_of(scatter, ratio)
    evidence = np.where(spare > 0, np.maximum(singly, jointly), singly)
    return _Weighed(motion, squares, met, spare, scatter, evidence)


def _unanimous(links: Links, weighed: _Weighed, best: int) -> bool:
    """Several samples give one motion, which meets plenty of links closely: no need to refine."""
    if weighed.spare[best] < max(links.spare, 3 * AMPLE) or weighed.scatter[best] > 1:
        return False
    apart = weighed.apart(_contenders(weighed), best)
    return bool((apart < SAME_FIT / 2).sum() >= 3 and apart.max() < SAME_START)


def _contenders(weighed: _Weighed) -> IntArray:
    """Best first. A sound candidate may fall far behind merely for the noise in its sample."""
    rows, best = weighed.ranking, weighed.evidence.max()
    return np.asarray(rows[weighed.evidence[rows] >= min(best / 4, best - SURE)])


def _promising(links: Links, weighed: _Weighed) -> IntArray:
    """The candidates worth refining, without near copies."""
    same = SAME_START if links.spare >= AMPLE else SAME_FIT
    rows = _contenders(weighed)
    chosen: list[int] = []
    while len(rows) and len(chosen) < _MOST_REFINED:
        chosen.append(rows[0])
        rows = rows[weighed.apart(rows, rows[0]) > same]
    return np.array(chosen)


def _refined(links: Links, motion: Similarity, squares: FloatArray) -> tuple[_Weighed, FloatArray]:
    """The candidates after iteratively reweighted least squares, and the standard error of each."""
    settled = ROUGHLY if links.spare >= AMPLE else ROUGHLY / 100  # Close roots must stay apart.
    weights = _robust_weights(links, squares)
    for _ in range(_REWEIGHTINGS):
        motion, normal = candidates.fitted(links, motion, weights, settled=settled)
        weighed = _weigh(links, motion)
        before, weights = weights, _robust_weights(links, weighed.squares)
        if (weights < 3 * before)[weighed.met].all():
            break
    return weighed, np.where(links.collapsed(motion), np.inf, dilution(normal) / NOISE_SIGMAS)


def _robust_weights(links: Links, squares: FloatArray) -> FloatArray:
    """They fall off beyond the median miss among the links that a candidate was not made of."""
    count, in_noise = len(links.sort), squares / links.noise**2
    needed = int(np.searchsorted(links.equations.cumsum(), FREEDOMS))
    rank = min((count + needed + 1) // 2, count - 1)
    typical = np.sort(in_noise, axis=1)[:, rank, None]
    width = np.minimum(1 + _OUTLIER_SIGMAS**2 * typical, (links.gross / links.noise) ** 2)
    return np.asarray(1 / (links.noise * (1 + in_noise / width)))


def _conclude(links: Links, weighed: _Weighed, error: FloatArray) -> Orientation:
    best = int(np.lexsort((weighed.evidence, np.isfinite(error)))[-1])
    spare, evidence = int(weighed.spare[best]), float(weighed.evidence[best])
    missed = links.spare - spare
    # With nothing missed, evidence far below zero means that not even the needed links are met.
    least = BY_CHANCE + _EVIDENCE_PER_BLUNDER * missed if missed else -SURE / 2
    undetermined = error[best] > UNDETERMINED
    if 4 * spare < links.spare or evidence < least or (missed and undetermined):
        return Orientation(Finding.CONTRADICTORY)
    # Empirical: the evidence of each spare equation wanders with the scatter, up to a clear lead.
    margin = 2 + np.sqrt(spare) * min(8 * weighed.scatter[best], CLEAR_LEAD)
    rivals = _rivals(weighed, error, best, evidence - margin)
    if len(rivals) == 1 and not spare:
        # Nothing checks it, and errors in the fixed part can turn the true root into a near miss.
        rivals = _rivals(weighed, error, best, least)
    # Ample links allow a twin, as on a plane; more solutions than that are a whole family.
    if undetermined or (len(rivals) > 2 and not missed and spare >= AMPLE):
        return Orientation(Finding.DEGENERATE, evidence=(evidence,))
    return Orientation(
        Finding.DECIDED if len(rivals) == 1 else Finding.AMBIGUOUS,
        tuple(links.between_subnetworks(weighed.motion[row]) for row in rivals),
        tuple(weighed.evidence[rivals].tolist()),
        rough=is_rough(weighed.scatter[best], error[best], links.noise.min()),
        weak=bool(error[best] > WEAK),
        missed=missed,
        spare=spare,
    )


def is_rough(scatter: float, error: float, noise: float) -> bool:
    """Whether the next station, built on this one, would miss by more than the noise."""
    return bool(scatter > 1 or error > _OUTLIER_SIGMAS * noise)


def _rivals(weighed: _Weighed, error: FloatArray, best: int, least: float) -> list[int]:
    """The distinct candidates with at least so much evidence, best first."""
    spare = weighed.spare[best]
    all_met = weighed.met[best].all() and spare >= AMPLE
    rival = (weighed.evidence >= least) & np.isfinite(error)
    rival &= weighed.spare >= (spare if all_met else 0)
    rows = weighed.ranking[rival[weighed.ranking]]
    rivals = []
    while len(rows):
        rivals.append(first := int(rows[0]))
        sigma0 = np.sqrt(1 + NOISE_SIGMAS**2 * weighed.scatter[first])
        same_fit = SAME_FIT + min(NOISE_SIGMAS * sigma0 * error[first], SAME_BASIN)
        same_links = (weighed.met[rows] == weighed.met[first]).all(axis=1)
        rows = rows[weighed.apart(rows, first) > np.where(same_links, same_fit, SAME_BASIN)]
    return rivals
