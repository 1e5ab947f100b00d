"""Units, and the ways in which people spell them."""

import math
from dataclasses import dataclass
from enum import Enum

from daq.errors import DaqError
from daq.units import RAD_PER_GON


class Kind(Enum):
    TEXT = "text"
    LENGTH = "length"
    ANGLE = "angle"
    TEMPERATURE = "temperature"
    EXPANSION = "expansion"
    NUMBER = "number"


@dataclass(frozen=True, slots=True)
class Unit:
    symbol: str
    factor: float  # To mm, radians, degrees Celsius or 1/K.


MM = Unit("mm", 1.0)
GON = Unit("gon", RAD_PER_GON)
DEGREE = Unit("deg", math.pi / 180)
PACKED_DMS = Unit("dms", math.pi / 180)  # A bare 35.4510 is 35 degrees, 45 minutes, 10 seconds.

_SPELLINGS = {
    Kind.LENGTH: {
        MM: "millimetre millimetres millimeter millimeters millimètres milímetros millimetri",
        Unit("m", 1000.0): "metre metres meter meters mètre mètres metros metri",
        Unit("km", 1e6): "kilometre kilometres kilometer kilometers",
        Unit("cm", 10.0): "centimetre centimetres centimeter centimeters",
        Unit("um", 0.001): "\N{GREEK SMALL LETTER MU}m micron microns micrometre micrometer",
        Unit("inch", 25.4): 'in inches zoll pouce pouces pulgada pulgadas pollici "',
        Unit("ft", 304.8): "foot feet",
        Unit("usft", 1_200_000 / 3937): "ftus sft ussurveyfoot ussurveyfeet usfeet usfoot",
    },
    Kind.ANGLE: {
        GON: "gons g grad grads gradian gradians",
        DEGREE: "degree degrees ° º dd",
        PACKED_DMS: "d.ms dd.mmss ddd.mmss d.mmss °'\" d:m:s d-m-s",
        Unit("mil", math.pi / 3200): "mils",
        Unit("rad", 1.0): "radian radians",
        Unit("mgon", RAD_PER_GON / 1e3): "",
        Unit("cc", RAD_PER_GON / 1e4): "",
        Unit("arcsec", math.pi / 648_000): "sec \" '' \N{DOUBLE PRIME}",
        Unit("mrad", 1e-3): "",
        Unit("urad", 1e-6): "\N{GREEK SMALL LETTER MU}rad",
    },
    Kind.TEMPERATURE: {Unit("degc", 1.0): "c °c ºc celsius"},
    Kind.EXPANSION: {
        Unit("1/k", 1.0): "/k 1/°c",
        Unit("ppm/k", 1e-6): "ppm ppm/°c 1e-6/k um/m/k \N{GREEK SMALL LETTER MU}m/m/k",
    },
    Kind.NUMBER: {Unit("1", 1.0): "-"},
}
_UNITS = {
    kind: {word: unit for unit, words in units.items() for word in (unit.symbol, *words.split())}
    for kind, units in _SPELLINGS.items()
}


def find_unit(kind: Kind, spelling: str) -> Unit | None:
    return _UNITS[kind].get("".join(spelling.casefold().split()))


def unit_named(kind: Kind, spelling: str | None) -> Unit:
    """The unit so spelt, or the usual one of its kind for None."""
    unit = next(iter(_SPELLINGS[kind])) if spelling is None else find_unit(kind, spelling)
    if unit is None:
        choices = ", ".join(known.symbol for known in _SPELLINGS[kind])
        raise DaqError(f"{spelling!r} is no unit of {kind.value}; use one of {choices}")
    return unit
