"""Observing sets: every target in face I, then back through the list in face II."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from daq.acquisition.procedure import Procedure, Request, RunTag
from daq.acquisition.procedures.directions import Direction
from daq.acquisition.procedures.options import can
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.drivers.interfaces import BadReply, NoReply, Refused, Sighting
from daq.errors import DaqError
from daq.job.calibration import axis_errors_of
from daq.job.records import ExcludeRecord, PointingRecord
from daq.units import GON_PER_RAD
from processing.theodolite import AxisErrors

_FACES = {1: "I", 2: "II"}
_SHARE_OF_GAP = 1 / 3  # A lock must be twice as near to its own target as to any neighbour.


@dataclass(frozen=True, slots=True, kw_only=True)
class Programme:
    targets: Sequence[str]
    sets: int
    known: Mapping[str, Direction]  # Also of neighbours that are not to be measured.
    driven: bool
    attempts: int
    window_rad: float
    distance: bool = False
    test: bool = False
    hz_limit_rad: float = math.inf
    zenith_limit_rad: float = math.inf

    @property
    def readings(self) -> int:
        return 2 * self.sets * len(self.targets)


async def observe(session: TheodoliteSession, programme: Programme, run: Procedure) -> None:
    errors = axis_errors_of(session.calibration)
    if not (programme.driven and can(session, "fine_aim")):
        await session.set_list_aside()
    pairs = 0
    for number in range(1, programme.sets + 1):
        pairs += await _Set(run, session, programme, errors, number).observe()
    if not pairs:
        raise DaqError("no target could be measured in both faces; see the warnings")


@dataclass(slots=True)
class _Set:
    """The next step follows from the readings that count, so an excluded one is taken again."""

    run: Procedure
    session: TheodoliteSession
    programme: Programme
    errors: AxisErrors
    number: int
    failures: Counter[str] = field(default_factory=Counter)
    dropped: set[str] = field(default_factory=set)
    judged: int = 0  # The seq up to which readings have been looked at.

    async def observe(self) -> int:
        """Returns the number of targets that were measured in both faces."""
        targets, before = self.programme.targets, self.run.done
        order = [*((name, 1) for name in targets), *((name, 2) for name in reversed(targets))]
        while True:
            await self._judge_new()
            have = {(each.target, each.face) for each in self._readings()}
            self.run.done = before + len(have)
            step = next((s for s in order if s not in have and s[0] not in self.dropped), None)
            if step is None:
                return len(targets) - len(self.dropped)
            await self._take(*step)

    @property
    def _tag(self) -> RunTag:
        tag = RunTag(run=self.run.seq, set=self.number)
        return tag | RunTag(test=True) if self.programme.test else tag

    def _readings(self) -> list[PointingRecord]:
        pointings = (each for each in self.run.readings if isinstance(each, PointingRecord))
        return [each for each in pointings if each.set == self.number]

    async def _take(self, target: str, face: int) -> None:
        programme, driver = self.programme, self.session.driver
        if programme.driven:
            await self.run.move(driver.turn_to, *programme.known[target].reading(face, self.errors))
        if programme.driven and can(self.session, "fine_aim"):
            await self._aim_and_read(target)
        else:  # Without a fine aim, a reading would only repeat the angles that were turned to.
            prompt = f"Set {self.number}: aim at {target} in face {_FACES[face]} and measure"
            if not await self.run.ask(Request(prompt, target, self._tag, programme.distance)):
                self._drop(target, "it was skipped")

    async def _aim_and_read(self, target: str) -> None:
        try:
            await self.run.move(self.session.driver.fine_aim)
        except Refused as refusal:
            return await self._miss(target, f"the fine aim found nothing: {refusal}")
        try:
            seen = await self._read(target)
        except Refused as refusal:  # One shaken compensator must not cost the other targets.
            return await self._miss(target, f"the reading was refused: {refusal}")
        found = Direction.read_as(seen.hz_rad, seen.zenith_rad, self.errors)
        off_rad = found.angle_to(self.programme.known[target])
        if off_rad <= self._window_rad(target):
            await self.session.record_pointing(target, seen, self._tag)
            return
        other = self._neighbour_at(found, target)
        place = f"on {other}" if other else f"{off_rad * GON_PER_RAD:.4f} gon from its place"
        await self._miss(target, f"the fine aim ended {place}")

    async def _read(self, target: str) -> Sighting:
        try:
            return await self.session.sight(target, self.programme.distance)
        except (NoReply, BadReply):  # Asking again moves nothing.
            return await self.session.sight(target, self.programme.distance)

    def _window_rad(self, target: str) -> float:
        known = self.programme.known
        gaps = (known[target].angle_to(other) for name, other in known.items() if name != target)
        return min(self.programme.window_rad, _SHARE_OF_GAP * min(gaps, default=math.inf))

    def _neighbour_at(self, found: Direction, target: str) -> str | None:
        """Another target that lies in this direction, where `target` is known not to."""
        offsets = {name: found.angle_to(each) for name, each in self.programme.known.items()}
        if target not in offsets:
            return None
        nearest = min(offsets, key=offsets.__getitem__)
        close = offsets[nearest] < min(self.programme.window_rad, offsets[target] / 2)
        return nearest if close else None

    async def _judge_new(self) -> None:
        while new := next((each for each in self._readings() if each.seq > self.judged), None):
            self.judged, target = new.seq, new.target
            own = [each for each in self._readings() if each.target == target]
            if other := self._neighbour_at(Direction.of(new, self.errors), target):
                await self._reject([new], f"the telescope was on {other}")
            elif excess := self._excess({each.face: each for each in own}):
                await self._reject(own, excess)

    def _excess(self, faces: Mapping[int, PointingRecord]) -> str | None:
        """The hz difference is taken across the line of sight, so that steep sights are fair."""
        if len(faces) < 2:
            return None
        one, two = (Direction.of(faces[face], self.errors) for face in (1, 2))
        across = math.remainder(one.hz_rad - two.hz_rad, math.tau) * math.sin(one.zenith_rad)
        for angle, difference, limit in (
            ("hz", across, self.programme.hz_limit_rad),
            ("zenith", one.zenith_rad - two.zenith_rad, self.programme.zenith_limit_rad),
        ):
            if abs(difference) > limit:
                return (
                    f"the faces differ by {abs(difference) * GON_PER_RAD:.4f} gon in {angle}; "
                    f"the limit is {limit * GON_PER_RAD:.4g}"
                )
        return None

    async def _reject(self, readings: Sequence[PointingRecord], reason: str) -> None:
        seqs = [each.seq for each in readings]
        await self.session.record(ExcludeRecord(records=seqs, reason=reason))
        self._count_failure(readings[0].target, reason)

    async def _miss(self, target: str, reason: str) -> None:
        await self.session.notify(f"{target}: {reason}")
        self._count_failure(target, reason)

    def _count_failure(self, target: str, reason: str) -> None:
        self.failures[target] += 1
        if self.failures[target] < self.programme.attempts:
            self.run.warnings.append(f"set {self.number}: {target} is taken again, as {reason}")
        else:
            self._drop(target, reason)

    def _drop(self, target: str, reason: str) -> None:
        self.dropped.add(target)
        self.run.warnings.append(f"set {self.number}: {target} has no pair, as {reason}")
