"""Thermometers that speak SCPI: bare numbers whose unit must be asked for, and Fluke's `T`."""

import re
from collections.abc import Sequence

from daq.protocols.framing import ProtocolError, excerpt
from daq.protocols.weather import PART_TEMPERATURE_C, celsius, require_within

IDENTIFY = "*IDN?"
UNIT = "UNIT:TEMP?"
FLUKE_TEMPERATURE = "T"  # A 1502A answers it with the unit.

_NUMBER = rb" *[+-]?\d+(?:\.\d*)?(?:[Ee][+-]?\d+)? *"
_NUMBERS = re.compile(rb"%s(?:,%s)*" % (_NUMBER, _NUMBER))
_UNITS = re.compile(rb"[A-Z]{1,4}(?:,[A-Z]{1,4})*")
_LABELLED = re.compile(rb"[tT]:(%s)([CFKO]) *" % _NUMBER)
_IDENTITY = re.compile(rb"[A-Za-z][ -+\--~]+,([ -+\--~]*\d[ -+\--~]*),([ -+\--~]*),([ -~]*)")
_UNIT_LETTERS = {"CEL": "C", "FAR": "F"}  # SCPI's long forms.
_OVERLOAD = 1e30  # An open sensor reads about 9.9E37.


def decode_identity(frame: bytes) -> tuple[str, str, str] | None:
    """Model, serial number and firmware, if this answers *IDN?."""
    found = _IDENTITY.fullmatch(frame)
    if found is None:
        return None
    model, serial, firmware = (field.decode().strip() for field in found.groups())
    return model, serial, firmware


def is_values(frame: bytes) -> bool:
    return bool(_NUMBERS.fullmatch(frame) or _LABELLED.fullmatch(frame))


def is_units(frame: bytes) -> bool:
    return _UNITS.fullmatch(frame) is not None


def decode_values(frame: bytes) -> tuple[list[float], list[str]]:
    """One number for each channel, and their units if the reply names them."""
    if labelled := _LABELLED.fullmatch(frame):
        return [float(labelled[1])], [labelled[2].decode()]
    if not _NUMBERS.fullmatch(frame):
        raise ProtocolError(f"{excerpt(frame)} is no list of numbers")
    return [float(text) for text in frame.split(b",")], []


def decode_units(frame: bytes) -> list[str]:
    return [_UNIT_LETTERS.get(unit, unit) for unit in frame.decode().split(",")]


def temperatures_c(values: Sequence[float], units: Sequence[str]) -> tuple[float, ...]:
    """`units` has one for each value, or the same one throughout."""
    if len(set(units)) == 1:
        units = [units[0]] * len(values)
    if len(units) != len(values):
        raise ProtocolError(f"it gives {len(values)} values, but the units {', '.join(units)}")
    temperatures = []
    for place, (value, unit) in enumerate(zip(values, units, strict=True), 1):
        if abs(value) > _OVERLOAD:
            raise ProtocolError(f"sensor {place} of {len(values)} is open; check its leads")
        if unit in ("O", "OHM"):
            raise ProtocolError("it shows ohms; set it to C, F or K")
        temperatures.append(celsius(value, unit))
        require_within("a part's temperature", temperatures[-1], PART_TEMPERATURE_C, "C")
    return tuple(temperatures)
