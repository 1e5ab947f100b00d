"""Answering a watch window: the instruments' newest readings, as a fiducial's offsets and advice.

A client asks for one value at a time, so none can grow old in a queue. What the crew has done at
the adjusters is the client's to keep; the daemon keeps only what it could compute again.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from daq.acquisition.procedures.directions import last_pointings
from daq.acquisition.procedures.options import can
from daq.acquisition.refusals import NotFound, NotNow
from daq.acquisition.requests import Body, Length
from daq.acquisition.runtime import Runtime
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.acquisition.sessions.tracker import TrackerSession
from daq.acquisition.watch.feed import HOLDS_S, Feed, Sample
from daq.acquisition.watch.sites import current_revisions, gather_site
from daq.changes import Changes
from daq.formats.rows import Pointing
from daq.job.assumed_air import StatesAir
from daq.job.calibration import axis_errors_of
from daq.names import Name
from daq.results.network.doubts import reading_doubts
from daq.results.watch.advice import Adviser
from daq.results.watch.point import locate, watched_point
from daq.results.watch.sightline import Sightline
from daq.results.watch.site import ComponentSite, Unwatchable
from daq.results.watch.types import WatchStart, WatchValue
from processing.alignment.watching import Ray

_PATIENCE_S = 0.15  # For a reading, or a result. An answer must come before the last one is stale.
_KEPT_COMPONENTS = 8


class WatchRequest(Body):
    fiducial: Name
    instruments: list[Name] = Field(
        min_length=1, max_length=2, description="One that measures distances, or any two."
    )
    target_height: Length | None = Field(
        default=None, description="Default: as in each instrument's last pointing to the fiducial."
    )
    turning: Name | None = Field(
        default=None, description="The adjuster that is being turned. Default: the most needed."
    )
    travels: dict[Name, Length] = Field(
        default={}, description="What adjusters have done since the component was measured."
    )
    after: int | None = Field(default=None, description="The last `sample`: wait for a newer one.")
    start: WatchStart | None = Field(default=None, description="As the first answer gave it.")

    @model_validator(mode="after")
    def _instruments_differ(self) -> Self:
        if len(set(self.instruments)) < len(self.instruments):
            raise ValueError("name each instrument once")
        return self


@dataclass(frozen=True, slots=True)
class _Basis:
    """What holds for a component until a result changes."""

    revisions: tuple[int, ...]
    site: ComponentSite
    adviser: Adviser


class WatchWindows:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._news = Changes()
        self._feeds: dict[str, Feed] = {}  # By instrument, for all clients together.
        self._bases: dict[str, _Basis] = {}  # By component.
        # By instrument: its last reading, and its target heights as of then.
        self._heights: dict[str, tuple[object, dict[str, float]]] = {}

    async def value(self, component: str, wanted: WatchRequest) -> WatchValue:
        asked_at = time.monotonic()
        sessions = self._sessions(wanted.instruments)
        feeds = [self._feed(session) for session in sessions]
        await self._news.until(lambda: _count(feeds) != wanted.after, _PATIENCE_S)
        value = _no_value(wanted.start)
        valid_until = float("inf")
        try:
            basis = await self._basis(component)
            _require_names(basis.site, wanted)
            start = WatchStart(stations=[each.station for each in sessions], moves=basis.site.moves)
            value["start"] = wanted.start or start
            if cause := _end(component, sessions, value["start"] or start, start):
                value["ended"] = True
                raise Unwatchable(cause)
            value["target_heights"] = [await self._height_mm(each, wanted) for each in sessions]
            lines = _sightlines(basis.site, wanted, value["target_heights"])
            samples = _samples(feeds)
            _add_point(value, basis, wanted, sessions, lines, samples)
            valid_until = min(sample.overdue_at for sample in samples)
        except Unwatchable as refusal:
            value["problem"] = str(refusal)
        value["sample"] = _count(feeds)
        value["holds_for"] = min(valid_until, time.monotonic() + HOLDS_S) - asked_at
        return value

    def _sessions(self, names: Sequence[str]) -> list[TheodoliteSession]:
        sessions = []
        for name in names:
            session = self._runtime.instruments.session(name)
            if not isinstance(session, TheodoliteSession):
                raise NotNow(f"{name} is a {session.kind}, which cannot follow a fiducial")
            if len(names) == 1 and session.driver.identity and not can(session, "distance"):
                raise NotNow(f"{name} measures no distances, so it needs a second instrument")
            sessions.append(session)
        return sessions

    def _feed(self, session: TheodoliteSession) -> Feed:
        if session.name not in self._feeds:
            self._feeds[session.name] = Feed(session, self._news, lambda: self._runtime.stopping)
        return self._feeds[session.name]

    async def _basis(self, component: str) -> _Basis:
        revisions = await current_revisions(self._runtime, _PATIENCE_S)
        basis = self._bases.get(component)
        if basis is None or basis.revisions != revisions:
            site = await gather_site(self._runtime, component)
            if len(self._bases) >= _KEPT_COMPONENTS:
                self._bases.clear()
            basis = self._bases[component] = _Basis(revisions, site, Adviser(site))
        return basis

    async def _height_mm(self, session: TheodoliteSession, wanted: WatchRequest) -> float:
        if wanted.target_height is not None:
            return wanted.target_height
        last, known = session.status()["last"], self._heights.get(session.name)
        if known is None or known[0] != last:
            pointings = await last_pointings(session, since=0)
            heights_mm = {target: each.target_height for target, each in pointings.items()}
            known = self._heights[session.name] = last, heights_mm
        return known[1].get(wanted.fiducial, 0.0)


def _no_value(start: WatchStart | None) -> WatchValue:
    return WatchValue(
        sample=0,
        holds_for=0.0,
        start=start,
        ended=False,
        problem=None,
        point=None,
        target_heights=[],
        turning=None,
        adjusters=[],
        withheld=[],
        warnings=[],
    )


def _count(feeds: Sequence[Feed]) -> int:
    return sum(feed.count for feed in feeds)


def _require_names(site: ComponentSite, wanted: WatchRequest) -> None:
    component = site.component
    if wanted.fiducial not in component.targets:
        raise NotFound(f"{component.name} has no fiducial {wanted.fiducial}")
    known = {adjuster.name for adjuster in component.adjuster}
    for name in filter(None, [wanted.turning, *wanted.travels]):
        if name not in known:
            raise NotFound(f"{component.name} has no adjuster {name}")


def _end(
    component: str, sessions: Sequence[TheodoliteSession], then: WatchStart, now: WatchStart
) -> str | None:
    """Why the watch is over."""
    if then["stations"] != now["stations"]:
        return f"a new set-up has begun: the watch was from {' and '.join(then['stations'])}"
    if then["moves"] != now["moves"]:
        return f"{component} has been declared moved, and is to be measured again"
    for session in sessions:
        if isinstance(session, TrackerSession) and session.may_have_another_zero:
            return f"{session.name} has lost or renewed its initialisation: sight the control again"
    return None


def _sightlines(
    site: ComponentSite, wanted: WatchRequest, heights_mm: Sequence[float]
) -> list[Sightline]:
    lines = [
        site.sightline(instrument, wanted.fiducial, height_mm)
        for instrument, height_mm in zip(wanted.instruments, heights_mm, strict=True)
    ]
    if doubts := dict.fromkeys(doubt for line in lines for doubt in line.station["doubts"]):
        raise Unwatchable("; ".join(doubts))
    return lines


def _samples(feeds: Sequence[Feed]) -> list[Sample]:
    """Two instruments read angles alone, which is quicker and needs no reflector."""
    for feed in feeds:
        feed.renew(distance=len(feeds) == 1)
    newest = [feed.newest() for feed in feeds]
    if causes := [each for each in newest if isinstance(each, str)]:
        raise Unwatchable("; ".join(causes))
    return [each for each in newest if isinstance(each, Sample)]


def _add_point(
    value: WatchValue,
    basis: _Basis,
    wanted: WatchRequest,
    sessions: Sequence[TheodoliteSession],
    lines: Sequence[Sightline],
    samples: Sequence[Sample],
) -> None:
    rays: dict[str, Ray] = {}
    for session, line, sample in zip(sessions, lines, samples, strict=True):
        seen, errors = sample.seen, axis_errors_of(session.calibration)
        value["warnings"] += [*line.station["warnings"], *_cautions(line, seen.warnings)]
        _require_air_correction(session, line, seen.slope_mm)
        rays[session.name] = line.ray(seen.hz_rad, seen.zenith_rad, seen.slope_mm, errors)
    located = locate(basis.site, wanted.fiducial, rays)
    value["point"] = watched_point(basis.site, wanted.fiducial, located, len(rays))
    advice = basis.adviser.advise(wanted.fiducial, located, wanted.turning, wanted.travels)
    value["turning"], value["adjusters"] = advice.turning, advice.adjusters
    value["withheld"] = advice.withheld
    if not advice.withheld:
        value["warnings"] = list(dict.fromkeys([*value["warnings"], *basis.site.now["warnings"]]))


def _require_air_correction(
    session: TheodoliteSession, line: Sightline, slope_mm: float | None
) -> None:
    is_corrected_here = isinstance(session.settings, StatesAir) and session.settings.air
    if slope_mm and is_corrected_here and line.station["air_factor"] is None:
        raise Unwatchable(
            f"the air's correction is not known at {session.station}: measure one distance first"
        )


def _cautions(line: Sightline, warnings: Sequence[str]) -> list[str]:
    """An instrument's warnings count as in a pointing: what would withhold a verdict refuses."""
    station, cautions = line.station["station"], []
    levelled = [station] if line.station["levelled"] else []
    for warning in warnings:
        row = Pointing(station, "", None, None, warnings=(warning,))
        for doubt in reading_doubts([row], levelled):
            cautions.append(f"{line.station['instrument']}: {warning}")
            if doubt.withholds:
                raise Unwatchable(cautions[-1])
    return cautions
