import math
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import DaqError
from daq.formats.contents import read_contents
from daq.formats.points.reader import read_points
from daq.formats.readers import read_control, read_distances, read_pointings, read_targets
from daq.formats.rows import ControlPoint, Distance
from daq.formats.source import ReadOptions
from tests.formats.samples import GON, text

HEADER = "station,target,hz,zenith\n"


def sights(angles, header=HEADER):
    return text(header + "".join(f"S,P{n},{hz},{z}\n" for n, (hz, z) in enumerate(angles)))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("hz", "39.7253086"),
        ("Hz [deg]", "35.7527778"),
        ("hz°", "35.7527778"),
        ("hz (mil)", "635.604938"),
        ("hz_rad", "0.62400369"),
        ("hz [dms]", "35.451"),
        ("hz", "35°45'10.0\""),
        ("hz", "35º 45\u2032 10\u2033"),
        ("hz", "35d45m10s"),
        ("hz", "35°45.1666667'"),
        ("hz [deg]", "35-45-10"),
        ("hz [deg]", "35:45:10"),
        ("hz [dms]", "35 45 10.0"),
    ],
)
def test_spellings_of_one_angle(heading, cell):
    row = read_pointings(text(f"station,target,{heading},V [gon]\nS,P,{cell},100")).rows[0]
    assert row.hz_rad == pytest.approx(math.radians(35 + 45 / 60 + 10 / 3600), abs=1e-8)


def test_every_column_of_a_pointing():
    content = (
        "Station;Point;Hz;V;SD (m);Sigma Hz [cc];sigma_zenith [arcsec];sigma_distance [mm];"
        "hi [m];ht [m];Instrument\nS1;P1;-1,5;300;5,25;3;1;0,2;1,5;0,1;T1\nS1;P2;;100;0;;;;;;"
    )
    loaded = read_pointings(text(content))
    full, bare = loaded.rows
    assert (full.hz_rad, full.zenith_rad) == pytest.approx((-1.5 * GON, 300 * GON))
    assert full.sigma_hz_rad == pytest.approx(0.0003 * GON)
    assert full.sigma_zenith_rad == pytest.approx(math.radians(1 / 3600))
    assert (full.distance_mm, full.sigma_distance_mm, full.instrument) == (5250, 0.2, "T1")
    assert (full.instrument_height_mm, full.target_height_mm) == (1500, 100)
    assert (bare.hz_rad, bare.distance_mm, bare.instrument) == (None, None, None)
    assert "line 3: a distance of zero" in loaded.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "S,P,401,100", "line 2: hz 401 gon is more than a full circle"),
        (HEADER + "S,P,1,-3", "line 2: zenith -3 gon is negative"),
        (HEADER + "S,S,1,100", "points at itself"),
        (HEADER + "S,P,,", "neither an angle nor a distance"),
        (HEADER + "S,P,10-61-00,100", "60 or more minutes"),
        ("station,target,hz [gon],zenith\nS,P,1°2'3\",100", "its column is in gon"),
        ("station,target,hz,zenith,sigma_hz\nS,P,1,100,0", "must be above zero"),
        (HEADER + "S,P,10,80\nS,P,190,280", "add up to 360"),
    ],
)
def test_impossible_pointings(content, message):
    with pytest.raises(DaqError, match=re.escape(message)):
        read_pointings(text(content))


ALL_ROUND_IN_DEGREES = [(30 * n, 88 + n % 5) for n in range(12)]


def test_degrees_without_a_unit_are_refused_until_one_is_named():
    with pytest.raises(DaqError, match="look like degrees"):
        read_pointings(sights(ALL_ROUND_IN_DEGREES))
    told = read_pointings(sights(ALL_ROUND_IN_DEGREES), ReadOptions(angle_unit="deg"))
    assert told.rows[3].hz_rad == pytest.approx(math.pi / 2)
    stated = read_pointings(sights(ALL_ROUND_IN_DEGREES, "station,target,hz [gon],zenith [gon]\n"))
    assert stated.rows[3].hz_rad == pytest.approx(90 * GON)


@pytest.mark.parametrize(
    "angles",
    [
        [(30 * n, 98 + n % 5) for n in range(12)],
        [(35 * n, 88 + n % 5) for n in range(12)],  # One direction is beyond 360.
        [(17 * n, 70 + 2 * n) for n in range(20)],
    ],
)
def test_honest_gon_pass_in_silence(angles):
    assert not read_pointings(sights(angles)).warnings


