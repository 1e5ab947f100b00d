"""Bodies are joined, best supported first, until no more can be.

Where a joint has rival solutions, each is followed up: further stations, lengths or control
often decide. If they do not, the bodies stay apart.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from processing.network.start import bodies
from processing.network.start.bodies import Body
from processing.network.start.joining import AMPLE, Finding, Verdict, join
from processing.network.start.links import FREEDOMS, POINTS, link
from processing.network.start.polish import WINDOW, polished
from processing.network.start.rays import Rays
from processing.network.start.vectors import middle

MOST_LINKS = 30
LOOSE = 20.0  # Tolerances are widened so much for a joint that nothing fits.
MOST_BRANCHES = 40  # Rival solutions followed up in one search.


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
    failed: list[Joint] = field(default_factory=list)  # Those with links enough that stay open.


def assemble(rays: Rays, parts: list[Body]) -> Assembly:
    return _Search(rays).complete(Assembly([_stacked(rays, part) for part in parts]))


class _Search:
    def __init__(self, rays: Rays) -> None:
        self._rays = rays
        self._failed: dict[tuple[Body, Body, float], Joint] = {}
        self._branches = MOST_BRANCHES

    def complete(self, assembly: Assembly) -> Assembly:
        while True:
            pairs = _pairs(assembly.bodies)
            further = (
                self._decided(assembly, pairs, slack=1.0)
                or self._followed_up(assembly, pairs)
                or self._decided(assembly, self._contradictory(pairs), slack=LOOSE)
                or self._by_heights(assembly)
            )
            if further is None:
                return replace(assembly, failed=[self._joint(*pair[:2], 1.0) for pair in pairs])
            assembly = further

    def _joint(self, fixed: Body, moving: Body, slack: float) -> Joint:
        if (joint := self._failed.get((fixed, moving, slack))) is None:
            joint = _attempt(self._rays, fixed, moving, slack)
            if joint.verdict.finding is not Finding.DECIDED:
                self._failed[fixed, moving, slack] = joint
        return joint

    def _decided(
        self, assembly: Assembly, pairs: list[tuple[Body, Body, int]], slack: float
    ) -> Assembly | None:
        """The first joint that is decided; with it, others nearly as ample to the same body."""
        for number, (fixed, moving, spare) in enumerate(pairs):
            if (joint := self._joint(fixed, moving, slack)).verdict.finding is Finding.DECIDED:
                ample = max(spare / 2, 3 * AMPLE) if fixed.has_size else np.inf
                more = [
                    self._joint(fixed, other, slack)
                    for anchor, other, its_spare in pairs[number + 1 :]
                    if anchor is fixed and its_spare >= ample
                ]
                decided = [each for each in more if each.verdict.finding is Finding.DECIDED]
                return self._joined(assembly, [joint, *decided], choice=0)
        return None

    def _joined(self, assembly: Assembly, joints: list[Joint], choice: int) -> Assembly:
        rays, fixed = self._rays, joints[0].fixed
        body = bodies.merged(rays, fixed, [(j.moving, j.verdict.motions[choice]) for j in joints])
        gone = set(body.setups.tolist())
        rest = [
            other
            for other in assembly.bodies
            if other is not fixed and not (len(other.setups) and other.setups[0] in gone)
        ]
        rough = any(joint.verdict.rough for joint in joints) or len(body.setups) > 2 * WINDOW
        if rough and len(fixed.setups):
            body = polished(rays, body)
            body = bodies.surveyed(rays, body, body.spots[~body.located])
        evidence = sum(joint.verdict.evidence[choice] for joint in joints)
        return Assembly([_stacked(rays, body), *rest], assembly.evidence + evidence)

    def _followed_up(
        self, assembly: Assembly, pairs: list[tuple[Body, Body, int]]
    ) -> Assembly | None:
        """The outcome of the first ambiguous joint of which one solution leads clearly further."""
        for fixed, moving, _ in pairs:
            joint = self._joint(fixed, moving, 1.0)
            count = len(joint.verdict.motions)
            if joint.verdict.finding is not Finding.AMBIGUOUS or count > self._branches:
                continue
            self._branches -= count
            ends = [self.complete(self._joined(assembly, [joint], row)) for row in range(count)]
            gains = np.array([self._worth(end) for end in ends])
            gains -= joint.verdict.evidence
            second, best = (int(row) for row in np.argsort(gains)[-2:])
            own = joint.verdict.evidence[best] - joint.verdict.evidence[second]
            if gains[best] - gains[second] + min(own, 0) > _doubt(
                gains[second] - assembly.evidence
            ):
                return ends[best]
        return None

    def _worth(self, assembly: Assembly) -> float:
        """The joints' evidence, that of the best open one, and that of lengths that agree."""
        rays = self._rays
        worth = assembly.evidence + max(
            (max(joint.verdict.evidence, default=0.0) for joint in assembly.failed), default=0.0
        )
        for body in assembly.bodies:
            if len(body.setups) > 1 and len(factors := bodies.scale_factors(rays, body)):
                miss = abs(factors / (1.0 if body.on_control else middle(factors)) - 1)
                close = np.log(10 * rays.gross_rad / np.maximum(miss, rays.gross_rad / 5)).clip(0)
                worth += 2 * float(close.sum() - (0 if body.on_control else close.max()))
        return worth

    def _contradictory(self, pairs: list[tuple[Body, Body, int]]) -> list[tuple[Body, Body, int]]:
        verdicts = [(pair, self._joint(*pair[:2], 1.0).verdict) for pair in pairs]
        return [pair for pair, verdict in verdicts if verdict.disputed]

    def _by_heights(self, assembly: Assembly) -> Assembly | None:
        """As a last resort, heights are laid off along a z that is only roughly plumb."""
        rough = [bodies.stacked(self._rays, body) for body in assembly.bodies]
        fresh = set(rough) - set(assembly.bodies)
        pairs = [pair for pair in _pairs(rough) if fresh & {pair[0], pair[1]}] if fresh else []
        return self._decided(replace(assembly, bodies=rough), pairs, slack=LOOSE)


