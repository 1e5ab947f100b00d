"""Features from a tracker's points: offsets, sides and doubts, live and from files."""

import json
import math
import tomllib

import numpy as np
import pytest

from daq.formats.rows import ControlPoint
from daq.job import contents
from daq.job.definitions.component import Component
from daq.job.definitions.plan import Plan
from daq.job.records import ComponentRecord, ControlRecord, PlanRecord
from daq.jsontext import to_json
from processing.features import fit
from processing.features.surveyed import split_errors, visible_side
from tests.results.notebook import Notebook

RADIUS = 19.05
GON = 200 / math.pi
STATIONS = {"S1": (0, 0, 0), "S2": (1500, -800, 100)}
MONUMENTS = {"M1": (5000, 0, 500), "M2": (-3000, 4000, -700), "M3": (0, -5000, 900)}
# A table's top at z = -600, a ceiling at z = 1500, and an upright shaft of 400 mm.
CORNERS = [(2000, 1000), (3000, 1000), (3000, 2000), (2000, 2000), (2500, 1400), (2300, 1800)]
TOP = {f"top.{n}": (x, y, -600 + RADIUS) for n, (x, y) in enumerate(CORNERS)}
CEILING = {f"ceiling.{n}": (x, y, 1500 - RADIUS) for n, (x, y) in enumerate(CORNERS)}


def arc(name, radius, towards):
    places = [(turn, z) for z in (-300, 0, 300) for turn in (-1.0, -0.3, 0.4, 1.0)]
    return {
        f"{name}.{n}": (radius * math.sin(turn), 3000 + towards * radius * math.cos(turn), z)
        for n, (turn, z) in enumerate(places)
    }


SHAFT, BORE = arc("shaft", 200 + RADIUS, -1), arc("bore", 200 - RADIUS, 1)
PLAN = """
name = "girder"
[[feature]]
name = "top"
shape = "plane"
targets = "top.*"
form_tolerance = 0.5
[[feature]]
name = "ceiling"
shape = "plane"
targets = ["ceiling.*"]
[[feature]]
name = "shaft"
shape = "cylinder"
targets = "shaft.*"
diameter = 400.0
diameter_tolerance = 0.5
[[distance]]
name = "clearance"
between = ["top", "ceiling"]
nominal = 2100.0
tolerance = 0.5
"""


def shoot(book, points, station="S1", radius=RADIUS, **more):
    for target, xyz in points.items():
        x, y, z = np.subtract(xyz, STATIONS[station]).tolist()
        pointing = {
            "kind": "pointing",
            "instrument": "LT",
            "station": station,
            "target": target,
            "hz": math.atan2(x, y) * GON % 400,
            "zenith": math.atan2(math.hypot(x, y), z) * GON,
            "distance": math.hypot(x, y, z),
            "usual_sigmas": {"angle": 0.0003, "distance": 0.02, "ppm": 2.0},
        }
        reflector = {"reflector": {"name": "RRR", "radius": radius}} if radius else {}
        book.add(pointing | reflector | more)


def load(book, text=PLAN):
    book.add(PlanRecord(plan=Plan.model_validate(tomllib.loads(text))))


def select(book, name, shape, **more):
    book.add({"kind": "feature", "name": name, "shape": shape, "targets": [f"{name}.*"]} | more)


@pytest.fixture
def book():
    book = Notebook(None)
    shoot(book, TOP | CEILING | SHAFT | BORE)
    return book


@pytest.fixture
def result_file(book, tmp_path):
    path = tmp_path / "result.json"
    path.write_bytes(to_json(book.replay().result("adjustment")))
    return path


def assert_girder(inspection):
    features = inspection["features"]
    assert inspection["verdict"] == "pass"
    assert features["top"]["fit"]["point"][2] == pytest.approx(-600, abs=1e-5)
    assert features["shaft"]["fit"]["diameter"] == pytest.approx(400, abs=1e-4)
    assert inspection["relations"][0]["value"] == pytest.approx(2100, abs=1e-4)
    assert [each["warnings"] for each in features.values()] == [[], [], []]


def test_a_plan_takes_the_stored_radius_and_the_side_that_was_seen(book):
    load(book)
    select(book, "bore", "cylinder")
    shown = book.result("features")
    assert_girder(shown["inspection"])
    bore = shown["fits"]["bore"]
    assert (bore["fit"]["side"], bore["fit"]["diameter"]) == ("inner", pytest.approx(400, abs=1e-4))
    assert bore["survey"]["side_from_stations"]
    assert 0.005 < bore["survey"]["point_sigma"] < 0.03
    assert shown == book.replayed("features")


