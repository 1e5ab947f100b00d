"""Stage 6: why a station or a point has no starting value, in words that a crew can act on."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.errors import listed
from processing.network import waiting
from processing.network.arrays import Network, State
from processing.network.start.assembly import Assembly, Joint
from processing.network.start.completion import unlocated
from processing.network.start.counting import Ring, ring_among
from processing.network.start.links import EQUATIONS, common_points
from processing.network.start.rays import Rays
from processing.network.start.relative_orientation import Finding
from processing.network.start.subnetwork import Subnetwork
from processing.network.start.vectors import FREEDOMS, cross, norm, times

MOST_REASONS = 4  # In one refusal.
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
        self,
        network: Network,
        rays: Rays,
        state: State,
        assembly: Assembly,
        main: Subnetwork | None,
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
        for part in self._assembly.parts:
            stranded = part.setups[~self._placed[part.setups]].tolist()
            reason = self._for_subnetwork(part) if stranded else ""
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

    def _names(self, part: Subnetwork) -> str:
        return listed(self._network.setups[setup] for setup in sorted(part.setups))

    def _marks(self, points: IntArray) -> str:
        return listed(
            self._network.marks[mark] for mark in np.unique(self._rays.point_mark[points])
        )

    def _for_subnetwork(self, part: Subnetwork) -> str:
        own = part.setups[0]
        if len(part.setups) == 1 and (reason := self._for_single_angles(own)):
            return reason
        if count := self._assembly.ring_solutions.get(part):
            return (
                f"the position of {self._names(part)} is ambiguous: the stations hold each other "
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
            joint, other = min(joints, key=lambda each: each[0].found.finding.value)
            caveat = "" if joint.found.disputed else self._caveat(part)
            return self._for_joint(part, other, joint) + caveat
        if len(part.points) == 1:
            return (
                f"{self._names(part)} has too few readings to located points to fix it: "
                "read both angles to more of them"
            )
        return self._for_shortfall(part) + self._caveat(part)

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
        return ring_among(self._assembly.parts, least_spare=0)

    def _caveat(self, part: Subnetwork) -> str:
        """A reason speaks of two sub-networks: not the whole truth if more hold each other."""
        return CAVEAT if self._ring and part in self._ring.parts else ""

    def _for_joint(self, part: Subnetwork, other: Subnetwork, joint: Joint) -> str:
        name, common = self._names(part), np.intersect1d(part.points, other.points)
        verb = "shares" if len(part.setups) == 1 else "share"
        shared = f"{name} {verb} with {self._names(other) or 'the control'} ({self._marks(common)})"
        found = joint.found
        if found.finding is Finding.UNTRIED:
            return (
                f"the search for {name} was given up, because so many pointings contradict each "
                "other: check the targets' names and the angle unit"
            )
        if found.disputed:
            return (
                f"the pointings to the targets that {shared} contradict each other: check the "
                "targets' names, or sight more common targets"
            )
        if found.finding is Finding.DEGENERATE:
            return (
                f"the targets that {shared} leave it free to move, as when they lie on one line or "
                "the stations stand too close together: sight a target well off that line"
            )
        return (
            f"the position of {name} is ambiguous: {len(found.motions)} solutions fit the "
            f"targets that {shared}. To decide, {self._decider(part, other, len(common))}"
        )

    @staticmethod
    def _decider(part: Subnetwork, other: Subnetwork, common: int) -> str:
        if not len(other.setups):
            return "sight one more control point, or measure a distance to one"
        if common > 5 and not (part.has_size or other.has_size):
            return (
                "sight a common target well off the plane of these, sight one station from the "
                "other, or level the stations"
            )
        return "sight one more common target, or measure a distance to one"

    @cached_property
    def _parts_by_point(self) -> dict[int, list[Subnetwork]]:
        found: dict[int, list[Subnetwork]] = {}
        for part in self._assembly.parts:
            for point in part.points.tolist():
                found.setdefault(point, []).append(part)
        return found

    def _neighbours(self, part: Subnetwork) -> list[Subnetwork]:
        """The sub-networks that share a point with it; failing those, the control or any other."""
        sharing = (other for point in part.points.tolist() for other in self._parts_by_point[point])
        parts = self._assembly.parts
        fallback = [part for part in parts if part.on_control] + parts[:2]
        return [other for other in dict.fromkeys(chain(sharing, fallback)) if other is not part]

    def _for_shortfall(self, part: Subnetwork) -> str:
        others = self._neighbours(part) if self._main is None else [self._main]
        name, ending = self._names(part), "s" * (len(part.setups) == 1)
        if not others:
            return (
                f"{name} is the only station and has read only angles: sight the same targets from "
                "a second station, or measure their distances"
            )
        other = max(others, key=lambda each: (_shortfall(part, each)[0], each.on_control))
        shared, needed = _shortfall(part, other)
        if not len(other.setups):
            return (
                f"{name} see{ending} {_counted(shared, 'control point')} and need{ending} {needed}"
            )
        rest = "the others" if self._main or len(self._assembly.parts) == 2 else self._names(other)
        if rest == "the others" and len(part.setups) == 1:
            return waiting.too_few_shared(name, shared, needed)
        targets = _counted(shared, "target")
        return f"{name} share{ending} {targets} with {rest} and need{ending} {needed}"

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
            return waiting.seen_only_from(name, self._setups(setups))
        values = sights.values[:2, [row for row in rows if self._placed[sights.setup[row]]]]
        if not network.needed[mark, :2].any():
            return f"no line of levels leads from {name} to a point of known height: level to one"
        if not rows or np.isnan(values.sum()):
            return (
                f"{name} has too few observations to located points to fix it: sight it with both "
                "angles from two stations, or from one with a distance"
            )
        if len({network.setup_mark[setup] for setup in placed}) == 1:
            return waiting.one_ray(name, self._setups(placed))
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
        rows = np.flatnonzero((rays.point_mark[rays.point] == mark) & np.isin(rays.setup, setups))
        ways = times(self._state.rotation[rays.setup[rows]], rays.direction[rows])
        return bool(norm(cross(ways, ways[0])).max() < rays.gross_rad)


def _shortfall(part: Subnetwork, other: Subnetwork) -> tuple[int, int]:
    """How many targets two sub-networks share, and how many of that sort would join them."""
    _, sort = common_points(part, other)
    shared, levelled = len(sort), part.levelled and other.levelled
    equations = EQUATIONS[sort].sum() + 2 * levelled + bool(part.lengths and other.lengths)
    equations += (not part.has_size) + (not other.has_size)
    for_each_more = 1 + sum(end.located.mean() > 1 / 2 for end in (part, other))
    needed = shared + math.ceil((FREEDOMS - equations) / for_each_more)
    if len(part.setups) == len(other.setups) == 1 and not other.on_control:
        needed = min(needed, 3 if levelled else 5)  # As many as would do without any distance.
    return shared, max(needed, shared + 1, 2 if levelled else 3)
