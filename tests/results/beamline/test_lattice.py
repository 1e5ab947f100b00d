"""`daq lattice`, against the points that were recomputed for two real machines."""

import csv
import re

import numpy as np
import openpyxl
import pytest

from tests.results.beamline.lines import FIDUCIALS, SAMPLES, magnet_types, types_file, write

SURVEY, TYPES = SAMPLES / "survey.tfs", SAMPLES / "types.toml"


def assert_agrees(components, points_file, column):
    rows = list(csv.DictReader(points_file.read_text().splitlines()))
    assert list(components) == [row["name"] for row in rows]
    expected = [[1e3 * float(row[f"{column}_{axis}"]) for axis in "ZXY"] for row in rows]
    found = [each["position"] for each in components.values()]
    assert np.abs(np.subtract(found, expected)).max() < 0.001


def without(text, columns=(), rows="^$"):
    lines = [line.split() for line in text.splitlines() if line[0] != "@"]
    lines = [cells for cells in lines if not re.search(rows, " ".join(cells))]
    kept = [index for index, heading in enumerate(lines[0][1:]) if heading not in columns]
    marks = ["* ", "$ ", *[" "] * (len(lines) - 2)]
    lines[0], lines[1] = lines[0][1:], lines[1][1:]
    return "\n".join(
        mark + " ".join(cells[i] for i in kept) for mark, cells in zip(marks, lines, strict=True)
    )


@pytest.mark.parametrize("machine", ["ti2", "elena"])
@pytest.mark.parametrize(
    ("origin", "column"), [("entry", "entry"), ("arc", "arc_mid"), ("chord", "chord_mid")]
)
def test_real_machines_agree_to_a_micrometre(daq, shared_data, tmp_path, machine, origin, column):
    folder = shared_data / "lattice"
    types = magnet_types(tmp_path, origin)
    done = daq("lattice", folder / f"{machine}-survey.tfs", "--types", types, "--json")
    assert done.stderr == ""
    assert_agrees(done.json["components"], folder / f"{machine}-points.csv", column)
    assert done.json["unfitted"]["DRIFT"] == {"ti2": 427, "elena": 60}[machine]
    assert (done.json["circumference"] is None) == (machine == "ti2")


@pytest.mark.parametrize(
    "left_out", [{"rows": "DRIFT|SROTATION|MONITOR"}, {"columns": ("ANGLE", "TILT", "GLOBALTILT")}]
)
def test_rows_or_columns_may_be_left_out(daq, shared_data, tmp_path, left_out):
    folder = shared_data / "lattice"
    thin = write(tmp_path / "t.tfs", without((folder / "ti2-survey.tfs").read_text(), **left_out))
    done = daq("lattice", thin, "--types", magnet_types(tmp_path), "--json")
    assert_agrees(done.json["components"], folder / "ti2-points.csv", "arc_mid")
    assert bool(done.json["gaps"]) == ("rows" in left_out)


def test_a_bend_is_not_guessed_when_both_are_left_out(daq, tmp_path):
    thin = write(tmp_path / "t.tfs", without(SURVEY.read_text(), ["TILT"], "DRIFT"))
    done = daq("lattice", thin, "--types", magnet_types(tmp_path))
    assert done.status == 2
    assert re.search(r"t.tfs, line 8: B1: .* ANGLE and TILT", done.stderr)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" THETA ", " OTHER ", "line 4: lacks the column THETA"),
        ('"Q2" "QUADRUPOLE" 2.5', '"Q2" "QUADRUPOLE" x', "line 9: S 'x0"),
        ('"Q2" "QUADRUPOLE"', '"Q2"', "line 9: 11 cells"),
        ("1.200000000 2.500000000", "1.200000000 2.600000000", "line 9: Q2: .* 100.000 mm"),
    ],
)
def test_a_bad_survey_gets_file_line_and_cause(daq, tmp_path, old, new, cause):
    bad = write(tmp_path / "bad.tfs", SURVEY.read_text().replace(old, new))
    done = daq("lattice", bad, "--types", TYPES)
    assert done.status == 2
    assert re.search(f"bad.tfs, {cause}", done.stderr)


def test_a_survey_that_is_cut_short_is_noticed(daq, tmp_path):
    short = write(tmp_path / "short.tfs", "\n".join(SURVEY.read_text().splitlines()[:12]))
    assert "may be cut short" in daq("lattice", short, "--types", TYPES).stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('origin = "arc"', 'origin = "middle"', "not 'middle'"),
        ("position = [200, -200, 300]", "position = [200, -200, true]", "position"),
        ("per_turn = 1.0", "per_trun = 1.0", "did you mean 'per_turn'"),
    ],
)
def test_a_bad_types_file_gets_file_line_and_cause(daq, tmp_path, old, new, cause):
    text = TYPES.read_text()
    line = text[: text.index(old)].count("\n") + 1
    done = daq("lattice", SURVEY, "--types", write(tmp_path / "bad.toml", text.replace(old, new)))
    assert done.status == 2
    assert f"bad.toml, line {line}: " in done.stderr
    assert cause in done.stderr


def test_the_first_type_that_fits_wins_and_all_that_it_states_must_hold(daq, tmp_path):
    both = 'keyword = "quadrupole"\nmatch = ["q1", "B*"]'
    types = types_file(tmp_path, both, 'match = "Q[12]"', 'keyword = "SEXTUPOLE"')
    result = daq("lattice", SURVEY, "--types", types, "--json").json
    assert {name: c["type"] for name, c in result["components"].items()} == {"Q1": "T0", "Q2": "T1"}
    assert result["unfitted"] == {"DRIFT": 9, "QUADRUPOLE": 7, "MARKER": 2, "SBEND": 1}
    assert result["unused_types"] == ["T2"]


def test_a_magnets_own_fiducials_replace_its_types(daq, tmp_path):
    rows = "component,name,x,y,z,sigma\nq1,Q1.a,1,2,3,0.01\nQ1,Q1.E,4,5,6,0.01\nQ99,A,0,0,0,0.01\n"
    own = write(tmp_path / "own.csv", rows)
    done = daq("lattice", SURVEY, "--types", TYPES, "--fiducials", own, "--json")
    places = done.json["components"]["Q1"]["fiducials"]
    assert places["Q1.A"] == pytest.approx([251, 2, 1203])
    assert places["Q1.B"] == pytest.approx([450, 200, 1500])
    assert places["Q1.E"] == pytest.approx([254, 5, 1206])
    assert "own.csv, line 4: left out the fiducials of Q99" in done.stderr


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_plain_table_of_poses(daq, tmp_path, suffix):
    rows = [
        ["name", "type", "x [m]", "y [m]", "z [m]", "yaw [deg]"],
        ["M1", "T0", 1, 2, 3, 0],
        ["M2", "T0", 4, 6, 3, 90],
        ["M3", "pump", 4, 9, 3, 90],
    ]
    path = tmp_path / f"poses.{suffix}"
    if suffix == "csv":
        write(path, "\n".join(",".join(map(str, row)) for row in rows))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    done = daq("lattice", path, "--types", types_file(tmp_path, ""), "--json")
    assert (done.stderr, done.json["unfitted"]) == ("", {"pump": 1})
    second, (x, y, z) = done.json["components"]["M2"], FIDUCIALS["A"]
    assert second["s"] == pytest.approx(5000)
    assert second["fiducials"]["M2.A"] == pytest.approx([4000 - y, 6000 + x, 3000 + z])
