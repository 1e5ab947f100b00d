"""What titles and comments say about units and axes holds, wherever they stand."""

import pytest

from daq.errors import DaqError
from daq.formats.points.reader import read_points
from daq.formats.readers import read_control, read_pointings
from daq.formats.source import ReadOptions
from tests.formats.samples import GON, text, workbook

HEADER = "Name,X,Y,Z\n"
FIRST, SECOND = "A1,10.0,20.0,1.5\n", "A2,30.0,20.0,2.5\n"


@pytest.mark.parametrize(
    "layout", ["{}\n" + HEADER, HEADER + "{}\n", HEADER + "\n# by tape\n{}\n", "{}\n"]
)
@pytest.mark.parametrize(
    ("line", "factor"),
    [
        ("// UNITS = (inches)", 25.4),
        ("// UNITS = (in), (deg)", 25.4),
        ("# Length unit: m", 1000),
        ("# coordinates in feet", 304.8),
        ("Units: US Survey Feet", 1_200_000 / 3937),
        ("Einheit: Zoll,,,", 25.4),
        ("# Unités : mètres", 1000),
    ],
)
def test_a_unit_holds_above_the_first_row(line, factor, layout):
    content = text(layout.format(line) + FIRST + SECOND)
    expected = pytest.approx([10 * factor, 20 * factor, 1.5 * factor], rel=1e-12)
    assert read_control(content).rows[0].xyz_mm == expected
    assert read_points(content).xyz[0] == expected
    assert "as it says" in read_control(content).warnings[-1]


def test_a_unit_below_the_header_of_a_workbook():
    book = workbook(a=[["name", "x", "y", "z"], ["// UNITS = (inches)"], ["A", 10, 20, 1]])
    assert read_control(book).rows[0].xyz_mm == (254, 508, 25.4)


def test_an_angle_unit_below_the_header():
    (row,) = read_pointings(text("station,target,hz,zenith\n# angles in degrees\nS,P,9,90")).rows
    assert (row.hz_rad, row.zenith_rad) == pytest.approx((10 * GON, 100 * GON))


@pytest.mark.parametrize("rest", ["// UNITS = (inches)\n" + SECOND, SECOND + "Units: inch"])
def test_another_unit_after_the_first_row_is_refused(rest):
    content = text(HEADER + FIRST + rest)
    with pytest.raises(DaqError, match="names the unit inch"):
        read_control(content)
    assert read_control(content, ReadOptions(length_unit="inch")).rows[0].xyz_mm[0] == 254


@pytest.mark.parametrize(
    "line",
    [
        "// UNITS = (millimeters)",
        "// AXES = Cartesian",
        "# unit 3 stands one m from the wall",
        "# the cooling unit was moved by a foot",
        "# Axis: cylinder 1",
        "# spherical targets",
    ],
)
def test_other_comments_change_nothing(line):
    loaded = read_control(text(f"{HEADER}{line}\n{FIRST}{line}\n{SECOND}"))
    assert (loaded.rows[0].xyz_mm, loaded.warnings) == ((10, 20, 1.5), ())


def test_an_unknown_unit_is_named():
    assert "yards" in read_control(text("// UNITS = (yards)\n" + FIRST)).warnings[0]


@pytest.mark.parametrize("read", [read_control, read_points])
@pytest.mark.parametrize("layout", ["{}\n", "{}\n" + HEADER, HEADER + "{}\n", SECOND + "{}\n"])
@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("// AXES = Cylindric", "Cylindric"),
        ("//axes=(SPHERIC)", "SPHERIC"),
        ("# Coordinate system: polar", "polar"),
        ("Cylindrical coordinates", "Cylindrical"),
        ("# Kugelkoordinaten", "Kugelkoordinaten"),
    ],
)
def test_radii_and_angles_are_refused(line, named, layout, read):
    with pytest.raises(DaqError, match=f"the axes are {named}, not x, y, z"):
        read(text(layout.format(line) + FIRST))


def test_headings_of_a_radius_and_an_angle_are_reported():
    assert "radius and an angle" in read_points(text("// Name, R, Theta, Z\n" + FIRST)).warnings[0]
