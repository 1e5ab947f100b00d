"""The packets of Leica's emScon trackers: a size, a type, then little-endian fields, unpadded.

Lengths, angles and weather are in the tracker's current units, and the three values of a place in
its current coordinate system. No packet says which those are, and none has a checksum or an id.
"""

import struct
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from daq.protocols.emscon_codes import Command, PacketType, Status, is_warning
from daq.protocols.framing import OVERRUN, ProtocolError

Triple: TypeAlias = tuple[float, float, float]

MIN_PACKET_BYTES, MAX_PACKET_BYTES = 12, 65536
_NAME = "64s"  # 32 units of UTF-16.

# Each command's blocks, as `struct` formats. A command that is not listed has none.
_SETTING_FORMATS = {
    (Command.SET_UNITS, Command.GET_UNITS): "5i",
    (Command.SET_WEATHER, Command.GET_WEATHER): "3d",
    (Command.SET_INDICES, Command.GET_INDICES): "2d",
    (Command.SET_MODE, Command.GET_MODE): "i",
    (Command.SET_SYSTEM, Command.GET_SYSTEM): "i",
    (Command.SET_STATIONARY, Command.GET_STATIONARY): "2i",
    (Command.SET_CONTINUOUS, Command.GET_CONTINUOUS): "4i",
    (Command.SET_REFLECTOR, Command.GET_REFLECTOR): "i",
    (Command.SET_SEARCH, Command.GET_SEARCH): "di",
    (Command.SET_SETTINGS, Command.GET_SETTINGS): "9i",
    (Command.SET_STATISTICS, Command.GET_STATISTICS): "2i",
}
GETTER_OF = dict(_SETTING_FORMATS.keys())
_REQUEST_FORMATS: dict[int, str] = {
    **{setter: block for (setter, _), block in _SETTING_FORMATS.items()},
    Command.GO_TO: "3di",
    Command.GO_TO_SPHERICAL: "3di",
    Command.TURN_BY: "2d",
    Command.POINT: "3d",
    Command.POINT_SPHERICAL: "3d",
    Command.GO_AND_MEASURE: "3d",
    Command.FIND_REFLECTOR: "d",
    Command.SET_PARAMETER: "2i",
    Command.GET_PARAMETER: "i",
}
_REPLY_FORMATS: dict[int, str] = {
    **{getter: block for (_, getter), block in _SETTING_FORMATS.items()},
    Command.GET_SYSTEM_STATUS: "10i",
    Command.GET_TRACKER_STATUS: "i",
    Command.GET_MEASUREMENT_STATUS: "2i",
    Command.LIST_REFLECTORS: f"3id{_NAME}",
    Command.GET_FACE: "i",
    Command.GET_DIRECTION: "2d",
    Command.ORIENT_TO_GRAVITY: "2d",
    Command.GET_PARAMETER: "2i",
    Command.GET_SOFTWARE_VERSION: _NAME,
    Command.GET_TRACKER_INFO: f"i{_NAME}5i3d2i2d3i",
}


class SystemSettings(NamedTuple):
    weather_monitor: int
    apply_transformation: int
    apply_station_orientation: int
    keep_position: int
    send_events: int
    send_positions: int
    try_mode: int
    has_level: int
    has_camera: int


@dataclass(frozen=True, slots=True)
class Reply:
    command: int
    status: int
    block: bytes  # It means nothing if the command failed, and may then be absent.

    def values(self) -> tuple[Any, ...]:
        """The block's fields in wire order, with names as text."""
        command = Command(self.command)
        fields = _unpack(_REPLY_FORMATS.get(command, ""), self.block, 0, command.words)
        return tuple(_text(each) if isinstance(each, bytes) else each for each in fields)


@dataclass(frozen=True, slots=True)
class Error:
    """It may come unasked, as when the beam is broken."""

    command: int
    status: int


@dataclass(frozen=True, slots=True)
class Event:
    change: int


@dataclass(frozen=True, slots=True)
class Failure:
    """A result that holds nothing but a bad status."""

    type: PacketType
    status: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Stationary:
    status: int
    mode: int
    try_mode: bool
    values: Triple
    deviations: Triple  # Standard deviations of the samples that were averaged.
    weather: Triple  # Temperature, pressure, humidity.


class TimedPoint(NamedTuple):
    status: int
    seconds: float
    values: Triple


