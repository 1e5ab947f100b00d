import pytest

from daq.protocols import microscribe as arm
from daq.protocols.framing import ProtocolError

# A real arm's blocks and one packet; the tip was computed with the maker's matrices.
RANGES = bytes.fromhex("C6 03 3FFF 000000000000000000 3FFF 3FFF 1FFF 0FFF 0FFF 0000")
GEOMETRY = bytes.fromhex(
    "C0 24 0000 3FF5 FFF9 3FE5 C002 C00C 0000 03C0 2810 0215 FE6F 018F206C FC92 FFFD 241C 0140 EB66"
)
SKEW = bytes.fromhex("D3 02 0003")
PACKET = bytes.fromhex("83 00 6C4F 305E 3554 2002 1879 4160")
TIP_MM = (54.1966, -51.8427, 212.2005)


def test_the_known_pose():
    counts = arm.decode_packet(PACKET).counts
    assert counts == (13903, 6238, 6868, 4098, 3193, 8416)
    assert arm.encode_packet(0x03, 0, counts) == PACKET
    links = arm.decode_links(RANGES, GEOMETRY, SKEW)
    assert arm.tip_mm(links, counts) == pytest.approx(TIP_MM, abs=5e-5)


def test_the_timer_is_not_a_joint():
    packet = arm.decode_packet(bytes.fromhex("A1 02 7F7F 0001 0002 0003 0004 0100"))
    assert packet == arm.Packet(2, (1, 2, 3, 4, 128))


def test_a_packet_cut_short_does_not_borrow_from_the_next():
    short, whole = arm.ArmFramer().feed(PACKET[:-1] + PACKET)
    assert whole == PACKET
    with pytest.raises(ProtocolError):
        arm.decode_packet(short)


def test_blocks_use_all_eight_bits():
    frames = [b"IMMC", b"MSCR\0", RANGES, GEOMETRY, SKEW, b"\xcaDX\0", PACKET]
    assert arm.ArmFramer().feed(b"".join(frames)) == frames
