"""I++ DME 1.4: tagged lines of nested calls, in mm and degrees."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from daq.protocols.framing import LineFramer, ProtocolError, excerpt

Vector: TypeAlias = tuple[float, float, float]

UNSOLICITED = "E0000"
ACCEPTED, DATA, ERROR, FINISHED = "&", "#", "!", "%"

_MAX_LINE_BYTES = 65536
_MAX_DEPTH = 8
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[Ee][+-]?\d{1,3})?"
_TOKEN = re.compile(rf' *(?:({_NUMBER})|"([^"]*)"|([A-Za-z][\w.]*)|([(),]))')
_NUMBERS = re.compile(rf" *{_NUMBER} *(?:, *{_NUMBER} *)*")
_REPLY = re.compile(rb"([E\d]\d{4}) (?:([&%]) *|([#!]) ([ -~]+))")
_COMMAND = re.compile(rb"([E\d]\d{4}) ([ -~]+)")
_ERROR = re.compile(r' *Error *\( *(\d) *, *(\d{1,4}) *,(.*), *"([^"]*)" *\) *')


@dataclass(frozen=True, slots=True)
class Word:
    """A bare name, such as MachineCsy. A `str` is quoted on the wire."""

    text: str


@dataclass(frozen=True, slots=True)
class Call:
    name: str
    arguments: tuple["Value", ...] = ()


Value: TypeAlias = float | str | Word | Call


@dataclass(frozen=True, slots=True)
class Reply:
    tag: str
    kind: str
    body: str = ""


@dataclass(frozen=True, slots=True)
class Problem:
    severity: int  # From 2 up the server refuses all work until its errors are cleared.
    code: int
    origin: str
    text: str

    def __str__(self) -> str:
        return f"{self.text} (I++ error {self.code:04d})"


@dataclass(frozen=True, slots=True)
class Point:
    xyz_mm: Vector  # The centre of the tip.
    direction: Vector | None  # Out of the material, of any length.
    tip_radius_mm: float | None


def make_framer() -> LineFramer:
    return LineFramer(max_bytes=_MAX_LINE_BYTES)


def call(name: str, *arguments: Value) -> Call:
    return Call(name, arguments)


def fields(*names: str) -> list[Call]:
    return [Call(name) for name in names]


def xyz(point_mm: Vector) -> list[Call]:
    return [call(axis, value) for axis, value in zip("XYZ", point_mm, strict=True)]


def spell(*values: Value) -> str:
    return ", ".join(map(_spell_one, values))


def make_tag(count: int, name: str) -> str:
    """Only commands whose name ends in E may skip the queue, and they must."""
    return f"E{count % 9999 + 1:04d}" if name.endswith("E") else f"{count % 99999 + 1:05d}"


def encode_command(tag: str, command: Call) -> bytes:
    return f"{tag} {spell(command)}\r\n".encode("ascii")


def decode_command(frame: bytes) -> tuple[str, Call]:
    if line := _COMMAND.fullmatch(frame):
        match decode_values(line[2].decode()):
            case [Call() as command]:
                return line[1].decode(), command
    raise ProtocolError(f"{excerpt(frame)} is no I++ command")


def encode_reply(tag: str, kind: str, body: str = "") -> bytes:
    return f"{tag} {kind} {body}".rstrip().encode("ascii") + b"\r\n"


def decode_reply(frame: bytes) -> Reply:
    match = _REPLY.fullmatch(frame)
    if match is None:
        raise ProtocolError(f"{excerpt(frame)} is no I++ reply")
    return Reply(match[1].decode(), (match[2] or match[3]).decode(), (match[4] or b"").decode())


def spell_problem(problem: Problem) -> str:
    return f"Error({problem.severity}, {problem.code:04d}, {spell(problem.origin, problem.text)})"


def decode_problem(body: str) -> Problem:
    """The origin may be bare, and may hold a whole command with its commas."""
    match = _ERROR.fullmatch(body)
    if match is None:
        raise ProtocolError(f"{body[:80]!r} is no I++ error")
    return Problem(int(match[1]), int(match[2]), match[3].strip(' "'), match[4])


def decode_values(body: str) -> list[Value]:
    tokens = _tokens(body)[::-1]
    values = _take_values(tokens, 0)
    if tokens:
        raise ProtocolError(f"{body[:80]!r} has something left over")
    return values


def decode_point(values: Sequence[Value]) -> Point:
    """Fields go by name: real servers do not keep the order that was asked for."""
    found = [numbers(values, axis, 1) for axis in "XYZ"]
    x, y, z = found
    if not (x and y and z):
        missing = ", ".join(axis for axis, value in zip("XYZ", found, strict=True) if not value)
        raise ProtocolError(f"a point came without {missing}")
    ijk, radius = numbers(values, "IJK", 3), numbers(values, "ER", 1)
    direction = (ijk[0], ijk[1], ijk[2]) if any(ijk) else None
    return Point((x[0], y[0], z[0]), direction, radius[0] if radius else None)


def decode_scan(body: str, columns: int) -> list[tuple[float, ...]]:
    """Cut a line of bare numbers into its points."""
    if not _NUMBERS.fullmatch(body):
        raise ProtocolError(f"{body[:80]!r} is no line of a scan")
    values = list(map(float, body.split(",")))
    if len(values) % columns or not math.isfinite(sum(values)):
        raise ProtocolError(f"a line of a scan does not hold whole points of {columns} numbers")
    return list(zip(*[iter(values)] * columns, strict=True))


def arguments(values: Sequence[Value], name: str) -> tuple[Value, ...] | None:
    found = [each.arguments for each in values if isinstance(each, Call) and each.name == name]
    if len(found) > 1:
        raise ProtocolError(f"{name} is given twice")
    return found[0] if found else None


def numbers(values: Sequence[Value], name: str, count: int) -> list[float]:
    """The numbers of a named field, or none if it is absent."""
    given = arguments(values, name)
    found = [each for each in given or () if isinstance(each, float)]
    if given is not None and not len(found) == len(given) == count:
        raise ProtocolError(f"{name} needs {count} number(s)")
    return found


def transcript_lines(content: bytes) -> list[bytes]:
    """The messages of a .prg or .res file of NIST's test suite, without its separators."""
    return [line for line in content.splitlines() if line.strip() not in (b"", b"\\\\", b":")]


