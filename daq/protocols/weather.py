"""What the protocols of weather stations and thermometers share: units, and what can be true."""

from dataclasses import dataclass

from daq.protocols.framing import ProtocolError

# From a mountain observatory to a deep mine. A value outside is a fault or a wrong unit.
AIR_TEMPERATURE_C = (-50.0, 70.0)
PRESSURE_HPA = (400.0, 1400.0)
HUMIDITY_PERCENT = (0.0, 100.0)
PART_TEMPERATURE_C = (-100.0, 100.0)


@dataclass(frozen=True, slots=True, kw_only=True)
class AirValues:
    """None is what the station does not measure."""

    temperature_c: float | None = None
    pressure_hpa: float | None = None  # At the sensor, not reduced to sea level.
    humidity_percent: float | None = None
    missing: tuple[str, ...] = ()  # Quantities that it names, but has no value for.

    def __post_init__(self) -> None:
        require_within("an air temperature", self.temperature_c, AIR_TEMPERATURE_C, "C")
        require_within("a pressure", self.pressure_hpa, PRESSURE_HPA, "hPa")
        require_within("a humidity", self.humidity_percent, HUMIDITY_PERCENT, "%")
        if (self.temperature_c, self.pressure_hpa, self.humidity_percent) == (None, None, None):
            lacking = " or ".join(self.missing) or "temperature, pressure or humidity"
            raise ProtocolError(f"it has no value for the {lacking}; check the probe")


def celsius(value: float, unit: str) -> float:
    """`unit` is C, F or K."""
    if unit == "C":
        return value
    if unit == "F":
        return (value - 32) / 1.8
    if unit == "K":
        return value - 273.15
    raise ProtocolError(f"{unit!r} is no unit of temperature; set it to C, F or K")


def require_within(what: str, value: float | None, limits: tuple[float, float], unit: str) -> None:
    low, high = limits
    if value is not None and not low <= value <= high:
        raise ProtocolError(
            f"{what} of {value:g} {unit} cannot be true ({low:g} to {high:g} can); check the probe"
        )
