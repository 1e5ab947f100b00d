"""From an instrument's settings to its driver."""

from daq.drivers.discovery import driver_module
from daq.drivers.interfaces import Driver
from daq.drivers.settings import InstrumentSettings


def create_driver(settings: InstrumentSettings) -> Driver:
    """Build the driver. Nothing is opened until its `run` is awaited."""
    driver: Driver = driver_module(settings.protocol).create(settings)
    return driver
