"""A digital level at work: its set-up, its next target and its staff readings."""

from daq.acquisition.logbook import Logbook
from daq.acquisition.recent import edited
from daq.acquisition.refusals import NotNow
from daq.acquisition.requests import Measure
from daq.acquisition.session import InstrumentSession
from daq.acquisition.status import InstrumentStatus
from daq.drivers.interfaces import Event
from daq.drivers.level import Level, LevelReading, LineEvent
from daq.drivers.settings import InstrumentSettings
from daq.job.records import EditRecord, Record, SetupRecord, StaffRecord
from daq.protocols import staff
from daq.protocols.staff import Boundary, StaffSight


class LevelSession(InstrumentSession):
    kind = "level"
    driver_type = Level
    needs_target = True
    driver: Level

    def __init__(self, settings: InstrumentSettings, driver: Level, logbook: Logbook) -> None:
        super().__init__(settings, driver, logbook)
        self.station = self._first_station = settings.station or settings.name
        self._readings: list[StaffRecord] = []  # Those of this set-up that count.
        self._turning_point: str | None = None  # The foresight of the set-up before.
        self._boundary: Boundary | None = None  # By which the level has ended this set-up.

    def status(self) -> InstrumentStatus:
        status = super().status()
        status["station"] = self.station
        return status

    def apply(self, record: Record) -> None:
        super().apply(record)
        match record:
            case StaffRecord():
                self.targets.tick_off(record.target)
                self._readings.append(record)
            case SetupRecord():
                self.station, self._turning_point = record.station, self._foresight()
                self._readings, self._boundary = [], None
            case EditRecord(of_job=None):
                standing = edited(self._readings, record)
                self._readings = [each for each in standing if isinstance(each, StaffRecord)]

    async def resume(self) -> None:
        if not self.logbook.setups_of(self.name):
            await self._record_setup(self._spare_station())

    async def measure(self, wanted: Measure) -> StaffRecord:
        """Read the staff, by default on the next target."""
        async with self.turn:
            target = wanted.target or self.targets.next
            if target is None:
                raise NotNow(f"{self.name} has no next target: name one, or load a target list")
            record = self._staff_record(target, await self.driver.take_reading())
            return await self.record(record.adding(target_height=wanted.target_height))

    async def take_pushed(self, reading: Event) -> None:
        if isinstance(reading, LineEvent):
            roles = [each.role for each in self._readings]
            ends = roles and staff.ends_setup(reading.boundary, roles)
            if ends and self._boundary is not Boundary.LINE:
                self._boundary = reading.boundary
            return
        assert isinstance(reading, LevelReading)
        async with self.logbook.amending:
            if self._was_carried(reading.sight):
                await self._record_setup(self._spare_station())
            await self.record(self._staff_record(self._name_for(reading.sight), reading))

    async def set_up(self, station: str) -> SetupRecord:
        """Begin a new set-up. The last one's foresight is next, as its backsight."""
        async with self.turn, self.logbook.amending:
            if self.logbook.has_station(station):
                raise NotNow(
                    f"{self.name} cannot set up as {station}: this job already has that station, "
                    "and a level never stands twice at one height. Give the set-up a new name"
                )
            targets = list(dict.fromkeys(each.target for each in self._readings))
            setup = await self._record_setup(station)
            if targets:
                await self.make_next(self._turning_point or targets[-1])
            return setup

    def _was_carried(self, sight: StaffSight) -> bool:
        if self._boundary is Boundary.LINE or (self._boundary and sight.role in ("back", "fore")):
            return True
        return staff.begins_setup(sight, [(each.role, each.point_id) for each in self._readings])

    def _name_for(self, sight: StaffSight) -> str:
        """In its own line program the level knows the point; otherwise the target list leads."""
        unnamed = f"unnamed-{self.name}-{self.journal.head + 1}"
        if sight.role not in ("back", "fore"):
            return self.targets.next or sight.point_id or unnamed
        if sight.point_id and not staff.is_placeholder(sight.point_id):
            return sight.point_id
        if sight.role == "fore":
            return staff.turning_point(self.station)
        return self._turning_point or f"start of {self.station}"

    def _foresight(self) -> str | None:
        """Where the level's line goes on from, if it does."""
        foresights = [each.target for each in self._readings if each.role == "fore"]
        return foresights[-1] if foresights and self._boundary is not Boundary.LINE else None

    def _staff_record(self, target: str, reading: LevelReading) -> StaffRecord:
        record = StaffRecord(
            instrument=self.name,
            station=self.station,
            target=target,
            reading=reading.sight.reading_mm,
            distance=reading.sight.distance_mm,
            curvature_corrected=reading.curvature_corrected,
            warnings=reading.warnings,
        )
        return record.adding(role=reading.sight.role, point_id=reading.sight.point_id)

    def _spare_station(self) -> str:
        first = self._first_station
        return self.logbook.spare_station(first) if self.logbook.has_station(first) else first

    async def _record_setup(self, station: str) -> SetupRecord:
        record = await self.record(SetupRecord(instrument=self.name, station=station))
        self.logbook.setups.append(record)
        return record
