"""Stage 3: sub-networks are joined, best supported first, until no more can be.

A *joint* is the relative orientation of two sub-networks. Where one has rival solutions, each is
put on trial in a depth-first search: further stations, lengths or control often decide. If they do
not, the sub-networks stay apart.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from processing.arrays import FloatArray
from processing.network.start.counting import Pair, joinable, ring_among
from processing.network.start.joint_orientation import orient_jointly
from processing.network.start.least_squares import ROUGHLY
from processing.network.start.links import POINTS, common_points, link
from processing.network.start.local_adjustment import WINDOW, adjusted_locally
from processing.network.start.relative_orientation import (
    Finding,
    Orientation,
    evidence_of,
    judge,
    orient,
)
from processing.network.start.resection import resected
from processing.network.start.subnetwork import Subnetwork, of_station
from processing.network.start.thresholds import (
    AMPLE,
    CLEAR_LEAD,
    FIRM_CUT_RAD,
    MOST_DISPUTES,
    SAME_START,
    SLACK,
    SURE,
    WEAK,
    WILD_RAD,
    Effort,
)
from processing.network.start.vectors import FREEDOMS, Similarity, median, norm

_MOST_LINKS = 30  # A sample of so many outvotes any blunders that the adjustment can deal with.
_JOINT_STEPS = 5  # The effort of a joint by closed forms, as timed.
_REMEMBERED = 512  # Joints; each keeps its sub-networks alive.
_DOUBT = 0.15  # The share of a rival's evidence that noise may have cost it; empirical.
_ADJUSTED_SIGMAS = 2  # The noise in what an adjustment leaves, as no errors have piled up there.
_BAR_MM = 1000.0  # The usual scale bar.


class Joint(NamedTuple):
    """Two sub-networks, the smaller to be moved onto the larger, and what was found."""

    fixed: Subnetwork
    moving: Subnetwork
    found: Orientation


@dataclass(frozen=True, slots=True)
class Assembly:
    parts: list[Subnetwork]  # The one joined last comes first.
    evidence: float = 0.0  # Of all joints made.
    on_trial: bool = False  # It rests on one of several solutions, which is yet to prove itself.
    failed: list[Joint] = field(default_factory=list)  # Those with links enough that stay open.
    ring_solutions: dict[Subnetwork, int] = field(default_factory=dict)  # Where there are several.


class _Outcome(NamedTuple):
    """Of putting one or more solutions on trial."""

    decided: Assembly | None = None
    worth: float = 0.0  # The most evidence that any of them leads to, decided or not.
    prospect: float = 0.0  # The same, with the benefit of the doubt for what could not be tested.


def assemble(parts: list[Subnetwork]) -> Assembly:
    return _Search(Effort(len(parts))).complete(Assembly([_plumbed(part) for part in parts]))


class _Search:
    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        self._joint = lru_cache(_REMEMBERED)(self._attempt)
        self._with_vague_points = lru_cache(_REMEMBERED)(_with_vague_points)
        self._disputes: Counter[Subnetwork] = Counter()
        self._rings_tried: set[tuple[bool, frozenset[Subnetwork]]] = set()
        # Pairs of members that lie differently in the solutions of a ring, and how many it has.
        self._in_doubt: dict[frozenset[int], int] = {}
        self._trials: dict[tuple[Subnetwork, ...], _Outcome] = {}

    def complete(self, assembly: Assembly) -> Assembly:
        """Each round takes the surest step that there is."""
        while True:
            pairs = joinable(assembly.parts)
            further = (
                self._decided(assembly, pairs, solid=True)
                or self._ring_closed(assembly, thorough=False)
                or self._ventured(assembly, pairs)
                or self._ring_closed(assembly, thorough=True)
                or self._last_resort(assembly, pairs)
            )
            if further is None:
                return self._with_failures(assembly, pairs)
            newest, *others = further.parts
            resections = [Joint(newest, *each) for each in resected(newest, others)]
            assembly = _joined(further, resections) if resections else further

    def _attempt(self, pair: Pair, slack: float = 1.0, *, searching: bool = True) -> Joint:
        fixed, moving, _ = pair
        disputes = max(self._disputes[fixed], self._disputes[moving])
        if self._effort.spent and disputes >= MOST_DISPUTES:
            return Joint(fixed, moving, Orientation(Finding.UNTRIED))
        self._effort.afford(_JOINT_STEPS)
        fixed, moving = _without_idle_distances(fixed, moving)
        links = link(fixed, moving, most=_MOST_LINKS, slack=slack)
        found = orient(links, self._effort, searching=searching)
        if found.finding is Finding.AMBIGUOUS and len(links.sort) > _MOST_LINKS:
            every = link(fixed, moving, most=len(moving.points), slack=slack)
            found = judge(every, [every.between_sides(rival)[None] for rival in found.motions])
        if found.disputed:  # The smaller is the suspect; of two alike, both are.
            self._disputes[pair.moving] += 1
            self._disputes[pair.fixed] += len(fixed.setups) == len(moving.setups)
        return Joint(fixed, moving, found)

    def _joints(self, pairs: list[Pair], finding: Finding, *, solid: bool) -> Iterator[Joint]:
        joints = (self._joint(pair) for pair in pairs if pair.spare or not solid)
        return (j for j in joints if j.found.finding is finding and j.found.solid == solid)

    def _decided(self, assembly: Assembly, pairs: list[Pair], *, solid: bool) -> Assembly | None:
        """By the first joint with one solution, and any amply supported ones to the same part."""
        joints = self._joints(pairs, Finding.DECIDED, solid=solid)
        joint = next((j for j in joints if solid or not self._doubts(j.fixed, j.moving)), None)
        if joint is None:
            return None
        fixed, ample = joint.fixed, max(pairs[0].spare / 2, 3 * AMPLE)
        alike = [p for p in pairs if fixed.has_size and p.fixed is fixed and p.spare >= ample]
        others = self._joints(alike, Finding.DECIDED, solid=True)
        return _joined(
            assembly, [joint, *(j for j in others if j is not joint and j.fixed is fixed)]
        )

    def _ring_closed(self, assembly: Assembly, *, thorough: bool) -> Assembly | None:
        ring = ring_among(assembly.parts, least_spare=1 if thorough else 2)
        if ring is None or (key := (thorough, frozenset(ring.parts))) in self._rings_tried:
            return None
        self._rings_tried.add(key)
        if self._doubts(*ring.parts):
            return None
        solutions = orient_jointly(ring, self._effort, thorough=thorough)
        if len(solutions) != 1:
            self._note_doubts(ring.parts, solutions)
            return None
        first, *others = ring.parts
        whole = first.joined([(part, solutions[0][row]) for row, part in enumerate(others, 1)])
        rest = [part for part in assembly.parts if part not in ring.parts]
        return replace(assembly, parts=[_plumbed(whole), *rest])

    def _note_doubts(self, parts: list[Subnetwork], solutions: list[Similarity]) -> None:
        """Errors in the parts can hide one of two close solutions from a later joint of two."""
        for (one, first), (other, second) in combinations(enumerate(parts), 2):
            between = [each.rotation[one].T @ each.rotation[other] for each in solutions]
            if between and np.ptp(between, axis=0).max() > SAME_START:
                self._in_doubt[frozenset([min(first.members), min(second.members)])] = len(between)

    def _doubts(self, *parts: Subnetwork) -> bool:
        """Whether a ring is known to have several solutions for how these lie to each other."""
        return any(sum(bool(pair & part.members) for part in parts) > 1 for pair in self._in_doubt)

    def _ventured(self, assembly: Assembly, pairs: list[Pair]) -> Assembly | None:
        """By a joint that is ambiguous, or hardly checked, or both."""

        def by_trial(*, solid: bool) -> Assembly | None:
            joints = self._joints(pairs, Finding.AMBIGUOUS, solid=solid)
            winners = filter(None, (self._trial(assembly, joint).decided for joint in joints))
            return next((each for each in winners if not self._overrules(assembly, each)), None)

        return (
            by_trial(solid=True)
            or self._decided(assembly, pairs, solid=False)
            or by_trial(solid=False)
        )

    def _overrules(self, before: Assembly, after: Assembly) -> bool:
        """Whether a trial has chosen between a ring's solutions, with no lengths to go by."""
        return any(
            self._doubts(*(part for part in before.parts if part.members <= whole.members))
            and _evidence_of_lengths(whole) < CLEAR_LEAD
            for whole in after.parts
        )

    def _trial(self, assembly: Assembly, joint: Joint) -> _Outcome:
        """An ambiguous joint is decided if one of its solutions leads clearly further."""
        key, rivals = (joint.fixed, joint.moving, *assembly.parts), range(len(joint.found.motions))
        if key not in self._trials and self._effort.afford(len(rivals) * _JOINT_STEPS):
            on_trial = replace(assembly, on_trial=True)
            ends = [self._followed(_joined(on_trial, [joint], rival)) for rival in rivals]
            if not self._effort.spent:  # Or not all of them had a fair trial.
                self._trials[key] = _compared(assembly, np.array(joint.found.evidence), ends)
        return self._trials.get(key, _Outcome())

    def _followed(self, assembly: Assembly) -> _Outcome:
        """As far as a solution leads with no wider tolerances, which would flatter a wrong one."""
        while not self._effort.spent:
            pairs = joinable(assembly.parts)
            further = self._decided(assembly, pairs, solid=True) or self._ventured(assembly, pairs)
            if further is None:
                return self._appraised(assembly, pairs)
            assembly = further
        return _Outcome()

    def _appraised(self, assembly: Assembly, pairs: list[Pair]) -> _Outcome:
        """The true solution may be held up by an ambiguous or weak joint while a false one runs
        on. So what lies beyond the first counts, and the second gives the benefit of the doubt.
        """
        joints = [self._joint(pair) for pair in pairs]
        beyond = [self._trial(assembly, j) for j in joints if j.found.finding is Finding.AMBIGUOUS]
        held_up = False
        if not any(joint.found.disputed for joint in joints):
            held_up = any(
                j.found.finding is Finding.DEGENERATE or self._doubts(j.fixed, j.moving)
                for j in joints
            )
            joints += [self._joint(pair, searching=False) for pair in self._stretched(assembly)[1]]
        still_open = max((each for joint in joints for each in joint.found.evidence), default=0.0)
        worth = assembly.evidence + still_open + sum(map(_evidence_of_lengths, assembly.parts))
        return _Outcome(
            assembly,
            max([worth, *(outcome.worth for outcome in beyond)]),
            max([worth + held_up * SURE, *(outcome.prospect for outcome in beyond)]),
        )

    def _last_resort(self, assembly: Assembly, pairs: list[Pair]) -> Assembly | None:
        """Wider tolerances for disputed joints; then also points too vague to be used so far."""
        disputed = [pair for pair in pairs if self._joint(pair).found.disputed]
        for basis, candidates in ((assembly, disputed), self._stretched(assembly)):
            for joint in (self._joint(pair, SLACK) for pair in candidates):
                if joint.found.finding is Finding.DECIDED and not self._doubts(*joint[:2]):
                    return _joined(basis, [joint])
        return None

    def _stretched(self, assembly: Assembly) -> tuple[Assembly, list[Pair]]:
        """With vague points located too; and the pairs that gain by them."""
        parts = [self._with_vague_points(part) for part in assembly.parts]
        fresh = set(parts) - set(assembly.parts)
        pairs = joinable(parts) if fresh else []
        return replace(assembly, parts=parts), [p for p in pairs if fresh & {p.fixed, p.moving}]

    def _with_failures(self, assembly: Assembly, pairs: list[Pair]) -> Assembly:
        joints = [self._joint(pair) for pair in pairs]
        joints += [self._joint(pair, SLACK) for pair in self._stretched(assembly)[1]]
        failed = [joint for joint in joints if joint.found.finding is not Finding.SHORT]
        ring_solutions = {
            part: count
            for pair, count in self._in_doubt.items()
            for part in assembly.parts
            if len(pair & part.members) == 1
        }
        return replace(assembly, failed=failed, ring_solutions=ring_solutions)


