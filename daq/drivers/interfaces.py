"""What the daemon knows of an instrument, whatever protocol it speaks."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import TypeAlias

from daq.errors import DaqError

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
class Identity:
    model: str = ""  # Empty where the protocol cannot ask.
    serial: str = ""
    firmware: str = ""
    # Of: distance, motors, fine_aim, pointer, compensator, probe, scan, position.
    capabilities: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True, kw_only=True)
class Sighting:
    """One theodolite reading, as the instrument gave it."""

    hz_rad: float  # The horizontal circle's reading, which grows to the right.
    zenith_rad: float  # Down from the zenith, so above pi in face II.
    slope_mm: float | None = None  # Only if a distance was really measured.
    point_id: str | None = None  # The name typed on the instrument, in a pushed block.
    tilt_rad: tuple[float, float] | None = None  # Compensator: cross, then length.
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Hit:
    """One CMM point: the centre of the tip, not compensated for its radius."""

    xyz_mm: Vector
    normal: Vector | None = None  # Unit vector out of the material; the probe came against it.
    tip_radius_mm: float | None = None
    warnings: tuple[str, ...] = ()  # Each is a doubt, and leaves its feature's verdict undecided.


@dataclass(frozen=True, slots=True, kw_only=True)
class PoorHit(Hit):
    """A scan point that the machine itself rates as bad. It is recorded, but no fit uses it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class KeyPress:
    key: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Notice:
    """Something the crew should know: a fault, a tool change, a reading that was unreadable."""

    text: str
    fault: bool = False


# An `Identity` is announced on every connection, before `connected` turns true.
Event: TypeAlias = Sighting | Hit | KeyPress | Notice | Identity
# Returns once the event is on disk and raises if it is not, so acknowledge only afterwards.
EventSink: TypeAlias = Callable[[Event], Awaitable[None]]


class Driver(ABC):
    """One instrument. Methods may be called from several tasks; exchanges take turns."""

    name: str
    connected: bool = False  # True only while the instrument is known to answer, or to listen.
    problem: str | None = None  # Why it is not connected, or its standing fault.
    identity: Identity | None = None

    @abstractmethod
    async def run(self, sink: EventSink) -> None:
        """Keep the link up and pass on unsolicited events, until cancelled."""

    async def stop(self) -> None:
        """Halt any motion now, without waiting for a turn. Harmless where nothing moves."""
        return

    def _unsupported(self, what: str) -> NotSupported:
        return NotSupported(f"{self.name} cannot {what} with this protocol")


class Theodolite(Driver):
    @abstractmethod
    async def measure(self, *, distance: bool = False) -> Sighting:
        """Read the present pointing. A distance that failed is None, with a warning."""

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
