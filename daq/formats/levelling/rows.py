"""What levelling gives, in mm. None stands for a cell that was left empty."""

from dataclasses import dataclass
from typing import TypeAlias

from daq.protocols.staff import Role


@dataclass(frozen=True, slots=True)
class HeightDifference:
    start: str
    end: str
    dh_mm: float  # The end's height less the start's.
    sigma_mm: float | None = None
    length_mm: float | None = None  # Of the way that was levelled.


@dataclass(frozen=True, slots=True)
class StaffReading:
    """reading = height of the line of sight - height of the target - target_height."""

    setup: str
    target: str
    reading_mm: float  # Negative on an inverted staff.
    distance_mm: float | None = None
    target_height_mm: float = 0.0  # Of the staff's zero above the mark, as on an adapter.
    sigma_mm: float | None = None
    curvature_corrected: bool | None = False  # By the level itself; None if that is not known.
    role: Role | None = None
    record: int | None = None  # The journal's record, for a reading that the daemon took.
    warnings: tuple[str, ...] = ()  # What the instrument said against it.
    start_height_mm: float | None = None  # Of the target, as typed in at the start of a line.


LevellingRow: TypeAlias = HeightDifference | StaffReading
