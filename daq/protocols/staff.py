"""What the protocols of digital levels share: a staff reading, and where a set-up ends.

A level records no set-ups. They follow from the order of its backsights and foresights.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Literal, TypeAlias

from daq.protocols.framing import ProtocolError

Role: TypeAlias = Literal["back", "fore", "intermediate"]

READING_TYPED_IN = "the staff reading was typed in, not measured"

_LONGEST_STAFF_MM = 6000.0  # Bar-coded staffs are up to 5 m long.
_LONGEST_SIGHT_MM = 200_000.0  # Digital levels reach about 110 m.


@dataclass(frozen=True, slots=True, kw_only=True)
class StaffSight:
    reading_mm: float  # Negative on an inverted staff.
    distance_mm: float | None
    role: Role | None = None  # None outside a levelling line.
    point_id: str | None = None
    most_per_setup: int = 1  # How often the method reads this role at one set-up, as far as known.
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if abs(self.reading_mm) > _LONGEST_STAFF_MM:
            raise ProtocolError(f"no staff is long enough to read {self.reading_mm:g} mm")
        if self.distance_mm is not None and not 0 < self.distance_mm <= _LONGEST_SIGHT_MM:
            raise ProtocolError(f"no level reads a staff {self.distance_mm:g} mm away")


class Boundary(Enum):
    """What a level records between readings."""

    LINE = "a line begins or ends"
    RESULT = "the height that the readings before it give"


def ends_setup(boundary: Boundary, roles: Sequence[Role | None]) -> bool:
    """Whether the set-up with these readings can have no further backsight or foresight."""
    return boundary is Boundary.LINE or "fore" in roles


def begins_setup(sight: StaffSight, earlier: Sequence[tuple[Role | None, str | None]]) -> bool:
    """Whether the level has been carried since the set-up that has the `earlier` roles and names.

    In doubt it has: two halves of one set-up give no wrong height, but two set-ups as one do.
    """
    if sight.role not in ("back", "fore") or not earlier:
        return False
    # Where all turning points share a name, a backsight after BFFB looks like the one before.
    looks_alike = sight.role == "back" and ("fore", sight.point_id) in earlier
    if earlier[-1] == (sight.role, sight.point_id) and not looks_alike:  # It was measured again.
        return False
    same_role = [name for role, name in earlier if role == sight.role]
    if same_role:
        return same_role[-1] != sight.point_id or len(same_role) >= sight.most_per_setup
    if sight.role == "fore":
        return False
    if any(role != "fore" for role, _ in earlier):
        return True
    # An alternating method reads the foresight first, but never to the backsight's own point.
    return ("fore", sight.point_id) in earlier and not is_placeholder(sight.point_id)


def is_placeholder(point_id: str | None) -> bool:
    """Crews leave turning points unnamed, or call them all TP."""
    return (point_id or "").upper() in ("", "TP")


def turning_point(setup: str) -> str:
    """A name of its own for the unnamed foresight of a set-up."""
    return f"TP of {setup}"
