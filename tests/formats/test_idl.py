import pytest

from daq.errors import DaqError
from daq.formats.idl import read_idl
from daq.formats.source import Source

CARD = "QF 12 A        1200.50000      -35.00001        0.12500"


def read(text):
    return read_idl(Source("magnet.IDL", text.encode())).rows


def test_the_decimal_points_fall_in_the_columns_of_the_users_guide():
    assert [column for column, letter in enumerate(CARD, 1) if letter == "."] == [20, 35, 50]
    (point,) = read(f"\r\n{CARD}\r\n\x1a")
    assert (point.name, point.xyz_mm) == ("QF 12 A", (1200.5, -35.00001, 0.125))


def test_full_fields_need_no_blank_between_them():
    (point,) = read("00000007  -12345678.12345123456789.12345-00000001.00000")
    assert (point.name, point.xyz_mm) == ("00000007", (-12345678.12345, 123456789.12345, -1.0))


@pytest.mark.parametrize(
    "card",
    [
        CARD.replace("1200.50000", "      1200"),  # Fortran would read 0.012.
        CARD[:40],
        "NINECHARS" + CARD[9:],
        "P1 1.0 2.0 3.0",
        "        " + CARD[8:],
        CARD[:10] + " " + CARD[10:],
    ],
)
def test_a_card_out_of_its_columns_is_refused_by_line(card):
    with pytest.raises(DaqError, match=r"magnet\.IDL, line 2: needs a name in columns 1-8"):
        read(f"{'P0':8}{CARD[8:]}\n{card}\n")


def test_repeats_and_empty_files_are_refused():
    with pytest.raises(DaqError, match="line 2: 'QF 12 A' is given twice"):
        read(f"{CARD}\n{CARD}")
    with pytest.raises(DaqError, match="holds no points"):
        read("\n")