def _spell_one(value: Value) -> str:
    if isinstance(value, Call):
        return f"{value.name}({spell(*value.arguments)})"
    if isinstance(value, Word):
        return value.text
    if isinstance(value, str):
        if not re.fullmatch(r"[ !#-~]+", value):  # There are no escapes.
            raise ProtocolError(f"{value!r} must be plain ASCII without a double quote")
        return f'"{value}"'
    if not abs(value) < 1e7:  # With nine decimals, that fills the 16 digits allowed.
        raise ProtocolError(f"the number {value} is out of range")
    return f"{round(value, 9) + 0.0:.9f}".rstrip("0").rstrip(".")


class _Mark(str):
    """Punctuation, as opposed to a quoted string that holds the same character."""


def _tokens(body: str) -> list[float | str | Word]:
    tokens: list[float | str | Word] = []
    position, end = 0, len(body.rstrip(" "))
    while position < end:
        match = _TOKEN.match(body, position)
        if match is None or (match[1] and math.isinf(float(match[1]))):
            raise ProtocolError(f"cannot read {body[position : position + 40]!r}")
        number, text, word, mark = match.groups()
        tokens.append(
            float(number) if number else Word(word) if word else _Mark(mark) if mark else text
        )
        position = match.end()
    return tokens


def _take_mark(tokens: list[float | str | Word], mark: str) -> bool:
    if found := bool(tokens) and isinstance(tokens[-1], _Mark) and tokens[-1] == mark:
        tokens.pop()
    return found


def _take_values(tokens: list[float | str | Word], depth: int) -> list[Value]:
    values = [_take_value(tokens, depth)]
    while _take_mark(tokens, ","):
        values.append(_take_value(tokens, depth))
    return values


def _take_value(tokens: list[float | str | Word], depth: int) -> Value:
    if not tokens or isinstance(tokens[-1], _Mark) or depth > _MAX_DEPTH:
        raise ProtocolError("a value is missing, or nested too deeply")
    token = tokens.pop()
    if not (isinstance(token, Word) and _take_mark(tokens, "(")):
        return token
    if _take_mark(tokens, ")"):
        return Call(token.text)
    inner = _take_values(tokens, depth + 1)
    if not _take_mark(tokens, ")"):
        raise ProtocolError(f"{token.text} lacks its closing parenthesis")
    return Call(token.text, tuple(inner))
