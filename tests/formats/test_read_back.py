"""Whatever we write, each command and upload that takes its kind reads back."""

import json
import random
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.drivers.interfaces import Hit
from daq.formats.contents import read_contents
from daq.formats.points.reader import read_points
from daq.formats.readers import (
    read_control,
    read_distances,
    read_ideal,
    read_measured,
    read_pointings,
    read_targets,
)
from daq.formats.rows import ControlPoint, Distance, Pointing
from daq.formats.source import DEFAULT_OPTIONS, Source
from daq.formats.writers import write
from daq.job import contents
from daq.job.inputs import read_input
from daq.job.records import ControlRecord
from daq.job.state import JobState
from daq.outputs.mirror.rendering import _coordinates as mirrored_coordinates
from daq.results.export import export
from simulators import default_scene
from tests.formats.samples import GON
from tests.results.notebook import Notebook

AWKWARD = [
    *("007", "1E3", "1.5", "=1+1", "+A", "-5", "-", "@x", "'q", "#12", "//a", 'a,"b"', "c;d|e"),
    *("Tür 1", "Max", "Mean", "Total", "name", "x", "n/a", "NaN", "<b>", "{a}", "unit: m"),
    *("name x y z", "x;y;z", "to", "*110001+0A", "a & b", "polar axes", "[m]"),
]
names = st.sampled_from(AWKWARD) | st.text("=+-@'\"#/,; |0E.üxy", min_size=1, max_size=6).filter(
    lambda name: name == name.strip()
)
ends = st.lists(names, min_size=2, max_size=2, unique=True)
tables = st.sampled_from(["csv", "csv", "csv", "xlsx"])
quickly = settings(max_examples=40, deadline=None, derandomize=True)


def written(rows, file_format):
    return Source(f"out.{file_format}", write(rows, file_format, []))


def converted(source):
    return read_contents(source, DEFAULT_OPTIONS).rows


@quickly
@given(st.lists(names, min_size=1, max_size=6, unique=True), st.integers(0, 2**16), tables)
def test_coordinates(chosen, seed, file_format):
    rng = random.Random(seed)
    # At the head or foot, a point called Max that lies near the maximum counts as a summary.
    chosen = ["first", *chosen, "last"]
    rows = []
    for name in chosen:
        x, y, z = (round(rng.uniform(-1e6, 1e6), 4) for _ in "xyz")
        xyz = rng.choice([(x, y, z), (x, y, z), (x, y, None), (None, None, z)])
        sigmas = tuple(value and rng.choice([0.0, 0.012, None]) for value in xyz)
        rows.append(ControlPoint(name, xyz, sigmas))
    source = written(rows, file_format)
    assert list(converted(source)) == list(read_measured(source, DEFAULT_OPTIONS).rows) == rows
    for read in (read_control, read_ideal):
        assert [(p.name, p.xyz_mm) for p in read(source).rows] == [(p.name, p.xyz_mm) for p in rows]
    assert list(read_targets(source).rows) == chosen


@quickly
@given(st.lists(ends, min_size=1, max_size=6), st.integers(0, 2**16), tables)
def test_pointings_and_distances(pairs, seed, file_format):
    rng = random.Random(seed)
    bars = [
        Distance(*pair, rng.randrange(10**6, 10**7) / 1000, rng.choice([None, 0.01]))
        for pair in pairs
    ]
    source = written(bars, file_format)
    assert list(converted(source)) == list(read_distances(source).rows) == bars
    sights = [
        Pointing(*pair, rng.uniform(0, 6), rng.choice([None, 1.5]), rng.choice([None, 5e3]))
        for pair in pairs
    ]
    source = written(sights, file_format)
    for rows in (converted(source), read_pointings(source).rows):
        assert [[row.station, row.target] for row in rows] == pairs
        assert [row.hz_rad for row in rows] == pytest.approx([row.hz_rad for row in sights])


def test_gon_and_mm_that_look_like_degrees_and_metres():
    sights = [Pointing("S", f"P{n}", 30 * n * GON, (88 + n % 5) * GON, 250) for n in range(12)]
    loaded = read_pointings(written(sights, "csv"))
    assert (loaded.rows[3].hz_rad, loaded.warnings) == (pytest.approx(90 * GON), ())


@cache
def job(*, awkward):
    """A noise-free job with fixed and weighted control, a scale bar and a probed bore."""
    scene = default_scene()
    scene.noise = 0.0
    called = dict(zip(scene.targets, random.Random(7).sample(AWKWARD, 12), strict=True))
    if not awkward:
        called = {name: name for name in scene.targets}
    truth = {called[name]: xyz for name, xyz in scene.targets.items()}
    book = Notebook(scene)
    sigmas = {"P1": None, "P4": None, "P9": None, "P11": 0.05}
    control = [ControlPoint(called[n], truth[called[n]], (s,) * 3) for n, s in sigmas.items()]
    book.add(ControlRecord(points=contents.known_points(control)))
    for station in scene.stations:
        for target in scene.targets:
            book.point(station, target, called=called[target])
    start, end = called["P2"], called["P3"]
    book.bar(start, end, float(np.linalg.norm(np.subtract(truth[start], truth[end]))))
    for angle in np.arange(8) * np.pi / 4:
        way = np.array([np.cos(angle), np.sin(angle), 0])
        hit = Hit(xyz_mm=tuple(8.5 * way), normal=tuple(-way), tip_radius_mm=1.5)
        book.add(contents.probe("C1", "Max", hit))
    return book, truth


