"""Bodies are joined, best supported first, until no more can be.

Where a joint has rival solutions, each is followed up: further stations, lengths or control
often decide. If they do not, the bodies stay apart. Where no joint of two is beyond doubt, several
bodies may be placed at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from processing.arrays import IntArray
from processing.network.start import bodies, rings
from processing.network.start.bodies import Body
from processing.network.start.effort import JOINT, Effort
from processing.network.start.joining import (
    AMPLE,
    Finding,
    Verdict,
    adjusted_evidence,
    join,
    reconsidered,
)
from processing.network.start.links import link
from processing.network.start.pairs import Pair, joinable
from processing.network.start.polish import WINDOW, polished
from processing.network.start.rays import Rays
from processing.network.start.resection import resected
from processing.network.start.vectors import middle

MOST_LINKS = 30
UNTESTED = 20.0  # Evidence: about what two spare equations give when they are met.
REMEMBERED = 512  # Joints; each keeps its bodies alive.
STRICT, LOOSE = 1.0, 20.0  # Tolerances are widened so much for a joint that nothing fits.


@dataclass(frozen=True, slots=True)
class Joint:
    """Two bodies, the smaller to be moved onto the larger, and what was found."""

    fixed: Body
    moving: Body
    verdict: Verdict


@dataclass(frozen=True, slots=True)
class Assembly:
    bodies: list[Body]
    evidence: float = 0.0
    on_trial: bool = False  # It rests on one of several solutions, which is yet to prove itself.
    failed: list[Joint] = field(default_factory=list)  # Those with links enough that stay open.
    ring_solutions: dict[Body, int] = field(default_factory=dict)  # Where there are several.


@dataclass(frozen=True, slots=True)
class _Outcome:
    """Of following up the solutions of an ambiguous joint."""

    decided: Assembly | None
    worth: float  # The most evidence that any of them leads to, decided or not.
    prospect: float  # The same, with the benefit of the doubt for what could not be tested.


def assemble(rays: Rays, parts: list[Body]) -> Assembly:
    search = _Search(rays, Effort(len(parts)))
    return search.complete(Assembly([_stacked(rays, part) for part in parts]))


class _Search:
    def __init__(self, rays: Rays, effort: Effort) -> None:
        self._rays, self._effort = rays, effort
        self._joint = lru_cache(REMEMBERED)(self._attempt)
        self._stretched = lru_cache(REMEMBERED)(partial(_stretched, rays))
        self._ring_solutions: dict[frozenset[Body], int] = {}
        self._outcomes: dict[tuple[Body, ...], _Outcome] = {}

    def complete(self, assembly: Assembly) -> Assembly:
        while True:
            pairs = joinable(assembly.bodies)
            further = (
                self._decided(assembly, pairs, solid=True)
                or self._ring_closed(assembly)
                or self._ventured(assembly, pairs)
                or self._last_resort(assembly, pairs)
            )
            if further is None:
                break
            assembly = self._with_resections(further)
        joints = [self._joint(pair, STRICT) for pair in pairs]
        joints += [self._joint(pair, LOOSE) for pair in self._with_vague_points(assembly)[1]]
        failed = [joint for joint in joints if joint.verdict.finding != Finding.SHORT]
        ring_solutions = {
            body: count
            for members, count in self._ring_solutions.items()
            if count > 1 and members <= set(assembly.bodies)
            for body in members
        }
        return replace(assembly, failed=failed, ring_solutions=ring_solutions)

    def _tried_out(self, assembly: Assembly) -> _Outcome:
        """As far as a solution leads with no wider tolerances, which would flatter a wrong one."""
        while not self._effort.spent:
            pairs = joinable(assembly.bodies)
            further = self._decided(assembly, pairs, solid=True) or self._ventured(assembly, pairs)
            if further is None:
                return self._appraised(assembly, pairs)
            assembly = further
        return _Outcome(None, 0.0, 0.0)

    def _appraised(self, assembly: Assembly, pairs: list[Pair]) -> _Outcome:
        """The true solution may be held up by an ambiguous or weak joint while a false one runs
        on. So what lies beyond the first counts, and the second gives the benefit of the doubt.
        """
        joints = [self._joint(pair, STRICT) for pair in pairs]
        ambiguous = (joint for joint in joints if joint.verdict.finding is Finding.AMBIGUOUS)
        beyond = [self._followed_up(assembly, joint) for joint in ambiguous]
        held_up = any(joint.verdict.finding is Finding.DEGENERATE for joint in joints)
        held_up &= not any(joint.verdict.disputed for joint in joints)
        joints += [self._joint(pair, STRICT) for pair in self._with_vague_points(assembly)[1]]
        worth = self._worth(replace(assembly, failed=joints))
        prospect = worth + held_up * UNTESTED
        return _Outcome(
            assembly,
            max([worth, *(outcome.worth for outcome in beyond)]),
            max([prospect, *(outcome.prospect for outcome in beyond)]),
        )

    def _with_finding(self, pairs: list[Pair], finding: Finding, *, solid: bool) -> Iterator[Joint]:
        joints = (self._joint(pair, STRICT) for pair in pairs if pair.spare or not solid)
        return (j for j in joints if j.verdict.finding is finding and j.verdict.solid == solid)

    def _decided(self, assembly: Assembly, pairs: list[Pair], *, solid: bool) -> Assembly | None:
        joint = next(self._with_finding(pairs, Finding.DECIDED, solid=solid), None)
        return self._joined(assembly, [joint, *self._companions(joint, pairs)]) if joint else None

    def _ventured(self, assembly: Assembly, pairs: list[Pair]) -> Assembly | None:
        """By a joint that is ambiguous, or hardly checked, or both."""

        def followed_up(*, solid: bool) -> Assembly | None:
            joints = self._with_finding(pairs, Finding.AMBIGUOUS, solid=solid)
            outcomes = (self._followed_up(assembly, joint).decided for joint in joints)
            return next(filter(None, outcomes), None)

        return (
            followed_up(solid=True)
            or self._decided(assembly, pairs, solid=False)
            or followed_up(solid=False)
        )

    def _with_resections(self, assembly: Assembly) -> Assembly:
        newest, *others = assembly.bodies
        joints = [Joint(newest, *each) for each in resected(self._rays, newest, others)]
        return self._joined(assembly, joints) if joints else assembly

    def _ring_closed(self, assembly: Assembly) -> Assembly | None:
        ring = rings.ring_among(assembly.bodies, least_spare=1)
        if ring is None or (members := frozenset(ring.bodies)) in self._ring_solutions:
            return None
        found = rings.arrangements(self._rays, ring, self._effort)
        self._ring_solutions[members] = len(found)
        if len(found) != 1:
            return None
        first, *others = ring.bodies
        motions = [(body, found[0][row]) for row, body in enumerate(others, 1)]
        body = bodies.merged(self._rays, first, motions)
        rest = [other for other in assembly.bodies if other not in members]
        return Assembly([_stacked(self._rays, body), *rest], assembly.evidence)

    def _attempt(self, pair: Pair, slack: float) -> Joint:
        fixed, moving, _ = pair
        if self._effort.gives_up_on(fixed, moving):
            return Joint(fixed, moving, Verdict(Finding.UNTRIED))
        if any(len(body.setups) == 1 and body.lengths for body in (fixed, moving)):
            fixed, moving = _without_idle_distances(self._rays, fixed, moving)
        self._effort.charge(JOINT)
        links = link(self._rays, fixed, moving, most=MOST_LINKS, slack=slack)
        verdict = join(links, self._effort)
        if verdict.finding is Finding.AMBIGUOUS and len(links.sort) > MOST_LINKS:
            every = link(self._rays, fixed, moving, most=len(moving.spots), slack=slack)
            verdict = reconsidered(every, verdict)
        if verdict.disputed:
            self._effort.note_dispute(pair.fixed, pair.moving)
        return Joint(fixed, moving, verdict)

    def _companions(self, joint: Joint, pairs: list[Pair]) -> list[Joint]:
        """Other amply supported joints to the same body, which may be made at the same time."""
        if not joint.fixed.has_size:
            return []
        ample = max(pairs[0].spare / 2, 3 * AMPLE)
        others = (
            self._joint(p, STRICT) for p in pairs if p.fixed is joint.fixed and p.spare >= ample
        )
        return [
            other
            for other in others
            if other is not joint and other.fixed is joint.fixed
            if other.verdict.finding is Finding.DECIDED and other.verdict.solid
        ]

    def _joined(self, assembly: Assembly, joints: list[Joint], choice: int = 0) -> Assembly:
        rays, fixed = self._rays, joints[0].fixed
        body = bodies.merged(rays, fixed, [(j.moving, j.verdict.motions[choice]) for j in joints])
        gone = set(body.setups.tolist())
        rest = [
            other
            for other in assembly.bodies
            if (other.setups[0] not in gone if len(other.setups) else not body.on_control)
        ]
        rough = any(joint.verdict.rough for joint in joints) or len(body.setups) > 2 * WINDOW
        more_to_come = any(len(other.setups) for other in rest)
        evidence = sum(joint.verdict.evidence[choice] for joint in joints)
        if rough and len(fixed.setups) and (more_to_come or assembly.on_trial):
            spare = sum(joint.verdict.spare for joint in joints if not joint.verdict.missed)
            tested = assembly.on_trial and spare > 0
            body, squares = polished(rays, body, settled=1e-5 if tested else 1e-3)
            if tested:  # Errors that piled up in the bodies must not count against the joint.
                evidence = max(evidence, adjusted_evidence(rays, spare, squares))
        parts = [_stacked(rays, body), *rest]
        return Assembly(parts, assembly.evidence + evidence, assembly.on_trial)

    def _followed_up(self, assembly: Assembly, joint: Joint) -> _Outcome:
        key = (joint.fixed, joint.moving, *assembly.bodies)
        if key not in self._outcomes:
            self._outcomes[key] = self._compared(assembly, joint)
        return self._outcomes[key]

    def _compared(self, assembly: Assembly, joint: Joint) -> _Outcome:
        """An ambiguous joint is decided if one of its solutions leads clearly further."""
        count = len(joint.verdict.motions)
        if not self._effort.afford(count * JOINT):
            return _Outcome(None, 0.0, 0.0)
        trial = replace(assembly, on_trial=True)
        ends = [self._tried_out(self._joined(trial, [joint], choice)) for choice in range(count)]
        if self._effort.spent:  # Not all of them had a fair trial.
            return _Outcome(None, 0.0, 0.0)
        worths, prospects = np.array([(end.worth, end.prospect) for end in ends]).T
        evidence = np.array(joint.verdict.evidence)
        best = int((worths - evidence).argmax())
        gains = prospects - evidence
        gains[best] = -np.inf
        second = int(gains.argmax())
        handicap = max(evidence[second] - evidence[best], 0)
        doubt = handicap + 3 + 0.15 * abs(gains[second] - assembly.evidence)
        winner = ends[best].decided
        if winner and worths[best] - evidence[best] - gains[second] > doubt:
            winner = replace(winner, on_trial=assembly.on_trial)
            return _Outcome(winner, worths.max(), prospects[best])
        return _Outcome(None, worths.max(), prospects.max())

    def _worth(self, assembly: Assembly) -> float:
        """The joints' evidence, that of the best open one, and that of lengths that agree."""
        rays = self._rays
        worth = assembly.evidence + max(
            (max(joint.verdict.evidence, default=0.0) for joint in assembly.failed), default=0.0
        )
        for body in assembly.bodies:
            if len(body.setups) > 1 and len(factors := bodies.scale_factors(rays, body)):
                miss = abs(factors / (1.0 if body.on_control else middle(factors)) - 1)
                close = np.log(
                    10
                    * rays.gross_rad
                    / np.maximum(miss, 20 * rays.sigma_rad + rays.sigma_mm / 1000)
                ).clip(0)
                worth += 2 * float(close.sum() - (0 if body.on_control else close.max()))
        return worth

    def _last_resort(self, assembly: Assembly, pairs: list[Pair]) -> Assembly | None:
        """Wider tolerances for disputed joints; then also points too vague to be used so far."""
        disputed = [pair for pair in pairs if self._joint(pair, STRICT).verdict.disputed]
        for basis, candidates in ((assembly, disputed), self._with_vague_points(assembly)):
            for joint in (self._joint(pair, LOOSE) for pair in candidates):
                if joint.verdict.finding is Finding.DECIDED:
                    return self._joined(basis, [joint])
        return None

    def _with_vague_points(self, assembly: Assembly) -> tuple[Assembly, list[Pair]]:
        """And the pairs that gain by them."""
        parts = [self._stretched(body) for body in assembly.bodies]
        fresh = set(parts) - set(assembly.bodies)
        pairs = (
            [pair for pair in joinable(parts) if fresh & {pair.fixed, pair.moving}] if fresh else []
        )
        return replace(assembly, bodies=parts), pairs


