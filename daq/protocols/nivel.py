"""Leica Nivel 210 and 220 inclinometers.

A block is 16h 02h, the addressee, the sender, a blank, the text, 03h and two more bytes. In a
reply those two are a binary sum, and so can be any byte at all.
"""

import re

from daq.protocols.framing import ProtocolError, excerpt

HOST = "C1"
READ_ALL, READ_RANGE, READ_SERIAL, READ_CORRECTION = "G A", "G P", "RB D", "RS C"
MEASURE_CONTINUOUSLY = "S M CONT"  # It has no reply.
RANGE_MRAD = 3.0

# Up to which tilt the user manual (pp. 57-58) gives which standard deviation, both in mrad.
_SIGMAS_MRAD = ((1.51, 0.0047), (2.51, 0.0141), (RANGE_MRAD, 0.0471))
_START = b"\x16\x02"
_BLOCK = re.compile(rb"\x16\x02[^\x16\x03]*\x03..", re.DOTALL)
_MAX_BLOCK_BYTES = 256
_NUMBER = r" *([+-]?\d+\.\d+)"
_READING = re.compile(f"X:{_NUMBER} +Y:{_NUMBER} +T:{_NUMBER}")


class BlockFramer:
    """Whatever lies between blocks is dropped."""

    def __init__(self) -> None:
        self._tail = b""

    @property
    def pending(self) -> bool:
        return bool(self._tail)

    def feed(self, chunk: bytes) -> list[bytes]:
        heard = self._tail + chunk
        blocks = list(_BLOCK.finditer(heard))
        rest = heard[blocks[-1].end() if blocks else 0 :][-_MAX_BLOCK_BYTES:]
        begun = rest.rfind(_START)
        if begun >= 0:
            self._tail = rest[begun:]
        else:
            self._tail = rest[-1:] if rest.endswith(_START[:1]) else b""
        return [block[0] for block in blocks]

    def reset(self) -> None:
        self._tail = b""


def encode_request(sensor: str, command: str) -> bytes:
    return _START + f"{sensor}{HOST} {command}".encode() + b"\x03\r\n"


def encode_reply(sensor: str, text: str) -> bytes:
    body = f"{HOST}{sensor} {text}".encode()
    return _START + body + b"\x03" + _checksum(body)


def is_reply_from(sensor: str, block: bytes) -> bool:
    """On a two-wire bus our own requests come back too. N0 stands for any sensor."""
    sender = "N" if sensor == "N0" else sensor
    return block.startswith(_START + f"{HOST}{sender}".encode())


def text_of(block: bytes) -> str:
    """Unchecked."""
    return block[7:-3].decode("latin-1")


def decode_reply(block: bytes) -> str:
    if _checksum(block[2:-3]) != block[-2:]:
        raise ProtocolError(f"{excerpt(block)} fails its checksum")
    return text_of(block)


def decode_reading(text: str) -> tuple[float, float, float]:
    """X and Y in mrad, and the sensor's own temperature in C."""
    found = _READING.fullmatch(text.strip())
    if found is None:
        raise ProtocolError(f"{text!r} is no reading")
    return float(found[1]), float(found[2]), float(found[3])


def sigma_mrad(tilt_mrad: float) -> float | None:
    """None beyond the sensor's range."""
    return next((sigma for limit, sigma in _SIGMAS_MRAD if abs(tilt_mrad) <= limit), None)


def _checksum(body: bytes) -> bytes:
    return (sum(body) % 0x10000).to_bytes(2, "big")
