"""Choosing the transport that an address names."""

from urllib.parse import urlsplit

from daq.drivers.transports.base import LineSettings, Transport
from daq.drivers.transports.tcp import TcpTransport

_TCP_SCHEMES = ("socket", "tcp")
_SERIAL_SCHEMES = ("rfc2217", "hwgrep", "loop", "spy", "alt", "cp2110")


def check_address(address: str) -> None:
    """Raise `ValueError` if the address can never be opened, whatever is plugged in."""
    if not address.strip() or not address.isprintable():
        raise ValueError("give a port such as /dev/ttyUSB0, COM3 or socket://host:port")
    scheme = _scheme(address)
    if scheme in (*_TCP_SCHEMES, "rfc2217"):
        _host_and_port(address)
    elif scheme and scheme not in _SERIAL_SCHEMES:
        raise ValueError(f"unknown kind of address {scheme}://; use socket:// or rfc2217://")


def has_line_settings(address: str) -> bool:
    """Whether baud rate and parity mean anything at this address."""
    if _is_visa(address):
        return address.upper().startswith("ASRL")
    return _scheme(address) not in _TCP_SCHEMES


def create_transport(address: str, line: LineSettings, visa_library: str = "@py") -> Transport:
    if _scheme(address) in _TCP_SCHEMES:
        return TcpTransport(*_host_and_port(address))
    if _is_visa(address):
        from daq.drivers.transports.visa import VisaTransport  # pyvisa is slow to import.

        return VisaTransport(address, line, visa_library)
    from daq.drivers.transports.serial_port import SerialTransport

    return SerialTransport(address, line)


def _scheme(address: str) -> str:
    return address.partition("://")[0].lower() if "://" in address else ""


def _is_visa(address: str) -> bool:
    return "::" in address and not _scheme(address)  # An IPv6 host has "::" too.


def _host_and_port(address: str) -> tuple[str, int]:
    parts = urlsplit(address)
    if not parts.hostname or not parts.port:
        raise ValueError(f"{address} needs a host and a port, as in {parts.scheme}://host:4001")
    parts.hostname.encode("idna")  # Raises for a name that no resolver would take.
    return parts.hostname, parts.port
