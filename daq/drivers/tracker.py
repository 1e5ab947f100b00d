"""What the daemon knows of a laser tracker, whatever protocol it speaks."""

from abc import abstractmethod
from collections.abc import AsyncGenerator
from dataclasses import dataclass

from daq.drivers.interfaces import Sighting, Theodolite


@dataclass(frozen=True, slots=True, kw_only=True)
class Reflector:
    name: str
    radius_mm: float  # From its centre, which is what is measured, to the surface it rests on.


@dataclass(frozen=True, slots=True, kw_only=True)
class Air:
    """The weather for which the tracker corrects its distances."""

    temperature_c: float
    pressure_hpa: float
    humidity_percent: float
    monitored: bool  # Whether its weather monitor keeps the correction up to date.
    indices: tuple[float, float] | None  # Refractive: the interferometer's, the distance meter's.


@dataclass(frozen=True, slots=True, kw_only=True)
class TrackerSighting(Sighting):
    """A stationary measurement. It has a distance, which is already corrected for the air."""

    air: Air
    reflector: Reflector | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Track:
    """A continuous measurement. If it ended early, a warning says why."""

    seconds: tuple[float, ...]  # From the first point, by the tracker's clock.
    points: tuple[Sighting, ...]
    air: Air
    reflector: Reflector | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Tilt:
    """What the level sensor shows."""

    x_rad: float
    y_rad: float
    temperature_c: float
    in_range: bool


@dataclass(frozen=True, slots=True)
class LostBeam:
    cause: str


class Tracker(Theodolite):
    """`turn_to` points the beam, and `fine_aim` finds the reflector near it and locks on."""

    initialisations = 0  # Rises whenever the horizontal circle may have got another zero.

    @abstractmethod
    async def measure(self, *, distance: bool = False) -> Sighting:
        """With `distance`, a `TrackerSighting` or a refusal. Without, where the head points."""

    @abstractmethod
    def positions(self) -> AsyncGenerator[Sighting | LostBeam, None]:
        """Follow the reflector, for display. Close it when done, as `contextlib.aclosing` does.

        It yields the newest position, with its distance, at the tracker's rate. A lost beam or
        link yields a `LostBeam` at once; positions follow again when they are back. It moves
        nothing, several callers may follow at once, and `measure` works meanwhile.
        """

    @abstractmethod
    async def measure_continuously(self, interval_s: float, count: int) -> Track: ...

    @abstractmethod
    async def initialise(self) -> None:
        """Moves the head."""

    @abstractmethod
    async def go_to(self, hz_rad: float, zenith_rad: float, slope_mm: float) -> None:
        """Turn to a place, and lock on to the reflector there."""

    @abstractmethod
    async def list_reflectors(self) -> tuple[list[Reflector], Reflector | None]:
        """Those that the tracker knows, and the one in use."""

    @abstractmethod
    async def select_reflector(self, name: str) -> None: ...

    @abstractmethod
    async def read_level(self) -> Tilt: ...

    @abstractmethod
    async def read_air(self) -> Air: ...

    @abstractmethod
    async def set_air(
        self, temperature_c: float, pressure_hpa: float, humidity_percent: float
    ) -> None: ...
