"""The kinds of instrument that are aimed at nothing: weather, part temperature and tilt."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from statistics import fmean
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from daq.drivers.interfaces import Driver, Measurement
from daq.drivers.settings import DriverOptions
from daq.protocols.weather import AirValues

Interval: TypeAlias = Annotated[float, Field(ge=0.1, le=86_400)]  # Between logged readings, in s.
Side: TypeAlias = Literal["front", "back", "left", "right"]

_RAD_PER_MRAD = 1e-3
# A component's frame is x along and y to the left.
_SIDES = {"front": (1.0, 0.0), "back": (-1.0, 0.0), "left": (0.0, 1.0), "right": (0.0, -1.0)}


class LoggingOptions(DriverOptions):
    interval: Interval = 60.0


class Sensor(Driver):
    interval_s: float | None = None  # None: it is read only on request.


@dataclass(frozen=True, slots=True, kw_only=True)
class Weather(Measurement):
    repeats_within = (2.0, "ppm of a distance")

    temperature_c: float | None
    pressure_hpa: float | None
    humidity_percent: float | None

    @classmethod
    def of(cls, air: AirValues) -> Self:
        return cls(
            temperature_c=air.temperature_c,
            pressure_hpa=air.pressure_hpa,
            humidity_percent=air.humidity_percent,
            warnings=tuple(f"it gave no value for the {name}" for name in air.missing),
        )

    def gap_to(self, other: Self) -> float:
        """A kelvin is worth about 1 ppm, and a hectopascal 0.3."""
        warmer_k = (self.temperature_c or 0.0) - (other.temperature_c or 0.0)
        higher_hpa = (self.pressure_hpa or 0.0) - (other.pressure_hpa or 0.0)
        return abs(warmer_k) + 0.3 * abs(higher_hpa)

    def describe(self) -> str:
        values = {"C": self.temperature_c, "hPa": self.pressure_hpa, "%": self.humidity_percent}
        return ", ".join(f"{v:.1f} {unit}" for unit, v in values.items() if v is not None)


class WeatherStation(Sensor):
    @abstractmethod
    async def take_reading(self) -> Weather: ...


@dataclass(frozen=True, slots=True, kw_only=True)
class PartTemperature(Measurement):
    repeats_within = (1.0, "K")

    channels_c: tuple[float, ...]

    @property
    def mean_c(self) -> float:
        return fmean(self.channels_c)

    def gap_to(self, other: Self) -> float:
        return abs(self.mean_c - other.mean_c)

    def describe(self) -> str:
        return ", ".join(f"{each:.3f} C" for each in self.channels_c)


class Thermometer(Sensor):
    @abstractmethod
    async def take_reading(self) -> PartTemperature: ...


@dataclass(frozen=True, slots=True, kw_only=True)
class Inclination(Measurement):
    """In the sensor's own axes and with its own signs."""

    repeats_within = (0.1, "mrad")

    x_rad: float
    y_rad: float
    sigma_rad: float  # Of each, as its maker gives it.
    temperature_c: float

    def gap_to(self, other: Self) -> float:
        return math.hypot(self.x_rad - other.x_rad, self.y_rad - other.y_rad) / _RAD_PER_MRAD

    def describe(self) -> str:
        x_mrad, y_mrad = self.x_rad / _RAD_PER_MRAD, self.y_rad / _RAD_PER_MRAD
        return f"X {x_mrad:+.3f}, Y {y_mrad:+.3f} mrad, {self.temperature_c:.1f} C"


class Mounting(DriverOptions):
    """How an inclinometer sits on what carries it. Nothing in it has a default."""

    instrument: str | None = None  # On the fixed base of this theodolite or tracker,
    component: str | None = None  # or on this component.
    # What is raised when the reading grows: a component's side, or a horizontal reading in gon.
    x_rises: Side | float
    y_rises: Side | float
    zero_mrad: tuple[float, float]  # X and Y when the carrier is level.
    sigma_mrad: float = Field(ge=0, le=3)  # How well that zero is known.

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (self.instrument is None) == (self.component is None):
            raise ValueError("name either the instrument or the component that carries it")
        sides = [isinstance(rises, str) for rises in (self.x_rises, self.y_rises)]
        if self.component is not None and not all(sides):
            raise ValueError("on a component, x_rises and y_rises are front, back, left or right")
        if self.instrument is not None and any(sides):
            raise ValueError("on an instrument, x_rises and y_rises are circle readings in gon")
        (xx, xy), (yx, yy) = _direction(self.x_rises), _direction(self.y_rises)
        if abs(xx * yx + xy * yy) > 1e-3:
            raise ValueError("x_rises and y_rises must be at a right angle")
        return self

    def slopes_rad(self, reading: Inclination) -> tuple[float, float]:
        """How steeply the carrier's own x and y axes rise."""
        x_rad = reading.x_rad - self.zero_mrad[0] * _RAD_PER_MRAD
        y_rad = reading.y_rad - self.zero_mrad[1] * _RAD_PER_MRAD
        (xx, xy), (yx, yy) = _direction(self.x_rises), _direction(self.y_rises)
        return x_rad * xx + y_rad * yx, x_rad * xy + y_rad * yy

    def sigma_rad(self, reading: Inclination) -> float:
        return math.hypot(reading.sigma_rad, self.sigma_mrad * _RAD_PER_MRAD)


class Inclinometer(Sensor):
    mounting: Mounting | None = None

    @abstractmethod
    async def take_reading(self) -> Inclination: ...


def _direction(rises: Side | float) -> tuple[float, float]:
    """In the carrier's x and y. A circle's readings run clockwise from y."""
    if isinstance(rises, str):
        return _SIDES[rises]
    hz_rad = rises * math.pi / 200
    return math.sin(hz_rad), math.cos(hz_rad)
