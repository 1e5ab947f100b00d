"""Heidenhain ND and POSITIP readouts: STX asks, and one labelled line per axis answers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from daq.protocols.framing import LineFramer, ProtocolError, excerpt

POLL = b"\x02"
IDENTIFY = b"\x1bA0000\r"
NAK = b"\x15"

_XON_XOFF = b"\x11\x13"
_MM_PER_INCH = 25.4
# Spaces are dropped first, since units pad in different places.
_LINE = re.compile(rb'([A-Z]{1,3})([=:])([+-]\d{1,7}\.\d{1,6})(["?]?)([RDrd]?)')
_MODES = {"D": "a diameter", "r": "distance-to-go", "d": "distance-to-go", "": "no display mode"}


@dataclass(frozen=True, slots=True)
class AxisValue:
    label: str
    value_mm: float
    mode: str  # R is the actual value.
    probed: bool  # From the edge finder, which gives one value at a time.


class RecordFramer:
    """Joins the lines of one record, which has no end marker but its last axis.

    Other axes are dropped. A line that is no axis value ends the record and is a frame itself.
    """

    def __init__(self, axes: Sequence[str]) -> None:
        self._axes = axes
        self._lines = LineFramer(max_bytes=64, strip_noise=True, keep=NAK)
        self._record: list[bytes] = []

    @property
    def pending(self) -> bool:
        return self._lines.pending or bool(self._record)

    def feed(self, chunk: bytes) -> list[bytes]:
        chunk = chunk.translate(None, _XON_XOFF).replace(NAK, b"\n" + NAK + b"\n")
        return [frame for line in self._lines.feed(chunk) for frame in self._take(line)]

    def reset(self) -> None:
        self._lines.reset()
        self._record = []

    def _take(self, line: bytes) -> list[bytes]:
        label = axis_label(line)
        if label is None:
            return [*self._flush(), line] if line.strip() else []
        if label not in self._axes:
            return []
        starts_anew = label == self._axes[0] or len(self._record) == len(self._axes)
        frames = self._flush() if starts_anew else []
        self._record.append(line)
        return frames + self._flush() if label == self._axes[-1] else frames

    def _flush(self) -> list[bytes]:
        lines, self._record = self._record, []
        return [b"\n".join(lines)] if lines else []


def axis_label(line: bytes) -> str | None:
    match = _LINE.fullmatch(line.replace(b" ", b""))
    return match[1].decode() if match and match[2] == b"=" else None


def is_edge_finder_line(frame: bytes) -> bool:
    match = _LINE.fullmatch(frame.replace(b" ", b""))
    return match is not None and match[2] == b":"


def decode_line(line: bytes) -> AxisValue:
    match = _LINE.fullmatch(line.replace(b" ", b""))
    if match is None:
        raise ProtocolError(f"{excerpt(line)} is no axis value")
    if match[4] == b"?":  # In place of the unit.
        raise ProtocolError(
            f"the readout reports a fault on axis {match[1].decode()}; see its display"
        )
    value_mm = float(match[3]) * (_MM_PER_INCH if match[4] else 1.0)
    return AxisValue(match[1].decode(), value_mm, match[5].decode(), match[2] == b":")


def decode_record(frame: bytes, axes: Sequence[str]) -> list[float]:
    """The actual values of exactly these axes, in mm."""
    values = [decode_line(line) for line in frame.split(b"\n")]
    if [value.label for value in values if not value.probed] != list(axes):
        raise ProtocolError(f"{excerpt(frame)} does not hold the axes {', '.join(axes)}")
    for value in values:
        if value.mode != "R":
            raise ProtocolError(
                f"axis {value.label} shows {_MODES[value.mode]}; switch it to the actual value"
            )
    return [value.value_mm for value in values]


def encode_line(label: str, value_mm: float, *, inch: bool = False, mode: str = "R") -> bytes:
    value, digits = (value_mm / _MM_PER_INCH, 6) if inch else (value_mm, 4)
    sign, unit = "-" if value < 0 else "+", '"' if inch else " "
    number = f"{abs(value):0{digits + 3}.{digits}f}"
    return f"{label}={sign}{number:>10}{unit}{mode}\r\n".encode()