def _joined(assembly: Assembly, joints: list[Joint], rival: int = 0) -> Assembly:
    """With some joints made, all to one fixed part."""
    fixed, rays = joints[0].fixed, joints[0].fixed.rays
    whole = fixed.joined([(joint.moving, joint.found.motions[rival]) for joint in joints])
    rest = [part for part in assembly.parts if not part.members <= whole.members]
    evidence = sum(joint.found.evidence[rival] for joint in joints)
    rough = any(joint.found.rough for joint in joints) or len(whole.setups) > 2 * WINDOW
    more_to_come = any(len(part.setups) for part in rest)
    if rough and len(fixed.setups) and (more_to_come or assembly.on_trial):
        spare = sum(joint.found.spare for joint in joints if not joint.found.missed)
        tested = assembly.on_trial and spare > 0
        whole, squares = adjusted_locally(whole, settled=ROUGHLY / 10 if tested else WEAK)
        if tested:  # Errors that piled up in the parts must not count against the joint.
            scatter = squares / spare / (_ADJUSTED_SIGMAS * rays.sigma_rad) ** 2
            adjusted = spare * evidence_of(scatter, rays.gross_rad / rays.noise_rad)
            evidence = max(evidence, float(adjusted))
    return Assembly([_plumbed(whole), *rest], assembly.evidence + evidence, assembly.on_trial)


