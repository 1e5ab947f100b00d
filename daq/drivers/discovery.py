"""Finding a protocol's driver by its name. Only the driver that is asked for is imported.

The driver of the protocol NAME is the module or package `daq.drivers.NAME`. It offers `Options`,
the model of its `[instrument.options]` table, and `create(settings)`. For `daq doctor` it may
also offer a `FINGERPRINT`.
"""

import importlib
import pkgutil
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType


@dataclass(frozen=True, slots=True)
class Fingerprint:
    """How to recognise a protocol. Any instrument may get the request, so it must be harmless."""

    request: bytes
    answer: bytes  # A regular expression, which no echo of any protocol's request matches.
    order: int = 100  # Lower ones are sent first.
    # Set for a binary protocol, which cannot share a connection with others' requests. It is asked
    # only over TCP: alone on this port, and on any other last, in a connection of its own.
    tcp_port: int | None = None


def driver_module(protocol: str) -> ModuleType:
    if protocol not in _module_names() or not _is_driver(protocol):
        known = ", ".join(protocol_names())
        raise ValueError(f"unknown protocol {protocol!r}; use one of {known}")
    return _import(protocol)


def protocol_names() -> list[str]:
    """All that have a driver. This imports every one of them."""
    return [name for name in _module_names() if _is_driver(name)]


def _module_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]


def _is_driver(name: str) -> bool:
    return hasattr(_import(name), "create")


def _import(name: str) -> ModuleType:
    return importlib.import_module(f"daq.drivers.{name}")
