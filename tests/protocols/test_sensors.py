"""The sensors' codecs, on bytes from their makers' manuals and from public logs."""

import pytest

from daq.protocols import nivel, scpi, vaisala, xdr
from daq.protocols.framing import ProtocolError

NIVEL_REPLY = bytes.fromhex(
    "16 02 43 31 4e 31 20 58 3a 2d 30 2e 30 38 34 20 59 3a 2b 30 2e 32 39 36 20 54 3a 2b 32 34 2e "
    "34 03 06 4a"
)
GILL = b"$WIXDR,C,+023.0,C,TEMP,P,1.0199,B,PRESS,H,039.6,P,RH*33"


def values(air):
    return air.temperature_c, air.pressure_hpa, air.humidity_percent


def sentence(fields):
    return xdr.encode_sentence(f"WIXDR,{fields}").strip()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (b"P= 1013.2 hPa T= 31.1 'C RH= 38.3 %RH", (31.1, 1013.2, 38.3)),
        (b"RH= 14.98%RH T= 74.68'F", (23.7111, None, 14.98)),
        (b"P1= 1008.9 hPa P2= 1009.1 hPa P= 1009.0 hPa QNH= 1020.0 hPa", (None, 1009.0, None)),
        (b"pressure = 1013.02 hPa", (None, 1013.02, None)),
        (b"Td= 9.0 'C T=-5.5 'C dT= 1.0 'C P=29.92 inHg", (-5.5, 1013.2076, None)),
        (b"P= 965.0 hPa T=***.* 'C", (None, 965.0, None)),
    ],
)
def test_a_vaisala_line_is_read_by_its_labels_and_units(line, expected):
    assert values(vaisala.decode_reading(line)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"P= 1013.2 T= 31.1 'C", "pressure has no unit"),
        (b"T= 31.1", "temperature has no unit"),
        (b"P= 10132 mmH2O", "no known unit"),
        (b"P= 101.3 hPa", "cannot be true"),
        (b"T= 74.68 'C", "cannot be true"),
        (b"RH= 138.3 %RH", "cannot be true"),
        (b"P= 1013,2 hPa", "no number"),
        (b"P= ****.* hPa", "no value for the pressure"),
        (b"QNH= 1020.0 hPa", "has no P"),
        (b"T= 20.0 'C T= 25.0 'C", "twice"),
        (b"P= 1013.2 hPa \xfe= 31.1 'C", "garbled"),
    ],
)
def test_a_vaisala_line_is_refused_with_its_cause(line, cause):
    with pytest.raises(ProtocolError, match=cause):
        vaisala.decode_reading(line)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (GILL, (23.0, 1019.9, 39.6)),
        (b"$WIXDR,C,23.3,C,0,H,50.1,P,0,P,1009.5,H,0*75", (23.3, 1009.5, 50.1)),
        (
            b"$PASHS,XDR,P,1.03384,B,A2100012,C,22.28,C,A2100012,H,39.65,P,A2100012",
            (22.28, 1033.84, 39.65),
        ),
        (sentence("C,80.0,F,1,C,68.0,F,0,P,1009.5,H,0,H,,P,0"), (20.0, 1009.5, None)),
    ],
)
def test_an_xdr_sentence_is_read(line, expected):
    assert xdr.is_weather(line)
    assert values(xdr.decode_weather(line)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (GILL.replace(b"023", b"028"), "fails its checksum"),
        (GILL[:-3], "no checksum"),
        (sentence("P,29.9,I,0"), "no known unit"),
        (sentence("P,1019.9,B,0"), "cannot be true"),
        (sentence("P,1.0,B"), "groups of four"),
        (sentence("C,9.0,C,DEW,C,20.0,C,AIR,P,1.0,B,0"), "set temperature_name"),
    ],
)
def test_an_xdr_sentence_is_refused_with_its_cause(line, cause):
    with pytest.raises(ProtocolError, match=cause):
        xdr.decode_weather(line)


def test_only_the_airs_temperature_is_taken():
    assert not xdr.is_weather(sentence("C,45.0,C,2,U,10.7,N,0"))
    several = sentence("C,9.0,C,DEW,C,20.0,C,AIR,P,1.0,B,0")
    assert xdr.decode_weather(several, "AIR").temperature_c == 20.0


def test_scpi_values_are_converted_by_the_unit_that_was_read():
    numbers, _ = scpi.decode_values(b"+6.80000000E+01,+2.95150000E+02")
    assert scpi.temperatures_c(numbers, scpi.decode_units(b"FAR,K")) == pytest.approx((20, 22))
    assert scpi.decode_values(b"t:   21.503 C") == ([21.503], ["C"])
    assert scpi.decode_identity(b"+2.1E+01,+2.1E+01,+2.1E+01,+2.1E+01") is None
    assert scpi.decode_identity(b"C,C,C,C") is None


@pytest.mark.parametrize(
    ("numbers", "units", "cause"),
    [
        ([21.0, 9.9e37], ["C"], "sensor 2 of 2 is open"),
        ([98.2], ["O"], "ohms"),
        ([294.0], ["C"], "cannot be true"),
        ([21.0], ["C", "F"], "1 values"),
    ],
)
def test_a_temperature_is_refused_with_its_cause(numbers, units, cause):
    with pytest.raises(ProtocolError, match=cause):
        scpi.temperatures_c(numbers, units)


def test_the_nivels_example_is_read_and_written():
    assert nivel.encode_request("N1", "G A") == b"\x16\x02N1C1 G A\x03\r\n"
    assert nivel.decode_reading(nivel.decode_reply(NIVEL_REPLY)) == (-0.084, 0.296, 24.4)
    sums = {"X:-0.082": "02ca", "T:+24.2": "0292", "OK": "01ad", "000005 1.0": "02e7"}
    assert {text: nivel.encode_reply("N1", text)[-2:].hex() for text in sums} == sums
    with pytest.raises(ProtocolError, match="checksum"):
        nivel.decode_reply(NIVEL_REPLY.replace(b"296", b"297"))


@pytest.mark.parametrize("checksum", [b"\x03\x03", b"\x16\x02", b"\x02\x16", b"\r\n"])
def test_a_checksum_of_any_bytes_ends_its_block_however_it_is_cut(checksum):
    block = b"\x16\x02C1N1 OK\x03" + checksum
    stream = b"\xff\x16\x02C1N1 cut off" + block + NIVEL_REPLY
    for cut in range(len(stream)):
        framer = nivel.BlockFramer()
        assert framer.feed(stream[:cut]) + framer.feed(stream[cut:]) == [block, NIVEL_REPLY]
        assert not framer.pending