def test_a_plan_on_an_adjustments_result(daq, result_file, tmp_path):
    plan = tmp_path / "plan.toml"
    plan.write_text('reflector = "1.5in"' + PLAN)
    assert_girder(daq("inspect", plan, result_file, "--json").json)
    assert (
        "offset by 19.05 mm, with the side seen from S1" in daq("inspect", plan, result_file).stdout
    )
    plan.write_text("probe_radius = 1.5" + PLAN)
    unknown = daq("inspect", plan, result_file, "--json").json
    assert unknown["features"]["shaft"]["verdict"] == "undecided"
    assert "no offset is known" in unknown["features"]["shaft"]["warnings"][0]


@pytest.mark.parametrize(
    ("options", "z"),
    [
        (["--reflector", "1.5in"], -600),
        (["--reflector", "7/8in"], -600 + RADIUS - 11.1125),
        (["--reflector", "1.5in", "--planar-offset", "25.4", "--radial-offset", "3"], -606.35),
        (["--planar-offset", "0"], -600 + RADIUS),
    ],
)
def test_a_plane_takes_the_planar_offset(daq, result_file, options, z):
    found = daq("fit", "plane", result_file, "--target", "top.*", *options, "--json").json
    assert (found["point"][2], found["count"], found["warnings"]) == (pytest.approx(z), 6, [])


def test_a_circle_needs_its_side_and_takes_the_radial_offset(daq, result_file):
    ring = ["fit", "circle", result_file, "--target", "shaft.[0-3]", "--radial-offset", RADIUS]
    assert "give --side" in daq(*ring).stderr
    assert daq(*ring, "--side", "outer", "--json").json["diameter"] == pytest.approx(400)
    assert "takes --radial-offset" in daq(*ring[:5], "--planar-offset", "25").stderr
    assert "has no measured point B7" in daq(*ring, "--target", "B7").stderr


def test_a_stated_side_that_cannot_be_seen_is_in_doubt(daq, result_file):
    options = ["--reflector", "1.5in", "--side", "inner", "--diameter-limits", "470", "480"]
    found = daq("fit", "cylinder", result_file, "--feature", "shaft", *options, "--json").json
    assert (found["verdict"], "only the outer is seen" in found["warnings"][0]) == (
        "undecided",
        True,
    )


def test_a_plain_table_takes_a_reflector_by_name(daq, tmp_path):
    table = tmp_path / "ring.csv"
    table.write_text("x,y,z\n50,0,0\n0,50,0\n-50,0,0\n0,-50,0\n")
    found = daq("fit", "circle", table, "--reflector", "1/2in", "--side", "inner", "--json").json
    assert found["diameter"] == pytest.approx(112.7)


def test_from_just_below_a_top_its_edge_shows_no_side():
    edge = np.array([(x, y, RADIUS) for x in (-500, 0, 500) for y in (2000, 2040)])
    rows, below = np.arange(6), np.tile((0, 0, -200.0), (6, 1))
    assert visible_side(fit("plane", edge), edge, rows, below, RADIUS) is None


def test_an_error_that_all_points_share_moves_a_plane_and_does_not_bend_it():
    points = np.array(list(TOP.values()))
    covariance = 0.01**2 * np.eye(18) + 2.0**2 * np.tile(np.eye(3), (6, 6))
    sigma, shared = split_errors(fit("plane", points), points, covariance)
    assert sigma == pytest.approx(0.01)
    assert shared == pytest.approx(np.diag([4.0, 4, 4, 0, 0, 0]), abs=1e-9)


def test_a_feature_follows_the_adjustment_and_its_doubts(book):
    load(book)
    shoot(book, MONUMENTS)
    shoot(book, MONUMENTS | {"top.0": np.add(TOP["top.0"], (0, 0, 0.01))}, "S2")
    moved = book.result("features")["inspection"]["features"]["top"]
    assert 0.0005 < moved["fit"]["form"] < 0.01
    shoot(book, {"top.1": np.add(TOP["top.1"], (0, 0, 3))}, "S2")
    doubted = book.result("features")["inspection"]["features"]["top"]
    assert doubted["verdict"] == "undecided"
    assert any("suspect" in each for each in doubted["checks"][0]["doubts"])


