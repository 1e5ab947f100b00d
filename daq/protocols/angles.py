"""Angle and length notations that several makers share, and what a reading can be."""

import math
from typing import Literal, TypeAlias

from daq.protocols.framing import ProtocolError

Foot: TypeAlias = Literal["international", "us"]

FOOT_MM: dict[Foot, float] = {"international": 304.8, "us": 1_200_000 / 3937}
RAD_PER_UNIT = {"gon": math.pi / 200, "deg": math.pi / 180, "mil": math.pi / 3200, "rad": 1.0}
MAX_SLOPE_MM = 50e6  # Beyond the reach of any distance meter.

_FULL_CIRCLE_RAD = math.tau + 1e-6  # Rounding may carry a reading just past the full circle.


def from_sexagesimal(packed: int, second_decimals: int = 0) -> float:
    """Radians from the digits DDDMMSS, followed by so many decimals of a second."""
    per_second = 10**second_decimals
    whole, seconds = divmod(abs(packed), 100 * per_second)
    degrees, minutes = divmod(whole, 100)
    if minutes >= 60 or seconds >= 60 * per_second:
        raise ProtocolError(f"{packed} is not degrees, minutes and seconds; check the angle unit")
    return math.copysign(math.radians(degrees + minutes / 60 + seconds / per_second / 3600), packed)


def checked_angles(hz_rad: float, zenith_rad: float) -> tuple[float, float]:
    """Return the circle readings, or raise if no circle can show them."""
    for circle, angle_rad in (("horizontal", hz_rad), ("zenith", zenith_rad)):
        if not 0 <= angle_rad <= _FULL_CIRCLE_RAD:  # NaN fails too.
            gon = angle_rad / RAD_PER_UNIT["gon"]
            raise ProtocolError(f"a {circle} angle of {gon:.5f} gon is off the circle")
    if hz_rad == zenith_rad == 0:
        raise ProtocolError("both angles are zero, which stands for no reading")
    return hz_rad % math.tau, zenith_rad % math.tau


def checked_slope(slope_mm: float) -> float | None:
    """Return the distance, or None for the zero that stands for none."""
    if not 0 <= slope_mm <= MAX_SLOPE_MM:
        raise ProtocolError(f"a slope distance of {slope_mm:g} mm cannot be")
    return slope_mm or None
