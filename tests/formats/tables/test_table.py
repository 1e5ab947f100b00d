"""One table, saved and typed in many ways, gives the same rows or a message with the cause."""

import re

import pytest

from daq.errors import DaqError
from daq.formats import source
from daq.formats.readers import read_control, read_pointings
from daq.formats.rows import ControlPoint
from daq.formats.source import ReadOptions, Source
from daq.formats.tables import grid
from tests.formats.samples import text

PLAIN = "name,x,y,z\n007,1234.5,-2,0.25\nTür,4,5,6\n"
ROWS = (ControlPoint("007", (1234.5, -2, 0.25)), ControlPoint("Tür", (4, 5, 6)))

SAME = {
    "crlf": PLAIN.replace("\n", "\r\n"),
    "bare cr": PLAIN.replace("\n", "\r"),
    "dos end mark": PLAIN + "\x1a",
    "tabs": PLAIN.replace(",", "\t"),
    "blanks": PLAIN.replace(",", "   "),
    "padded": PLAIN.replace(",", " , "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "decimal commas and blanks": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'name,x,y,z\n007,"1234,5",-2,"0,25"\nTür,4,5,6',
    "thousands commas": PLAIN.replace("1234.5", '"1,234.5"'),
    "thousands points": "name;x;y;z\n007;1.234,5;-2;0,25\nTür;4;5;6",
    "thousands blanks": PLAIN.replace("1234.5", "1\u202f234.5"),
    "typographic minus": PLAIN.replace("-", "\u2212"),
    "full-width digits": PLAIN.replace("0.25", "\uff10\uff0e\uff12\uff15"),
    "decomposed accent": PLAIN.replace("ü", "u\u0308"),
    "order, case, synonyms": "H,Easting,N,Point ID\n0.25,1234.5,-2,007\n6,4,5,Tür",
    "title and comments": "Hall 3, x and y\n\n# by tape\n"
    + PLAIN.replace("Tür", "\n,,,\n# b\nTür"),
    "separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "header as comment": "# " + PLAIN.replace(",", " "),
    "header repeated": PLAIN.replace("Tür", "name,x,y,z\nTür"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "row of dashes": PLAIN.replace("007", "-,-,-,-\n007"),
    "fenced": f"```\n{PLAIN}```\n",
    "text formula": PLAIN.replace("007", '="007"'),
    "units in headings": "name,x [m],y_cm,z (um)\n007,1.2345,-.2,250\nTür,.004,.5,6000",
    "units after blanks": "name x [m] y [mm] z [mm]\n007 1.2345 -2 .25\nTür .004 5 6",
    "two-word headings and blanks": PLAIN.replace(",", " ").replace("name x", "Point ID X coord"),
    "qualified headings": PLAIN.replace("name,x,y,z", "Fiducial,X meas,Actual Y,Z-Wert"),
    "units in a row": "name,x,y,z\n,m,[mm],mm\n007,1.2345,-2,.25\nTür,.004,5,6",
    "units in cells": PLAIN.replace("1234.5", "1.2345 m"),
}


def assert_same(rows):
    assert [row.name for row in rows] == [row.name for row in ROWS]
    assert [row.xyz_mm for row in rows] == [pytest.approx(row.xyz_mm) for row in ROWS]


@pytest.mark.parametrize("form", SAME)
def test_ordinary_forms_read_alike_without_a_warning(form):
    loaded = read_control(text(SAME[form]))
    assert_same(loaded.rows)
    assert not loaded.warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(encoding):
    assert read_control(text(PLAIN, encoding=encoding)).rows == ROWS


def test_a_code_page_is_a_reported_guess_unless_named():
    guessed = read_control(text(PLAIN, encoding="cp1252"))
    assert guessed.rows == ROWS
    assert "line 3: not UTF-8" in guessed.warnings[0]
    czech = text(PLAIN.replace("Tür", "Věž"), encoding="cp1250")
    assert read_control(czech, ReadOptions(encoding="cp1250")).rows[1].name == "Věž"


def test_a_stray_byte_does_not_garble_a_utf8_file():
    with pytest.raises(DaqError, match="line 4: UTF-8 mixed"):
        read_control(Source("c.csv", PLAIN.encode() + b"\xe9,1,2,3\n"))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (PLAIN + "Total,1238.5,3,6.25", "line 4: skipped the summary row 'Total'"),
        (PLAIN + "End of report", "line 4: skipped the remark"),
        (PLAIN + "#12,1,2,3", "line 4: skipped as a comment"),
        ("P0,1,2,3\n" + PLAIN, "line 1: skipped 'P0 1 2 3'"),
        (PLAIN.replace("z\n", "z,sigma_xx\n"), "'sigma_xx' (did you mean 'sigma_x'?)"),
        ("Units: m\nname,x,y,z\n007,1.2345,-.002,.00025\nTür,.004,.005,.006", "read in m"),
    ],
)
def test_what_is_skipped_or_assumed_is_reported(content, warning):
    loaded = read_control(text(content))
    assert_same(loaded.rows)
    assert warning in loaded.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "file.csv: the file is empty"),
        ("name,x,y,z\n", "no rows"),
        ("name,x,y\nA,1,2", "line 1: no column z"),
        ("nmae,x,y,z\nA,1,2,3", "did you mean 'name'"),
        ("name,x,y,z,X\nA,1,2,3,4", "line 1: 'x' and 'X' both name"),
        (PLAIN + "007,1,2,3", "line 4: the name '007' is already on line 2"),
        (PLAIN + ",1,2,3", "line 4: name is empty"),
        (PLAIN + "A,NaN,2,3", "line 4: x 'NaN' is not a number"),
        (PLAIN + "A,1,inf,3", "line 4: y 'inf' is not a number"),
        (PLAIN + "A,1,2,1e999", "line 4: z '1e999' is too large"),
        (PLAIN + "A,1_0,2,3", "line 4: x '1_0' is not a number"),
        ("x,y,z,name\n#DIV/0!,2,3,A", "line 2: x '#DIV/0!' is not a number"),
        (PLAIN + "A,1,2", "line 4: 3 cells, but the table has 4 columns"),
        (PLAIN + "A,1,5,2,3", "line 4: 5 cells, but the table has 4 columns; with decimal commas"),
        (PLAIN + '"A,1,2,3\nB,1,2,3', "line 4: a quotation mark is not closed"),
        (PLAIN + "A\x1b[0m,1,2,3", "line 4: name 'A\\x1b[0m' has control characters"),
        (PLAIN + "A\0,1,2,3", "line 4: holds zero bytes"),
        ("name\tx\ty\tz\nA\t1,234\t5\t6", "line 2: x '1,234' may have decimals or a thousands"),
        ("name;x;y;z\nA;1.234;5;6", "line 2: x '1.234' may have decimals or a thousands"),
        ("name;x;y;z\nA;1,5;2,5;1.234", "line 2: z '1.234' does not use the decimal mark ','"),
        (PLAIN + 'A,"1,234",2,3', "line 4: x '1,234' does not use the decimal mark '.'"),
        ("name,x [m],y,z\nA,1,2,3", "line 1: x is in m, but y has no unit"),
        ("name,x [yd],y,z\nA,1,2,3", "line 1: x: 'yd' is no unit of length"),
        ("name,x,y,z\n,mm,mm,yd\nA,1,2,3", "z: 'yd' is no unit of length"),
        ("name,x [mm],y,z\nA,1 m,2,3", "line 2: x '1 m' is in m, but its column is in mm"),
        (
            "name,x,y,z,Unit\nA,1,2,3,mm\nB,1,2,3,m",
            "line 3: the unit is m, but lengths are read in",
        ),
        (PLAIN + "A" * 30_000, "line 4: longer than the limit"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_is_ambiguous_is_refused_with_its_line(content, message):
    with pytest.raises(DaqError, match=re.escape(message)):
        read_control(text(content))


@pytest.mark.parametrize("name", ["1E3", "007", "1.10", "NA", "-", "\U0001f469\u200d\U0001f4bb"])
def test_names_stay_names(name):
    assert read_control(text(f"name,x,y,z\n{name},1,2,3")).rows[0].name == name


@pytest.mark.parametrize("name", ['"1,008"', "1 008", "1008.0", "1.00E+03"])
def test_a_name_that_a_spreadsheet_reformatted_is_reported(name):
    assert "reformatted" in read_control(text(f"name,x,y,z\n{name},1,2,3")).warnings[0]


def test_a_heading_wins_over_the_option():
    content = text("name,x [mm],y,z\nA,1,2,3")
    assert read_control(content, ReadOptions(length_unit="inch")).rows[0].xyz_mm == pytest.approx(
        (1, 50.8, 76.2)
    )


def test_a_column_of_units_may_agree_with_the_option():
    content = text("name,x,y,z,units\nA,1,2,3,metres")
    assert read_control(content, ReadOptions(length_unit="m")).rows[0].xyz_mm == (1e3, 2e3, 3e3)


@pytest.mark.parametrize(
    "header",
    [
        "station target hz zenith distance hi ht",
        "Occupied  Point No.  Hz Angle  Zenith Distance  Slope Dist  Instr Ht  Refl. Ht [mm]",
    ],
)
def test_the_rows_show_which_words_make_one_heading(header):
    (row,) = read_pointings(text(f"{header}\nS1 P1 10 99 5000 1500 1300")).rows
    assert (row.distance_mm, row.instrument_height_mm, row.target_height_mm) == (5000, 1500, 1300)


def test_a_sigma_without_a_unit_is_in_mm_and_says_so():
    loaded = read_control(text("name,x (m),y (m),z (m),sigma_x\nA,1,2,3,0.05"))
    assert loaded.rows[0].sigma_mm == (0.05, None, None)
    assert "sigma_x has no unit, so it is read in mm" in loaded.warnings[0]


def test_line_numbers_hold_beyond_the_first_chunk():
    rows = "".join(f"P{number},1.5,2,3\n" for number in range(4500))
    with pytest.raises(DaqError, match="line 4503: y 'x'"):
        read_control(text(f"name,x,y,z\n\n{rows}Q,1,x,3"))


def test_limits(monkeypatch, tmp_path):
    monkeypatch.setattr(grid, "MAX_LINES", 2)
    with pytest.raises(DaqError, match="limit of 2 lines"):
        read_control(text(PLAIN))
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 10)
    (tmp_path / "big.csv").write_bytes(PLAIN.encode())
    with pytest.raises(DaqError, match=r"big\.csv: larger than the limit"):
        Source.from_path(tmp_path / "big.csv")
