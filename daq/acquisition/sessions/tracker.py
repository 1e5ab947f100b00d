"""A laser tracker at work: a theodolite whose every pointing has a precise distance."""

from daq.acquisition.logbook import Logbook
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.drivers.interfaces import Sighting
from daq.drivers.settings import InstrumentSettings
from daq.drivers.tracker import Tracker
from daq.job import tracker_contents
from daq.job.records import PointingRecord, Record, SetupRecord, TrackRecord


class TrackerSession(TheodoliteSession):
    kind = "tracker"
    driver_type = Tracker
    driver: Tracker

    def __init__(self, settings: InstrumentSettings, driver: Tracker, logbook: Logbook) -> None:
        super().__init__(settings, driver, logbook)
        self._initialisations = 0  # The driver's count at the last pointing of this set-up.
        self._has_pointings = False

    @property
    def may_have_another_zero(self) -> bool:
        """Whether it has lost or renewed its initialisation since this set-up's pointings."""
        return self._has_pointings and self.driver.initialisations != self._initialisations

    def apply(self, record: Record) -> None:
        super().apply(record)
        if isinstance(record, PointingRecord):
            self._has_pointings = True
        elif isinstance(record, SetupRecord):
            self._has_pointings = bool(record.since)

    async def sight(self, target: str, distance: bool) -> Sighting:
        try:
            return await super().sight(target, distance=True)
        finally:
            await self._follow_initialisation()

    async def initialise(self) -> None:
        async with self.turn:
            self.require_free()
            try:
                await self.driver.initialise()
            finally:
                await self._follow_initialisation()

    async def track(self, name: str | None, interval_s: float, count: int) -> TrackRecord:
        """Measure continuously, and return the record once it is on disk."""
        async with self.turn:
            self.require_free()
            track = await self.driver.measure_continuously(interval_s, count)
            await self._follow_initialisation()
            return await self.record(tracker_contents.track(self.name, self.station, name, track))

    async def _follow_initialisation(self) -> None:
        """The zero of an AT40x's circle is not tied to its base, so one set-up cannot span two."""
        count = self.driver.initialisations
        if self.may_have_another_zero:
            async with self.logbook.amending:
                await self._set_up_anew()
        self._initialisations = count

    async def _set_up_anew(self) -> None:
        former = self.logbook.setups_of(self.name)[-1]
        setup = SetupRecord(instrument=self.name, station=self.logbook.spare_station(self.station))
        await self._record_setup(
            setup.adding(levelled=former.levelled, instrument_height=former.instrument_height)
        )
        await self.notify(
            "the tracker has lost or renewed its initialisation, and its circle may have another "
            f"zero. So {former.station} has ended and the set-up {setup.station} has begun: "
            "sight the control again",
            fault=True,
        )
