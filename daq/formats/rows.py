"""What the tables hold, in mm and radians. None stands for a cell that was left empty."""

from dataclasses import dataclass
from typing import Generic, Literal, TypeAlias, TypeVar

# In the warning of a pointing that took a typed name instead of the target list's next.
NAMED_OUT_OF_TURN = "as on the instrument, although"

Row = TypeVar("Row")
Triple: TypeAlias = tuple[float | None, float | None, float | None]
StatedZ: TypeAlias = Literal["cartesian", "height"]  # On a sphere. Heights go with a grid.


@dataclass(frozen=True, slots=True)
class Loaded(Generic[Row]):
    """A file's rows, and what the user should hear: skipped lines, ignored columns, doubts."""

    rows: tuple[Row, ...]
    warnings: tuple[str, ...] = ()
    z_is: StatedZ | None = None  # If a file of coordinates says so,
    at_celsius: float | None = None  # and the temperature to which they were scaled.


@dataclass(frozen=True, slots=True)
class NextStation:
    """The station block straight after a shot, which may be the result of that very shot."""

    line: int
    apart_mm: float | None  # In plan, from the station before, by the file's own coordinates.


@dataclass(frozen=True, slots=True)
class Pointing:
    station: str
    target: str
    hz_rad: float | None
    zenith_rad: float | None  # Above pi in face II.
    distance_mm: float | None = None  # Along the slope.
    sigma_hz_rad: float | None = None
    sigma_zenith_rad: float | None = None
    sigma_distance_mm: float | None = None
    instrument_height_mm: float = 0.0
    target_height_mm: float = 0.0
    instrument: str | None = None
    record: int | None = None  # The journal's record, for a pointing that the daemon took.
    warnings: tuple[str, ...] = ()  # What the instrument said against it.
    horizontal_distance_mm: float | None = None  # Has `sigma_distance_mm` too.
    may_belong_to: NextStation | None = None  # Where the file gives no cause for a warning.
    part_temperature_c: float | None = None  # As a job had logged it by then.


@dataclass(frozen=True, slots=True)
class ControlPoint:
    """A known or an ideal position. An absent coordinate is free; one with no sigma is fixed."""

    name: str
    xyz_mm: Triple
    sigma_mm: Triple = (None, None, None)
    tolerance_mm: float | None = None


@dataclass(frozen=True, slots=True)
class Distance:
    """A length between two marks, such as a scale bar."""

    start: str
    end: str
    length_mm: float
    sigma_mm: float | None = None
    temperature_c: float | None = None
    expansion_per_k: float | None = None  # 11.5e-6 for steel.
