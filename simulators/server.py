"""The thread that carries a simulator's bytes over a port."""

import logging
import select
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from simulators.errors import SimulatorError
from simulators.faults import Piece
from simulators.ports import Port, PtyPort, RemovablePtyPort, TcpPort
from simulators.wire import WireSimulator

log = logging.getLogger(__name__)


class Server:
    """Other threads touch the simulator, or anything here, only inside `paused`."""

    def __init__(
        self,
        simulator: WireSimulator,
        shape: Callable[[bytes], list[Piece]],
        tcp: int | None,
        removable: bool,
    ) -> None:
        self.port: Port
        if tcp is not None or simulator.tcp_only or sys.platform == "win32":
            self.port = TcpPort(tcp or 0, self._start_afresh)
        else:
            self.port = RemovablePtyPort() if removable else PtyPort()
        self.plugged = True
        self._simulator, self._shape = simulator, shape
        self._pieces: deque[tuple[float, bytes]] = deque()  # Each with the time it is due.
        self._alarms: list[tuple[float, Callable[[], None]]] = []
        self._lock = threading.Lock()  # Held through select, where a port cannot be closed.
        self._turnstile = threading.Lock()  # Keeps the thread from taking the lock straight back.
        self._bell, self._button = socket.socketpair()
        self._button.setblocking(False)
        self._open = True
        self._started_s = time.monotonic()
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)
        self._thread.start()

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._turnstile:
            if not self._open:
                raise SimulatorError("the simulator has been closed")
            with suppress(BlockingIOError):
                self._button.send(b".")
            with self._lock:
                self._simulator.now_s = self._now_s()
                yield
                self._collect()

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        self._alarms.append((self._now_s() + seconds, action))
        self._alarms.sort(key=lambda alarm: alarm[0])

    def queue(self, pieces: list[Piece]) -> None:
        """A delayed piece holds up those behind it, as on any wire."""
        for pause_s, data in pieces if self.plugged else ():
            previous_s = self._pieces[-1][0] if self._pieces else 0.0
            self._pieces.append((max(previous_s, self._now_s()) + pause_s, data))

    def set_plugged(self, plugged: bool) -> None:
        if plugged != self.plugged:
            (self.port.plug_in if plugged else self.port.unplug)()
            self.plugged = plugged
            self._start_afresh()

    def close(self) -> None:
        if not self._open:
            return
        with self.paused():
            self._open = False
        self._thread.join()
        for each in (self.port, self._bell, self._button):
            each.close()

    def _now_s(self) -> float:
        return time.monotonic() - self._started_s

    def _start_afresh(self) -> None:
        self._pieces.clear()
        self._simulator.reset()

    def _serve(self) -> None:
        while True:
            with self._turnstile:
                if not self._open:
                    return
                self._lock.acquire()
            try:
                self._step()
                if self._bell.fileno() in select.select(*self._awaited())[0]:
                    self._bell.recv(4096)
            except SimulatorError as error:  # The instrument stays silent.
                log.warning("%s", error)
            finally:
                self._lock.release()

    def _step(self) -> None:
        now_s = self._simulator.now_s = self._now_s()
        while self._alarms and self._alarms[0][0] <= now_s:
            self._alarms.pop(0)[1]()
        if self.plugged and (chunk := self.port.read()):
            self._simulator.receive(chunk)
        if not self._pieces:  # A client that does not read holds the instrument back.
            self._simulator.advance(now_s)
        self._collect()
        self._flush()

    def _collect(self) -> None:
        for message in self._simulator.take():
            self.queue(self._shape(message))

    def _flush(self) -> None:
        while self._pieces and self._pieces[0][0] <= self._now_s():
            due_s, data = self._pieces.popleft()
            if rest := data[self.port.write(data) :]:
                self._pieces.appendleft((due_s, rest))
                return

    def _awaited(self) -> tuple[list[int], list[int], list[int], float | None]:
        now_s = self._now_s()
        reading = [self._bell.fileno(), *(self.port.watched() if self.plugged else [])]
        writing = []
        due = [due_s for due_s, _ in self._alarms[:1]]
        if not self._pieces:
            due += [] if self._simulator.next_due_s is None else [self._simulator.next_due_s]
        elif self._pieces[0][0] <= now_s and self.port.stream is not None:
            writing.append(self.port.stream)
        else:
            due.append(self._pieces[0][0])
        return reading, writing, [], max(0.0, min(due) - now_s) if due else None