def _compared(before: Assembly, evidence: FloatArray, ends: list[_Outcome]) -> _Outcome:
    """The rivals of one joint, by the evidence that each has gained beyond that joint's own."""
    worths, prospects = np.array([(end.worth, end.prospect) for end in ends]).T
    best = int((worths - evidence).argmax())
    gains = prospects - evidence
    gains[best] = -np.inf
    second = int(gains.argmax())
    lead = worths[best] - evidence[best] - gains[second]
    handicap = max(evidence[second] - evidence[best], 0)
    doubt = handicap + CLEAR_LEAD + _DOUBT * abs(gains[second] - before.evidence)
    if (winner := ends[best].decided) and lead > doubt:
        return _Outcome(replace(winner, on_trial=before.on_trial), worths.max(), prospects[best])
    return _Outcome(None, worths.max(), prospects.max())


def _evidence_of_lengths(part: Subnetwork) -> float:
    """How closely its lengths agree on the scale. Without control, one is spent on setting it."""
    if len(part.setups) < 2 or not len(factors := part.scale_factors()):
        return 0.0
    miss = abs(factors / (1.0 if part.on_control else median(factors)) - 1)
    # A bar is some four times shorter than the sights that intersect its ends.
    noise = 4 * part.rays.noise_rad + part.rays.sigma_mm / _BAR_MM
    evidence = 2 * np.log(WILD_RAD / np.maximum(miss, noise)).clip(0)
    return float(evidence.sum() - (0 if part.on_control else evidence.max()))


