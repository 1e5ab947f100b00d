"""Serial ports and pyserial's URLs, such as rfc2217://."""

import contextlib

import serial

from daq.drivers.transports.base import LineSettings
from daq.drivers.transports.serial_line import applying
from daq.drivers.transports.threaded import ThreadedTransport

_POLL_S = 0.05
_WRITE_TIMEOUT_S = 5.0


class SerialTransport(ThreadedTransport):
    def __init__(self, address: str, line: LineSettings) -> None:
        super().__init__(duplex=True)
        self._address = address
        self._line = line
        self._port = serial.Serial()

    def _open(self) -> None:
        line = self._line.for_device(self._address)
        self._port = port = serial.serial_for_url(self._address, do_not_open=True)
        port.baudrate, port.bytesize = line.baudrate, line.bytesize
        port.parity, port.stopbits = line.parity, line.stopbits
        port.xonxoff, port.rtscts, port.dsrdtr = line.xonxoff, line.rtscts, line.dsrdtr
        port.timeout = _POLL_S
        port.exclusive = True  # A second reader would steal bytes.
        if not self._address.lower().startswith("rfc2217:"):  # That kind refuses one.
            port.write_timeout = _WRITE_TIMEOUT_S
        if line.dtr is not None:
            port.dtr = line.dtr
        if line.rts is not None:
            port.rts = line.rts
        with applying(line):
            port.open()

    def _poll(self) -> bytes:
        chunk = self._port.read(1)
        if chunk:
            with contextlib.suppress(OSError):  # It fails again, once this byte is in.
                chunk += self._port.read(self._port.in_waiting)
        return chunk

    def _write(self, data: bytes) -> None:
        self._port.write(data)

    def _close(self) -> None:
        self._port.close()
