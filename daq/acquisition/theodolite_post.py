"""A theodolite at work: its set-up, its next target and its pointings."""

from collections.abc import Awaitable, Callable
from dataclasses import replace

from daq.acquisition.agenda import Agenda
from daq.acquisition.post import NotNow, Post
from daq.drivers.interfaces import Hit, Identity, Sighting, Theodolite
from daq.drivers.settings import InstrumentSettings
from daq.job import contents
from daq.journal.journal import Journal
from daq.jsontext import Document
from daq.network.doubts import NAMED_OUT_OF_TURN


class TheodolitePost(Post):
    kind = "theodolite"
    driver: Theodolite

    def __init__(
        self,
        settings: InstrumentSettings,
        journal: Journal,
        driver: Theodolite,
        keep_units_apart: Callable[["TheodolitePost"], Awaitable[None]],
    ) -> None:
        super().__init__(settings, journal)
        self.driver = driver
        self._keep_units_apart = keep_units_apart
        self.read_by = ""  # The serial number of the unit that last read at this set-up.
        self.station = settings.station or settings.name
        self.sighting: str | None = None  # The target of the measurement under way.
        self.set_up_at = 0  # The seq from which pointings belong to `station`.
        self._calibration: Document = {}

    @property
    def calibration(self) -> Document:
        """The applied axis errors; none once another unit has taken this one's name."""
        return self._calibration if self._calibration.get("serial") == self.serial else {}

    @property
    def other_unit(self) -> str | None:
        """The serial number on the link, if another unit's circle has read this set-up so far."""
        both_known = self.serial and self.read_by
        return self.serial if both_known and self.serial != self.read_by else None

    async def measure(
        self, target: str | None = None, *, distance: bool = False, extra: Document | None = None
    ) -> Document:
        """Read and record a pointing, by default to the next target. `extra` joins the record."""
        async with self.turn:
            if request := await self.admit(target):
                target, extra = request.name, (extra or {}) | request.tag
                distance |= request.distance
            target = target or self.agenda.next
            if target is None:
                raise NotNow(f"{self.name} has no next target: name one, or load a target list")
            if target == self.station:
                raise NotNow(f"{self.name} stands at {target} and cannot point at it")
            return await self.record_pointing(target, await self.sight(target, distance), extra)

    async def sight(self, target: str, distance: bool) -> Sighting:
        """Read the instrument, and record nothing."""
        self.sighting = target
        try:
            return await self.driver.measure(distance=distance)
        finally:
            self.sighting = None

    async def record_pointing(
        self, target: str, seen: Sighting, extra: Document | None = None
    ) -> Document:
        if self.driver.identity:  # The journal may have been full when the unit named itself.
            await self._record_identity(self.driver.identity)
        content = contents.pointing(self.name, self.station, target, seen)
        return (await self.record(content | (extra or {})))[0]

    async def take_pushed(self, reading: Sighting | Hit) -> None:
        assert isinstance(reading, Sighting)
        request = await self.request()
        if request and request.name:
            await self.record_pointing(request.name, reading, request.tag)
            return
        expected, typed = None if self.running else self.agenda.next, reading.point_id
        target = expected or typed or f"unnamed-{self.name}-{self.journal.head + 1}"
        if expected and typed and typed != expected and typed in self.agenda.names:
            # The observer may have skipped ahead, or the instrument may just be counting.
            doubt = f"named {typed} {NAMED_OUT_OF_TURN} {expected} was next"
            target, reading = typed, replace(reading, warnings=(*reading.warnings, doubt))
        await self.record_pointing(target, reading)

    def apply(self, record: Document) -> None:
        super().apply(record)
        if record["kind"] == "pointing" and not record.get("test"):
            self.agenda.tick_off(record["target"])
            self.read_by = self.serial or self.read_by
        elif record["kind"] == "calibration":
            self._calibration = record | {"serial": self.serial}
        elif record["kind"] == "setup":
            self.station, self.set_up_at = record["station"], record.get("since") or record["seq"]
            self.read_by = self.serial if record.get("since") else ""
            if not record.get("since"):
                self.agenda = Agenda(self.agenda.names)

    async def _record_identity(self, identity: Identity) -> None:
        await super()._record_identity(identity)
        await self._keep_units_apart(self)

    def status(self) -> Document:
        return super().status() | {"station": self.station, "sighting": self.sighting}
