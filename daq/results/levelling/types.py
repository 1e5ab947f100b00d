"""A job's levelling runs, in mm."""

from typing_extensions import TypedDict


class Closure(TypedDict):
    """The run's latest return to a height that was known."""

    point: str
    misclosure: float  # The levelled height less the known one.
    limit: float  # Three sigmas of it.
    within: bool


class RunSetup(TypedDict):
    setup: str
    backsight: str
    foresight: str | None  # None until one is read.
    dh: float | None  # From the backsight to the foresight.
    balance: float | None  # The backsight's distance less the foresight's.


class Run(TypedDict):
    """Set-ups of one level, each of which reads a point that the one before it read."""

    instrument: str
    start: str
    end: str
    dh: float  # From the start to the end.
    height: float | None  # Of the end, if the start is control.
    length: float | None  # None if a sight has no distance, as is the next.
    balance: float | None  # The sum of the set-ups' own.
    closure: Closure | None  # None while the run is open.
    setups: list[RunSetup]
    warnings: list[str]


class LevellingRuns(TypedDict):
    runs: list[Run]
