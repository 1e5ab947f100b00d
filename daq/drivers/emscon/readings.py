"""A tracker's results as sightings, and the reasons not to trust one."""

import math

from daq.drivers.interfaces import Sighting
from daq.protocols.emscon import Stationary, Triple
from daq.protocols.framing import ProtocolError

MM_PER_M = 1000.0

# Wider than any tracker's reach, and narrow enough to catch millimetres taken for metres.
_NEAREST_M, _FARTHEST_M = 0.01, 500.0
_SPREAD_RANGE_M = 10.0
# Celsius, hPa and percent, wherever people work.
_POSSIBLE_WEATHER = ((-40.0, 60.0), (500.0, 1200.0), (0.0, 100.0))


def other_face(hz_rad: float, zenith_rad: float) -> tuple[float, float]:
    return (hz_rad + math.pi) % math.tau, math.tau - zenith_rad


def circle_readings(hz_rad: float, zenith_rad: float, face: int) -> tuple[float, float]:
    """As a theodolite shows them. A tracker's hz may be negative, and face 2 reduced to face 1."""
    if not (abs(hz_rad) <= math.tau and 0 <= zenith_rad <= math.tau):  # NaN fails too.
        raise ProtocolError(f"hz {hz_rad:g} and zenith {zenith_rad:g} are no angles in radians")
    if face == 2 and zenith_rad < math.pi:
        return other_face(hz_rad, zenith_rad)
    return hz_rad % math.tau, zenith_rad


def sighting(values: Triple, face: int = 1) -> Sighting:
    hz_rad, zenith_rad = circle_readings(values[0], values[1], face)
    if not _NEAREST_M <= values[2] <= _FARTHEST_M:
        raise ProtocolError(f"no tracker measures a distance of {values[2]:g} m")
    return Sighting(hz_rad=hz_rad, zenith_rad=zenith_rad, slope_mm=MM_PER_M * values[2])


def unsteadiness(result: Stationary, limit_mm: float) -> str | None:
    """Why the samples of a stationary measurement are not those of one point, if they are not."""
    _, zenith_rad, distance_m = result.values
    hz_spread, zenith_spread, distance_spread_m = result.deviations
    across_m = distance_m * math.hypot(hz_spread * math.sin(zenith_rad), zenith_spread)
    spread_mm = MM_PER_M * math.hypot(across_m, distance_spread_m)
    allowed_mm = limit_mm * max(1.0, distance_m / _SPREAD_RANGE_M)
    if spread_mm <= allowed_mm:
        return None
    return (
        f"its samples spread by {spread_mm:.3f} mm, and spread_limit_mm allows {allowed_mm:.3f}; "
        "see that the reflector and the tripod are at rest"
    )


def weather_doubts(weather: Triple) -> tuple[str, ...]:
    if not all(map(math.isfinite, weather)):
        raise ProtocolError("the weather for which the distance was corrected is not a number")
    if all(
        low <= each <= high for each, (low, high) in zip(weather, _POSSIBLE_WEATHER, strict=True)
    ):
        return ()
    air = "{:g} C, {:g} hPa and {:g} %".format(*weather)
    return (f"the tracker corrected the distance for air that cannot be: {air}",)
