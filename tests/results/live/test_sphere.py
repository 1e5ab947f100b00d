"""A job on a spherical Earth: its settings, live results and exports."""

import csv
import io
import json

import numpy as np
import pytest

from daq.daemon.config import JobConfig
from daq.drivers.interfaces import Sighting
from daq.formats.rows import ControlPoint
from daq.job import contents
from daq.job.records import MODELS
from daq.job.state import JobState
from daq.outputs.mirror.rendering import render_files
from daq.outputs.report.sources import SOURCES
from daq.results.export import export
from simulators import default_scene
from tests.processing.network.globe import RADIUS_MM, Globe
from tests.results.notebook import Notebook

MAGNET_MM = np.array([2e6, 1e6, 1.5e6])  # Far from the origin, and high above the sphere.
FIDUCIALS_MM = {"F1": (-7000, 400, 300), "F2": (7000, 400, 300), "F3": (6000, -400, 350)}
OTHERS_MM = {
    "S1": (-3e3, 4e3, 1e3),
    "C1": (-2e4, 5e3, 0),
    "C2": (2e4, 6e3, 900),
    "C3": (1e3, -9e3, 2e3),
}


def grid_of(geocentric_mm):
    radius_mm = np.linalg.norm(geocentric_mm)
    plan_mm = 2 * RADIUS_MM * geocentric_mm[:2] / (radius_mm + geocentric_mm[2])
    return np.array([*plan_mm, radius_mm - RADIUS_MM])


@pytest.fixture
def globe():
    """A long magnet stands level, exactly where it belongs."""
    globe = Globe({"Q": MAGNET_MM}, {"S1": (0.0, 0.0, 0.7)})
    centre_mm, horizon = globe.geocentric("Q"), globe.horizon("Q")
    places = (FIDUCIALS_MM | OTHERS_MM).items()
    globe.grid = {name: grid_of(centre_mm + horizon.apply(arm)) for name, arm in places}
    return globe


@pytest.fixture
def book(globe):
    book = Notebook(default_scene())
    earth = {"earth": "sphere", "earth_radius": RADIUS_MM / 1e6, "coordinates": "grid"}
    usual = {"levelled": True, "sigma_scale": "apriori", "sigma_distance": 0.01}
    book.add({"kind": "settings", "settings": earth | usual | {"refraction": globe.k}})
    control = [ControlPoint(name, tuple(globe.grid[name].tolist())) for name in ("C1", "C2", "C3")]
    book.add(MODELS["control"](points=contents.known_points(control)))
    fiducials = [{"name": n, "position": xyz, "sigma": 0.01} for n, xyz in FIDUCIALS_MM.items()]
    magnet = {"name": "Q", "ideal": {"position": MAGNET_MM.tolist()}, "fiducial": fiducials}
    book.add({"kind": "component", "component": magnet})
    book.set_up("S1")
    for target in globe.targets:
        hz, zenith, distance = globe.readings("S1", target).tolist()
        seen = Sighting(hz_rad=hz, zenith_rad=zenith, slope_mm=distance)
        book.add(contents.pointing("T-S1", "S1", target, seen))
        book.follow()
    return book


def assert_in_place(alignment, globe):
    assert alignment["rigid"] and not alignment["warnings"]
    for name, offset in alignment["offsets"].items():
        assert offset["value"] == pytest.approx(0, abs=1e-4), name
    for name, place in alignment["fiducials"].items():
        assert place["ideal"] == pytest.approx(globe.grid[name], abs=1e-4)
        assert place["measured"] == pytest.approx(globe.grid[name], abs=1e-4)


def test_a_component_in_a_grid_is_judged_as_a_rigid_body(book, globe):
    assert_in_place(book.result("components")["components"][0]["now"], globe)


def test_and_likewise_from_the_saved_result(book, globe, daq, tmp_path):
    (tmp_path / "survey.json").write_text(json.dumps(book.result("adjustment")))
    lines = ['name = "Q"', "[ideal]", f"position = {MAGNET_MM.tolist()}"]
    for name, xyz in FIDUCIALS_MM.items():
        lines += ["[[fiducial]]", f'name = "{name}"', f"position = {list(xyz)}", "sigma = 0.01"]
    (tmp_path / "q.toml").write_text("\n".join(lines))
    assert_in_place(
        daq("align", tmp_path / "q.toml", tmp_path / "survey.json", "--json").json, globe
    )
    assert daq("convert", tmp_path / "survey.json").stdout.endswith(",height\n")


def test_live_setout_leaves_nothing_to_turn_or_move(book):
    setout = book.result("setout")
    assert [entry["target"] for entry in setout["setout"]] == list(FIDUCIALS_MM)
    for entry, point in zip(setout["setout"], setout["points"], strict=True):
        remaining = entry["remaining"]
        assert [remaining["hz"], remaining["zenith"]] == pytest.approx([0, 0], abs=1e-6)
        assert point["offset"] == pytest.approx([0, 0, 0], abs=1e-4)


def test_every_export_says_which_z_it_holds(book, globe):
    def exported(file_format, table=None):
        warnings = []
        return export(JobState.of(book.entries), file_format, table, warnings).decode(), warnings

    text, warnings = exported("csv", "coordinates")
    rows = {row["name"]: row for row in csv.DictReader(io.StringIO(text))}
    assert (rows["F1"]["z_is"], warnings) == ("height", [])
    assert float(rows["F1"]["z"]) == pytest.approx(globe.grid["F1"][2], abs=1e-3)
    assert "z is the height above the sphere" in exported("gkf")[0]
    assert any("z is the height above the sphere" in each for each in exported("dxf")[1])


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"refraction": "estimate"}, "no use for refraction"),
        ({"earth": "sphere", "latitude": 46, "earth_radius": 6378}, "both give the radius"),
    ],
)
def test_keys_that_make_no_sense_together_are_refused(keys, named):
    with pytest.raises(ValueError, match=named):
        JobConfig(**keys)


def test_an_inclinometer_reads_against_the_plumb_line_and_not_cartesian_z():
    """A straight beam line climbs against the level, by 1 km over the radius after 1 km."""
    book = Notebook(default_scene())
    book.add({"kind": "settings", "settings": {"earth": "sphere", "earth_radius": 6380.0}})
    fiducials = [{"name": name, "position": xyz} for name, xyz in FIDUCIALS_MM.items()]
    magnet = {"name": "Q", "ideal": {"position": [1e6, 0.0, 0.0]}, "fiducial": fiducials}
    book.add({"kind": "component", "component": magnet})
    rise_gon = 1e6 / RADIUS_MM * 200 / np.pi
    reading = {
        "x": rise_gon,
        "y": 0.0,
        "temperature": 20.0,
        "slopes": [rise_gon, 0.0],
        "sigma": 1e-4,
    }
    book.add({"kind": "inclination", "instrument": "N1", "component": "Q"} | reading)
    found = book.result("components")["components"][0]["inclinometer"]
    assert [found["pitch"]["value"], found["roll"]["value"]] == pytest.approx([0, 0], abs=1e-7)


def test_so_do_the_mirrors_table_and_the_report(book):
    names = (*SOURCES, "calibrations")
    results = {name: book.result(name) | {"seq": len(book.entries)} for name in names}
    files, faults = render_files(results)
    assert faults == []
    assert files["coordinates.csv"].splitlines()[1].endswith(b",height")
    assert b"z is the height above the sphere" in files["report.html"]