def _stretched(rays: Rays, body: Body) -> Body:
    """With narrow intersections, and with heights laid off along a z that may not be plumb."""
    if len(body.setups) > 1:
        wider = bodies.surveyed(
            rays, body, body.spots[~body.located], cut_rad=bodies.FIRM_CUT_RAD / 10
        )
        body = wider if wider.located.sum() > body.located.sum() else body
    return bodies.stacked(rays, body)


def _stacked(rays: Rays, body: Body) -> Body:
    return bodies.stacked(rays, body) if body.levelled else body


def _without_idle_distances(rays: Rays, fixed: Body, moving: Body) -> tuple[Body, Body]:
    """A lone station's distances are set aside where they do not touch the joint, or are too few
    for a closed form while its angles are plenty. They scale the result instead.
    """
    common, here, there = np.intersect1d(fixed.spots, moving.spots, True, return_indices=True)
    plenty = len(common) > 7 and (fixed.located[here] & moving.located[there]).sum() < 3

    def reduced(body: Body, rows: IntArray, most: int) -> Body:
        if len(body.setups) != 1 or body.on_control or not body.lengths:
            return body
        ranged = body.located[rows] & (common != rays.setup_spot[body.setups[0]])
        idle = ranged.sum() <= (most if plenty else 0)
        return bodies.station(rays, body.setups[0], ranged=False) if idle else body

    fixed, moving = reduced(fixed, here, most=4), reduced(moving, there, most=len(common))
    swap = moving.has_size and not (fixed.has_size or fixed.on_control)
    return (moving, fixed) if swap else (fixed, moving)
