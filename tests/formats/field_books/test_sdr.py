from dataclasses import replace

import pytest

from daq.errors import DaqError
from daq.formats.contents import read_contents
from daq.formats.readers import read_control, read_pointings
from daq.formats.source import DEFAULT_OPTIONS
from tests.formats.hall_book import adjusted, assert_reads, assert_true_points, sights
from tests.formats.samples import GON, text

SEEN = sights("ST1", "K1 K2")


def header(options="211111", version="SDR33 V04-04.02", vertical="1"):
    return f"\x02\r\n00NM{version:16}000001-Jan-26 10:00 {options}\r\n01NM:{'':44}3{vertical}\r\n"


def record(start, names, *numbers, widths=(16, 16)):
    fields = [name.rjust(widths[0]) for name in names.split()]
    fields += [("" if n is None else f"{n:.8f}")[: widths[1]].ljust(widths[1]) for n in numbers]
    return f"{start}{''.join(fields)}\r\n"


def station(name="ST1", hi=1.5):
    return record("02TP", name, 1, 2, 3, hi)


def shots(seen, name="ST1", per_gon=1.0, mm_per_unit=1000, origin=None):
    return "".join(
        record(
            "09" + (origin or ("F2" if s.zenith_gon > 200 else "F1")),
            f"{name} {s.target}",
            s.slope_mm / mm_per_unit,
            s.zenith_gon * per_gon,
            s.hz_gon * per_gon,
        )
        for s in seen
    )


@pytest.mark.parametrize(
    ("start", "per_gon", "mm_per_unit"),
    [
        (header("111111"), 0.9, 1000),
        (header("221111"), 1, 304.8),
        (header("331111"), 16, 1_200_000 / 3937),
        (header("121111") + "13DU3:US Feet:\r\n", 0.9, 1_200_000 / 3937),
        (header("411111"), 0.9, 1000),
        (header("411111", "SDR33V04-01"), 16, 1000),
    ],
)
def test_each_unit_in_both_faces(start, per_gon, mm_per_unit):
    seen = [*SEEN, SEEN[0].other_face()]
    content = start + station(hi=1500 / mm_per_unit) + record("03NM", "", 250 / mm_per_unit)
    content += shots(seen, "ST1", per_gon, mm_per_unit) + "\x0312345\r\n"
    loaded = read_contents(text(content, "job.txt"), DEFAULT_OPTIONS)
    assert_reads(loaded.rows, seen)
    assert loaded.warnings == ()
    heights = loaded.rows[2].instrument_height_mm, loaded.rows[2].target_height_mm
    assert heights == pytest.approx((1500, 250), abs=1e-5)


def test_angles_to_the_left_and_from_the_horizon():
    seen = [*SEEN, SEEN[0].other_face()]
    written = [
        replace(s, hz_gon=400 - s.hz_gon, zenith_gon=(100 - s.zenith_gon) % 400) for s in seen
    ]
    content = station() + shots(written)
    assert_reads(read_pointings(text(header("211112", vertical="2") + content)).rows, seen)
    assert "no instrument record" in read_pointings(text(header(vertical="") + content)).warnings[0]


def test_a_long_model_name_does_not_shift_the_vertical_option():
    model = "A seventeen chars100002"
    instrument = f"01KI1{model}{model}11     0.000     0.000     0.000\r\n"
    content = header(version="SDR33V04-01") + instrument + station() + shots(SEEN, origin="MC")
    assert_reads(read_pointings(text(content)).rows, SEEN)


def test_the_narrow_fields_of_sdr2x():
    content = header("111111", "SDR20 V03-05")
    content += record("02TP", "0001", 20, 10, 3, 1.5, widths=(4, 10))
    content += record("09F1", "0001 0042", 1234.5678, 99, 180.9, widths=(4, 10))
    [row] = read_pointings(text(content)).rows
    assert (row.station, row.target, row.instrument_height_mm) == ("1", "42", 1500)
    readings = row.hz_rad / GON, row.zenith_rad / GON, row.distance_mm
    assert readings == pytest.approx((201, 110, 1_234_567.8))


def test_a_job_adjusts_without_its_deleted_and_rejected_records(daq, tmp_path):
    wrong = shots(sights("ST2", "P1 K1"))
    content = header() + station() + "DD" + station("ST9") + "DD" + record("03NM", "", 9)
    content += shots(sights("ST1", "K1 K2 P1", 20)) + "DD" + shots(sights("ST2", "P1"))
    content += shots(sights("ST1", "K1", 77), origin="MC")
    content += record("07TP", "ST1 K1", 0, 0) + shots(sights("ST1", "K1 K3 P2", 75))
    result = adjusted(daq, tmp_path, content + f"12SC{'ST1':>16}  2  1211\r\n" + wrong)
    assert_true_points(result)
    assert list(result["stations"]) == ["ST1", "ST1/2"]
    assert sum("marked as bad" in warning for warning in result["warnings"]) == 2


def test_a_backsight_that_confirms_the_orientation_splits_nothing():
    content = header() + station() + record("07TP", "ST1 K3", 50, 30) + shots(SEEN[:1])
    loaded = read_pointings(text(content + record("07TP", "ST1 K4", 150, 130) + shots(SEEN[1:])))
    assert ({row.station for row in loaded.rows}, loaded.warnings) == ({"ST1"}, ())


def test_a_direction_alone_in_face_two_is_reduced():
    content = header() + station() + record("09F2", "ST1 K1", None, None, 250)
    assert read_pointings(text(content)).rows[0].hz_rad / GON == pytest.approx(50)


@pytest.mark.parametrize(
    ("order", "expected"), [("1", (2000, 1000, 3000)), ("2", (1000, 2000, 3000))]
)
def test_control_in_either_order(order, expected):
    content = header(f"2111{order}1") + record("08KI", "ST1", 1, 2, 3) + station()
    assert [row.xyz_mm for row in read_control(text(content)).rows] == [expected]


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (shots(SEEN[1:])[:70], "ends within it"),
        (shots(SEEN[1:]).replace(".", ","), "not a number"),
        (shots(SEEN[1:], origin="MC"), "reduced observation"),
    ],
)
def test_a_bad_shot_is_left_out_by_its_line(last, cause):
    loaded = read_pointings(text(header() + station() + shots(SEEN[:1]) + last))
    assert [row.target for row in loaded.rows] == ["K1"]
    assert "line 6: skipped" in loaded.warnings[0]
    assert cause in loaded.warnings[0]


@pytest.mark.parametrize(
    ("start", "cause"),
    [(header("711111"), "units"), (header() + "03NM1.5x\r\n", "depend on it")],
)
def test_refusals(start, cause):
    with pytest.raises(DaqError, match=cause):
        read_pointings(text(start + station() + shots(SEEN)))