def _with_vague_points(part: Subnetwork) -> Subnetwork:
    """With narrow intersections, and with heights laid off along a z that may not be plumb."""
    if len(part.setups) > 1:
        wider = part.intersected(cut_rad=FIRM_CUT_RAD / 10)
        part = wider if wider.located.sum() > part.located.sum() else part
    return part.with_plumb_lines()


def _plumbed(part: Subnetwork) -> Subnetwork:
    return part.with_plumb_lines() if part.levelled else part


def _without_idle_distances(fixed: Subnetwork, moving: Subnetwork) -> tuple[Subnetwork, Subnetwork]:
    """A lone station's distances are set aside where they do not touch the joint, or are too few
    for a closed form while its angles are plenty. They scale the result instead.
    """
    if not any(len(part.setups) == 1 and part.lengths for part in (fixed, moving)):
        return fixed, moving
    common, sort = common_points(fixed, moving)
    plenty = len(common) > FREEDOMS and np.count_nonzero(sort == POINTS) < 3

    def reduced(part: Subnetwork, most_idle: int) -> Subnetwork:
        if len(part.setups) != 1 or part.on_control or not part.lengths:
            return part
        ranged = np.count_nonzero(norm(part.find(common) - part.centre) > 0)
        idle = ranged <= most_idle * plenty
        return of_station(part.rays, part.setups[0], ranged=False) if idle else part

    # With five polar points the fixed station is better kept, for a resection of the other.
    fixed, moving = reduced(fixed, 4), reduced(moving, len(common))
    swap = moving.has_size and not (fixed.has_size or fixed.on_control)
    return (moving, fixed) if swap else (fixed, moving)
