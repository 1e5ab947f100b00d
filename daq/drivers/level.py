"""The digital level as a kind of instrument, whatever its protocol."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

from daq.drivers.interfaces import Driver, Event, Measurement, Notice
from daq.protocols.staff import Boundary, StaffSight


@dataclass(frozen=True, slots=True, kw_only=True)
class LevelReading(Measurement):
    repeats_within = (1.0, "mm")

    sight: StaffSight
    curvature_corrected: bool | None  # By the level itself; None if that is not known.

    def gap_to(self, other: Self) -> float:
        return abs(self.sight.reading_mm - other.sight.reading_mm)

    def describe(self) -> str:
        distance_mm = self.sight.distance_mm
        distance = "" if distance_mm is None else f", distance {distance_mm:.0f} mm"
        return f"staff {self.sight.reading_mm:.2f} mm{distance}"


@dataclass(frozen=True, slots=True, kw_only=True)
class LineEvent(Event):
    """The level's own line program has begun a line, or finished a set-up."""

    boundary: Boundary


class Level(Driver):
    @abstractmethod
    async def take_reading(self) -> LevelReading:
        """Read the staff that the level is aimed at."""


def unreadable(cause: object) -> Notice:
    return Notice(text=f"a record of the level was refused; measure again: {cause}", fault=True)
