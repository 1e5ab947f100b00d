"""What the daemon knows of an instrument, whatever protocol it speaks."""

import math
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, fields
from typing import ClassVar, Self, TypeAlias

from daq.errors import DaqError
from daq.units import GON_PER_RAD

Vector: TypeAlias = tuple[float, float, float]


class InstrumentError(DaqError):
    """The instrument gave no usable answer. The message names it and says what to try."""


class NotConnected(InstrumentError):
    """The link is down, or went down during the exchange."""


class NoReply(InstrumentError):
    """The deadline passed."""


class BadReply(InstrumentError):
    """The answer was garbled, or holds a value that cannot be true."""


class Refused(InstrumentError):
    """The instrument answered with one of its own error codes."""


class Stopped(InstrumentError):
    """A movement was halted, or never begun, because of `stop`."""


class NotSupported(InstrumentError):
    """This protocol or model cannot do that."""


class MotionNotAllowed(InstrumentError):
    """The request would move the machine, and its configuration lacks `allow_motion = true`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """Anything that a driver reports unasked."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Measurement(Event):
    """One reading, asked for or pushed. Each kind of instrument derives its own, in mm and rad."""

    # How far two readings at rest may differ in the self-test. It is wide enough for any sound
    # instrument: it catches a wrong decoding, not poor precision. None leaves that unchecked.
    repeats_within: ClassVar[tuple[float, str] | None] = None  # A number and its unit.

    warnings: tuple[str, ...] = ()  # Each is a doubt, which is carried through to the verdict.

    def gap_to(self, other: Self) -> float:
        """How far it is from another reading, in the unit of `repeats_within`."""
        raise NotImplementedError(f"{type(self).__name__} has repeats_within, so it needs gap_to")

    def describe(self) -> str:
        """Its values, to compare with the instrument's display."""
        names = [field.name for field in fields(self) if field.name != "warnings"]
        return ", ".join(f"{name} {getattr(self, name)}" for name in names)


@dataclass(frozen=True, slots=True, kw_only=True)
class Identity(Event):
    """It is announced on every connection, before `connected` turns true."""

    model: str = ""  # Empty where the protocol cannot ask.
    serial: str = ""
    firmware: str = ""
    # Such as: distance, motors, fine_aim, pointer, compensator, probe, scan, position.
    capabilities: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True, kw_only=True)
class Sighting(Measurement):
    """One theodolite reading, as the instrument gave it."""

    repeats_within = (0.02, "gon")

    hz_rad: float  # The horizontal circle's reading, which grows to the right.
    zenith_rad: float  # Down from the zenith, so above pi in face II.
    slope_mm: float | None = None  # Only if a distance was really measured.
    point_id: str | None = None  # The name typed on the instrument, in a pushed block.
    tilt_rad: tuple[float, float] | None = None  # Compensator: cross, then length.

    def gap_to(self, other: Self) -> float:
        hz_rad = math.remainder(self.hz_rad - other.hz_rad, math.tau)
        return math.hypot(hz_rad, self.zenith_rad - other.zenith_rad) * GON_PER_RAD

    def describe(self) -> str:
        return f"hz {self.hz_rad * GON_PER_RAD:.4f}, zenith {self.zenith_rad * GON_PER_RAD:.4f} gon"


@dataclass(frozen=True, slots=True, kw_only=True)
class Hit(Measurement):
    """One CMM point: the centre of the tip, not compensated for its radius."""

    repeats_within = (0.5, "mm")

    xyz_mm: Vector
    normal: Vector | None = None  # Unit vector out of the material; the probe came against it.
    tip_radius_mm: float | None = None

    def gap_to(self, other: Self) -> float:
        return math.dist(self.xyz_mm, other.xyz_mm)

    def describe(self) -> str:
        return "x {:.4f}, y {:.4f}, z {:.4f} mm".format(*self.xyz_mm)


