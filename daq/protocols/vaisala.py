"""Vaisala PTU300 and PTB330. The layout of a line is the user's, so labels and units are read."""

import re

from daq.protocols.framing import LineFramer, ProtocolError, excerpt
from daq.protocols.weather import AirValues, celsius

# A unit ends at a blank. What is followed by "=" is the next label, and no unit.
_FIELD = re.compile(
    r"(?<![\w.])(?P<label>[A-Za-z]\w*) *= *(?P<value>[^\s'%A-Za-z]+)"
    r"\s*(?P<unit>['%A-Za-z][^\s=,;]*+(?! *=))?"
)
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
# QNH, QFE and HCP are reduced to another height, and P1 and P2 are what P is the mean of.
_QUANTITIES = {
    "p": "pressure",
    "pressure": "pressure",
    "t": "temperature",
    "temperature": "temperature",
    "rh": "humidity",
    "humidity": "humidity",
}
_HPA_PER_UNIT = {
    "hpa": 1.0,
    "mbar": 1.0,
    "pa": 0.01,
    "kpa": 10.0,
    "bar": 1000.0,
    "mmhg": 1.333224,
    "torr": 1.333224,
    "inhg": 33.86389,
    "psi": 68.94757,
}


def make_framer() -> LineFramer:
    """With its echo on, it ends each answer with a prompt that has no line end."""
    return LineFramer((b"\r", b"\n", b">"))


def encode_send(bus_address: int | None = None) -> bytes:
    return b"SEND\r" if bus_address is None else b"SEND %d\r" % bus_address


def is_reading(frame: bytes) -> bool:
    return _FIELD.search(frame.decode("latin-1")) is not None


def decode_reading(frame: bytes) -> AirValues:
    if not re.fullmatch(rb"[\t -~]*", frame):
        raise ProtocolError(f"{excerpt(frame)} is garbled")
    values: dict[str, float | None] = {}
    for field in _FIELD.finditer(frame.decode()):
        if quantity := _QUANTITIES.get(field["label"].lower()):
            if quantity in values:
                raise ProtocolError(f"{excerpt(frame)} gives the {quantity} twice")
            values[quantity] = _value(quantity, field["value"], field["unit"])
    if not values:
        raise ProtocolError(f"{excerpt(frame)} has no P, T or RH; restore its layout with FORM /")
    return AirValues(
        temperature_c=values.get("temperature"),
        pressure_hpa=values.get("pressure"),
        humidity_percent=values.get("humidity"),
        missing=tuple(quantity for quantity, value in values.items() if value is None),
    )


def _value(quantity: str, text: str, unit: str | None) -> float | None:
    """In C, hPa or percent. Asterisks stand for a value that is missing."""
    if "*" in text:
        return None
    if not _NUMBER.fullmatch(text):
        raise ProtocolError(f"the {quantity} {text!r} is no number")
    if unit is None:
        raise ProtocolError(f"the {quantity} has no unit; restore its layout with FORM /")
    if quantity == "temperature":
        return celsius(float(text), unit.removeprefix("'"))
    if quantity == "pressure" and unit.lower() in _HPA_PER_UNIT:
        return float(text) * _HPA_PER_UNIT[unit.lower()]
    if quantity == "humidity" and unit in ("%RH", "%"):
        return float(text)
    raise ProtocolError(f"{unit!r} is no known unit of {quantity}")
