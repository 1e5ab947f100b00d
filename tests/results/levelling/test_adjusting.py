"""`daq adjust` on levelling, alone and joined to a network."""

import csv
import math

import numpy as np
import pytest

from daq.units import GON_PER_RAD

LOOP = "from,to,dh,length\nA,B,1000,1000000\nB,C,500,2000000\nC,A,-1494,3000000\n"


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def heights(result):
    return {name: point["xyz"][2] for name, point in result["points"].items()}


@pytest.fixture
def lhc(shared_data, tmp_path):
    with (shared_data / "curvature" / "lhc-levelling-expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    fixed = [(row["name"], "", "", row["height"]) for row in expected[:2]]
    options = ("--control", table(tmp_path / "control.csv", "name,x,y,z", fixed))
    return shared_data / "curvature" / "lhc-levelling.csv", options, expected


def test_the_lhcs_levelling(daq, lhc):
    file, control, expected = lhc
    options = ("--sigma-level", 0.03, "--sigma-scale", "apriori", "--json")
    result = daq("adjust", file, *control, *options).json
    assert (result["dof"], result["sigma0"]) == (149, pytest.approx(0.646616, abs=1e-6))
    assert set(result["points"]) == {row["name"] for row in expected}
    for row in expected:
        point = result["points"][row["name"]]
        assert point["xyz"] == [None, None, pytest.approx(float(row["height"]), abs=1e-4)]
        assert point["sigma"] == [None, None, pytest.approx(float(row["sigma_apriori"]), abs=1e-4)]
    assert sum(row["redundancy"] for row in result["observations"]) == pytest.approx(149)
    assert (result["warnings"], result["stations"]) == ([], {})


def test_a_loops_misclosure_is_shared_out_by_length(daq, tmp_path):
    (tmp_path / "loop.csv").write_text(LOOP)
    result = daq("adjust", tmp_path / "loop.csv", "--sigma-level", 2, "--json").json
    assert heights(result) == pytest.approx({"A": 0, "B": 999, "C": 1497})
    assert [row["residual"] for row in result["observations"]] == pytest.approx([-1, -2, -3])
    assert result["sigma0"] == pytest.approx(6 / (2 * math.sqrt(6)))
    assert "height of A" in result["datum"]
    assert "sigma0 1.225" in daq("adjust", tmp_path / "loop.csv", "--sigma-level", 2).stdout
    free = daq("adjust", tmp_path / "loop.csv", "--datum", "free", "--json").json
    assert heights(free)["C"] - heights(free)["A"] == pytest.approx(1497)


@pytest.mark.parametrize("blunder_mm", [1.0, 1000.0])
def test_a_misread_staff_is_flagged_and_rejected(daq, tmp_path, blunder_mm):
    true = {"1": 0.0, "2": 250.0, "3": -120.0, "4": 2400.0}  # The last is on the roof.
    rows = [
        [setup, name, 1500 + 10 * setup - height]  # The set-ups bear the points' names.
        for setup in (1, 2, 3, 4)
        for name, height in true.items()
    ]
    rows[6][2] += blunder_mm
    file = table(tmp_path / "staff.csv", "setup,target,reading", rows)
    flagged = daq("adjust", file, "--json").json["observations"]
    assert flagged[6]["flagged"] and flagged[6]["kind"] == "staff_reading"
    result = daq("adjust", file, "--reject", "--json").json
    assert [n for n, row in enumerate(result["observations"]) if row["rejected"]] == [6]
    assert result["observations"][6]["residual"] == pytest.approx(-blunder_mm)
    assert heights(result) == pytest.approx(true, abs=1e-6)


def test_a_line_that_is_tied_to_nothing_is_unsolved(daq, tmp_path):
    (tmp_path / "loop.csv").write_text(LOOP.replace("length\n", "length\nX,Y,5,1000000\n"))
    result = daq("adjust", tmp_path / "loop.csv", "--sigma-level", 2, "--json").json
    assert set(result["points"]) == {"A", "B", "C"}
    assert {each["name"] for each in result["unsolved"]} == {"X", "Y"}


def test_control_in_three_dimensions_gives_its_weighted_height(daq, tmp_path):
    (tmp_path / "loop.csv").write_text(LOOP)
    header = "name,x,y,z,sigma_x,sigma_y,sigma_z"
    control = table(tmp_path / "control.csv", header, [("B", 7e5, 8e5, 5000, 1, 1, 1)])
    result = daq("adjust", tmp_path / "loop.csv", "--control", control, "--json").json
    assert result["points"]["A"]["xyz"] == [None, None, pytest.approx(4001)]
    assert result["dof"] == 1


POINTS = {
    "P1": (4000, 1000, -300),
    "P2": (9000, 3000, 400),
    "P3": (7000, 9000, -100),
    "P4": (1000, 7000, 600),
    "P5": (5000, 5000, 900),
}


def pointings(path, tilt_rad):
    """Two stations, each tilted about its x axis."""
    cos, sin = math.cos(tilt_rad), math.sin(tilt_rad)
    rows = []
    for station, place in {"S1": (0, 0, 0), "S2": (10_000, 8000, 100)}.items():
        for name, xyz in POINTS.items():
            x, y, z = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]) @ np.subtract(xyz, place)
            angles = math.atan2(x, y) % math.tau, math.atan2(math.hypot(x, y), z)
            rows.append((station, name, *(a * GON_PER_RAD for a in angles), math.hypot(x, y, z)))
    return table(path, "station,target,hz,zenith,distance", rows)


