"""What can go wrong, and how the faults of the wire change the messages on it."""

import random
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from simulators.errors import SimulatorError
from simulators.geometry import Vector
from simulators.scene import RAD_PER_GON

MessageFault: TypeAlias = Literal["late", "split", "garbled", "missing"]
FaultKind: TypeAlias = Literal[
    MessageFault, "sign_on", "unplug", "tilt", "beam", "knock", "emergency_stop"
]
Piece: TypeAlias = tuple[float, bytes]  # A pause in seconds, then bytes.

MESSAGE_FAULTS = get_args(MessageFault)
_NOISE_BYTE = 0xFE


@dataclass(frozen=True, slots=True)
class Fault:
    """Something that goes wrong with a link or an instrument."""

    kind: FaultKind
    # The delay of a late or split message; how long an unplugging, a tilt, a blocked beam or a stop
    # lasts. Without it, these four last until they are cleared.
    seconds: float | None = None
    count: int = 1  # How many messages in a row a message fault hits.
    shift_mm: Vector = (0.3, -0.2, 0.0)  # Of a knock.
    turn_rad: Vector = (0.0, 0.0, 0.02 * RAD_PER_GON)

    def __post_init__(self) -> None:
        if self.kind not in get_args(FaultKind):
            known = ", ".join(get_args(FaultKind))
            raise SimulatorError(f"no fault {self.kind!r}; there are: {known}")
        if self.count < 1 or not (self.seconds is None or 0 <= self.seconds <= 86_400):
            raise SimulatorError("a fault needs a count of at least 1, and 0 to 86400 seconds")


@dataclass(frozen=True, slots=True)
class Cue:
    """When a scripted fault strikes: by the clock, or once so many messages have been sent."""

    fault: Fault
    at: float = 0
    every: float | None = None
    unit: Literal["seconds", "messages"] = "messages"


def spoil(message: bytes, fault: Fault | None, chance: random.Random) -> list[Piece]:
    if fault is None:
        return [(0.0, message)]
    if fault.kind == "late":
        return [(2.0 if fault.seconds is None else fault.seconds, message)]
    if fault.kind == "split":
        cut = chance.randrange(1, max(2, len(message)))
        pause_s = 0.05 if fault.seconds is None else fault.seconds
        return [(0.0, message[:cut]), (pause_s, message[cut:])]
    if fault.kind == "garbled":
        # Never one digit for another: no protocol without a checksum could notice that.
        garbled = bytearray(message)
        garbled[chance.randrange(len(message.rstrip(b"\r\n")) or 1)] = _NOISE_BYTE
        return [(0.0, bytes(garbled))]
    return []
