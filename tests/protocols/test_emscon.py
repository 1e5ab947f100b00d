"""The packets are those that a C compiler builds from Leica's structures."""

import contextlib
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.protocols import emscon
from daq.protocols.emscon import Error, Event, Failure, Reply, decode, encode_request
from daq.protocols.emscon_codes import Command, PacketType, describe
from daq.protocols.framing import OVERRUN, ProtocolError

wire = bytes.fromhex

RESULT = wire(
    "9c000000 02000000 00000000 00000000 00000000 00000000 0000e03f 00000000 0000f83f 00000000"
    "00002440 8dedb5a0 f7c6b03e 8dedb5a0 f7c6b03e 8dedb5a0 f7c6c03e"
    + "00" * 64
    + "00000000 00003440 00000000 00aa8f40 00000000 00004940"
)
POINT = wire(
    "54000000 03000000 00000000 01000000 01000000 00000000 00000000 00003440 00000000 00aa8f40"
    "00000000 00004940 00000000 03000000 90d00300 00000000 0000e03f 00000000 0000f83f 00000000"
    "00002440"
)


@pytest.mark.parametrize(
    ("command", "values", "expected"),
    [
        (Command.INITIALISE, (), "0c000000 00000000 07000000"),
        (
            Command.SET_UNITS,
            (1, 2, 0, 0, 0),
            "20000000 00000000 05000000 01000000 02000000 00000000 00000000 00000000",
        ),
        (Command.SET_SYSTEM, (6,), "10000000 00000000 1a000000 06000000"),
        (Command.SET_STATIONARY, (2000, True), "14000000 00000000 1c000000 d0070000 01000000"),
        (
            Command.GO_TO_SPHERICAL,
            (0.5, 1.5, 10, True),
            "28000000 00000000 38000000 00000000 0000e03f 00000000 0000f83f 00000000 00002440"
            "01000000",
        ),
        (Command.START_MEASUREMENT, (), "0c000000 00000000 31000000"),
    ],
)
def test_requests(command, values, expected):
    assert encode_request(command, *values) == wire(expected)
    assert emscon.decode_request(wire(expected)) == (command, values)


@pytest.mark.parametrize("fatal", [0, 144])
def test_the_commands_that_switch_it_off_cannot_be_written(fatal):
    with pytest.raises(ValueError, match="not a valid Command"):
        encode_request(fatal)


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        ("10000000 00000000 07000000 00000000", Reply(7, 0, b"")),
        ("10000000 00000000 31000000 27000000", Reply(49, 39, b"")),
        ("0c000000 08000000 1b000000", Event(27)),
        ("10000000 01000000 40000000 1a270000", Error(64, 10010)),
        ("0c000000 02000000 19270000", Failure(PacketType.STATIONARY, 10009)),
        ("0c000000 04000000 00000000", None),
    ],
)
def test_short_packets(packet, expected):
    assert decode(wire(packet)) == expected


def test_a_stationary_result_with_either_statistics():
    extended = struct.pack("<2i", 204, 9) + RESULT[8:132] + bytes(48) + RESULT[132:]
    for result in map(decode, (RESULT, extended)):
        assert (result.values, result.try_mode) == ((0.5, 1.5, 10), False)
        assert (result.deviations, result.weather) == ((1e-6, 1e-6, 2e-6), (20, 1013.25, 50))


def test_continuous_points_with_either_statistics():
    assert decode(POINT).points == ((0, 3.25, (0.5, 1.5, 10)),)
    assert decode(POINT).weather == (20, 1013.25, 50)
    extended = struct.pack("<4i", 232, 10, 0, 2) + POINT[16:48] + 2 * (POINT[48:] + bytes(56))
    assert decode(extended).points == 2 * decode(POINT).points


@pytest.mark.parametrize(
    ("command", "values", "size"),
    [
        (Command.GET_SYSTEM_STATUS, [0] * 10, 56),
        (Command.LIST_REFLECTORS, [1, 2, 3, 0.019, "Größe 1.5"], 100),
        (Command.GET_SEARCH, [0.04, 5000], 28),
        (Command.GET_TRACKER_INFO, [70, "AT401", *range(15)], 164),
    ],
)
def test_replies_have_no_padding(command, values, size):
    packet = emscon.encode_reply(command, *values)
    assert len(packet) == len(emscon.encode_refusal(command, 3)) == size
    assert decode(packet).values() == tuple(values)


@pytest.mark.parametrize(
    "packet", [RESULT[:150], POINT[:80], POINT[:12] + b"\xff" * 4 + POINT[16:]]
)
def test_a_result_that_is_too_short_is_refused(packet):
    with pytest.raises(ProtocolError):
        decode(packet)


@pytest.mark.parametrize("size", [0, 11, 65537, -1])
def test_nothing_is_read_after_an_impossible_size(size):
    framer = emscon.PacketFramer()
    assert framer.feed(POINT + struct.pack("<i", size) + RESULT) == [POINT, OVERRUN]
    assert framer.feed(RESULT) == []


def test_packets_survive_any_split():
    stream = RESULT + POINT
    for cut in range(len(stream)):
        framer = emscon.PacketFramer()
        assert framer.feed(stream[:cut]) + framer.feed(stream[cut:]) == [RESULT, POINT]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(-1, 12), st.binary(max_size=220))
def test_any_bytes_decode_or_are_refused(kind, body):
    with contextlib.suppress(ProtocolError):
        packet = decode(struct.pack("<3i", 12 + len(body), kind, 0) + body)
        assert (packet is None) == (kind not in list(PacketType))


def test_a_status_is_told_in_words_or_by_its_number():
    assert describe(39) == "it is not initialised (status 39)"
    assert describe(5) == "parameter 2 is wrong (status 5)"
    assert describe(47) == "parameter 8 is wrong (status 47)"
    assert describe(22) == "parameter 6 is out of range (status 22)"
    assert describe(701) == "status 701"
