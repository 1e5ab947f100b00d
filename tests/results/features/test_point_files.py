"""Other programs' point files, through every command that takes points."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

FILES = Path(__file__).parents[2] / "formats" / "point_files"
BORE_PLAN = '[[feature]]\nname = "BORE"\nshape = "circle"\n'


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return write


def sample(name):
    return (FILES / name).read_text()


def csv(rows, header):
    return "\n".join([header, *(",".join(f"{value:.4f}" for value in row) for row in rows)])


@pytest.mark.parametrize(
    ("arguments", "diameter", "warning"),
    [
        ("bore-normals.csv --probe-radius 3", 8, "makes this circle a shaft"),
        ("bore-normals.csv --probe-radius 3 --vectors normal", 20, None),
        ("bore-normals.csv --probe-radius 3 --vectors approach", 8, None),
        ("bore-normals.csv --probe-radius 3 --side inner", 20, "show the other side"),
        ("bore-normals.csv --probe-radius 3 --side outer", 8, None),
        ("qif2-bore.qif", 20, None),
        ("qif2-bore.qif --vectors approach", 20, "--vectors is not used"),
        ("qif-two-parts.qif --part 1", 20, None),
        ("qif-two-parts.qif --part 92", 20.2, None),
        ("qif-two-parts.qif --feature 21", 20.2, None),
        ("qif-two-parts.qif --part 1 --probe-radius 1 --side inner", 22, "lie on the surface"),
        ("qif-point-features-two-parts.qif --part 2", 20.2, None),
        ("pcdmis-metric.xyz --probe-radius 1.5", 25.4, None),
        ("pcdmis-english.xyz --probe-radius 1.5", 25.4, None),
        ("pcdmis-named.xyz", 25.4, None),
        ("pcdmis-no-unit.xyz", 25.4, "read in inches"),
        ("numbered-vectors.csv", 25, None),
        ("axis-per-line.txt", 25, None),
        ("actual-nominal.csv", 25.02, None),
        ("ist-soll.csv", 25.02, None),
        ("summary-min-max.csv", 25, "summary row"),
        ("summary-stddev.csv", 25, "summary row"),
        ("summary-unlabelled.csv", 25, "the mean of the others"),
    ],
)
def test_diameters(daq, arguments, diameter, warning):
    name, *options = arguments.split()
    document = daq("fit", "circle", FILES / name, *options, "--json").json
    assert document["diameter"] == approx(diameter, abs=2e-4)
    assert {warning in each for each in document["warnings"]} == ({True} if warning else set())


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("qif-two-parts.qif", (), "choose with --part from 1 (id 91), 2 (id 92)"),
        ("qif-two-parts.qif", ("--feature", "BORE"), "choose with --part"),
        ("qif-two-parts.qif", ("--part", 3), "has no part '3'"),
        ("qif-point-features-two-parts.qif", (), "choose with --part"),
        ("qif-point-features.qif", ("--feature", "NONE"), "no feature or point set 'NONE'"),
        ("pcdmis-metric.xyz", ("--feature", "A"), "no feature 'A'"),
        ("bore-normals.csv", ("--part", "A"), "leave out --part"),
    ],
)
@pytest.mark.parametrize(
    "command", [("fit", "circle"), ("convert",), ("budget", "radius", "--mpe", 2)]
)
def test_a_choice_is_never_guessed(daq, command, name, options, cause):
    done = daq(*command, FILES / name, *options)
    assert (done.status, done.stdout) == (2, "")
    assert cause in done.stderr


def test_one_point_feature(daq):
    done = daq("convert", FILES / "qif-point-features.qif", "--feature", "P2")
    assert done.stdout.split() == ["name,x,y,z", "P2,48.2635,39.8481,10"]


def test_a_part_by_its_serial_number(daq, file):
    component = '<ActualComponent id="7"><SerialNumber>SN-B</SerialNumber></ActualComponent>'
    opening = '<MeasurementResults id="92">'
    content = sample("qif-two-parts.qif").replace("</Results>", f"{component}</Results>")
    content = content.replace(
        opening, f"{opening}<ActualComponentIds><Id>7</Id></ActualComponentIds>"
    )
    done = daq("fit", "circle", file("parts.qif", content), "--part", "SN-B", "--json")
    assert done.json["diameter"] == approx(20.2, abs=2e-4)


def test_two_measurements_under_one_name_are_not_pooled(daq, file):
    boundary = '</MeasurementResults>\n    <MeasurementResults id="92">'
    path = file("twice.qif", sample("qif-two-parts.qif").replace(boundary, ""))
    assert "'BORE #10', 'BORE #20'" in daq("fit", "circle", path).stderr
    path.write_text(path.read_text().replace("59.8481", "lost"))
    document = daq("fit", "circle", path, "--json").json
    assert document["diameter"] == approx(20.2, abs=2e-4)
    assert "'BORE #10' is left out" in document["warnings"][0]


def test_tip_centres_of_unknown_radius_are_not_taken_silently(daq, file):
    content = sample("qif2-bore.qif").replace("<ProbeRadius>2</ProbeRadius>", "")
    assert "give --probe-radius" in daq("fit", "circle", file("bore.qif", content)).stderr


@pytest.mark.parametrize("to", ["csv", "xlsx", "qif"])
@pytest.mark.parametrize(
    ("name", "options", "radius", "diameter"),
    [
        ("pcdmis-english.xyz", (), 1.5, 25.4),
        ("qif2-bore.qif", (), 2, 20),
        ("bore-normals.csv", ("--vectors", "normal"), 3, 20),
    ],
)
def test_a_conversion_keeps_the_sense(daq, tmp_path, to, name, options, radius, diameter):
    output = tmp_path / f"out.{to}"
    assert daq("convert", FILES / name, *options, "-o", output).stderr == ""
    document = daq("fit", "circle", output, "--probe-radius", radius, "--json").json
    assert (document["diameter"], document["warnings"]) == (approx(diameter, abs=2e-4), [])


@pytest.mark.parametrize(
    ("name", "to", "warning"),
    [
        ("bore-normals.csv", "qif", "read as the approach"),
        ("qif2-bore.qif", "dxf", "their radius is not written"),
        ("summary-unlabelled.csv", "csv", "the mean of the others"),
    ],
)
def test_a_conversion_names_its_doubts(daq, name, to, warning):
    assert warning in daq("convert", FILES / name, "--to", to).stderr


def test_named_points_in_inches_are_converted(daq, file):
    done = daq("convert", file("part.xyz", "BRACKET\nENGLISH\nA,1,2,10"))
    assert done.stdout.split()[1] == "A,25.4,50.8,254"


@pytest.mark.parametrize(
    ("name", "plan", "options", "diameter", "warning"),
    [
        ("bore-normals.csv", "", (), 8, "makes 'BORE' a shaft"),
        ("bore-normals.csv", "", ("--vectors", "normal"), 20, None),
        ("bore-normals.csv", 'side = "inner"', (), 20, "point out of 'BORE'"),
        ("bore-normals.csv", 'side = "outer"', (), 8, None),
        ("qif-two-parts.qif", "", ("--part", 2), 20.2, None),  # Compensated once is enough.
        ("summary-unlabelled.csv", 'side = "inner"', (), 31, "the mean of the others"),
    ],
)
def test_inspections(daq, file, name, plan, options, diameter, warning):
    path = file("plan.toml", f"probe_radius = 3\n{BORE_PLAN}{plan}")
    document = daq("inspect", path, FILES / name, *options, "--json").json
    assert document["features"]["BORE"]["fit"]["diameter"] == approx(diameter, abs=2e-4)
    assert {warning in each for each in document["warnings"]} == ({True} if warning else set())


def test_a_plane_keeps_its_middle_point_and_names_the_sense(daq, file):
    places = [(0, 0), (40, 0), (40, 20), (0, 20), (20, 10)]
    path = file("top.csv", csv([(x, y, 5, 0, 0, 1) for x, y in places], "x,y,z,i,j,k"))
    arguments = ("fit", "plane", path, "--probe-radius", 2, "--json")
    told = daq(*arguments, "--vectors", "normal").json
    assert (told["count"], told["point"][2], told["warnings"]) == (5, approx(3), [])
    assert "moved 2 mm along them" in daq(*arguments).stderr


def test_a_radius_budget_leaves_out_the_mean(daq, file):
    path = file("three.csv", "x,y\n10,0\n0,10\n-10,0\n0,3.333")
    document = daq("budget", "radius", path, "--mpe", 2, "--json").json
    assert document["radius"] == approx(10)
    assert "line 5: skipped" in document["warnings"][0]


@pytest.mark.parametrize(
    ("closing", "skipped"), [("25.0018", 1), ("25.002\n0.001", 2), ("25.002\n25.004", 0)]
)
def test_statistics_below_repeated_readings(daq, file, closing, skipped):
    path = file("readings.txt", f"25.001\n25.002\n25.001\n25.004\n25.001\n{closing}")
    done = daq("budget", "workpiece", path, "--calibrated", 25, "--u-cal", 0.001, "--json")
    assert sum("skipped" in warning for warning in done.json["warnings"]) == skipped


def test_a_plate_from_two_parts_of_one_file(daq, file):
    balls = {"A": (0, 0), "B": (100, 0), "C": (100, 80), "D": (0, 80)}
    rows = [f"1,{name},{x},{y}\n2,{name},{y},{-x}" for name, (x, y) in balls.items()]
    path = file("plate.csv", "\n".join(["part,name,x,y", *rows]))
    assert "choose with --part" in daq("plate", path, path).stderr
    done = daq("plate", path, path, "--part", 1, "--part", 2, "--json")
    assert (done.status, done.json["warnings"]) == (0, [])


def test_two_short_arcs(daq):
    document = daq("fit", "cylinder", FILES / "two-arcs.csv", "--json").json
    assert document["diameter"] == approx(25, abs=0.2)
    assert "ambiguous" in document["warnings"][0]


def test_a_guessed_cylinder_gets_no_verdict(daq, file):
    corners = [(x, y, z) for x in (-10, 10) for y in (-15, 15) for z in (-20, 20)]
    path = file("box.csv", csv(np.array(corners)[[0, 7, 3, 4, 1, 6, 2, 5]], "x,y,z"))
    limits = ("--diameter-limits", 36, 36.1, "--sigma", 0.001, "--json")
    assert daq("fit", "cylinder", path, *limits).json["verdict"] == "undecided"
    assert daq("fit", "cylinder", path, *limits, "--axis-hint", "z").json["verdict"] == "pass"
