"""Lists of x, y, z from each station adjust as the readings that they stand for."""

import csv
import io

import numpy as np
import pytest

GON = np.pi / 200
POINTS = {
    "P1": (4000.0, 1000.0, 300.0),
    "P2": (-2500.0, 3000.0, -900.0),
    "P3": (1000.0, -3500.0, 1200.0),
    "17": (6000.0, 5000.0, -400.0),
}
S2 = np.array([2000.0, 500.0, 100.0])


def own_frames():
    """S1 stands at the origin. S2 is turned by a right angle."""
    for name, (x, y, z) in POINTS.items():
        yield "S1", name, x, y, z
    for name, point in POINTS.items():
        x, y, z = point - S2
        yield "S2", name, y, -x, z


def common_frame():
    return [(station, name, *xyz) for station in ("S1", "S2") for name, xyz in POINTS.items()]


def listed(tmp_path, rows, head="station,target,x,y,z\n", line="{},{},{},{},{}"):
    path = tmp_path / "list.txt"
    path.write_text(head + "".join(line.format(*row) + "\n" for row in rows))
    return path


def assert_true_points(result):
    assert set(result["stations"]) == {"S1", "S2"}
    assert result["stations"]["S2"]["xyz"] == pytest.approx(S2, abs=1e-4)
    for name, xyz in POINTS.items():
        assert result["points"][name]["xyz"] == pytest.approx(xyz, abs=1e-4)


def test_the_esrf_ring_as_station_lists(daq, shared_data, tmp_path):
    rows = []
    for row in csv.DictReader(
        io.StringIO((shared_data / "trackers/esrf-pointings.csv").read_text())
    ):
        hz, zenith, slope = (
            float(row["hz"]) * GON,
            float(row["zenith"]) * GON,
            float(row["distance"]),
        )
        level = slope * np.sin(zenith)
        xyz = level * np.sin(hz), level * np.cos(hz), slope * np.cos(zenith)
        rows.append((row["station"], row["target"], *xyz))
    path = listed(tmp_path, rows, "// AXES = CARTESIAN\n", "Ring::{}::{}, {:.6f}, {:.6f}, {:.6f}")
    sigmas = ["--sigma-hz", "0.00015", "--sigma-zenith", "0.0003", "--sigma-distance", "0.015"]
    outcome = daq("adjust", path, *sigmas, "--json")
    result = outcome.json
    assert (result["dof"], result["sigma0"]) == (7653, pytest.approx(0.914797, abs=1e-5))
    assert "tracker's" not in outcome.stderr
    assert "a tripod that served twice" in outcome.stderr
    for row in csv.DictReader(
        io.StringIO((shared_data / "trackers/esrf-expected.csv").read_text())
    ):
        mark = result["points"].get(row["name"]) or result["stations"][row["name"]]
        expected = [float(row[f"unlevelled_{axis}"]) for axis in "xyz"]
        assert mark["xyz"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("station,target,x,y,z\n", "{},{},{},{},{}"),
        ("Station;Name;X;Y;Z\n", "{};{};{};{};{}"),
        ("Collection,Group,Point,X,Y,Z\n", "A,{},{},{},{},{}"),
        ("Point Name,X,Y,Z\n", "A::{}::{},{},{},{}"),
        ("// UNITS = (millimeters)\n", "A  {}  {}  {:.4f}  {:.4f}  {:.4f}"),
        ("", "{}\t{}\t{:.9e}\t{:.9e}\t{:.9e}"),
        ("", "My job::{}::{}, {}, {}, {}, 19.05, 19.05, a note"),
    ],
)
def test_each_layout(daq, tmp_path, head, line):
    path = listed(tmp_path, own_frames(), head, line)
    outcome = daq("adjust", path, "--json")
    assert_true_points(outcome.json)
    assert "hz 0.0003 gon, zenith 0.0003 gon, distance 0.02 mm + 2 ppm" in outcome.stderr
    assert daq("convert", path).stdout.startswith("station,target,hz,zenith,distance,sigma_hz")


def test_a_point_is_as_uncertain_as_its_angles_and_its_distance(daq, tmp_path):
    path = listed(tmp_path, [("S1", "A", 0, 10_000, 0), ("S1", "B", -3000, 0, 0)])
    across = 10_000 * 0.0003 * GON
    converted = tmp_path / "pointings.csv"
    daq("convert", path, "-o", converted)
    for each in (path, converted):
        sigma = daq("adjust", each, "--json").json["points"]["A"]["sigma"]
        assert sigma == pytest.approx([across, 0.04, across], rel=1e-4)
    stated = daq("adjust", path, "--sigma-distance", "0.01", "--json")
    assert stated.json["points"]["A"]["sigma"][1] == pytest.approx(0.01)
    assert "one station cannot confirm" in stated.stderr


def test_inches(daq, tmp_path):
    rows = [(*row[:2], *(mm / 25.4 for mm in row[2:])) for row in own_frames()]
    path = listed(tmp_path, rows, "// UNITS = (inches)\n", "A, {}, {}, {}, {}, {}")
    assert_true_points(daq("adjust", path, "--json").json)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (common_frame(), "'S1' and 'S2' give their common points the same x, y, z"),
        ([*common_frame(), ("S2", "S2", *S2)], "common frame"),
        ([("S1", "A", 0, 0, 0), ("S1", "B", 900, 0, 0), ("S1", "C", 0, 900, 0)], "inside the"),
        ([("S1", "A", 2e6, 3e6, 0), ("S1", "B", 2e6, 3.001e6, 0)], "m away or more"),
        ([("S1", "A", 2.5, 3.1, 0.2), ("S1", "B", -4.0, 1.0, 0.1)], "--length-unit"),
    ],
)
def test_what_is_not_as_read_is_refused(daq, tmp_path, rows, cause):
    outcome = daq("adjust", listed(tmp_path, rows))
    assert (outcome.status, cause in outcome.stderr) == (2, True)


def test_a_common_frame_converts_as_the_coordinates_that_it_is(daq, tmp_path):
    outcome = daq("convert", listed(tmp_path, common_frame()))
    assert outcome.stdout.startswith("name,x,y,z")
    assert "common frame" in outcome.stderr


def test_a_common_frame_with_the_stations_positions(daq, tmp_path):
    own_rows = [*common_frame(), ("S1", "S1", 0, 0, 0), ("S2", "S2", *S2)]
    assert_true_points(daq("adjust", listed(tmp_path, own_rows), "--json").json)
    columns = [(*row, *(S2 * (row[0] == "S2"))) for row in common_frame()]
    head = "station,name,x,y,z,station_x,station_y,station_z\n"
    path = listed(tmp_path, columns, head, ",".join(["{}"] * 8))
    assert_true_points(daq("adjust", path, "--json").json)


def test_pointings_without_a_header_are_not_taken_for_coordinates(daq, tmp_path):
    rows = [("S1", "A", 12.5, 99.1, 5000.0), ("S1", "B", 312.5, 101.1, 7000.0)]
    outcome = daq("adjust", listed(tmp_path, rows, ""))
    assert (outcome.status, "add the header" in outcome.stderr) == (2, True)
