import math

import pytest

from daq.errors import DaqError
from daq.formats.contents import read_contents
from daq.formats.readers import read_control, read_pointings
from daq.formats.source import DEFAULT_OPTIONS
from tests.formats.hall_book import adjusted, assert_reads, assert_true_points, packed, sights
from tests.formats.samples import GON, text

ANGLES = {
    "gon": lambda gon: f"{gon:.5f}",
    "DEG": lambda gon: f"{gon * 0.9:.6f}",
    "mil": lambda gon: f"{gon * 16:.4f}",
    "DMS": packed,
}


def line(kind, info, *values):
    blocks = [f"{key:2} {value:>14} {unit:4}" for key, value, unit in values]
    blocks += [" " * 22] * (3 - len(blocks))
    return f"For M5|Adr 00001|{kind:3} {info:27}|{'|'.join(blocks)}| \r\n"


def point(name, *values, code=""):
    return line("PI1", f"{code:>15}{name:>12}", *values)


def shots(seen, angle="gon", length="m", code=""):
    mm_per_unit = {"m": 1000, "ft": 304.8}[length]
    return "".join(
        point(
            s.target,
            ("SD", f"{s.slope_mm / mm_per_unit:.5f}", length),
            ("Hz", ANGLES[angle](s.hz_gon), angle),
            ("V1", ANGLES[angle](s.zenith_gon), angle),
            code=code,
        )
        for s in seen
    )


def station(name):
    return point(name, ("Y", "1.000", "m"), ("X", "2.000", "m"), ("Z", "3.000", "m"), code="S")


def heights(th, ih):
    return line("TI", "INPUT", ("th", th, "m"), ("ih", ih, "m"))


SEEN = sights("ST1", "K1 K2")


@pytest.mark.parametrize("length", ["m", "ft"])
@pytest.mark.parametrize("angle", ANGLES)
def test_each_unit_in_both_faces(angle, length):
    seen = [*SEEN, SEEN[0].other_face()]
    content = station("ST1") + heights("0.250", "1.500") + shots(seen, angle, length) + "END\r\n"
    loaded = read_contents(text(content, "job.dat"), DEFAULT_OPTIONS)
    assert_reads(loaded.rows, seen)
    in_force = {(r.station, r.instrument_height_mm, r.target_height_mm) for r in loaded.rows}
    assert (in_force, loaded.warnings) == ({("ST1", 1500, 250)}, ())


def test_stationing_shots_get_the_station_height_and_circle_that_follow_them(daq, tmp_path):
    content = ""
    for title, name, known, target, zero_gon, hi in (
        ("KN STAT", "ST1", "K1 K2", "P1", 20, 1500),
        ("UN STAT", "ST2", "K2 K3 K4", "P2", 130, 1320),
    ):
        content += line("TI", title) + shots(sights(name, known, zero_gon, hi), code="A")
        content += station(name) + line("TI", "", ("Om", f"{zero_gon}.0000", "gon"))
        content += line("TI", "POLAR") + heights("0.100", f"{hi / 1000}")
        content += shots(sights(name, target, hi=hi, ht=100)) + line("TI", "PR", ("th", "0", "m"))
    result = adjusted(daq, tmp_path, content)
    assert_true_points(result)
    assert (list(result["stations"]), result["warnings"]) == (["ST1", "ST2"], [])


def test_a_second_setup_and_a_station_height_record():
    height = point("ST1", ("Z", "4.000", "m"), code="S")
    turned = shots(sights("ST1", "K1 K2", 50))
    content = station("ST1") + shots(SEEN) + height + shots(SEEN) + station("ST1") + turned
    rows = read_pointings(text(content)).rows
    assert [row.station for row in rows] == ["ST1"] * 4 + ["ST1/2"] * 2


def test_the_header_says_where_names_stand_and_which_axis_is_east():
    header = line("TI", "", ("20", "20", ""), ("21", "14", ""), ("22", "1", ""))
    place = line("PI1", f"{'QF 12':>12} {'NAIL':>5}", ("Y", "1.5", "m"), ("X", "-2", "m"))
    for axes, expected in (("1", (1500, -2000, None)), ("2", (-2000, 1500, None))):
        loaded = read_control(text(header + line("TI", "", ("05", axes, "")) + place))
        assert (loaded.rows[0].name, loaded.rows[0].xyz_mm) == ("QF 12", expected)
        assert loaded.warnings == ()
    assert "Y is taken as east" in read_control(text(header + place)).warnings[0]


def test_other_vertical_angles_and_horizontal_distances():
    hz = ("Hz", "10", "gon")
    content = station("ST1") + point("A", hz, ("V3", "-30", "DEG"))
    content += point("B", ("HD", "4", "m"), hz, ("h", "3", "m")) + heights("0", "1.5")
    loaded = read_pointings(text(content + point("C", ("HD", "4", "m"), hz, ("h", "3", "m"))))
    a, b, c = loaded.rows
    assert a.zenith_rad == pytest.approx(math.radians(120))
    assert (b.distance_mm, math.cos(b.zenith_rad)) == pytest.approx((5000, 0.6))
    assert (c.hz_rad / GON, c.zenith_rad, c.distance_mm) == (pytest.approx(10), None, None)
    assert c.horizontal_distance_mm == 4000
    assert "line 5: its height is left out" in loaded.warnings[0]


@pytest.mark.parametrize(
    ("old", "new"), [("| \r", "|e\r"), ("gon |V1", "gon V1"), (" gon ", " rev "), ("Hz  ", "Hz x")]
)
def test_a_bad_shot_is_left_out_by_its_line(old, new):
    loaded = read_pointings(text(station("ST1") + shots(SEEN).replace(old, new, 1)))
    assert [row.target for row in loaded.rows] == ["K2"]
    assert "line 2: skipped" in loaded.warnings[0]


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (heights("0.1", "1.5")[:70] + "\n", "depend on it"),
        (heights("0.1", "1,5"), "not a number"),
        (station("ST2")[:60] + "\n", "depend on it"),
        (point("A", ("Hz", "1", "gon"), ("V4", "3", "%")), "zenith angles"),
        (line("KD1", "A", ("Rb", "1.5", "m"), ("HD", "9", "m")), "digital level"),
    ],
)
def test_refusals(record, cause):
    with pytest.raises(DaqError, match=f"line 2: .*{cause}"):
        read_pointings(text(station("ST1") + record + shots(SEEN)))


def test_the_compensator_switch_marks_the_shots_after_it():
    content = line("TI", "COM-OFF") + shots(SEEN[:1]) + line("TI", "COM-ON") + shots(SEEN[1:])
    rows = read_pointings(text(content)).rows
    assert [row.warnings for row in rows] == [("the compensator was off",), ()]


def test_blanks_that_an_editor_made_unbreakable():
    content = (station("ST1") + shots(SEEN)).replace(" ", "\u00a0")
    assert_reads(read_pointings(text(content)).rows, SEEN)
