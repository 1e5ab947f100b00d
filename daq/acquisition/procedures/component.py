"""Measuring a component again after it has been moved: its fiducials in turn, in face I."""

import asyncio
from collections.abc import Awaitable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from pydantic import Field

from daq.acquisition.procedure import Procedure, Request, RunTag, Task
from daq.acquisition.procedures.current import PATIENCE_S
from daq.acquisition.procedures.directions import Direction, last_pointings
from daq.acquisition.procedures.options import Guidable, can
from daq.acquisition.refusals import NotNow
from daq.acquisition.requests import Length
from daq.acquisition.runtime import Runtime
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.acquisition.sessions.tracker import TrackerSession
from daq.acquisition.watch.sites import current_revisions, gather_site
from daq.drivers.interfaces import BadReply, Refused
from daq.drivers.tracker import Tracker
from daq.errors import DaqError
from daq.job.calibration import axis_errors_of
from daq.job.records import ExcludeRecord, MovedRecord, PointingRecord
from daq.names import Name
from daq.results.watch.sightline import Sightline
from daq.results.watch.site import ComponentSite, Unwatchable
from daq.units import RAD_PER_GON
from processing.alignment.watching import Ray


class RemeasureOptions(Guidable):
    instruments: list[Name] = Field(min_length=1, max_length=8)
    target_height: Length | None = Field(
        default=None, description="On every fiducial. Default: as in the last pointing to each."
    )


async def remeasure(runtime: Runtime, name: str, options: RemeasureOptions) -> MovedRecord:
    """The move cannot be undone, so it is recorded only once every instrument has begun."""
    sessions = [
        runtime.instruments.session_of_kind(each, TheodoliteSession)
        for each in dict.fromkeys(options.instruments)
    ]
    gathering = asyncio.create_task(_current_site(runtime, name))
    recorded = asyncio.Event()
    begun: list[Procedure | None] = []

    async def begin(session: TheodoliteSession) -> None:
        """All waiting is inside `session.begin`, so that a stop meanwhile calls the motion off."""
        await session.begin(partial(_prepare, session, gathering, options, recorded))
        begun.append(session.procedure)

    try:
        for outcome in await asyncio.gather(
            gathering, *map(begin, sessions), return_exceptions=True
        ):
            if isinstance(outcome, BaseException):
                raise outcome
        move = MovedRecord(name=name, targets=gathering.result().component.targets)
        move = await runtime.instruments.record(move)
    except BaseException:
        for procedure in filter(None, begun):
            procedure.end("stopped")
        raise
    recorded.set()
    return move


async def _current_site(runtime: Runtime, name: str) -> ComponentSite:
    try:
        await current_revisions(runtime, PATIENCE_S)
        return await gather_site(runtime, name)
    except Unwatchable as refusal:
        raise NotNow(str(refusal)) from None


async def _prepare(
    session: TheodoliteSession,
    gathering: Awaitable[ComponentSite],
    options: RemeasureOptions,
    recorded: asyncio.Event,
) -> Task:
    site = await gathering
    fiducials, last = site.component.targets, await last_pointings(session, since=0)
    earlier = [last[name] for name in fiducials if name in last]
    heights_mm = {pointing.target: pointing.target_height for pointing in earlier}
    if options.target_height is not None:
        heights_mm = dict.fromkeys(fiducials, options.target_height)
    driven = options.drives(session, "fine_aim") and can(session, "motors")
    warnings = list(options.hints(session, "fine_aim"))
    try:
        if isinstance(session, TrackerSession) and session.may_have_another_zero:
            raise Unwatchable(f"{session.name} has lost or renewed its initialisation")
        lines = {
            name: site.sightline(session.name, name, heights_mm.get(name, 0.0))
            for name in fiducials
        }
    except Unwatchable as refusal:
        warnings += [f"{refusal}. So this goes by hand"] if driven else []
        lines, driven = {}, False
    # Distances are taken as they were before: targets for theodolites give none.
    had_distances = any(each.distance for each in earlier) if earlier else True
    is_alone = len(options.instruments) == 1
    distance = can(session, "distance") and (had_distances or is_alone)

    async def work(run: Procedure) -> None:
        await recorded.wait()
        await _Visit(run, session, site, lines, heights_mm, driven, distance).measure()

    settings = options.as_recorded(component=site.component.name, driven=driven)
    return Task("component", work, len(fiducials), driven, settings, tuple(warnings))


