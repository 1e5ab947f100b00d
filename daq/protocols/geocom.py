"""Leica GeoCOM in ASCII: requests, replies and their values. Units are radians and metres."""

import math
import re
from dataclasses import dataclass
from typing import TypeAlias

from daq.protocols.framing import ProtocolError, excerpt

Value: TypeAlias = int | float | str

ABORT, ABORTED = b"c", b"?"
NOTICE_PREFIX = b"%N1"

_HEADER = rb"(\d{1,5})(?:,(-?\d{1,5})(?:,(\d{1,5}))?)?:"
_REQUEST = re.compile(rb"%R1Q," + _HEADER + rb"([ -~]*)")
_REPLY = re.compile(rb"%R1P," + _HEADER + rb"([ -~]*)")
_FIELD = re.compile(r'("(?:[^"\\]|\\.)*"|[^,"]*)(,|\Z)')
_ESCAPE = re.compile(r"\\(?:[xX]([0-9a-fA-F]{2})|(.))")
_INTEGER = re.compile(r"[+-]?\d{1,20}")
_HEXADECIMAL = re.compile(r"0[xX]([0-9a-fA-F]{1,16})|'([0-9a-fA-F]{2})'")
_DOUBLE = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


class ChecksumError(ProtocolError):
    pass


@dataclass(frozen=True, slots=True)
class Request:
    rpc: int
    id: int  # Zero if it had none.
    fields: tuple[str, ...]
    checksummed: bool


@dataclass(frozen=True, slots=True)
class Reply:
    id: int
    code: int  # The communication code if that is not zero, otherwise the call's own.
    fields: tuple[str, ...]
    checksummed: bool


def crc16(data: bytes) -> int:
    """CRC-16/ARC."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return crc


def encode_request(rpc: int, id: int, *values: Value, checksum: bool = False) -> bytes:
    return _encode(f"%R1Q,{rpc},{id}", values, checksum)


def encode_reply(id: int, *values: Value, com_code: int = 0, checksum: bool = False) -> bytes:
    """The first value is the call's return code."""
    return _encode(f"%R1P,{com_code},{id}", values, checksum)


def decode_request(line: bytes) -> Request:
    rpc, id, body, checksummed = _decode(_REQUEST, line)
    return Request(rpc, id, _split(body) if body else (), checksummed)


def decode_reply(line: bytes) -> Reply:
    com_code, id, body, checksummed = _decode(_REPLY, line)
    if com_code:
        return Reply(id, com_code, (), checksummed)
    code, *fields = _split(body)
    return Reply(id, to_integer(code), tuple(fields), checksummed)


def claimed_id(line: bytes) -> int | None:
    """The id at the head of a reply, even if the rest of it is unreadable."""
    found = re.match(rb"%R1P," + _HEADER, line)
    return int(found[2] or 0) if found else None


def to_integer(field: str) -> int:
    if found := _HEXADECIMAL.fullmatch(field):
        return int(found[1] or found[2], 16)
    if not _INTEGER.fullmatch(field):
        raise ProtocolError(f"{field[:40]!r} is not an integer")
    return int(field)


def to_double(field: str) -> float:
    if not _DOUBLE.fullmatch(field) or not math.isfinite(float(field)):
        raise ProtocolError(f"{field[:40]!r} is not a number")
    return float(field)


def to_string(field: str) -> str:
    if not field.startswith('"'):
        raise ProtocolError(f"{field[:40]!r} is not a string")
    return _ESCAPE.sub(lambda found: found[2] or chr(int(found[1], 16)), field[1:-1])


def _encode(header: str, values: tuple[Value, ...], checksum: bool) -> bytes:
    body = ",".join(map(_format, values))
    crc = f",{crc16(f'{header}:{body}'.encode())}" if checksum else ""
    return f"{header}{crc}:{body}".encode()


def _format(value: Value) -> str:
    if isinstance(value, str):
        return '"' + "".join(map(_escape, value.encode("latin-1", "replace"))) + '"'
    if isinstance(value, int):
        return str(int(value))
    if not math.isfinite(value):
        raise ProtocolError(f"{value} cannot be sent")
    digits = f"{value:.15f}".rstrip("0")  # Never an exponent: instruments may not read one.
    return digits + "0" if digits.endswith(".") else digits


def _escape(byte: int) -> str:
    if not 0x20 <= byte <= 0x7E:
        return f"\\x{byte:02x}"
    return "\\" + chr(byte) if byte in b'\\"%~' else chr(byte)


def _decode(layout: re.Pattern[bytes], line: bytes) -> tuple[int, int, str, bool]:
    found = layout.fullmatch(line)
    if not found:
        raise ProtocolError(f"{excerpt(line)} is not GeoCOM")
    if found[3] and int(found[3]) != crc16(line[: found.start(3) - 1] + line[found.end(3) :]):
        raise ChecksumError(f"the checksum of {excerpt(line)} is wrong")
    return int(found[1]), int(found[2] or 0), found[4].decode(), bool(found[3])


def _split(body: str) -> tuple[str, ...]:
    fields, position = [], 0
    while found := _FIELD.match(body, position):
        fields.append(found[1])
        if not found[2]:
            return tuple(fields)
        position = found.end()
    raise ProtocolError(f"the quotes in {body[:80]!r} do not match")
