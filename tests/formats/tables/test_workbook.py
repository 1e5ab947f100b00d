import datetime
import io
import math
import zipfile

import pytest

from daq.errors import DaqError
from daq.formats.readers import read_control, read_pointings
from daq.formats.source import ReadOptions, Source
from tests.formats.samples import workbook

HEADER = ["name", "x", "y", "z"]


def test_names_are_read_as_the_sheet_shows_them():
    rows = [
        ["Hall 3"],
        [],
        HEADER,
        ["007", 1.234, 2],
        ["1E3", "4.5", 5, 6],
        [8, 1, 1, 1],
        [12.0, 0],
    ]
    points = read_control(workbook({"A6": "000"}, data=rows)).rows
    assert [point.name for point in points] == ["007", "1E3", "008", "12"]
    assert [point.xyz_mm for point in points[:2]] == [(1.234, 2, None), (4.5, 5, 6)]


@pytest.mark.parametrize(
    ("name", "formats"), [(datetime.date(2024, 3, 1), {}), (1000, {"A2": "0.00E+00"})]
)
def test_a_name_that_the_spreadsheet_destroyed_is_refused(name, formats):
    with pytest.raises(DaqError, match=r"line 2: name .* was turned into a date or number"):
        read_control(workbook(formats, data=[HEADER, [name, 1, 2, 3]]))


def test_degrees_that_the_spreadsheet_took_for_a_time():
    angles = [datetime.time(12, 30), datetime.timedelta(hours=91, minutes=15)]
    source = workbook(data=[["station", "target", "hz", "zenith"], ["S", "P", *angles]])
    (row,) = read_pointings(source).rows
    assert (row.hz_rad, row.zenith_rad) == pytest.approx((math.radians(12.5), math.radians(91.25)))


def test_the_sheet_is_found_or_named():
    source = workbook(
        notes=[["Read me"]], old=[HEADER, ["A", 1, 2, 3]], new=[HEADER, ["B", 1, 2, 3]]
    )
    found = read_control(source)
    assert found.rows[0].name == "A"
    assert "'old', 'new'" in found.warnings[0]
    assert read_control(source, ReadOptions(sheet="New")).rows[0].name == "B"
    with pytest.raises(DaqError, match="no sheet 'x'; it has 'notes'"):
        read_control(source, ReadOptions(sheet="x"))


def test_a_formula_without_a_result_is_no_free_coordinate():
    with pytest.raises(DaqError, match="line 2: the formula in column B has no stored result"):
        read_control(workbook(data=[HEADER, ["A", "=1+1", 2, 3]]))


def test_a_zip_bomb_is_refused_unopened():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**23))
    with pytest.raises(DaqError, match="unpacks to 8 MB"):
        read_control(Source("bomb.xlsx", data.getvalue()))


def test_entities_are_not_expanded():
    plain, data = workbook(data=[HEADER, ["A", 123, 2, 3]]), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(plain.data)) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            if "sheet1" in name:
                part = b'<!DOCTYPE x [<!ENTITY e "7">]>' + part.replace(b">123<", b">&e;<")
            new.writestr(name, part)
    with pytest.raises(DaqError, match="not a readable"):
        read_control(Source("book.xlsx", data.getvalue()))


@pytest.mark.parametrize(
    ("data", "message"), [(b"PK\x03\x04 cut", "not a readable"), (b"\xd0\xcf\x11\xe0", "old .xls")]
)
def test_other_binary_files(data, message):
    with pytest.raises(DaqError, match=message):
        read_control(Source("book.xlsx", data))
