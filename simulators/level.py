"""What the simulated digital levels share: where they stand, and what the staff shows."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

from simulators.errors import SimulatorError, look_up
from simulators.scene import Scene
from simulators.wire import WireSimulator

Method: TypeAlias = Literal["single", "BF", "BFFB"]

SIGMA_READING_MM, SIGMA_DISTANCE_MM = 0.02, 5.0
_STAFF_MM = 3000.0


@dataclass(frozen=True, slots=True)
class Staff:
    reading_mm: float  # Negative where the staff hangs from its mark.
    distance_mm: float


class LevelSimulator(WireSimulator):
    """The line of sight is at its station's z, on a flat Earth.

    With a `method` other than `single`, the key takes that method's backsights and foresights in
    turn. After the last of them, the level is carried to the scene's next station.
    """

    def __init__(self, scene: Scene, station: str | None, method: Method) -> None:
        super().__init__(scene)
        self.station = station or next(iter(scene.stations), "")
        look_up(scene.stations, self.station, "station")
        self.target = next(iter(scene.targets), "")
        self.method = method
        self.tilted = self.hidden = False
        self._noise = scene.random_for(f"level {self.station}")
        self._step = 0  # Within the method.

    @classmethod
    def place(cls, scene: Scene, station: str | None, **options: Any) -> Self:
        return cls(scene, station, **options)

    @property
    def station_name(self) -> str:
        return self.station

    def aim(self, target: str, face: int = 1) -> None:
        look_up(self.scene.targets, target, "target")
        self.target = target

    def block_beam(self, blocked: bool) -> None:
        self.hidden = blocked

    def put_out_of_level(self, tilted: bool) -> None:
        self.tilted = tilted

    def true_staff(self) -> Staff:
        level_mm = self.scene.position_mm(self.station)
        mark_mm = self.scene.position_mm(self.target)
        return Staff(level_mm[2] - mark_mm[2], math.dist(level_mm[:2], mark_mm[:2]))

    def read_staff(self) -> Staff | None:
        """None if the staff cannot be read."""
        true, noise = self.true_staff(), self.scene.noise
        if self.tilted or self.hidden or abs(true.reading_mm) > _STAFF_MM:
            return None
        return Staff(
            true.reading_mm + self._noise.gauss(0, noise * SIGMA_READING_MM),
            true.distance_mm + self._noise.gauss(0, noise * SIGMA_DISTANCE_MM),
        )

    def press_rec(self, point_id: str | None = None) -> None:
        """A level that cannot read the staff says so on its display only."""
        name = point_id or self.target
        if len(name) > 8 or not (name.isascii() and name.isprintable()):
            raise SimulatorError("a level's point id is up to 8 ASCII characters")
        if (staff := self.read_staff()) is None:
            return
        if self.method == "single":
            return self.send_record(name, staff, "")
        self._step += 1
        self.send_record(name, staff, self.method[: self._step])
        if self._step == len(self.method):
            stations = list(self.scene.stations)
            self.station = stations[(stations.index(self.station) + 1) % len(stations)]
            self._step = 0

    @abstractmethod
    def send_record(self, name: str, staff: Staff, sights: str) -> None:
        """`sights` are the method's letters up to this reading; empty for a single one."""
