"""The base of the simulators: bytes in and bytes out, with no port and no clock of their own."""

import heapq
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, Self

from simulators.errors import SimulatorError
from simulators.geometry import Vector
from simulators.machine import MachineModel
from simulators.scene import Scene
from simulators.theodolite import Reading, RecordedTheodolite, TheodoliteModel

NO_PLAYBACK = "theodolites play back readings, and of the CMMs ipp a .res file"


class WireSimulator(ABC):
    """A host feeds `receive`, calls `advance` as time passes, and sends what `take` gives."""

    sign_on = b"\x00\xff\xfe\r\n"  # What the line carries as the instrument is switched on.
    tcp_only = False  # Whether the instrument has no serial port.

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.now_s = 0.0
        self._outbox: list[bytes] = []
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    @classmethod
    def place(cls, scene: Scene, station: str | None, **options: Any) -> Self:
        """Put the instrument into a scene. One that stands on a station overrides this."""
        return cls(scene, **options)

    @classmethod
    def play_back(cls, readings: Iterable[Reading], station: str | None, **options: Any) -> Self:
        """Make an instrument that gives recorded readings."""
        raise SimulatorError(NO_PLAYBACK)

    @property
    def station_name(self) -> str | None:
        """The scene's station that it stands on, if it stands on one."""
        return None

    def aim(self, target: str, face: int = 1) -> None:
        raise SimulatorError("that needs a theodolite, or another instrument that is aimed")

    def press_rec(self, point_id: str | None = None) -> None:
        """Push the present reading, as the observer's key does."""
        raise SimulatorError("this instrument has no key that sends a reading")

    def block_beam(self, blocked: bool) -> None:
        raise SimulatorError("that needs a laser tracker or a level")

    def put_out_of_level(self, tilted: bool) -> None:
        raise SimulatorError("that needs a theodolite or a level")

    @abstractmethod
    def receive(self, chunk: bytes) -> None:
        """Take bytes from the wire, however they were split."""

    @abstractmethod
    def reset(self) -> None:
        """Forget a half-received request: a new client has come, or the cable is back."""

    def send(self, message: bytes) -> None:
        """Queue one whole message. Faults act on messages, so do not send one in pieces."""
        self._outbox.append(message)

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        """Act later. The seconds are the instrument's, which the scene's speed shortens."""
        self.after_real_time(seconds / self.scene.speed, action)

    def after_real_time(self, seconds: float, action: Callable[[], None]) -> None:
        """For a steady stream, which an infinitely fast scene would turn into a flood."""
        heapq.heappush(self._timers, (self.now_s + seconds, next(self._order), action))

    @property
    def next_due_s(self) -> float | None:
        return self._timers[0][0] if self._timers else None

    def advance(self, now_s: float) -> None:
        """Run what is due. What that schedules waits for the next call, so output stays bounded."""
        self.now_s = now_s
        newest = next(self._order)
        while self._timers and self._timers[0][0] <= now_s and self._timers[0][1] < newest:
            heapq.heappop(self._timers)[2]()

    def take(self) -> list[bytes]:
        messages, self._outbox = self._outbox, []
        return messages


class TheodoliteSimulator(WireSimulator):
    def __init__(self, model: TheodoliteModel) -> None:
        super().__init__(model.scene)
        self.model = model

    @classmethod
    def place(cls, scene: Scene, station: str | None, **options: Any) -> Self:
        return cls(TheodoliteModel(scene, station), **options)

    @classmethod
    def play_back(cls, readings: Iterable[Reading], station: str | None, **options: Any) -> Self:
        return cls(RecordedTheodolite(readings, station or "S1"), **options)

    @property
    def station_name(self) -> str:
        return self.model.name

    def aim(self, target: str, face: int = 1) -> None:
        self.model.aim(target, face)

    def put_out_of_level(self, tilted: bool) -> None:
        self.model.tilt_fault = tilted


class CmmSimulator(WireSimulator):
    def __init__(self, model: MachineModel) -> None:
        super().__init__(model.scene)
        self.model = model

    @classmethod
    def place(cls, scene: Scene, station: str | None, **options: Any) -> Self:
        return cls(MachineModel(scene), **options)

    def hit(self, near_mm: Vector, normal: Vector) -> None:
        """Bring the tip onto a surface by hand. A machine that reports such hits does so."""
        self.model.touch_by_hand(near_mm, normal)

    def press_key(self, key: str) -> None:
        raise SimulatorError("this machine has no jog box")

    def emergency_stop(self, pressed: bool) -> None:
        raise SimulatorError("this machine has no emergency stop")
