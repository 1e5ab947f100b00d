"""A driver under test, seen alike whatever its kind of instrument."""

import asyncio
from collections.abc import Callable

from daq.drivers.base import LinkedDriver
from daq.drivers.interfaces import Cmm, Event, Hit, Measurement, Sighting, Theodolite
from daq.drivers.registry import create_driver
from daq.drivers.settings import InstrumentSettings
from daq.drivers.transports import Transport


class Broken(Exception):
    """The driver or the instrument did not keep the contract."""


class Skipped(Exception):
    """The check does not apply."""


class Rig:
    def __init__(self, settings: InstrumentSettings) -> None:
        self.settings = settings
        self.driver = create_driver(settings)
        self.events: list[Event] = []
        self.first: Measurement | None = None
        self._abandon: asyncio.Task[Measurement] | None = None
        assert isinstance(self.driver, LinkedDriver)
        make = self.driver.make_transport
        self.driver.make_transport = lambda: _Tap(make(), self._on_write)

    async def store(self, event: Event) -> None:
        self.events.append(event)

    async def read(self) -> Measurement:
        return await self.driver.take_reading()

    async def abandon_a_reading(self) -> None:
        """Give up just as the request has gone out, so that its answer is sure to come late."""
        task = self._abandon = asyncio.create_task(self.read())
        await asyncio.gather(task, return_exceptions=True)

    async def go_to(self, place: Measurement) -> None:
        if isinstance(self.driver, Theodolite) and isinstance(place, Sighting):
            await self.driver.turn_to(place.hz_rad, place.zenith_rad)
        elif isinstance(self.driver, Cmm) and isinstance(place, Hit):
            await self.driver.move_to(place.xyz_mm)
        else:
            raise Skipped("the self-test moves only theodolites and CMMs")

    def reference(self) -> Measurement:
        if self.first is None:
            raise Skipped("needs a first reading")
        return self.first

    def pushed(self) -> list[Measurement]:
        return [event for event in self.events if isinstance(event, Measurement)]

    def require(self, capability: str) -> None:
        if not (self.driver.identity and capability in self.driver.identity.capabilities):
            raise Skipped(f"it does not report the capability {capability!r}")

    def _on_write(self) -> None:
        if (task := asyncio.current_task()) and task is self._abandon:
            task.cancel()


class _Tap(Transport):
    def __init__(self, inner: Transport, on_write: Callable[[], None]) -> None:
        self._inner, self._on_write = inner, on_write

    async def open(self) -> None:
        await self._inner.open()

    async def read(self) -> bytes:
        return await self._inner.read()

    async def write(self, data: bytes) -> None:
        await self._inner.write(data)
        self._on_write()

    async def close(self) -> None:
        await self._inner.close()
