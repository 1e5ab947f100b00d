"""The instrument's end of a cable: a TCP port or a pseudo-terminal. Neither ever blocks."""

import os
import socket
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from simulators.errors import SimulatorError

_CHUNK_BYTES = 65536


class Port(ABC):
    address: str
    visa_address: str

    @property
    @abstractmethod
    def stream(self) -> int | None:
        """The descriptor that carries data, while anyone could be at the other end."""

    def watched(self) -> list[int]:
        return [] if self.stream is None else [self.stream]

    @abstractmethod
    def read(self) -> bytes: ...

    @abstractmethod
    def write(self, data: bytes) -> int:
        """Return how many bytes are gone."""

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def plug_in(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class TcpPort(Port):
    """Serves one client on the loopback interface; a new one displaces the old."""

    def __init__(self, number: int, on_client: Callable[[], None]) -> None:
        self._on_client = on_client
        self._client: socket.socket | None = None
        self._listener = _bound(number)
        self._number = self._listener.getsockname()[1]
        self.address = f"socket://127.0.0.1:{self._number}"
        self.visa_address = f"TCPIP::127.0.0.1::{self._number}::SOCKET"
        self.plug_in()

    @property
    def stream(self) -> int | None:
        return self._client.fileno() if self._client else None

    def watched(self) -> list[int]:
        return [self._listener.fileno(), *super().watched()]

    def read(self) -> bytes:
        self._accept()
        try:
            if self._client and (chunk := self._client.recv(_CHUNK_BYTES)):
                return chunk
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self._hang_up()
        return b""

    def write(self, data: bytes) -> int:
        try:
            return self._client.send(data) if self._client else len(data)
        except BlockingIOError:
            return 0
        except OSError:
            self._hang_up()
            return len(data)

    def unplug(self) -> None:
        self.close()
        self._listener = _bound(self._number)  # Refuses callers, and keeps the number ours.

    def plug_in(self) -> None:
        self._listener.listen()

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _accept(self) -> None:
        with suppress(BlockingIOError, ConnectionError):
            client, _ = self._listener.accept()
            self._hang_up()
            self._client = client
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._on_client()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None


class PtyPort(Port):
    """A serial port. Unplugged, it falls silent, as when an RS-232 cable is pulled."""

    def __init__(self) -> None:
        self.address = self._open()
        self.visa_address = f"ASRL{self.address}::INSTR"

    @property
    def stream(self) -> int | None:
        return self._ends[0] if self._ends else None

    def read(self) -> bytes:
        try:
            return os.read(self._ends[0], _CHUNK_BYTES)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> int:
        try:
            return os.write(self._ends[0], data)
        except BlockingIOError:
            return 0

    def unplug(self) -> None:
        return

    def plug_in(self) -> None:
        while self.read():  # What was sent meanwhile never arrived.
            pass

    def close(self) -> None:
        while self._ends:
            os.close(self._ends.pop())

    def _open(self) -> str:
        if sys.platform == "win32":
            raise SimulatorError("Windows has no pseudo-terminals; use TCP")
        import tty

        # Holding the client's end open too lets clients come and go without a hang-up.
        self._ends = list(os.openpty())
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        return os.ttyname(self._ends[1])


class RemovablePtyPort(PtyPort):
    """A serial port that vanishes like a USB adapter. A link gives it a lasting name."""

    def __init__(self) -> None:
        self._link = Path(tempfile.mkdtemp(prefix="daq-simulator-")) / "tty"
        super().__init__()

    def unplug(self) -> None:
        self._link.unlink(missing_ok=True)
        super().close()

    def plug_in(self) -> None:
        self._open()

    def close(self) -> None:
        self.unplug()
        self._link.parent.rmdir()

    def _open(self) -> str:
        self._link.symlink_to(super()._open())
        return str(self._link)


def _bound(number: int) -> socket.socket:
    listener = socket.socket()
    if sys.platform != "win32":  # There the option would let two servers share the port.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind(("127.0.0.1", number))
    except (OSError, OverflowError) as error:
        listener.close()
        raise SimulatorError(f"cannot listen on port {number}: {error}") from None
    listener.setblocking(False)
    return listener
