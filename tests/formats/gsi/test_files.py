import csv
import io
import math

import pytest

from daq.errors import DaqError
from daq.formats.readers import read_control, read_pointings
from daq.formats.source import ReadOptions
from tests.formats.samples import GON, text

SIGHT = "110002+000000P1 21.322+05000000 22.322+10000000 31..00+00005000 \n"


@pytest.fixture
def converted(daq, shared_data):
    def run(name, *options):
        done = daq("convert", shared_data / "gsi" / name, "--to", "csv", *options)
        assert done.status == 0, done.stderr
        return list(csv.DictReader(io.StringIO(done.stdout))), done.stderr

    return run


def gon(degrees, minutes, seconds):
    return (degrees + minutes / 60 + seconds / 3600) / 0.9


def numbers(row, *keys):
    return [float(row[key]) for key in keys or ("hz", "zenith", "distance")]


def test_gsi8_in_gon(converted):
    rows, _ = converted("RILIEVO.gsi")
    assert (len(rows), rows[0]["distance"], rows[2]["target"]) == (23, "", "102")
    assert numbers(rows[2]) == [132.471, 103.782, 5165]


def test_gsi16_gives_the_coordinates_that_its_publisher_asserts(converted):
    rows, _ = converted("leica_gsi16_gurob.gsi")
    assert (len(rows), rows[0]["target"]) == (343, "GDEM5415")
    hz, zenith, slope = numbers(rows[0])
    instrument, target = numbers(rows[0], "instrument_height", "target_height")
    level = slope * math.sin(zenith * GON)
    height = slope * math.cos(zenith * GON) + instrument - target
    place = level * math.sin(hz * GON), level * math.cos(hz * GON), height
    assert place == pytest.approx((8075.724, 11216.742, -289.049), abs=0.001)


def test_station_blocks_and_both_faces(converted):
    rows, _ = converted("gsisample.gsi")
    assert len(rows) == 147 - 5
    assert list(dict.fromkeys(row["station"] for row in rows)) == ["8", "10", "11", "6", "7"]
    assert numbers(rows[2]) == pytest.approx([gon(177, 11, 55.4), gon(90, 31, 49.6), 101443.4])
    assert numbers(rows[3]) == pytest.approx([gon(357, 11, 52.5), gon(269, 28, 12.9), 101443.4])


def test_mixed_units_agree_and_the_skipped_line_is_reported(converted):
    rows, warnings = converted("tps_data.gsi")
    for row in rows[:4]:
        expected = [gon(249, 43, 3), gon(83, 36, 23.7)]
        assert numbers(row, "hz", "zenith") == pytest.approx(expected, abs=gon(0, 0, 1))
        assert float(row["distance"]) == pytest.approx(7349.3, abs=0.03)
    assert "line 5: skipped" in warnings
    rows, _ = converted("tps_data.gsi", "--table", "coordinates")
    assert numbers(rows[0], *"xyz") == [-6850.7, -2531.8, 2030.1]


def test_coordinates_with_missing_heights(converted):
    rows, warnings = converted("coords.gsi")
    assert (len(rows), rows[0]["name"]) == (48, "9001")
    assert numbers(rows[0], *"xyz") == [698460332, 173419641, -92]
    assert [line for line, row in enumerate(rows, 1) if not row["z"]] == [4, 24, 25]
    assert "line 4: the name '9003' is already on line 3" in warnings


def test_a_levels_file_is_named_as_such(daq, shared_data):
    done = daq("convert", shared_data / "gsi" / "dna_data.gsi", "--table", "pointings")
    assert (done.status, "digital level" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    "marker",
    [
        "410001+00000002 42....+000000{} 43....+00001500",
        "410001+00000021 42....+000000{} 43....+00001.50",
        "410001+0STATION 42....+000000{} 43..16+00015000",
        "410001+00000077 42....+000000{} 43....+00001500",
        "110001+000000{} 84..10+00001000 85..10+00002000 86..10+00000000 88..10+00001500",
        "110001+000000{} 21.322+00000000 22.322+10000000 84..10+00001000 88..10+00001500",
        "110001+000000{} 88..10+00001500",
    ],
)
def test_each_way_of_marking_a_station(marker):
    content = "".join(f"{marker.format(name)} \n{SIGHT}" for name in ("K1", "K2", "K1"))
    rows = read_pointings(text(content, "job.txt")).rows
    assert [row.station for row in rows] == ["K1", "K2", "K1/2"]
    assert {(row.target, row.instrument_height_mm) for row in rows} == {("P1", 1500)}


def test_a_station_position_in_every_block():
    content = "".join(SIGHT.replace("\n", f"84..10+0000{east}000\n") for east in (1, 1, 2))
    assert [row.station for row in read_pointings(text(content)).rows] == ["S1", "S1", "S2"]


def test_a_target_height_holds_until_it_changes():
    content = f"{SIGHT}410003+00000003 42....+00000250\n{SIGHT}{SIGHT}"
    assert [row.target_height_mm for row in read_pointings(text(content)).rows] == [0, 250, 250]


def test_a_horizontal_distance_becomes_a_slope():
    content = "110002+000000P1 21.323+05000000 22.323+03000000 32..00+00005000"
    assert read_pointings(text(content)).rows[0].distance_mm == pytest.approx(10_000)


def test_a_damaged_line_is_skipped_unless_it_may_start_a_station():
    loaded = read_pointings(text(f"{SIGHT}{SIGHT[:25]}\n{SIGHT}"))
    assert len(loaded.rows) == 2
    assert "line 2: skipped" in loaded.warnings[1]
    for damaged in ("410001+00000002 42....+000", "110001+000000K2 88..10+000"):
        with pytest.raises(DaqError, match=r"line 2: .* may start a station"):
            read_pointings(text(f"{SIGHT}{damaged}\n{SIGHT}"))


def test_control_in_either_foot():
    source = text("110001+0000000A 81..11+03937000 82..11+00000000 83..11+00000000")
    assert read_control(source).rows[0].xyz_mm[0] == pytest.approx(3937 * 304.8, abs=1e-6)
    in_us_feet = read_control(source, ReadOptions(length_unit="usft"))
    assert in_us_feet.rows[0].xyz_mm[0] == pytest.approx(1_200_000, abs=1e-6)


def test_a_horizontal_distance_without_a_zenith_angle_is_kept():
    [row] = read_pointings(text("110002+000000P1 21.323+05000000 32..00+00005000")).rows
    assert (row.distance_mm, row.horizontal_distance_mm) == (None, 5000)
