"""The units and the coordinate system in which a simulated tracker gives and takes numbers."""

import math
from dataclasses import dataclass

from daq.protocols.emscon_codes import System
from simulators.geometry import Vector

# Each is indexed by the unit's number.
MM_PER_LENGTH = (1000.0, 1.0, 0.001, 304.8, 914.4, 25.4)
RAD_PER_ANGLE = (1.0, math.pi / 180, math.pi / 200)
HPA_PER_PRESSURE = (1.0, 1.0, 10.0, 1.333224, 68.94757, 2.490889, 33.86389)
UNIT_COUNTS = (len(MM_PER_LENGTH), len(RAD_PER_ANGLE), 2, len(HPA_PER_PRESSURE), 1)
_FAHRENHEIT = 1


@dataclass(frozen=True, slots=True)
class Notation:
    """A sight is hz and zenith in radians, clockwise from +Y and down from +Z, then mm."""

    units: tuple[int, ...]  # Length, angle, temperature, pressure, humidity.
    system: int

    @property
    def mm(self) -> float:
        return MM_PER_LENGTH[self.units[0]]

    @property
    def rad(self) -> float:
        return RAD_PER_ANGLE[self.units[1]]

    def values(self, sight: Vector) -> Vector:
        hz, zenith, slope_mm = sight
        length = slope_mm / self.mm
        if self.system == System.RIGHT_HANDED:
            level = length * math.sin(zenith)
            return level * math.sin(hz), level * math.cos(hz), length * math.cos(zenith)
        if self.system == System.SPHERICAL_COUNTER_CLOCKWISE:
            hz = math.pi / 2 - hz
        return math.remainder(hz, math.tau) / self.rad, zenith / self.rad, length

    def sight(self, values: Vector) -> Vector:
        if self.system == System.RIGHT_HANDED:
            x, y, z = values
            return math.atan2(x, y), math.atan2(math.hypot(x, y), z), math.hypot(x, y, z) * self.mm
        hz = values[0] * self.rad
        if self.system == System.SPHERICAL_COUNTER_CLOCKWISE:
            hz = math.pi / 2 - hz
        return hz, values[1] * self.rad, values[2] * self.mm

    def deviations(self, angle_rad: float, distance_mm: float) -> Vector:
        if self.system == System.RIGHT_HANDED:
            return (distance_mm / self.mm,) * 3
        return angle_rad / self.rad, angle_rad / self.rad, distance_mm / self.mm

    def weather(self, metric: Vector) -> Vector:
        """From Celsius, hPa and percent."""
        celsius, hpa, humidity = metric
        temperature = 1.8 * celsius + 32 if self.units[2] == _FAHRENHEIT else celsius
        return temperature, hpa / HPA_PER_PRESSURE[self.units[3]], humidity

    def metric_weather(self, weather: Vector) -> Vector:
        temperature, pressure, humidity = weather
        celsius = (temperature - 32) / 1.8 if self.units[2] == _FAHRENHEIT else temperature
        return celsius, pressure * HPA_PER_PRESSURE[self.units[3]], humidity
