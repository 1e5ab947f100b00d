import contextlib
import math
import re
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.protocols import geocom, gsi, line, sokkia, topcon
from daq.protocols.framing import OVERRUN, LineFramer, ProtocolError

PATTERN = re.compile(r"H(?P<hz>.*)")
FRAMERS = {
    "lines": lambda: LineFramer(max_bytes=24),
    "without noise": lambda: LineFramer(max_bytes=24, strip_noise=True),
    "long terminator": lambda: LineFramer([b"\r\n\x03"], max_bytes=24),
    "topcon": topcon.make_framer,
}
FRAGMENTS = [b"\r", b"\n", b"\x03", b"\r\n\x03", b"\x00\xff", b"%R1P,0,1:0", b"7" * 23, b"x" * 4090]


def read_geocom(frame):
    geocom.claimed_id(frame)
    for field in geocom.decode_reply(frame).fields:
        for convert in (geocom.to_double, geocom.to_integer, geocom.to_string):
            with contextlib.suppress(ProtocolError):
                convert(field)


def read_gsi(frame):
    for word in gsi.decode_block(frame).values():
        assert math.isfinite(word.angle_rad() if word.index < 30 else word.length_mm())


def read_line(frame):
    assert math.isfinite(line.angle_rad((line.match(PATTERN, frame) or {}).get("hz", ""), "dms"))


DECODERS = [
    (read_geocom, b"%R1P,0,11:0,1.5e-3,\"a\\x41,\",'2f'"),
    (geocom.decode_request, b"%R1Q,0,11,28925:"),
    (read_gsi, b"21.324+34716230 31..01+00009853 "),
    (sokkia.decode_reading, b"0006662 0804806 0394324 97"),
    (sokkia.decode_units, b"B 0,0,0,-30,0,0,0"),
    (sokkia.decode_identity, b"A SET300, 123456, 4100, 2506"),
    (topcon.decode_slope_record, b"?+00043575m0970930+1317260g+00043530t**+00+00111"),
    (read_line, b"H12.3000"),
]


@pytest.mark.parametrize("make", FRAMERS.values(), ids=FRAMERS)
@given(
    st.lists(st.sampled_from(FRAGMENTS) | st.binary(max_size=9)), st.randoms(use_true_random=True)
)
def test_frames_are_the_same_however_the_bytes_are_split(make, fragments, chance):
    stream = b"".join(fragments)
    cuts = sorted(chance.choices(range(len(stream) + 1), k=chance.randrange(200)))
    framer = make()
    chunks = [stream[a:b] for a, b in zip([0, *cuts], [*cuts, len(stream)], strict=True)]
    assert [frame for chunk in chunks for frame in framer.feed(chunk)] == make().feed(stream)


@pytest.mark.parametrize("make", FRAMERS.values(), ids=FRAMERS)
def test_an_endless_line_takes_bounded_memory_and_its_end_is_no_frame(make):
    framer = make()
    tracemalloc.start()
    try:
        assert not any(framer.feed(b"5" * 1000) for _ in range(500))
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 100_000
    overrun, following = framer.feed(b".5\r\n\x03ok\r\n\x03")
    assert (overrun, following[-2:]) == (OVERRUN, b"ok")


@pytest.mark.parametrize(("decode", "sample"), DECODERS)
@given(st.integers(0, 50), st.integers(0, 50), st.binary(max_size=12) | st.just(b"9" * 5000))
def test_damage_raises_nothing_but_a_protocol_error(decode, sample, start, length, junk):
    decode(sample)
    for frame in (sample[:start] + junk + sample[start + length :], junk, OVERRUN):
        with contextlib.suppress(ProtocolError):
            decode(frame)


def test_geocom_checksums_are_the_published_ones():
    assert geocom.crc16(b"123456789") == 47933
    assert geocom.encode_request(0, 11, checksum=True) == b"%R1Q,0,11,28925:"
    assert geocom.decode_reply(b"%R1P,0,11,22896:0") == geocom.Reply(11, 0, (), True)
    with pytest.raises(ProtocolError, match="checksum"):
        geocom.decode_reply(b"%R1P,0,11,22896:1")


def test_geocom_values():
    text, byte, hexadecimal = geocom.decode_reply(b'%R1P,0:0,"a,\\"\\%\\xe9",\'2F\',0X1f').fields
    assert geocom.to_string(text) == 'a,"%\xe9'
    assert (geocom.to_integer(byte), geocom.to_integer(hexadecimal)) == (47, 31)
    assert geocom.encode_request(1, 2, 6.58e-7, True, '~"\r') == (
        b'%R1Q,1,2:0.000000658,1,"\\~\\"\\x0d"'
    )
    assert geocom.decode_reply(b"%R1P,3081,4:").code == 3081
    assert geocom.claimed_id(b"%N1,0,255,,0%T0,0,0,:%R1P,0,0:0") is None


def test_gsi_words():
    words = gsi.decode_block(b"110001+00BOLT 1 51....+0220+002 331.08-00126139 83..10+000-----")
    assert list(words) == [11, 51, 331, 83]
    assert (words[11].text, words[331].length_mm(), words[83].missing) == ("BOLT 1", -1261.39, True)
    foot = gsi.decode_block(b"31..01+39370000")[31]
    assert foot.length_mm("us") == pytest.approx(12_000_000, abs=1e-6)


@pytest.mark.parametrize(
    "block",
    [
        b"*21.324+0000000024943030 22.324+00000000",
        b"21.324+0000000024943030 22.324+00000000",
        b"21.102+11545200 21.102+11545200",
        b"21.102+1154520 22.102+09885300",
        b"",
    ],
)
def test_a_damaged_gsi_block_is_refused(block):
    with pytest.raises(ProtocolError):
        gsi.decode_block(block)


def test_all_four_gsi_angle_units_agree_in_a_real_file(shared_data):
    lines = (shared_data / "gsi" / "tps_data.gsi").read_bytes().splitlines()[:4]
    blocks = [gsi.decode_block(each) for each in lines]
    assert {block[21].info[-1] for block in blocks} == set("2345")
    for block in blocks:
        hz_seconds = math.degrees(block[21].angle_rad()) * 3600
        assert hz_seconds == pytest.approx((249 * 60 + 43) * 60 + 3, abs=1)


def test_sokkia_and_topcon_checks_are_the_published_ones():
    assert sokkia.checksum(b"1234567 1234567 1234567 ") == b"A4"
    assert [topcon.encode(text) for text in (b"Z10", b"\x06")] == [b"Z10091\x03", b"\x06006\x03"]
