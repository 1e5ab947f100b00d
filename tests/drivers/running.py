"""A driver on a real port."""

import asyncio
import contextlib

from daq.drivers.registry import create_driver
from daq.drivers.settings import InstrumentSettings
from tests.drivers.conversation import until


class Events(list):
    async def store(self, event):
        self.append(event)

    def of(self, kind):
        return [event for event in self if isinstance(event, kind)]

    async def wait_for(self, kind, count=1):
        await until(lambda: len(self.of(kind)) >= count)
        return self.of(kind)


@contextlib.asynccontextmanager
async def running(protocol, address, *, connects=True, **settings):
    """Yields the driver, and the list that its events go to."""
    events = Events()
    settings = InstrumentSettings(name="T1", protocol=protocol, address=address, **settings)
    driver = create_driver(settings)
    task = asyncio.create_task(driver.run(events.store))
    try:
        await until(lambda: driver.connected or not connects)
        yield driver, events
    finally:
        task.cancel()
        await asyncio.wait([task])