@dataclass(frozen=True, slots=True, kw_only=True)
class PoorHit(Hit):
    """A scan point that the machine itself rates as bad. It is recorded, but no fit uses it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class KeyPress(Event):
    key: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Notice(Event):
    """Something the crew should know: a fault, a tool change, a reading that was unreadable."""

    text: str
    fault: bool = False


# Returns once the event is on disk and raises if it is not, so acknowledge only afterwards.
EventSink: TypeAlias = Callable[[Event], Awaitable[None]]


class Driver(ABC):
    """One instrument. Methods may be called from several tasks; exchanges take turns.

    Each kind of instrument has a class derived from this one, which declares what its session may
    ask and knows no protocol. The wire log records the calls of that class's public methods.
    """

    name: str
    connected: bool = False  # True only while the instrument is known to answer, or to listen.
    problem: str | None = None  # Why it is not connected, or its standing fault.
    identity: Identity | None = None

    @abstractmethod
    async def run(self, sink: EventSink) -> None:
        """Keep the link up and pass on unsolicited events, until cancelled."""

    @abstractmethod
    async def take_reading(self) -> Measurement:
        """Take the plainest reading that this kind knows. It must move nothing."""

    async def stop(self) -> None:
        """Halt any motion now, without waiting for a turn. Harmless where nothing moves."""
        return

    def _unsupported(self, what: str) -> NotSupported:
        return NotSupported(f"{self.name} cannot {what} with this protocol")


class Theodolite(Driver):
    @abstractmethod
    async def measure(self, *, distance: bool = False) -> Sighting:
        """Read the present pointing. A distance that failed is None, with a warning."""

    async def take_reading(self) -> Sighting:
        return await self.measure()

    async def turn_to(self, hz_rad: float, zenith_rad: float) -> None:
        raise self._unsupported("turn")

    async def change_face(self) -> None:
        raise self._unsupported("change face")

    async def fine_aim(self) -> None:
        raise self._unsupported("aim by itself")

    async def set_pointer(self, on: bool) -> None:
        raise self._unsupported("switch a pointer")


class Cmm(Driver):
    @abstractmethod
    async def read_position(self) -> Hit:
        """Read where the tip is now."""

    async def take_reading(self) -> Hit:
        return await self.read_position()

    async def prepare_probing(self, gap_mm: float | None) -> list[str]:
        """Make the machine's approach and retract fit a gap, or refuse. Nothing moves.

        `gap_mm` is how far the tip can back away from a touch before it meets the far wall.
        None stands for open space, and restores the machine's own distances.
        Returns a warning for each distance that could not be checked.
        """
        raise self._unsupported("probe by itself")

    async def probe(self, nominal_mm: Vector, normal: Vector, gap_mm: float | None = None) -> Hit:
        """Touch the surface, coming in against its normal. See `prepare_probing` for the gap."""
        raise self._unsupported("probe by itself")

    async def move_to(self, xyz_mm: Vector) -> None:
        raise self._unsupported("move")

    async def home(self) -> None:
        raise self._unsupported("home")

    async def list_tools(self) -> list[str]:
        raise self._unsupported("list its tools")

    async def change_tool(self, tool: str) -> None:
        raise self._unsupported("change tools")

    async def clear_errors(self) -> None:
        raise self._unsupported("clear errors")

    def scan_line(
        self, start_mm: Vector, end_mm: Vector, normal: Vector, step_mm: float
    ) -> AsyncIterator[list[Hit]]:
        """Yield the points in batches, as they arrive."""
        raise self._unsupported("scan")

    def scan_circle(
        self,
        centre_mm: Vector,
        start_mm: Vector,
        axis: Vector,
        *,
        sweep_rad: float,
        step_rad: float,
        surface_rad: float,
    ) -> AsyncIterator[list[Hit]]:
        """As `scan_line`. `surface_rad` is 0 on a boss, pi in a bore and pi/2 on a flat face."""
        raise self._unsupported("scan")
