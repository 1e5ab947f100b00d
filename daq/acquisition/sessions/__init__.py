"""One module for each kind of instrument. They are found by themselves."""

import importlib
import pkgutil

from daq.acquisition.logbook import Logbook
from daq.acquisition.session import InstrumentSession
from daq.drivers.registry import create_driver
from daq.drivers.settings import InstrumentSettings


def create_session(settings: InstrumentSettings, logbook: Logbook) -> InstrumentSession:
    """The session whose `driver_type` fits the protocol's driver most closely."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    driver = create_driver(settings)
    sessions = InstrumentSession.by_driver_type
    closest = next(each for each in type(driver).__mro__ if each in sessions)
    return sessions[closest](settings, driver, logbook)
