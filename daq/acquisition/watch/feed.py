"""An instrument's newest reading, for as long as somebody keeps asking for it."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.changes import Changes
from daq.drivers.interfaces import InstrumentError, Sighting
from daq.drivers.tracker import LostBeam, Tracker

log = logging.getLogger(__name__)

HOLDS_S = 0.45  # Leaves a display time to turn grey within half a second.
LEASE_S = 2.0  # The instrument is left alone this long after the last request.

_PERIOD_S = 0.1
_RETRY_S = 0.5


@dataclass(frozen=True, slots=True)
class Sample:
    seen: Sighting
    station: str
    overdue_at: float  # By the monotonic clock.


class Feed:
    """It keeps one reading and queues none, so nobody waits for a slow client."""

    def __init__(
        self, session: TheodoliteSession, changes: Changes, is_stopping: Callable[[], bool]
    ) -> None:
        self.count = 0  # Of its news, good or bad.
        self._session, self._changes, self._is_stopping = session, changes, is_stopping
        self._newest: Sample | str = ""
        self._leased_until = self._distances_until = 0.0
        self._task: asyncio.Task[None] | None = None

    def renew(self, *, distance: bool) -> None:
        self._leased_until = time.monotonic() + LEASE_S
        if distance:
            self._distances_until = self._leased_until
        if self._task is None or self._task.done():
            self._newest = f"waiting for {self._session.name}"
            self._task = asyncio.create_task(self._run(), name=f"watching {self._session.name}")

    def newest(self) -> Sample | str:
        """The reading, or else why there is no current one."""
        session, newest = self._session, self._newest
        if not session.driver.connected:
            return f"{session.name} is not connected"
        if session.running:
            return f"{session.name} is busy with its {session.running.name} procedure"
        if isinstance(newest, str):
            return newest
        if newest.station != session.station or time.monotonic() > newest.overdue_at:
            return f"{session.name} is {'measuring' if session.turn.locked() else 'silent'}"
        return newest

    def _is_wanted(self) -> bool:
        return time.monotonic() < self._leased_until and not self._is_stopping()

    async def _run(self) -> None:
        driver = self._session.driver
        try:
            await (self._follow(driver) if isinstance(driver, Tracker) else self._poll())
        except Exception:  # The next request begins anew.
            log.exception("watching %s failed", driver.name)
        self._newest = f"waiting for {driver.name}"

    async def _follow(self, tracker: Tracker) -> None:
        """The lease is timed apart from the positions, since none come while the beam is lost."""
        async with asyncio.TaskGroup() as tasks:
            listening = tasks.create_task(self._listen(tracker))
            while self._is_wanted():
                await asyncio.sleep(_PERIOD_S)
            listening.cancel()

    async def _listen(self, tracker: Tracker) -> None:
        async with contextlib.aclosing(tracker.positions()) as positions:
            async for seen in positions:
                if isinstance(seen, LostBeam):
                    self._tell(f"{tracker.name}: {seen.cause}")
                else:
                    self._tell(Sample(seen, self._session.station, time.monotonic() + HOLDS_S))

    async def _poll(self) -> None:
        """A reading is never broken off, and none is begun while a pointing is being taken."""
        session = self._session
        quickest_s: dict[bool, float] = {}  # How long a reading takes, with a distance and without.
        while self._is_wanted():
            began, station = time.monotonic(), session.station
            distance = began < self._distances_until
            if session.turn.locked() or session.running:
                await asyncio.sleep(_PERIOD_S)
                continue
            try:
                seen = await session.driver.measure(distance=distance)
            except InstrumentError as error:
                self._tell(str(error))
                await asyncio.sleep(_RETRY_S)
                continue
            took_s = time.monotonic() - began
            usual_s = quickest_s[distance] = min(took_s, quickest_s.get(distance, took_s))
            # A slow instrument is silent only once its next reading is due. A reply that was held
            # up tells of an earlier moment, so the time counts from when it should have come.
            answered_at = began + usual_s
            next_due_at = answered_at + max(usual_s - _PERIOD_S, 0.0)
            self._tell(Sample(seen, station, next_due_at + HOLDS_S))
            await asyncio.sleep(max(_PERIOD_S - took_s, 0.0))

    def _tell(self, news: Sample | str) -> None:
        self._newest = news
        self.count += 1
        self._changes.announce()
