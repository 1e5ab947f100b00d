"""The headings that other programs and countries give to coordinates."""

import pytest

from daq.errors import DaqError
from daq.formats.contents import read_contents
from daq.formats.points.reader import read_points
from daq.formats.readers import read_control, read_ideal
from daq.formats.rows import ControlPoint
from daq.formats.source import ReadOptions
from tests.formats.samples import text


def both(first, second, separator=","):
    headings = [form.format(axis) for form in (first, second) for axis in "XYZ"]
    rows = (["Name", *headings], "A123456")
    return text("\n".join(separator.join(row) for row in rows))


@pytest.mark.parametrize("separator", [",", ";", " "])
@pytest.mark.parametrize(
    ("measured", "nominal"),
    [
        ("Act {}", "Nom {}"),
        ("{} Ist", "{} Soll"),
        ("Ist-{} [mm]", "Soll-{} [mm]"),
        ("{} (Ist)", "{} (Soll)"),
        ("{}_ACTL", "{}_THEO"),
        ("{}_mesuré", "{}_théorique"),
        ("{}", "{}_nominal"),
    ],
)
def test_points_come_from_the_measured_columns(measured, nominal, separator):
    cloud = read_points(both(measured, nominal, separator))
    assert (cloud.xyz.tolist(), cloud.warnings) == ([[1, 2, 3]], ())
    assert read_points(both(nominal, measured, separator)).xyz.tolist() == [[4, 5, 6]]


def test_a_bare_axis_beside_a_measured_one_is_not_taken():
    cloud = read_points(both("{}", "Meas {}"))
    assert cloud.xyz.tolist() == [[4, 5, 6]]
    assert "ignored the column 'X'" in cloud.warnings[0]


def test_ideal_points_come_from_the_nominal_columns():
    assert read_ideal(both("Actual {}", "Nominal {}")).rows[0].xyz_mm == (4, 5, 6)
    assert read_control(both("Actual {}", "Nominal {}")).rows[0].xyz_mm == (1, 2, 3)


@pytest.mark.parametrize("height", ["RL", "R.L.", "Reduced Level", "Level", "Altitude", "Cota"])
def test_headings_of_a_height(height):
    loaded = read_control(text(f"Point,E,N,{height}\nK1,1,2,3"))
    assert (loaded.rows, loaded.warnings) == ((ControlPoint("K1", (1, 2, 3)),), ())


@pytest.mark.parametrize(
    "rows", ["K1,1.5,2,3\n7,4,5,6", "K1;1,5;2;3\n7;4;5;6", "K1 1.5 2 3\n7 4 5 6"]
)
def test_control_without_a_header(rows):
    loaded = read_control(text(rows))
    assert loaded.rows == (ControlPoint("K1", (1.5, 2, 3)), ControlPoint("7", (4, 5, 6)))
    assert not loaded.warnings


def test_four_numbers_are_not_taken_for_control():
    with pytest.raises(DaqError, match=r"cannot tell whether '10\.5'"):
        read_control(text("10.5,2,3,0.1\n11.5,2,3,0.1"))


def test_three_bare_numbers_stay_points():
    assert read_contents(text("1.5,2,3\n4,5,6"), ReadOptions()).xyz.shape == (2, 3)