@dataclass(slots=True)
class _Visit:
    """The next step follows from the readings that count, so an undone one is taken again."""

    run: Procedure
    session: TheodoliteSession
    site: ComponentSite
    lines: Mapping[str, Sightline]  # Empty if the station is not solved.
    heights_mm: Mapping[str, float]
    driven: bool
    distance: bool
    skipped: set[str] = field(default_factory=set)

    async def measure(self) -> None:
        if not self.driven:
            await self.session.set_list_aside()
        while fiducial := self._next():
            if not (self.driven and await self._drive_to(fiducial)):
                await self._ask_for(fiducial)
        if not self.run.done:
            raise DaqError(f"no fiducial of {self.site.component.name} was measured")

    def _pointings(self) -> Sequence[PointingRecord]:
        return [each for each in self.run.readings if isinstance(each, PointingRecord)]

    def _next(self) -> str | None:
        have = {pointing.target for pointing in self._pointings()}
        self.run.done = len(have)
        left = (name for name in self.site.component.targets if name not in have | self.skipped)
        return next(left, None)

    def _tag(self, fiducial: str) -> RunTag:
        tag = RunTag(run=self.run.seq)
        if height_mm := self.heights_mm.get(fiducial):
            tag["target_height"] = height_mm
        return tag

    def _ray(self, fiducial: str, hz_rad: float, zenith_rad: float, slope_mm: float | None) -> Ray:
        errors = axis_errors_of(self.session.calibration)
        return self.lines[fiducial].ray(hz_rad, zenith_rad, slope_mm, errors)

    async def _drive_to(self, fiducial: str) -> bool:
        """False if a person must help, as where one reflector serves every nest."""
        try:
            await self._lock_on(fiducial)
            seen = await self.session.sight(fiducial, self.distance)
        except (Refused, BadReply) as refusal:
            cause = str(refusal)
        else:
            ray = self._ray(fiducial, seen.hz_rad, seen.zenith_rad, seen.slope_mm)
            if place := self.site.stray(fiducial, ray):
                cause = f"the aim ended {place}"
            elif self.distance and seen.slope_mm is None:
                cause = "it gave no distance"
            else:
                await self.session.record_pointing(fiducial, seen, self._tag(fiducial))
                return True
        self.run.warnings.append(f"{fiducial} was not found by itself: {cause}")
        await self.session.set_list_aside()
        return False

    async def _lock_on(self, fiducial: str) -> None:
        driver = self.session.driver
        hz_rad, zenith_rad, distance_mm = self.lines[fiducial].aim
        angles = Direction(hz_rad, zenith_rad).reading(1, axis_errors_of(self.session.calibration))
        if isinstance(driver, Tracker):  # Its search needs the distance.
            await self.run.move(driver.go_to, *angles, distance_mm)
        else:
            await self.run.move(driver.turn_to, *angles)
            await self.run.move(driver.fine_aim)

    async def _ask_for(self, fiducial: str) -> None:
        prompt = f"Aim at {fiducial} and measure"
        if not await self.run.ask(Request(prompt, fiducial, self._tag(fiducial), self.distance)):
            self.skipped.add(fiducial)
            self.run.warnings.append(f"{fiducial} was skipped")
        for pointing in self._pointings() if self.lines else ():
            if pointing.target == fiducial:
                await self._exclude_if_of_another(pointing)

    async def _exclude_if_of_another(self, pointing: PointingRecord) -> None:
        """One that is merely far off stands: a person aimed it, and the component may be there."""
        angles = pointing.hz * RAD_PER_GON, pointing.zenith * RAD_PER_GON
        ray = self._ray(pointing.target, *angles, pointing.distance)
        if other := self.site.other_target(pointing.target, ray):
            reason = f"the telescope was on {other}"
            await self.session.record(ExcludeRecord(records=[pointing.seq], reason=reason))
            await self.session.notify(f"{pointing.target} is taken again: {reason}", fault=True)
