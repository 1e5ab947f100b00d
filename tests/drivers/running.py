"""A driver on a real port."""

import asyncio
import contextlib

from daq.drivers.registry import create_driver
from daq.drivers.settings import InstrumentSettings
from tests.drivers.conversation import until


@contextlib.asynccontextmanager
async def running(protocol, address, *, connects=True, **settings):
    """Yields the driver, and the list that its events go to."""
    events = []

    async def store(event):
        events.append(event)

    settings = InstrumentSettings(name="T1", protocol=protocol, address=address, **settings)
    driver = create_driver(settings)
    task = asyncio.create_task(driver.run(store))
    try:
        await until(lambda: driver.connected or not connects)
        yield driver, events
    finally:
        task.cancel()
        await asyncio.wait([task])
