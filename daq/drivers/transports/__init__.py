"""Serial ports, TCP sockets and VISA resources behind one asynchronous byte pipe."""

from daq.drivers.transports.address import check_address, create_transport, has_line_settings
from daq.drivers.transports.base import LineSettings, LineSettingsRefused, Transport

__all__ = [
    "LineSettings",
    "LineSettingsRefused",
    "Transport",
    "check_address",
    "create_transport",
    "has_line_settings",
]