def exported(book, folder, file_format, table=None):
    path = folder / f"{table}.{file_format}"
    path.write_bytes(export(JobState.of(book.entries), file_format, table, []))
    return path


def assert_true(xyz_by_name, truth, tolerance_mm=1e-3):
    for name, xyz in truth.items():
        assert xyz_by_name[name] == pytest.approx(xyz, abs=tolerance_mm)


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "workbook"])
def test_a_jobs_tables_adjust_again(daq, tmp_path, file_format):
    book, truth = job(awkward=True)
    pointings, control, distances, points = (
        exported(book, tmp_path, *(["xlsx"] if file_format == "workbook" else [file_format, table]))
        for table in ("pointings", "control", "distances", "points")
    )
    done = daq("adjust", pointings, "--control", control, "--distances", distances, "--json")
    assert_true({name: point["xyz"] for name, point in done.json["points"].items()}, truth)
    assert (done.json["dof"], done.stderr) == (book.result("adjustment")["dof"], "")
    fitted = daq("fit", "circle", points)
    assert ("20.0000" in fitted.stdout, fitted.stderr) == (True, "")


@pytest.mark.parametrize(
    "form", ["csv", "xlsx", "workbook", "qif", "gsi", "json", "mirror", "control"]
)
def test_a_jobs_coordinates_serve_wherever_coordinates_do(daq, tmp_path, form):
    book, truth = job(awkward=form != "gsi")  # Its names are ASCII, and lose leading zeros.
    result = tmp_path / "result.json"
    result.write_text(json.dumps(book.result("adjustment")))
    if form == "json":
        path = result
    elif form == "mirror":
        path = tmp_path / "coordinates.csv"
        path.write_bytes(mirrored_coordinates(book.result("adjustment") | {"seq": 1}))
    elif form == "control":
        path = exported(book, tmp_path, "csv", "control")
        truth = {
            point.name: truth[point.name] for point in read_control(Source.from_path(path)).rows
        }
    elif form == "workbook":
        path = exported(book, tmp_path, "xlsx")
    else:
        path = exported(book, tmp_path, form, "coordinates")
    shifted = tmp_path / "shifted.csv"
    rows = [ControlPoint(name, (x + 100, y + 200, z + 30)) for name, (x, y, z) in truth.items()]
    shifted.write_bytes(write(rows, "csv", []))
    for files, sign in (((path, shifted), 1), ((shifted, path), -1)):
        done = daq("transform", *files, "--json")
        assert done.json["translation"] == pytest.approx(sign * np.array([100, 200, 30]), abs=0.02)
        assert not done.stderr
    assert set(truth) <= {
        row["target"] for row in daq("setout", result, path, "--json").json["setout"]
    }
    source = Source.from_path(path)
    assert len(read_input("control", source).points) >= 4
    assert len(read_input("ideal", source).points) >= len(truth)
    if form != "workbook":  # Its pointings and its probed points come first.
        assert set(truth) <= set(read_targets(source).rows)
        cloud = read_points(source)
        assert_true(dict(zip(cloud.names, cloud.xyz, strict=True)), truth, 0.006)
        assert daq("convert", path).status == 0


def test_a_gama_file_serves_as_each_of_its_tables(daq, tmp_path):
    bar = Distance("A", "P", 5000.0)
    control = [ControlPoint("A", (0, 4000, 0)), ControlPoint("B", (4000, 0, 0))]
    sights = [
        Pointing("S", name, hz * GON, 100 * GON, length)
        for name, hz, length in (("A", 0, 4000), ("B", 100, 4000), ("P", 300, 3000))
    ]
    paths = [tmp_path / f"{name}.csv" for name in ("sights", "control", "bars")]
    for path, rows in zip(paths, (sights, control, [bar]), strict=True):
        path.write_bytes(write(rows, "csv", []))
    gama = tmp_path / "network.gkf"
    assert (
        daq("convert", paths[0], "--control", paths[1], "--distances", paths[2], "-o", gama).status
        == 0
    )
    source = Source.from_path(gama)
    assert list(read_control(source).rows) == control
    assert ("A", "P", 5000) in [(r.start, r.end, r.length_mm) for r in read_distances(source).rows]
    assert [row.target for row in read_pointings(source).rows] == ["A", "B", "P"]


@pytest.mark.parametrize(
    ("table", "header"), [("control", "name,x,y,z"), ("distances", "from,to,length")]
)
def test_an_empty_table_has_its_own_header(table, header):
    warnings = []
    data = export(JobState.of(Notebook(default_scene()).entries), "csv", table, warnings)
    assert (data.decode(), warnings) == (header + "\n", [f"the job has no {table}"])