@dataclass(frozen=True, slots=True, kw_only=True)
class Continuous:
    try_mode: bool
    weather: Triple
    points: tuple[TimedPoint, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Level:
    state: int  # A key of LEVEL_STATES.
    tilt: tuple[float, float]
    temperature: float


@dataclass(frozen=True, slots=True)
class Position:
    """Where the reflector is. It is meant for display, and is no measurement."""

    values: Triple


Packet: TypeAlias = Reply | Error | Event | Failure | Stationary | Continuous | Level | Position

_RESULT_TYPES: dict[type, PacketType] = {
    Stationary: PacketType.STATIONARY,
    Continuous: PacketType.CONTINUOUS,
    Level: PacketType.LEVEL,
    Position: PacketType.POSITION,
}
_PLAIN_TYPES = {
    PacketType.STATIONARY_EXTENDED: PacketType.STATIONARY,
    PacketType.CONTINUOUS_EXTENDED: PacketType.CONTINUOUS,
}


class PacketFramer:
    """Cuts packets by their size field.

    The stream has no mark to find its place by. So an impossible size gives `OVERRUN`, and
    nothing after it, until `reset`; and a packet that pauses is never given up as `pending`.
    """

    pending = False

    def __init__(self) -> None:
        self._tail = bytearray()
        self._lost = False

    @property
    def inside_packet(self) -> bool:
        return bool(self._tail)

    def feed(self, chunk: bytes) -> list[bytes]:
        if self._lost:
            return []
        self._tail += chunk
        packets: list[bytes] = []
        while len(self._tail) >= 4:
            size = int.from_bytes(self._tail[:4], "little")
            if not MIN_PACKET_BYTES <= size <= MAX_PACKET_BYTES:
                self._lost = True
                return [*packets, OVERRUN]
            if len(self._tail) < size:
                break
            packets.append(bytes(self._tail[:size]))
            del self._tail[:size]
        return packets

    def reset(self) -> None:
        self._tail = bytearray()
        self._lost = False


def pack(kind: PacketType, layout: str, *fields: float | bytes) -> bytes:
    body = struct.pack(f"<{layout}", *fields)
    return struct.pack("<2i", 8 + len(body), kind) + body


def encode_request(command: Command, *values: float) -> bytes:
    listed = Command(command)  # Raises for any other number, such as the two that switch it off.
    return pack(PacketType.COMMAND, f"i{_REQUEST_FORMATS.get(listed, '')}", listed, *values)


def decode_request(packet: bytes) -> tuple[int, tuple[Any, ...]]:
    """The command's number, and its values if the command is known."""
    kind, number = _unpack("2i", packet, 4, "request")
    if kind != PacketType.COMMAND:
        raise ProtocolError(f"a packet of type {kind} is no request")
    return number, _unpack(_REQUEST_FORMATS.get(number, ""), packet, 12, "request")


def encode_reply(command: Command, *values: float | str) -> bytes:
    fields = (each.encode("utf-16-le") if isinstance(each, str) else each for each in values)
    return pack(PacketType.COMMAND, f"2i{_REPLY_FORMATS.get(command, '')}", command, 0, *fields)


def encode_refusal(command: int, status: int, *, short: bool = False) -> bytes:
    block_bytes = 0 if short else struct.calcsize(f"<{_REPLY_FORMATS.get(command, '')}")
    return pack(PacketType.COMMAND, f"2i{block_bytes}x", command, status)


def decode(packet: bytes) -> Packet | None:
    """Read what a tracker sent. Other types, such as those of 6-DoF probes, give None."""
    kind, first = _unpack("2i", packet, 4, "packet")
    if kind == PacketType.COMMAND:
        return Reply(first, _unpack("i", packet, 12, "reply")[0], packet[16:])
    if kind == PacketType.ERROR:
        return Error(first, _unpack("i", packet, 12, "error")[0])
    if kind == PacketType.EVENT:
        return Event(first)
    if kind not in list(PacketType):
        return None
    if first != Status.GOOD and not is_warning(first):
        return Failure(PacketType(kind), first)
    return _decode_result(PacketType(kind), packet)


def result_type(packet: Packet | None) -> PacketType | None:
    """The kind of result that a packet is, or failed to be. Extended statistics make no other."""
    if isinstance(packet, Failure):
        return _PLAIN_TYPES.get(packet.type, packet.type)
    return _RESULT_TYPES.get(type(packet))


def _decode_result(kind: PacketType, packet: bytes) -> Packet:
    if kind == PacketType.POSITION:
        return Position(_triple(packet, 12))
    if kind == PacketType.LEVEL:
        state, x, y, temperature = _unpack("i3d", packet, 12, "level result")
        return Level(state=state, tilt=(x, y), temperature=temperature)
    if kind in (PacketType.CONTINUOUS, PacketType.CONTINUOUS_EXTENDED):
        return _decode_continuous(packet, point_bytes=36 if kind == PacketType.CONTINUOUS else 92)
    status, mode, try_mode = _unpack("3i", packet, 8, "result")
    return Stationary(
        status=status,
        mode=mode,
        try_mode=bool(try_mode),
        values=_triple(packet, 20),
        deviations=_triple(packet, 44),
        weather=_triple(packet, 132 if kind == PacketType.STATIONARY else 180),
    )


def _decode_continuous(packet: bytes, point_bytes: int) -> Continuous:
    count, _, try_mode = _unpack("3i", packet, 12, "continuous result")
    if count < 0 or len(packet) < 48 + count * point_bytes:
        raise ProtocolError(f"{len(packet)} bytes cannot hold {count} continuous points")
    points = []
    for start in range(48, 48 + count * point_bytes, point_bytes):
        status, seconds, microseconds = _unpack("3i", packet, start, "continuous point")
        points.append(TimedPoint(status, seconds + microseconds / 1e6, _triple(packet, start + 12)))
    return Continuous(try_mode=bool(try_mode), weather=_triple(packet, 24), points=tuple(points))


def _triple(packet: bytes, offset: int) -> Triple:
    first, second, third = _unpack("3d", packet, offset, "result")
    return first, second, third


def _unpack(layout: str, data: bytes, offset: int, what: str) -> tuple[Any, ...]:
    try:
        return struct.unpack_from(f"<{layout}", data, offset)
    except struct.error:
        raise ProtocolError(f"the {what} is too short") from None


def _text(name: bytes) -> str:
    return name.decode("utf-16-le", errors="replace").partition("\0")[0]
