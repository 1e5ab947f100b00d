"""A theodolite at work: its set-up, its next target and its pointings."""

import logging
from dataclasses import replace

from daq.acquisition.feature_series import FeatureSeries
from daq.acquisition.logbook import Logbook
from daq.acquisition.procedure import RunTag
from daq.acquisition.refusals import NotNow
from daq.acquisition.requests import Measure
from daq.acquisition.session import InstrumentSession
from daq.acquisition.status import InstrumentStatus
from daq.acquisition.target_list import TargetList
from daq.drivers.interfaces import Event, Identity, Sighting, Theodolite
from daq.drivers.settings import InstrumentSettings
from daq.formats.rows import NAMED_OUT_OF_TURN
from daq.job import contents
from daq.job.assumed_air import StatesAir
from daq.job.records import (
    CalibrationRecord,
    PointingRecord,
    Record,
    SelectRecord,
    SetupRecord,
)

log = logging.getLogger(__name__)


class TheodoliteSession(InstrumentSession):
    kind = "theodolite"
    driver_type = Theodolite
    needs_target = True
    driver: Theodolite

    def __init__(self, settings: InstrumentSettings, driver: Theodolite, logbook: Logbook) -> None:
        super().__init__(settings, driver, logbook)
        self.station = settings.station or settings.name
        self.sighting: str | None = None  # The target of the measurement under way.
        self.set_up_at = 0  # The seq from which pointings belong to `station`.
        self._read_by = ""  # The serial number of the unit that last read at this set-up.
        self._calibration: CalibrationRecord | None = None
        self._calibrated_serial = ""
        self._series = FeatureSeries()

    @property
    def calibration(self) -> CalibrationRecord | None:
        """The applied axis errors; none once another unit has taken this one's name."""
        return self._calibration if self._calibrated_serial == self.serial else None

    def status(self) -> InstrumentStatus:
        status = super().status()
        status["station"], status["sighting"] = self.station, self.sighting
        return status

    def apply(self, record: Record) -> None:
        super().apply(record)
        match record:
            case PointingRecord(test=False):
                self.targets.tick_off(record.target)
                self._read_by = self.serial or self._read_by
            case CalibrationRecord():
                self._calibration, self._calibrated_serial = record, self.serial
            case SetupRecord():
                self.station, self.set_up_at = record.station, record.since or record.seq
                self._read_by = self.serial if record.since else ""
                if not record.since:
                    self.targets = TargetList(self.targets.names)
        self._series.apply(record, self.station)
        if (feature := self._series.selected) and self._moves_series_on(record):
            self.targets.select(self._series.next(feature, self.station))

    def _moves_series_on(self, record: Record) -> bool:
        if isinstance(record, SelectRecord):
            return record.name == self._series.selected
        return isinstance(record, PointingRecord | SetupRecord)

    # Pointings.

    async def measure(self, wanted: Measure) -> PointingRecord:
        """Read and record a pointing, by default to the next target."""
        async with self.turn:
            request = await self.admit(wanted.target)
            target = (request.name if request else wanted.target) or self.targets.next
            if target is None:
                raise NotNow(f"{self.name} has no next target: name one, or load a target list")
            if request is None and self._series.knows(target):
                target = self._series.next(target, self.station)
            if self._series.knows(target.rpartition(f".{self.station}-")[0]):
                wanted = wanted.model_copy(update={"distance": True})  # No second ray will come.
            if target == self.station:
                raise NotNow(f"{self.name} stands at {target} and cannot point at it")
            seen = await self.sight(target, wanted.distance or bool(request and request.distance))
            return await self.record_pointing(target, seen, request.tag if request else {}, wanted)

    async def sight(self, target: str, distance: bool) -> Sighting:
        """Read the instrument, and record nothing."""
        self.sighting = target
        try:
            return await self.driver.measure(distance=distance)
        finally:
            self.sighting = None

    async def record_pointing(
        self, target: str, seen: Sighting, tag: RunTag, wanted: Measure | None = None
    ) -> PointingRecord:
        if self.driver.identity:  # The journal may have been full when the unit named itself.
            await self._record_identity(self.driver.identity)
        details = wanted.model_dump(exclude={"target", "distance"}) if wanted else {}
        pointing = contents.pointing(self.name, self.station, target, seen)
        if isinstance(self.settings, StatesAir) and pointing.distance is not None:
            # On each record, so that a later configuration cannot correct it a second time.
            pointing = pointing.adding(assumed_air=self.settings.air)
        return await self.record(pointing.adding(**tag).adding(**details))

    async def take_pushed(self, reading: Event) -> None:
        assert isinstance(reading, Sighting)
        request = await self.request()
        if request and request.name:
            await self.record_pointing(request.name, reading, request.tag)
            return
        expected, typed = None if self.running else self.targets.next, reading.point_id
        target = expected or typed or f"unnamed-{self.name}-{self.journal.head + 1}"
        if expected and typed and typed != expected and typed in self.targets.names:
            # The observer may have skipped ahead, or the instrument may just be counting.
            doubt = f"named {typed} {NAMED_OUT_OF_TURN} {expected} was next"
            target, reading = typed, replace(reading, warnings=(*reading.warnings, doubt))
        await self.record_pointing(target, reading, {})

    # Set-ups.

    async def set_up(
        self,
        station: str,
        *,
        levelled: bool | None = None,
        instrument_height: float | None = None,
        since: int | None = None,
    ) -> SetupRecord:
        """Begin a new set-up. `since` is the seq of the first pointing that belongs to it."""
        async with self.turn, self.logbook.amending:
            self.require_free()
            self._require_new(station)
            setup = SetupRecord(instrument=self.name, station=station)
            setup = setup.adding(
                levelled=levelled, instrument_height=instrument_height, since=since
            )
            return await self._record_setup(setup)

    async def resume(self) -> None:
        """The configured station speaks only when it has changed: a later set-up stands."""
        station = self.settings.station or self.name
        own = self.logbook.setups_of(self.name)
        last_configured = max((n for n, setup in enumerate(own) if setup.configured), default=0)
        if any(setup.station == station for setup in own[last_configured:]):
            return
        if station not in self.logbook.vacated_stations():
            self._require_new(station)
        await self._record_setup(
            SetupRecord(instrument=self.name, station=station, configured=True)
        )

    def _require_new(self, station: str) -> None:
        """Reusing a name would merge two tripods."""
        if self.logbook.has_station(station):
            raise NotNow(
                f"{self.name} cannot set up as {station}: this job already has that station, "
                "and a tripod never stands twice alike. Give the set-up a new name"
            )

    async def _record_setup(self, setup: SetupRecord) -> SetupRecord:
        record = await self.record(setup)
        self.logbook.setups.append(record)
        return record

    async def _record_identity(self, identity: Identity) -> None:
        await super()._record_identity(identity)
        if self._is_other_unit():
            async with self.logbook.amending:
                if self._is_other_unit():  # The crew may have set up anew while we waited.
                    await self._set_up_other_unit()

    def _is_other_unit(self) -> bool:
        return bool(self.serial and self._read_by) and self.serial != self._read_by

    async def _set_up_other_unit(self) -> None:
        station = self.logbook.spare_station(self.station)
        text = (
            f"the unit with serial number {self.serial} has taken the place of {self._read_by}, "
            f"and its circle has another zero. So {self.station} has ended and the set-up "
            f"{station} has begun: sight the control again"
        )
        log.warning("%s: %s", self.name, text)
        former = self.logbook.setups_of(self.name)[-1]
        setup = SetupRecord(instrument=self.name, station=station)
        await self._record_setup(setup.adding(levelled=former.levelled))
        await self.notify(text, fault=True)
