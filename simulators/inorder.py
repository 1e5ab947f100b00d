"""Theodolites that work through their requests one by one, each taking its time."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable

from daq.protocols.framing import Framer
from simulators.theodolite import Reading, TheodoliteModel
from simulators.wire import TheodoliteSimulator

ANGLES_S, DISTANCE_S = 0.1, 2.0  # Plausible durations; no measured ones are published.

_MAX_QUEUED = 64  # Later requests are lost, as on an instrument.


class InOrderTheodolite(TheodoliteSimulator):
    def __init__(self, model: TheodoliteModel, framer: Framer) -> None:
        super().__init__(model)
        self.orientation_rad = 0.0
        self._framer = framer
        self._requests: deque[bytes] = deque()
        self._task: Callable[[], None] | None = None

    @abstractmethod
    def serve(self, request: bytes) -> None:
        """Answer at once with `send`, or later with `work`."""

    def interrupts(self, request: bytes) -> bool:
        """Act on a request that skips the queue, and say whether this was one."""
        return False

    def receive(self, chunk: bytes) -> None:
        for request in self._framer.feed(chunk):
            if not self.interrupts(request) and len(self._requests) < _MAX_QUEUED:
                self._requests.append(request)
            self._serve_queue()

    def reset(self) -> None:
        self._framer.reset()
        self._requests.clear()
        self.drop_work()

    def orient(self, hz_rad: float) -> None:
        """Make the horizontal circle show this for the present pointing."""
        self.orientation_rad = hz_rad - self.model.pointing().hz_rad

    def shown_hz_rad(self, reading: Reading) -> float:
        return (reading.hz_rad + self.orientation_rad) % math.tau

    def work(self, seconds: float, finish: Callable[[], None]) -> None:
        """Be busy for a while; requests that come meanwhile wait."""

        def task() -> None:
            if self._task is task:
                self._task = None
                finish()
                self._serve_queue()

        self._task = task
        self.after(seconds, task)

    def drop_work(self) -> None:
        self._task = None

    def _serve_queue(self) -> None:
        while self._requests and self._task is None:
            self.serve(self._requests.popleft())