def _doubt(evidence: float) -> float:
    return 3 + 0.15 * abs(evidence)


def _stacked(rays: Rays, body: Body) -> Body:
    return bodies.stacked(rays, body) if body.levelled else body


def _attempt(rays: Rays, fixed: Body, moving: Body, slack: float) -> Joint:
    links = link(rays, fixed, moving, most=MOST_LINKS, slack=slack)
    few = fixed.lengths + moving.lengths and links.count(POINTS) < 3 and len(links.sort) > 8
    if few and len(moving.setups) == 1 and (moving.lengths or len(fixed.setups) == 1):
        # A few distances only get in the way of the closed forms; they will scale the result.
        moving = bodies.station(rays, moving.setups[0], ranged=False)
        if len(fixed.setups) == 1 and not fixed.on_control and fixed.located.sum() < 9:
            fixed = bodies.station(rays, fixed.setups[0], ranged=False)
        links = link(rays, fixed, moving, most=MOST_LINKS, slack=slack)
    if links.equations.sum() < FREEDOMS:
        return Joint(fixed, moving, Verdict(Finding.DEGENERATE))
    return Joint(fixed, moving, join(links))


def _pairs(parts: list[Body]) -> list[tuple[Body, Body, int]]:
    """The pairs with enough equations between them, and how many are spare; the ablest first.

    Control comes after any joint with some to spare, so that a fault in it cannot bend the shape.
    """
    if len(parts) < 2:
        return []
    starts = np.cumsum([0, *(len(part.spots) for part in parts)])
    spots = np.concatenate([part.spots for part in parts])
    located = np.concatenate([part.located for part in parts])
    # Two points give 3 equations, a point and a ray 2, two rays 1: the sum of both weights below.
    known, weighed = (
        csr_array((weights, spots, starts)) for weights in (np.ones(len(spots)), located + 0.5)
    )
    shared = weighed @ known.T
    counts = (shared + shared.T).tocoo()
    rank = np.array([(p.on_control, p.has_size, len(p.setups), p.located.sum()) for p in parts])
    rank_of = np.lexsort((-np.arange(len(parts)), *rank.T[::-1])).argsort()
    ordered = rank_of[counts.row] > rank_of[counts.col]
    fixed, moving = counts.row[ordered], counts.col[ordered]
    levelled, scaled = np.array([(part.levelled, part.lengths > 0) for part in parts]).T
    sizeless = 1 - rank[:, 1]
    spare = counts.data[ordered].astype(int) - FREEDOMS + 2 * (levelled[fixed] & levelled[moving])
    spare += sizeless[fixed] + sizeless[moving] + (scaled[fixed] & scaled[moving])
    priority = np.where(rank[fixed, 0], np.minimum(spare, 2.5 + spare * 1e-6), spare)
    order = np.lexsort((moving, fixed, -priority))
    return [(parts[fixed[i]], parts[moving[i]], int(spare[i])) for i in order[spare[order] >= 0]]
