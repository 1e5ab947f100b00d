"""VISA resources as a plain byte pipe.

A VISA read that times out drops what it had received, which turns `+12.5` into `.5`. So bytes
are fetched singly, and the framing is ours.
"""

import contextlib
import threading

import pyvisa
from pyvisa.constants import (
    ControlFlow,
    LineState,
    Parity,
    ResourceAttribute,
    SerialTermination,
    StatusCode,
    StopBits,
)
from pyvisa.resources import MessageBasedResource, SerialInstrument

from daq.drivers.transports.base import LineSettings
from daq.drivers.transports.serial_line import applying, locked
from daq.drivers.transports.threaded import ThreadedTransport

_POLL_MS = 10  # A write, such as a stop, waits this long for the thread at most.
_WRITE_TIMEOUT_MS = 5000
_MAX_CHUNK_BYTES = 4096
_PARITIES = {"N": Parity.none, "E": Parity.even, "O": Parity.odd, "M": Parity.mark}
_STOP_BITS = {1: StopBits.one, 1.5: StopBits.one_and_a_half, 2: StopBits.two}
_MANAGER_LOCK = threading.Lock()  # The manager is one shared object, built without locking.


class VisaTransport(ThreadedTransport):
    def __init__(self, address: str, line: LineSettings, library: str) -> None:
        super().__init__(duplex=False)
        self._address = address
        self._line = line
        self._library = library
        self._opened: MessageBasedResource | None = None
        self._held = contextlib.ExitStack()

    @property
    def _resource(self) -> MessageBasedResource:
        if self._opened is None:
            raise ConnectionError("the resource is closed")
        return self._opened

    def _open(self) -> None:
        with _MANAGER_LOCK:
            manager = pyvisa.ResourceManager(self._library)
        device = _serial_device(self._address)
        # Before the port is opened, since that resets its line settings and empties its buffer.
        self._held.enter_context(locked(device))
        resource = manager.open_resource(self._address)
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise OSError("this kind of VISA resource carries no messages")
        self._opened = resource
        resource.timeout = _POLL_MS
        if isinstance(resource, SerialInstrument):
            line = self._line.for_device(device)
            with applying(line):
                _configure(resource, line)

    def _poll(self) -> bytes:
        chunk = bytearray()
        try:
            while len(chunk) < _MAX_CHUNK_BYTES and not chunk.endswith(b"\n"):
                chunk += self._resource.read_bytes(1)
        except Exception as error:
            timed_out = getattr(error, "error_code", None) == StatusCode.error_timeout
            if not (timed_out or chunk):  # A broken link fails again, after these bytes are in.
                raise
        return bytes(chunk)

    def _write(self, data: bytes) -> None:
        self._resource.timeout = _WRITE_TIMEOUT_MS
        self._resource.write_raw(data)
        self._resource.timeout = _POLL_MS

    def _close(self) -> None:
        with self._held:
            if self._opened is not None:
                self._opened.close()


def _serial_device(address: str) -> str:
    """The port that a serial resource names; empty for any other kind."""
    interface = address.partition("::")[0]
    return interface[4:] if interface.upper().startswith("ASRL") else ""


def _configure(port: SerialInstrument, line: LineSettings) -> None:
    port.baud_rate = line.baudrate
    port.data_bits = line.bytesize
    port.parity = _PARITIES.get(line.parity, Parity.space)
    port.stop_bits = _STOP_BITS[line.stopbits]
    port.end_input = SerialTermination.none
    port.flow_control = ControlFlow(
        line.xonxoff * ControlFlow.xon_xoff
        | line.rtscts * ControlFlow.rts_cts
        | line.dsrdtr * ControlFlow.dtr_dsr
    )
    pins = {ResourceAttribute.asrl_dtr_state: line.dtr, ResourceAttribute.asrl_rts_state: line.rts}
    for pin, level in pins.items():
        if level is not None:
            try:
                port.set_visa_attribute(pin, LineState(level))
            except NotImplementedError:
                raise OSError("this VISA library cannot set dtr or rts; name the port") from None
