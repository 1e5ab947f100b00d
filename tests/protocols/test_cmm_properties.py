"""Every CMM decoder is blind to how bytes are split, and survives any bytes in bounded memory."""

import contextlib
import pickle
import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.protocols import heidenhain, ipp, microscribe
from daq.protocols.framing import ProtocolError
from simulators import create_simulator
from tests.protocols.test_microscribe import GEOMETRY, PACKET, RANGES, SKEW

FRAMERS = {
    "ipp": ipp.make_framer,
    "heidenhain": lambda: heidenhain.RecordFramer("XYZ"),
    "microscribe": microscribe.ArmFramer,
}
DECODERS = {
    "ipp": [
        ipp.decode_command,
        lambda frame: ipp.decode_point(ipp.decode_values(ipp.decode_reply(frame).body)),
        lambda frame: ipp.decode_problem(ipp.decode_reply(frame).body),
        lambda frame: ipp.decode_scan(ipp.decode_reply(frame).body, 4),
    ],
    "heidenhain": [lambda frame: heidenhain.decode_record(frame, "XYZ")],
    "microscribe": [
        microscribe.decode_packet,
        lambda frame: microscribe.decode_links(frame, GEOMETRY, SKEW),
        lambda frame: microscribe.decode_links(RANGES, frame, frame),
    ],
}
PIECES = {
    "ipp": [
        *(b"00001 # ", b"E0000 ! ", b"\r\n", b"\r\n", b"X(1), Y(2), Z(3)", b"(", b")", b",", b'"'),
        *(b"1.5,2,3,0", b'Error(2, 6, x, "y")', b"00002 StartSession()\r\n", b"00003 GoTo("),
    ],
    "heidenhain": [b"X=+41.29 R\r\n", b"Y=-01.00 R\r\n", b"Z=+02.50", b" R\r\n", b"\x02", b"\x15"],
    "microscribe": [b"IMMC", b"BEGIN", b"MSCR\0", b"\xcaDX\0", PACKET, RANGES, GEOMETRY, SKEW],
}


def streams(protocol):
    piece = st.sampled_from(PIECES[protocol])
    return st.lists(piece | piece | st.binary(max_size=6), max_size=30).map(b"".join)


@pytest.mark.parametrize("protocol", FRAMERS)
@given(data=st.data())
def test_frames_do_not_depend_on_the_split_and_decode_or_are_refused(protocol, data):
    stream = data.draw(streams(protocol))
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)))))
    framer, whole = FRAMERS[protocol](), FRAMERS[protocol]().feed(stream)
    chunks = [stream[start:end] for start, end in pairwise([0, *cuts, len(stream)])]
    assert [frame for chunk in chunks for frame in framer.feed(chunk)] == whole
    for frame in whole:
        for decode in DECODERS[protocol]:
            with contextlib.suppress(ProtocolError):
                decode(frame)


@pytest.mark.parametrize("protocol", FRAMERS)
@pytest.mark.parametrize(
    "chunk",
    [b"7" * 9000, b"Y=+01.00 R\n" * 800, random.Random(1).randbytes(9000)],
    ids=["endless", "one axis", "random"],
)
def test_memory_is_bounded(protocol, chunk):
    framer = FRAMERS[protocol]()
    for _ in range(12):
        framer.feed(chunk)
    assert len(pickle.dumps(framer)) < 70_000


@given(data=st.data())
def test_the_ipp_simulator_answers_any_bytes_in_its_own_grammar(data):
    simulator = create_simulator("ipp")
    simulator.receive(data.draw(streams("ipp")) + b"\r\nE0009 GetErrStatusE()\r\n")
    replies = [ipp.decode_reply(message.rstrip()) for message in simulator.take()]
    assert replies[-1] == ipp.Reply("E0009", "%")