def test_named_targets_are_waited_for_and_reflectors_must_agree(book):
    load(book, PLAN.replace('"top.*"', '["top.*", "X"]'))
    assert book.result("features")["inspection"]["features"]["top"]["verdict"] == "waiting"
    shoot(book, {"X": (2200, 1200, -600 + 6.35)}, radius=6.35)
    assert "one size" in book.result("features")["inspection"]["features"]["top"]["problem"]


def test_the_next_part_does_not_pass_on_the_last_ones_points(book):
    load(book)
    load(book, PLAN.replace("girder", "second"))
    assert book.result("features")["inspection"]["verdict"] == "undecided"
    book.add({"kind": "clear", "features": ["top", "ceiling", "shaft"], "reason": "next part"})
    assert book.result("features")["inspection"]["verdict"] == "waiting"
    shoot(book, TOP | CEILING | SHAFT)
    assert_girder(book.result("features")["inspection"])


def test_a_cmms_feature_is_not_related_to_a_surveyed_one(book):
    load(book, "probe_radius = 0.0\nsigma = 0.01" + PLAN.replace('targets = ["ceiling.*"]', ""))
    for x, y in CORNERS:
        book.probe("ceiling", (x, y, 1500.0))
    (clearance,) = book.result("features")["inspection"]["relations"]
    assert (clearance["verdict"], "another frame" in clearance["doubts"][0]) == ("undecided", True)


def test_without_such_features_a_pointing_outdates_no_feature(book):
    book.follow()
    before = book.engine.features.revision()
    shoot(book, MONUMENTS)
    book.follow()
    assert book.engine.features.revision() == before


def test_a_plan_without_the_newer_keys_is_stored_without_them():
    plan = Plan.model_validate({"feature": [{"name": "A", "shape": "plane"}]})
    stored = json.dumps(PlanRecord(plan=plan).content())
    assert not any(key in stored for key in ("targets", "reflector", "offset"))


def test_an_adapter_lies_along_its_tilted_socket():
    sockets = {"A": (300, 200, 0), "B": (-300, 200, 0), "C": (0, -200, 0)}
    fiducials = [
        {"name": name, "position": xyz, "adapter": 70, "axis": (0, 0, 2), "sigma": 0.01}
        for name, xyz in sockets.items()
    ]
    ideal = {"position": (0, 3000, 0), "roll": 10, "angle_unit": "mrad"}
    component = Component.model_validate({"name": "Q", "ideal": ideal, "fiducial": fiducials})
    cos, sin = math.cos(0.01), math.sin(0.01)
    centres = {
        n: (x, 3000 + y * cos - 70 * sin, y * sin + 70 * cos) for n, (x, y, _) in sockets.items()
    }
    for height, doubted in ((0.0, False), (70.0, True)):
        book = Notebook(None)
        book.add(ComponentRecord(component=component))
        shoot(book, centres, target_height=height)
        now = book.result("components")["components"][0]["now"]
        assert now["offsets"]["up"]["value"] == pytest.approx(-height, abs=0.01)
        assert any("counts twice" in each for each in now["warnings"]) == doubted
        if not doubted:
            assert now["offsets"]["across"]["value"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("side", "z"), [("outer", -606.35), ("inner", -600 + RADIUS + 25.4)])
def test_a_selected_plane_takes_its_stated_side_and_offset(book, side, z):
    select(book, "top", "plane", side=side, offset=25.4)
    top = book.result("features")["fits"]["top"]
    assert top["fit"]["point"][2] == pytest.approx(z)
    assert bool(top["warnings"]) == (side == "inner")


def test_the_controls_error_reaches_a_features_place_but_not_its_form(book):
    control = [ControlPoint(name, xyz, (1.0, 1.0, 1.0)) for name, xyz in MONUMENTS.items()]
    book.add(ControlRecord(points=contents.known_points(control)))
    book.add({"kind": "settings", "settings": {"sigma_scale": "apriori"}, "instruments": {}})
    shoot(book, MONUMENTS)
    select(book, "top", "plane")
    top = book.result("features")["fits"]["top"]
    of_a_point = book.result("adjustment")["points"]["top.4"]["sigma"][2]
    assert top["fit"]["sigma"]["point"][2] == pytest.approx(of_a_point, rel=0.05)
    assert top["survey"]["point_sigma"] < 0.03 < 0.5 < of_a_point
