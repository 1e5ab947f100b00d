"""The serial ports of this computer."""

import os
from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports

_LASTING_NAMES = Path("/dev/serial/by-id")


@dataclass(frozen=True, slots=True)
class Port:
    address: str
    description: str
    lasting_address: str | None  # Survives replugging, after which ttyUSB0 may be ttyUSB1.
    accessible: bool


def find_ports() -> list[Port]:
    """List them without opening any."""
    lasting = {str(link.resolve()): str(link) for link in _LASTING_NAMES.glob("*")}
    return [
        Port(
            port.device,
            "" if port.description == "n/a" else port.description,
            lasting.get(port.device),
            os.name == "nt" or os.access(port.device, os.R_OK | os.W_OK),
        )
        for port in sorted(list_ports.comports())
    ]
