"""From a protocol's name to its driver. A module is imported only when a job uses it."""

import importlib
from typing import TYPE_CHECKING, Protocol, cast

from daq.drivers.interfaces import Driver

if TYPE_CHECKING:
    from daq.drivers.settings import DriverOptions, InstrumentSettings

PROTOCOLS = ("geocom", "gsi", "sokkia", "topcon", "ipp", "heidenhain", "microscribe", "line")


class DriverModule(Protocol):
    """What `daq.drivers.<protocol>` offers."""

    Options: "type[DriverOptions]"

    def create(self, settings: "InstrumentSettings") -> Driver: ...


def driver_module(protocol: str) -> DriverModule:
    if protocol not in PROTOCOLS:
        raise ValueError(f"unknown protocol {protocol!r}; use one of {', '.join(PROTOCOLS)}")
    return cast(DriverModule, importlib.import_module(f"daq.drivers.{protocol}"))


def create_driver(settings: "InstrumentSettings") -> Driver:
    """Build the driver. Nothing is opened until its `run` is awaited."""
    return driver_module(settings.protocol).create(settings)
