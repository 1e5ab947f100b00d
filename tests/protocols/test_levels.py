"""The levels' codecs, on the lines of public sample files."""

import pytest

from daq.protocols import dini, dna, gsi
from daq.protocols.framing import ProtocolError
from daq.protocols.staff import READING_TYPED_IN, Boundary, StaffSight, begins_setup

BACKSIGHT = b"110003+0000000G 32...8+02275233 331.08+00126139 390...+00000003 391.08+00000004 "
RESULT = b"110007+00000001 571.08+00000003 572.08+00000003 573..8-00056496 574..8+04606469 "
BLANK = " " * 22
RB = f"For M5|Adr     4|KD1      BM1      01:33:402   1|Rb        1.85953 m   |HD         45.870 m   |{BLANK}|"  # noqa: E501
START = f"For M5|Adr     2|TO  Start-Line       BBFF     1|{BLANK}|{BLANK}|{BLANK}|"
SUMMARY = "For M5|Adr    35|KD2      BM1        6         1|Db         240.26 m   |Df         236.36 m   |Z         0.00019 m   |"  # noqa: E501


def leica(line):
    return dna.decode(gsi.decode_block(line))


def trimble(line):
    return dini.Decoder().decode(dini.split_frame(line.encode("latin-1")))


def test_leicas_words():
    assert dna.MEASURE == b"GET/M/WI32/WI330"
    assert leica(BACKSIGHT) == StaffSight(
        reading_mm=1261.39, distance_mm=22752.33, role="back", point_id="G"
    )
    second = leica(b"110005+00000001 32...8+02331222 336.08+00115235 ")
    assert (second.role, second.point_id, second.most_per_setup) == ("fore", "1", 2)
    assert leica(b"32...8+02275233 330.08-00126139 ").reading_mm == -1261.39
    assert leica(b"32...7+00100000 330.07+00040000 ").reading_mm == pytest.approx(4 * 304.8)
    assert leica(b"32...8+02275233 330.18+00126139 ").warnings == (READING_TYPED_IN,)
    assert leica(b"32...0+00022752 330.00+00001261 ").warnings == (dna.WHOLE_MILLIMETRES,)
    assert leica(RESULT) is leica(b"110002+0000000G 83..58+00000000 ") is Boundary.RESULT
    assert leica(b"410001+?......2 ") is Boundary.LINE


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"32...8+02275233 330.08+000----- ", "dashes"),
        (b"32...8+02275233 330.06+00126139 ", "long enough"),
        (b"32...6+02275233 330.08+00126139 ", "away"),
        (b"110003+0000000G 32...8+02275233 ", "no staff reading"),
        (b"331.08+00126139 332.08+00115233 ", "two staff readings"),
    ],
)
def test_a_block_that_cannot_be_trusted_is_refused(line, cause):
    with pytest.raises(ProtocolError, match=cause):
        leica(line)


def test_a_dinis_records():
    sight = trimble(RB)
    assert (sight.point_id, sight.role) == ("BM1", "back")
    assert (sight.reading_mm, sight.distance_mm) == (1859.53, 45870.0)
    assert trimble(RB.replace(" 1.85953", "-1.85953")).reading_mm == -1859.53
    assert trimble(RB.replace("BM1     ", "BM1#####")) is None
    assert trimble(START) is trimble(SUMMARY) is Boundary.LINE


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (RB.replace("1.85953", "1.8553"), "wide"),
        (RB.replace("1.85953", "1.8\xfe953"), "garbled"),
        (RB.replace("1.85953 m ", "1.85953 yd"), "unit"),
        (RB + "e", "error mark"),
        (RB[:70], "no whole"),
    ],
)
def test_a_record_that_cannot_be_trusted_is_refused(line, cause):
    with pytest.raises(ProtocolError, match=cause):
        trimble(line)


@pytest.mark.parametrize(
    ("most_per_setup", "line"),
    [
        (1, "Ba Fb|Bb Fc|Bc Fa"),
        (2, "Ba Fb Fb Ba|Bb Fa Fa Bb"),  # There and back.
        (2, "Ba Ba Fb Fb|Bb Bb Fc Fc"),
        (2, "Ba Fb Ba Fb|Bb Fc Bb Fc"),
        (1, "Ba Fb|Fc Bb|Bc Fd"),  # Alternating.
        (1, "Ba Ix Iy Fb Fb|Bb Fc"),  # With intermediate sights, and one taken again.
        (1, "Ba Fb|Fc|Bc Fd"),  # A backsight was lost.
        (1, "Ba|Bb Fc"),  # A foresight was lost.
        (1, "BTP FTP|BTP FTP"),
        (2, "BTP FTP FTP BTP|BTP FTP FTP BTP"),
    ],
)
def test_set_ups_follow_from_the_order_of_the_sights(most_per_setup, line):
    roles = {"B": "back", "F": "fore", "I": "intermediate"}
    earlier, found = [], ""
    for word in line.replace("|", " ").split():
        role, name = roles[word[0]], word[1:]
        sight = StaffSight(
            reading_mm=1, distance_mm=None, role=role, point_id=name, most_per_setup=most_per_setup
        )
        if begins_setup(sight, earlier):
            earlier, found = [], found.strip() + "|"
        earlier.append((role, name))
        found += word + " "
    assert found.strip() == line