def test_several_stations_that_cluster_at_90_are_left_to_the_adjustment():
    rows = [f"{s},P{hz},{hz},{zenith}" for s in "AB" for hz, zenith in ALL_ROUND_IN_DEGREES]
    table = text("station,target,hz,zenith\n" + "\n".join(rows))
    assert "cluster at 90" in read_pointings(table).warnings[0]


def test_high_targets_on_one_wall_only_get_a_warning():
    assert "cluster at 90" in read_pointings(sights([(n, 90) for n in range(12)])).warnings[0]


def test_distances_that_look_like_metres():
    loaded = read_pointings(text("station,target,hz,zenith,S Dist\nS,P,1,100,12.5"))
    assert "distance [m]" in loaded.warnings[0]


def test_control_may_be_free_fixed_or_weighted():
    rows = read_control(text("name,x,y,z,sigma,sigma_z,tol\nA,,,3,,0,\nB,1,2,3,.1,.2,.5")).rows
    assert rows == (
        ControlPoint("A", (None, None, 3)),
        ControlPoint("B", (1, 2, 3), (0.1, 0.1, 0.2), 0.5),
    )


def test_distances_with_their_temperature():
    content = "from,to,length [m],sigma [um],temp,cte [ppm/K]\nA,B,1.5,5,23,10"
    (row,) = read_distances(text(content)).rows
    assert row == Distance("A", "B", 1500, 0.005, 23, pytest.approx(1e-5))
    with pytest.raises(DaqError, match=r"line 2: .* add \[ppm/K\]"):
        read_distances(text(content.replace(" [ppm/K]", "")))


@pytest.mark.parametrize(
    "content",
    [
        "Point 7\n007\nMark\n",
        "# order\n```\nPoint 7\n\n007\nMark\n```",
        "Targets of hall 3\nname\nPoint 7\n007\nMark",
        "x,y,Point\n1,2,Point 7\n1,2,007\n1,2,Mark",
    ],
)
def test_target_lists(content):
    assert read_targets(text(content)).rows == ("Point 7", "007", "Mark")


@given(
    st.sampled_from(["", HEADER, "name;x;y;z\n", "x y\n", "110001+0000000A "]),
    st.text("0123.,;-e \"\t\n#°'[]xyA", max_size=60),
)
def test_no_text_gives_a_traceback_or_a_nan(header, body):
    with suppress(DaqError):
        assert "nan" not in repr(read_contents(text(header + body), ReadOptions()))


def test_vertical_angles_that_may_count_from_the_horizon():
    header = "station,target,hz,Vertical Angle\n"
    assert "from the horizon" in read_pointings(sights([(1, 3), (9, 398)], header)).warnings[0]
    assert not read_pointings(sights([(1, 3), (9, 98)], header)).warnings
    assert not read_pointings(sights([(1, 3)])).warnings


def test_an_instrument_height_that_is_given_only_once():
    content = "station,target,hz,zenith,hi\nS,A,1,100,1500\nS,B,2,100,\nT,A,3,100,\n"
    (warning,) = read_pointings(text(content)).warnings
    assert "line 3: an empty instrument_height is read as zero" in warning


def test_a_trailing_minus_is_not_dropped():
    with pytest.raises(DaqError, match=r"i '0\.6-' is not a number"):
        read_contents(text("x,y,z,i,j,k\n1,2,3,0.6-,0.8,0"), ReadOptions())


def test_a_result_brings_its_doubts_and_its_axes():
    result = '{"points": {"A": {"xyz": [1, 2, 3]}}, "doubts": ["weak"], "frame": {"axes": "ne"}}'
    doubt, axes = read_control(text(result, "r.json")).warnings
    assert (doubt, "axes ne" in axes) == ("r.json: weak", True)


@pytest.mark.parametrize("header", ["", "x;y;z\n"])
def test_measured_points_that_may_separate_thousands(header):
    content = text(header + "10.000;20.000;5.003\n34.000;21.500;0")
    (warning,) = read_points(content).warnings
    assert "separates thousands" in warning
    assert not read_points(content, ReadOptions(length_unit="mm")).warnings
    assert not read_points(text(header + "10.000;20.000;0.503")).warnings


def test_points_that_may_separate_thousands():
    content = text("K1;10.000;20.000;5.003\nK2;34.000;21.500;0")
    assert "separates thousands" in read_control(content).warnings[0]
    assert not read_control(content, ReadOptions(length_unit="m")).warnings
    assert not read_control(text("K1;10.000;20.000;0.503")).warnings
