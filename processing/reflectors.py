"""The usual spherical reflectors of laser trackers, named by their diameter."""

from typing import Literal, TypeAlias

ReflectorSize: TypeAlias = Literal["1.5in", "7/8in", "0.875in", "1/2in", "0.5in"]

RADII_MM: dict[ReflectorSize, float] = {
    "1.5in": 19.05,
    "7/8in": 11.1125,
    "0.875in": 11.1125,
    "1/2in": 6.35,
    "0.5in": 6.35,
}


def offset_for(
    shape: str, reflector: ReflectorSize | None, planar_mm: float | None, radial_mm: float | None
) -> float | None:
    """From the reflector's centre to this shape's surface. A bare reflector's is its radius.

    A nest sets the planar offset. Its pin sets the radial one, for round shapes and for an edge.
    """
    stated_mm = planar_mm if shape == "plane" else radial_mm
    return RADII_MM[reflector] if stated_mm is None and reflector else stated_mm
