"""Topcon GTS: text, three check digits and ETX, with an acknowledgement each way."""

import re
from dataclasses import dataclass
from functools import reduce
from operator import xor

from daq.protocols.angles import RAD_PER_UNIT, from_sexagesimal
from daq.protocols.doubts import COMPENSATOR_OFF, COMPENSATOR_OUT_OF_RANGE
from daq.protocols.framing import LineFramer, ProtocolError, excerpt

ETX = b"\x03"
ACK, MEASURE, STOP_TRACKING = b"\x06", b"C", b"N"
SLOPE_MODE, CLOCKWISE = b"Z34", b"Z12"

# Slope distance, V, Hz and angle unit; then the horizontal distance and the tilt mark.
_SLOPE_RECORD = re.compile(rb"\?([+-]\d{8})m(\d{7})([+-]\d{7})([dg])(?:[+-]\d{8}([t*?]))?[ -~]*")
# The marks are those of the IS series' manual, section 4.7; "t" means that the tilt is corrected.
_TILT_WARNINGS = {b"*": (COMPENSATOR_OFF,), b"?": (COMPENSATOR_OUT_OF_RANGE,)}


@dataclass(frozen=True, slots=True)
class SlopeRecord:
    slope_mm: float
    zenith_rad: float
    hz_rad: float
    warnings: tuple[str, ...] = ()


def make_framer() -> LineFramer:
    """Whether CR LF follows the ETX is a setting of the instrument."""
    return LineFramer((ETX, b"\r", b"\n"), strip_noise=True, keep=ACK)


def encode(text: bytes) -> bytes:
    return text + _check_digits(text) + ETX


def decode(frame: bytes) -> bytes:
    """The text of a frame whose check digits are right."""
    if not is_sound(frame):
        raise ProtocolError(f"the check digits of {excerpt(frame)} are wrong")
    return frame[:-3]


def is_sound(frame: bytes) -> bool:
    return len(frame) > 3 and frame[-3:] == _check_digits(frame[:-3])


def is_acknowledgement(frame: bytes) -> bool:
    return frame.endswith(ACK + _check_digits(ACK))  # Noise may come ahead of it.


def decode_slope_record(frame: bytes) -> SlopeRecord:
    found = _SLOPE_RECORD.fullmatch(decode(frame))
    if not found:
        raise ProtocolError(f"{excerpt(frame)} is not a slope record in metres, degrees or gon")
    zenith_rad, hz_rad = (_angle_rad(int(found[group]), found[4]) for group in (2, 3))
    return SlopeRecord(float(found[1]), zenith_rad, hz_rad, _TILT_WARNINGS.get(found[5], ()))


def _angle_rad(digits: int, unit: bytes) -> float:
    return from_sexagesimal(digits) if unit == b"d" else digits / 1e4 * RAD_PER_UNIT["gon"]


def _check_digits(text: bytes) -> bytes:
    return b"%03d" % reduce(xor, text, 0)
