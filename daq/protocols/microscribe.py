"""The MicroScribe serial arm. It sends joint counts, and the host works out where the tip is."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from daq.protocols.framing import ProtocolError, excerpt

Vector: TypeAlias = tuple[float, float, float]

SYNC, BEGIN, OPENED = b"IMMC", b"BEGIN", b"MSCR\0"
# C3, C7, D0 and D1 overwrite the arm's calibration, and so have no name here.
GEOMETRY, END, RANGES, SKEW = b"\xc0", b"\xc5", b"\xc6", b"\xd3"
NAME, PRODUCT, MODEL, SERIAL, COMMENT, FORMAT, FIRMWARE = (bytes([n]) for n in range(0xC8, 0xCF))
POLL = b"\x03"  # Six encoders, no timer.
PEDALS = 0b11

_ENCODERS = (0, 5, 7, 6)  # By the two low bits of a poll.
_TIMER = 0x20
_MAX_TEXT_BYTES = 64
_MM_PER_UNIT = 25.4 / 1000
_RAD_PER_UNIT = math.pi / 32768


@dataclass(frozen=True, slots=True)
class Packet:
    buttons: int
    counts: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Link:
    counts_per_turn: int  # One where there is no joint.
    alpha_rad: float
    a_mm: float
    d_mm: float
    beta_rad: float


class ArmFramer:
    """A frame's first byte gives its length or its end. Anything else is passed on as noise."""

    def __init__(self) -> None:
        self._frame = bytearray()

    @property
    def pending(self) -> bool:
        return bool(self._frame)

    def feed(self, chunk: bytes) -> list[bytes]:
        frames = []
        for byte in chunk:
            if self._frame and byte >= 0x80 and not _is_block(self._frame):
                frames.append(self._take())  # Cut short: only a header has this bit.
            self._frame.append(byte)
            if _is_complete(self._frame):
                frames.append(self._take())
        return frames

    def reset(self) -> None:
        self._frame.clear()

    def _take(self) -> bytes:
        frame = bytes(self._frame)
        self.reset()
        return frame


def is_packet(frame: bytes) -> bool:
    return 0x80 <= frame[0] < 0xC0 and len(frame) == _packet_bytes(frame[0])


def decode_packet(frame: bytes) -> Packet:
    if not is_packet(frame) or frame[0] & 0x1C or max(frame[1:]) >= 0x80:
        raise ProtocolError(f"{excerpt(frame)} is no packet of joint counts")
    data = frame[4 if frame[0] & _TIMER else 2 :]
    pairs = zip(data[::2], data[1::2], strict=True)
    return Packet(frame[1], tuple(high * 128 + low for high, low in pairs))


def encode_packet(poll: int, buttons: int, counts: Sequence[int], timer: int = 0) -> bytes:
    values = [timer] * bool(poll & _TIMER) + [*counts, 0][: _ENCODERS[poll & 3]]
    return bytes([poll | 0x80, buttons, *(half for n in values for half in divmod(n, 128))])


def decode_text(request: bytes, frame: bytes) -> str:
    if not (frame.startswith(request) and frame.endswith(b"\0")):
        raise ProtocolError(f"{excerpt(frame)} does not answer {request.hex()}")
    return frame[1:-1].decode("ascii", "replace")


def decode_links(ranges: bytes, geometry: bytes, skew: bytes | None) -> list[Link]:
    """Read the arm's own calibration from its three blocks."""
    maxima = _unpack(ranges, RANGES, ">12x6H")
    values = _unpack(geometry, GEOMETRY + b"\x24", ">18h")
    (beta,) = _unpack(skew, SKEW + b"\x02", ">h") if skew else (0,)
    if not all(maxima[:5]):
        raise ProtocolError("the arm reports fewer than five joints")
    return [
        Link(
            counts_per_turn=maxima[n] + 1,
            alpha_rad=values[n] * _RAD_PER_UNIT,
            a_mm=values[6 + n] * _MM_PER_UNIT,
            d_mm=values[12 + n] * _MM_PER_UNIT,
            beta_rad=beta * _RAD_PER_UNIT if n == 2 else 0.0,
        )
        for n in range(6)
    ]


def tip_mm(links: Sequence[Link], counts: Sequence[int]) -> Vector:
    """Carry the tip back to the base through each RotX(alpha) X(a) RotY(beta) RotZ(theta) Z(d)."""
    if len(counts) != len(links):
        raise ProtocolError(f"{len(counts)} joint counts came for {len(links)} joints")
    x = y = z = 0.0
    for link, count in zip(reversed(links), reversed(counts), strict=True):
        x, y = _turn(x, y, math.tau * (count % link.counts_per_turn) / link.counts_per_turn)
        z, x = _turn(z + link.d_mm, x, link.beta_rad)
        x += link.a_mm
        y, z = _turn(y, z, link.alpha_rad)
    return (x, y, z)


def _turn(u: float, v: float, angle_rad: float) -> tuple[float, float]:
    cosine, sine = math.cos(angle_rad), math.sin(angle_rad)
    return u * cosine - v * sine, u * sine + v * cosine


def _unpack(frame: bytes, header: bytes, layout: str) -> tuple[int, ...]:
    if not frame.startswith(header) or len(frame) != len(header) + struct.calcsize(layout):
        raise ProtocolError(f"{excerpt(frame)} does not answer {header[:1].hex()}")
    return struct.unpack_from(layout, frame, len(header))


def _packet_bytes(header: int) -> int:
    return 2 + 2 * bool(header & _TIMER) + 2 * _ENCODERS[header & 3]


def _is_block(frame: bytearray) -> bool:
    return frame[:1] in (GEOMETRY, RANGES, SKEW)


def _is_complete(frame: bytearray) -> bool:
    header = frame[:1]
    if header == RANGES:
        return len(frame) == 25
    if header in (GEOMETRY, SKEW):
        return len(frame) > 1 and len(frame) == 2 + frame[1]
    if frame[0] < 0x80 or NAME[0] <= frame[0] <= FIRMWARE[0]:
        echo = frame[0] < 0x80 and frame.endswith(SYNC)
        return echo or frame[-1] == 0 or len(frame) == _MAX_TEXT_BYTES
    return frame[0] >= 0xC0 or len(frame) == _packet_bytes(frame[0])
