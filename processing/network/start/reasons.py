"""Why a station or a point has no starting value, in words that a crew can act on."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.errors import listed
from processing.network.arrays import Network, State
from processing.network.start.assembly import Assembly, Joint
from processing.network.start.bodies import Body
from processing.network.start.joining import Finding
from processing.network.start.links import EQUATIONS, FREEDOMS
from processing.network.start.rays import Rays
from processing.network.start.remainder import unlocated
from processing.network.start.rings import Ring, ring_among
from processing.network.start.vectors import cross, norm

MOST_REASONS = 4
CAVEAT = " (the stations may hold each other all together, but no single solution is confirmed)"


def summary(network: Network, reasons: dict[str, str]) -> str:
    """The stations' reasons, if there are any: the points' follow from those."""
    chosen = [reasons[name] for name in network.setups if name in reasons] or [*reasons.values()]
    distinct = list(dict.fromkeys(reason.removesuffix(CAVEAT) for reason in chosen))
    if len(network.setups) == len(distinct) == 2 and not np.isfinite(network.given_mm).any():
        return distinct[1]  # The first one's says the same from the other side.
    more = len(distinct) - MOST_REASONS
    text = "; ".join(distinct[:MOST_REASONS]) + (f"; and {more} more" if more > 0 else "")
    return text + CAVEAT * any(reason.endswith(CAVEAT) for reason in chosen)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


class Diagnosis:
    def __init__(
        self, network: Network, rays: Rays, state: State, assembly: Assembly, main: Body | None
    ) -> None:
        self._network, self._rays, self._state = network, rays, state
        self._assembly, self._main = assembly, main
        self._oriented = ~np.isnan(state.rotation[:, 0, 0])
        self._open = unlocated(network, state)
        self._placed = self._oriented & ~self._open[network.setup_mark]

    def reasons(self, rivals: dict[int, FloatArray]) -> dict[str, str]:
        """By name, stations first. `rivals` holds the places that fit an ambiguous mark."""
        network = self._network
        found: dict[str, str] = {}
        for body in self._assembly.bodies:
            stranded = body.setups[~self._placed[body.setups]].tolist()
            reason = self._for_body(body) if stranded else ""
            found |= {network.setups[setup]: reason for setup in stranded}
        found |= {network.marks[mark]: self._for_rivals(mark, xyz) for mark, xyz in rivals.items()}
        for setup in np.flatnonzero(~self._placed).tolist():
            mark = network.setup_mark[setup]
            reason = found.setdefault(network.setups[setup], found.get(network.marks[mark], ""))
            if self._open[mark]:
                found.setdefault(network.marks[mark], reason)
        for mark in np.flatnonzero(self._open).tolist():
            if network.marks[mark] not in found:
                found[network.marks[mark]] = self._for_point(mark)
        return found

    def _names(self, body: Body) -> str:
        return listed(self._network.setups[setup] for setup in sorted(body.setups))

    def _marks(self, spots: IntArray) -> str:
        return listed(self._network.marks[mark] for mark in np.unique(self._rays.spot_mark[spots]))

    def _for_body(self, body: Body) -> str:
        own = body.setups[0]
        if len(body.setups) == 1 and (reason := self._for_single_angles(own)):
            return reason
        if count := self._assembly.ring_solutions.get(body):
            return (
                f"the position of {self._names(body)} is ambiguous: the stations hold each other "
                f"only all together, and {count} solutions fit. To decide, sight one or two more "
                "common targets"
            )
        joints = [
            (joint, other)
            for joint in self._assembly.failed
            for end, other in ((joint.fixed, joint.moving), (joint.moving, joint.fixed))
            if own in end.setups and (self._main is None or self._main.setups[0] in other.setups)
        ]
        if joints:
            joint, other = min(joints, key=lambda each: each[0].verdict.finding.value)
            caveat = "" if joint.verdict.disputed else self._caveat(body)
            return self._for_joint(body, other, joint) + caveat
        if len(body.spots) == 1:
            return (
                f"{self._names(body)} has too few readings to located points to fix it: "
                "read both angles to more of them"
            )
        return self._for_shortfall(body) + self._caveat(body)

    def _for_single_angles(self, setup: int) -> str:
        """For an unlevelled station whose sights mostly have only one of the two angles."""
        sights, name = self._network.sights, self._network.setups[setup]
        has_hz, has_zenith = ~np.isnan(sights.values[:2, sights.setup == setup])
        both = np.count_nonzero(has_hz & has_zenith)
        single = np.count_nonzero(has_hz ^ has_zenith)
        if np.isfinite(self._rays.tilt_sigma_rad[setup]) or single <= both or both >= 3:
            return ""
        angle = "hz" if has_hz.sum() >= has_zenith.sum() else "zenith angles"
        return (
            f"{name} reads {'mostly' if both else 'only'} {angle}, which leaves its tilt open: "
            f"declare {name} levelled, or read both angles"
        )

    @cached_property
    def _ring(self) -> Ring | None:
        return ring_among(self._assembly.bodies, least_spare=0)

    def _caveat(self, body: Body) -> str:
        """A reason speaks of two bodies, which is not the whole truth if more hold each other."""
        return CAVEAT if self._ring and body in self._ring.bodies else ""

    def _for_joint(self, body: Body, other: Body, joint: Joint) -> str:
        name, common = self._names(body), np.intersect1d(body.spots, other.spots)
        verb = "shares" if len(body.setups) == 1 else "share"
        shared = f"{name} {verb} with {self._names(other) or 'the control'} ({self._marks(common)})"
        verdict = joint.verdict
        if verdict.finding is Finding.UNTRIED:
            return (
                f"the search for {name} was given up, because so many pointings contradict each "
                "other: check the targets' names and the angle unit"
            )
        if verdict.disputed:
            return (
                f"the pointings to the targets that {shared} contradict each other: check the "
                "targets' names, or sight more common targets"
            )
        if verdict.finding is Finding.DEGENERATE:
            return (
                f"the targets that {shared} leave it free to move, as when they lie on one line or "
                "the stations stand too close together: sight a target well off that line"
            )
        return (
            f"the position of {name} is ambiguous: {len(verdict.motions)} solutions fit the "
            f"targets that {shared}. To decide, {self._decider(body, other, len(common))}"
        )

    @staticmethod
    def _decider(body: Body, other: Body, common: int) -> str:
        if not len(other.setups):
            return "sight one more control point, or measure a distance to one"
        if common > 5 and not (body.has_size or other.has_size):
            return (
                "sight a common target well off the plane of these, sight one station from the "
                "other, or level the stations"
            )
        return "sight one more common target, or measure a distance to one"

    @cached_property
    def _bodies_by_spot(self) -> dict[int, list[Body]]:
        found: dict[int, list[Body]] = {}
        for body in self._assembly.bodies:
            for spot in body.spots.tolist():
                found.setdefault(spot, []).append(body)
        return found

    def _neighbours(self, body: Body) -> list[Body]:
        """The bodies that share a spot with it; failing those, the control or any other."""
        sharing = (other for spot in body.spots.tolist() for other in self._bodies_by_spot[spot])
        parts = self._assembly.bodies
        fallback = [part for part in parts if part.on_control] + parts[:2]
        return [other for other in dict.fromkeys(chain(sharing, fallback)) if other is not body]

    def _for_shortfall(self, body: Body) -> str:
        others = self._neighbours(body) if self._main is None else [self._main]
        name, are = self._names(body), "s" * (len(body.setups) == 1)
        if not others:
            return (
                f"{name} is the only station and has read only angles: sight the same targets from "
                "a second station, or measure their distances"
            )
        other = max(others, key=lambda each: (_shortfall(body, each)[0], each.on_control))
        shared, needed = _shortfall(body, other)
        if not len(other.setups):
            return f"{name} see{are} {_counted(shared, 'control point')} and need{are} {needed}"
        rest = "the others" if self._main or len(self._assembly.bodies) == 2 else self._names(other)
        return f"{name} share{are} {_counted(shared, 'target')} with {rest} and need{are} {needed}"

    def _for_rivals(self, mark: int, places: FloatArray) -> str:
        return (
            f"{self._network.marks[mark]} is ambiguous: {len(places)} solutions fit its "
            f"observations, {norm(places[1] - places[0]):.0f} mm apart. To decide, observe it from "
            "one more point, or give its approximate coordinates"
        )

    @cached_property
    def _sights_by_target(self) -> dict[int, list[int]]:
        targets = self._network.sights.target
        rows: dict[int, list[int]] = {}
        for row in np.flatnonzero(self._open[targets]).tolist():
            rows.setdefault(int(targets[row]), []).append(row)
        return rows

    def _for_point(self, mark: int) -> str:
        network, sights = self._network, self._network.sights
        name, rows = network.marks[mark], self._sights_by_target.get(mark, [])
        setups = sorted({int(sights.setup[row]) for row in rows})
        placed = [setup for setup in setups if self._placed[setup]]
        if setups and not placed:
            return f"{name} is seen only from {self._setups(setups)}, which cannot be located yet"
        values = sights.values[:2, [row for row in rows if self._placed[sights.setup[row]]]]
        if not network.needed[mark, :2].any():
            return f"no line of levels leads from {name} to a point of known height: level to one"
        if not rows or np.isnan(values.sum()):
            return (
                f"{name} has too few observations to located points to fix it: sight it with both "
                "angles from two stations, or from one with a distance"
            )
        if len({network.setup_mark[setup] for setup in placed}) == 1:
            return (
                f"{name} has one ray, from {self._setups(placed)}: sight it from a second station "
                "or measure its distance"
            )
        if self._in_line(mark, placed):
            return (
                f"the rays to {name} from {self._setups(placed)} run along one line: sight it from "
                "a station off that line, or measure its distance"
            )
        return f"the rays to {name} from {self._setups(placed)} do not meet: check its name"

    def _setups(self, setups: Sequence[int]) -> str:
        return listed(self._network.setups[setup] for setup in setups)

    def _in_line(self, mark: int, setups: Sequence[int]) -> bool:
        rays = self._rays
        rows = np.flatnonzero((rays.spot_mark[rays.spot] == mark) & np.isin(rays.setup, setups))
        ways = np.einsum("kij,kj->ki", self._state.rotation[rays.setup[rows]], rays.direction[rows])
        return bool(norm(cross(ways, ways[0])).max() < rays.gross_rad)


def _shortfall(body: Body, other: Body) -> tuple[int, int]:
    """How many targets two bodies share, and how many of that sort would join them."""
    _, here, there = np.intersect1d(body.spots, other.spots, True, return_indices=True)
    have = EQUATIONS[2 * ~body.located[here] + ~other.located[there]].sum()
    have += 2 * (body.levelled and other.levelled) + bool(body.lengths and other.lengths)
    have += (not body.has_size) + (not other.has_size)
    mostly_located = (end.located.sum() > len(end.spots) / 2 for end in (body, other))
    needed = len(here) + max(1, -(int(have - FREEDOMS) // (1 + int(sum(mostly_located)))))
    levelled = body.levelled and other.levelled
    if len(body.setups) == len(other.setups) == 1 and not other.on_control:
        needed = min(needed, 3 if levelled else 5)  # As many as would do without any distance.
    return len(here), max(needed, len(here) + 1, 2 if levelled else 3)