def staff(path, names):
    rows = [("S1", name, 1500 - POINTS[name][2]) for name in names]
    return table(path, "setup,target,reading", [*rows, ("S1", "BM", 1700)])


@pytest.mark.parametrize("shared", [1, 2, 3, 5])
@pytest.mark.parametrize("frame", ["levelled", "control", "grid", "tilted"])
def test_levelling_joins_a_network(daq, tmp_path, frame, shared):
    shift = (2.6e9, 1.2e9, 4e5) if frame == "grid" else (0, 0, 0)
    control = [(name, *np.add(POINTS[name], shift)) for name in ("P2", "P3", "P4")]
    options = {"levelled": ["--levelled"], "tilted": []}.get(
        frame, ["--control", table(tmp_path / "control.csv", "name,x,y,z", control)]
    )
    network = pointings(tmp_path / "network.csv", 0.0 if frame == "levelled" else 0.02)
    levelling = staff(tmp_path / "staff.csv", list(POINTS)[:shared])
    result = daq("adjust", network, "--levelling", levelling, *options, "--json").json
    found = heights(result)
    assert (set(found), result["unsolved"]) == ({*POINTS, "BM"}, [])
    assert result["points"]["BM"]["xyz"] == [None, None, pytest.approx(found["P1"] + 100, abs=1e-3)]
    assert not any(row["flagged"] for row in result["observations"])
    if frame == "tilted" and shared < 3:
        assert "plumb" in " ".join(result["warnings"])
    else:  # Three levelled points make z plumb.
        assert result["warnings"] == []
        assert found["P4"] == pytest.approx(600 + shift[2], abs=1e-3)


@pytest.mark.parametrize(("tilt_rad", "options"), [(0.0, ["--levelled"]), (0.02, [])])
def test_a_benchmark_that_only_the_level_sees_gives_the_heights(daq, tmp_path, tilt_rad, options):
    network = pointings(tmp_path / "network.csv", tilt_rad)
    levelling = staff(tmp_path / "staff.csv", POINTS)
    control = table(tmp_path / "control.csv", "name,x,y,z", [("BM", "", "", 399_800)])
    files = network, "--levelling", levelling, "--control", control
    result = daq("adjust", *files, *options, "--json").json
    expected = {name: 400_000 + xyz[2] for name, xyz in POINTS.items()} | {"BM": 399_800}
    assert heights(result) == pytest.approx(expected, abs=1e-3)
    assert (list(result["stations"]), result["warnings"]) == (["S1", "S2"], [])


def test_a_flat_frame_says_what_curvature_leaves_in_unequal_sights(daq, tmp_path):
    """On a level floor. A sight of d reads too high by d^2 / 2R: 0.0078 and 0.2822 mm."""
    rows = [("L1", "A", 1500.0078, 10_000), ("L1", "B", 1500.2822, 60_000)]
    file = table(tmp_path / "staff.csv", "setup,target,reading,distance", rows)
    assert "up to 0.27 mm: adjust with --earth sphere" in daq("adjust", file).stderr
    curved = daq("adjust", file, "--earth", "sphere", "--json")
    assert heights(curved.json)["B"] == pytest.approx(0, abs=1e-3)
    assert "curvature" not in curved.stderr


def test_levelling_alone_gives_nothing_to_set_out_from(daq, tmp_path):
    (tmp_path / "loop.csv").write_text(LOOP)
    (tmp_path / "loop.json").write_text(daq("adjust", tmp_path / "loop.csv", "--json").stdout)
    ideal = table(tmp_path / "ideal.csv", "name,x,y,z", [("A", 1, 2, 3)])
    assert "no station to set out from" in daq("setout", tmp_path / "loop.json", ideal).stderr
