"""NMEA 0183 XDR sentences: groups of a transducer's type, value, unit and name."""

import re
from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

from daq.protocols.framing import ProtocolError, excerpt
from daq.protocols.weather import AirValues, celsius

POLL = b"*0100P9\r"  # A PTU300 answers it with a $PASHS sentence, which has no checksum.

_SENTENCE = re.compile(
    rb"\$(?P<body>(?P<head>[A-Z]{2}XDR|PASHS,XDR),(?P<fields>[ -)+-~]*))(\*(?P<sum>[\dA-Fa-f]{2}))?"
)
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")
_QUANTITIES = {"C": "temperature", "P": "pressure", "H": "humidity"}
_HPA_PER_UNIT = {"B": 1000.0, "H": 1.0}
_WXT_AIR_AND_INNER = ["0", "1"]  # The names of a WXT's two thermometers.


class Transducer(NamedTuple):
    type: str
    value: str
    unit: str
    name: str


def checksum(body: bytes) -> int:
    """Of the bytes between $ and *."""
    return reduce(xor, body, 0)


def encode_sentence(body: str) -> bytes:
    return b"$%s*%02X\r\n" % (body.encode(), checksum(body.encode()))


def is_weather(frame: bytes) -> bool:
    """A sentence without pressure or humidity is of wind, rain or the station's own heater."""
    return re.search(rb"XDR,(?:(?:[^,]*,){4})*[PH],", frame) is not None


def decode_weather(frame: bytes, temperature_name: str | None = None) -> AirValues:
    transducers = _transducers(frame)
    chosen = {
        "temperature": _air_thermometer(transducers, temperature_name),
        "pressure": _only([each for each in transducers if each.type == "P"]),
        "humidity": _only([each for each in transducers if each.type == "H"]),
    }
    values = {quantity: _value(each) for quantity, each in chosen.items() if each}
    return AirValues(
        temperature_c=values.get("temperature"),
        pressure_hpa=values.get("pressure"),
        humidity_percent=values.get("humidity"),
        missing=tuple(quantity for quantity, value in values.items() if value is None),
    )


def _transducers(frame: bytes) -> list[Transducer]:
    sentence = _SENTENCE.fullmatch(frame)
    if sentence is None:
        raise ProtocolError(f"{excerpt(frame)} is no XDR sentence")
    if sentence["sum"] is None and sentence["head"] != b"PASHS,XDR":
        raise ProtocolError(f"{excerpt(frame)} has no checksum")
    if sentence["sum"] and int(sentence["sum"], 16) != checksum(sentence["body"]):
        raise ProtocolError(f"{excerpt(frame)} fails its checksum")
    fields = sentence["fields"].decode().split(",")
    if len(fields) % 4:
        raise ProtocolError(f"{excerpt(frame)} is not in groups of four fields")
    return [Transducer(*fields[at : at + 4]) for at in range(0, len(fields), 4)]


def _air_thermometer(transducers: Sequence[Transducer], name: str | None) -> Transducer | None:
    thermometers = [each for each in transducers if each.type == "C"]
    names = sorted(each.name for each in thermometers)
    if name is None and len(names) <= 1:
        return _only(thermometers)
    if name is None and names == _WXT_AIR_AND_INNER:
        name = names[0]
    if name not in names:
        raise ProtocolError(
            f"its temperatures are named {names}; set temperature_name to the air's"
        )
    return _only([each for each in thermometers if each.name == name])


def _only(transducers: Sequence[Transducer]) -> Transducer | None:
    if len(transducers) > 1:
        raise ProtocolError(f"it gives the {_QUANTITIES[transducers[0].type]} more than once")
    return transducers[0] if transducers else None


def _value(transducer: Transducer) -> float | None:
    """In C, hPa or percent. An empty field is a value that is missing."""
    quantity, text, unit = _QUANTITIES[transducer.type], transducer.value, transducer.unit
    if not text:
        return None
    if not _NUMBER.fullmatch(text):
        raise ProtocolError(f"the {quantity} {text!r} is no number")
    if quantity == "temperature":
        return celsius(float(text), unit)
    if quantity == "pressure" and unit in _HPA_PER_UNIT:
        return float(text) * _HPA_PER_UNIT[unit]
    if quantity == "humidity" and unit == "P":
        return float(text)
    raise ProtocolError(f"{unit!r} is no known unit of {quantity}")
