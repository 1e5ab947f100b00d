"""What the watch window rests on, and what it shows, in mm and gon."""

from typing_extensions import TypedDict


class OccupiedStation(TypedDict):
    """What it takes, beside the setout readings, to place a reading without an adjustment."""

    instrument: str
    station: str  # As the results name it.
    rotation: list[list[float]]  # From the instrument's axes to the site's.
    up: list[float]  # The way in which heights count there, in the site's axes.
    levelled: bool
    air_factor: float | None  # Its last distance as corrected, over as read. None before the first.
    growth: float  # A length on the part, over that length at 20 C, where the job scales to that.
    sigma_hz: float  # Of one reading, as are the next three.
    sigma_zenith: float
    sigma_distance: float
    sigma_ppm: float
    doubts: list[str]  # Why its pose cannot be relied on.
    warnings: list[str]


class OccupiedStations(TypedDict):
    stations: list[OccupiedStation]  # The solved ones on which this cart's instruments stand.


class WatchedOffset(TypedDict):
    value: float  # Actual minus ideal.
    expanded: float  # The uncertainty at 95 %.


class WatchedPoint(TypedDict):
    """The fiducial, in the axes of the component's ideal pose. One point gets no verdict."""

    along: WatchedOffset
    across: WatchedOffset
    up: WatchedOffset
    xyz: list[float]  # In the site's frame.
    miss: float | None  # By how much two instruments' rays miss each other.


class WatchedAdjuster(TypedDict):
    name: str
    direction: list[float]  # In the component's frame.
    travel: float  # What it has done since the component was measured.
    move: float  # What is left to do, positive along `direction`.
    turns: float | None  # The same, clockwise. None unless it states its travel for a turn.
    expanded: float
    live: bool  # Whether `travel` is from the watched point. If not, it is as the request gave it.
    best_fiducial: str | None  # The one that shows it best. None if no single point does.


class WatchStart(TypedDict):
    """A watch ends when either has changed."""

    stations: list[str]
    moves: int  # How often the component has been moved.


class WatchValue(TypedDict):
    sample: int  # Grows with each reading of the instruments.
    holds_for: float  # Seconds, from when the request came, after which it must be shown as stale.
    start: WatchStart | None
    ended: bool
    problem: str | None  # Why there is no point.
    point: WatchedPoint | None
    target_heights: list[float]  # One for each instrument.
    turning: str | None  # The adjuster that is taken to be the only one in motion.
    adjusters: list[WatchedAdjuster]  # Empty while advice is withheld.
    withheld: list[str]  # Why it is.
    warnings: list[str]
