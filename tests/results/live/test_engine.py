import json
import math

import numpy as np
import pytest

from simulators import default_scene
from tests.results.notebook import Notebook

CONTROL = ("P1", "P4", "P9", "P11")
FIDUCIALS = ("P2", "P3", "P6", "P7")


@pytest.fixture
def book():
    scene = default_scene()
    scene.noise = 0.0
    return Notebook(scene)


def assert_true_coordinates(book, names=None):
    points = book.result("adjustment")["points"]
    for name in names or book.scene.targets:
        np.testing.assert_allclose(points[name]["xyz"], book.scene.targets[name], atol=1e-5)


def test_the_status_says_what_is_missing_until_it_is_measured(book):
    def missing():
        return " ".join(book.result("summary")["missing"])

    assert "no pointings yet" in missing()
    book.survey(["S1"])
    book.survey(["S2"], ["P1", "P2", "P7"])
    assert "S2 shares 3 targets with the others and needs 5" in missing()
    book.survey(["S2"], ["P4", "P6", "P9", "P11", "P12"])
    assert "no scale" in missing()
    assert book.result("adjustment")["points"] == {}
    book.bar("P1", "P2", math.dist(book.scene.targets["P1"], book.scene.targets["P2"]))
    assert len(book.result("adjustment")["points"]) == 8
    waiting = {each["name"] for each in book.result("adjustment")["unsolved"]}
    assert waiting == {"P3", "P5", "P8", "P10"}


def test_live_results_equal_a_replay_whatever_came_between(book):
    book.scene.noise = 1.0
    book.known("control", CONTROL)
    for station in book.scene.stations:
        for target in book.scene.targets:
            wrong = book.point(station, target, called="P5" if target == "P8" else None)
            book.result("adjustment")
            if target == "P8":
                book.add({"kind": "rename", "records": [wrong], "name": "P8"})
    live, replayed = book.result("adjustment"), book.replayed("adjustment")
    assert live["dof"] == replayed["dof"] == 96 - 24 - 24
    for name, point in replayed["points"].items():
        np.testing.assert_allclose(live["points"][name]["xyz"], point["xyz"], rtol=0, atol=1e-5)


def test_a_misnamed_target_is_named_and_can_be_excluded_or_renamed(book):
    book.known("control", CONTROL)
    book.survey()
    wrong = book.point("S2", "P8", called="P5")
    [hint] = book.result("adjustment")["hints"]
    assert (hint["record"], hint["suggested"]) == (wrong, "P8")
    book.add({"kind": "exclude", "records": [wrong], "reason": "doubtful"})
    assert_true_coordinates(book)
    assert book.result("overview")["excluded"][0]["reason"] == "doubtful"
    book.add({"kind": "include", "records": [wrong]})
    assert book.result("summary")["flagged"]
    book.add({"kind": "rename", "records": [wrong], "name": "P8"})
    assert_true_coordinates(book)


def test_a_knocked_tripod_is_mended_by_a_set_up_since_then(book):
    book.known("control", CONTROL)
    book.set_up("S2")
    book.survey()
    book.scene.knock("S2", (1.0, 0.5, 0.0), (0.0, 0.0, 4e-4))
    first = book.point("S2", "P1")
    book.survey(["S2"], ["P3", "P5", "P8", "P10", "P12"])
    [hint] = book.result("adjustment")["hints"]
    assert (hint["kind"], hint["record"]) == ("moved", first)
    book.set_up("S2", "S2b", since=first)
    assert_true_coordinates(book)


def test_two_carts_stations_of_one_name_stay_apart(book):
    book.known("control", CONTROL, node="a")
    book.known("control", CONTROL, node="b")
    book.survey(["S1"], node="a")
    book.survey(["S3"], standing="S1", node="b")
    book.survey(["S4"], node="b")
    assert set(book.result("adjustment")["stations"]) == {"a/S1", "b/S1", "S4"}
    assert_true_coordinates(book)
    book.scene.move_targets(["P1"], (5, 0, 0))
    book.known("control", CONTROL, node="b")
    assert "a and b give different control for P1" in book.result("adjustment")["problem"]


def test_axis_errors_are_taken_out_of_single_face_pointings(book):
    station = book.scene.stations["S1"]
    station.collimation_rad, station.index_rad, station.trunnion_rad = 2e-4, -1e-4, 3e-4
    book.known("control", CONTROL)
    book.survey()
    assert book.result("adjustment")["sigma0"] > 1
    errors = {"collimation": 2e-4, "index": -1e-4, "trunnion": 3e-4}
    in_gon = {name: value * 200 / math.pi for name, value in errors.items()}
    book.add({"kind": "calibration", "instrument": "T-S1", **in_gon})
    assert_true_coordinates(book)


def magnet(scene):
    centre = np.mean([scene.targets[name] for name in FIDUCIALS], axis=0)
    fiducials = [
        {"name": name, "position": (scene.targets[name] - centre).tolist(), "sigma": 0.005}
        for name in FIDUCIALS
    ]
    component = {"name": "Q1", "ideal": {"position": centre.tolist()}, "fiducial": fiducials}
    return {"kind": "component", "component": component | {"tolerance": {"across": 0.2}}}


def test_after_a_move_only_new_pointings_place_a_component(book):
    book.add(magnet(book.scene))
    book.known("control", CONTROL)
    book.scene.move_targets(FIDUCIALS, (0, 2.0, 0))
    book.survey()
    book.scene.move_targets(FIDUCIALS, (0, -1.9, 0))
    book.add({"kind": "moved", "name": "Q1", "targets": FIDUCIALS})
    [component] = book.result("components")["components"]
    assert component["now"]["offsets"] is None
    assert book.result("setout")["points"] == []
    book.survey(["S1", "S3", "S4"], FIDUCIALS)
    [component] = book.result("components")["components"]
    for when, across, verdict in (("as_found", 2.0, "fail"), ("now", 0.1, "pass")):
        assert component[when]["offsets"]["across"]["value"] == pytest.approx(across, abs=1e-5)
        assert component[when]["verdict"] == verdict


def test_without_control_no_verdict_is_given_against_ideal_points(book):
    book.add({"kind": "settings", "settings": {"tolerance": 0.1}, "instruments": {}})
    book.known("ideal", ["P2"])
    book.set_up("S1")
    book.survey(distance=True)
    setout = book.result("setout")
    assert setout["points"][0]["verdict"] == "undecided"
    assert "control does not fix the frame" in setout["warnings"][0]
    book.known("control", CONTROL)
    setout = book.result("setout")
    assert (setout["points"][0]["verdict"], setout["warnings"]) == ("pass", [])
    assert setout["setout"][0]["remaining"]["hz"] == pytest.approx(0, abs=1e-7)


def test_probe_points_follow_edits_and_later_corrections(book):
    def diameter():
        return book.result("features")["fits"]["ring"]["fit"]["diameter"]

    book.add({"kind": "feature", "name": "ring", "shape": "circle"})
    seqs = [book.probe(None, xyz) for xyz in ((5, 0, 0), (0, 5, 0), (-5, 0, 0), (0, -9, 0))]
    assert book.result("features")["unfitted"] == [{"feature": None, "points": 4, "records": seqs}]
    book.add({"kind": "rename", "records": seqs, "name": "ring"})
    book.add({"kind": "exclude", "records": seqs[-1:], "reason": "slipped"})
    assert diameter() == pytest.approx(10)
    book.add({"kind": "correction", "instrument": "C1", "alpha": 0, "gamma": 0.01, "trust": "y"})
    assert diameter() == pytest.approx(10)
    book.add({"kind": "clear", "features": ["ring"], "reason": "again"})
    for xyz in ((7.07, 0, 0), (0, 7, 0), (-7.07, 0, 0)):
        book.probe("ring", xyz)
    assert diameter() == pytest.approx(14)


def across(book):
    """As found and now."""
    [component] = book.result("components")["components"]
    return [component[when]["offsets"]["across"]["value"] for when in ("as_found", "now")]


def move_magnet(book, across_mm, targets=FIDUCIALS):
    book.scene.move_targets(FIDUCIALS, (0, across_mm, 0))
    book.add({"kind": "moved", "name": "Q1", "targets": targets})
    book.survey(targets=FIDUCIALS)


def test_control_on_a_fiducial_stays_where_the_fiducial_was(book):
    book.add(magnet(book.scene))
    book.known("control", (*CONTROL, "P2"))
    control = json.loads(book.entries[-1].line)["points"]
    book.survey()
    [component] = book.result("components")["components"]
    assert "P2 is fixed control" in component["now"]["warnings"][-1]
    move_magnet(book, 0.05)
    assert_true_coordinates(book)
    book.add({"kind": "control", "points": control[1:]})
    assert_true_coordinates(book)
    assert across(book) == pytest.approx([0, 0.05], abs=1e-5)


def test_as_found_is_before_the_components_own_first_move(book):
    component = magnet(book.scene)
    book.known("control", CONTROL)
    book.scene.move_targets(["P2"], (0, 0.03, 0))
    book.survey()
    book.scene.move_targets(["P2"], (0, -0.03, 0))
    book.add({"kind": "moved", "name": "P2", "targets": ["P2"]})
    book.survey(targets=["P2"])
    move_magnet(book, 0.5, targets=FIDUCIALS[:3])  # Its file lacked a fiducial then.
    book.add(component)
    move_magnet(book, -0.4)
    assert across(book) == pytest.approx([0, 0.1], abs=1e-5)
    assert_true_coordinates(book)


def test_a_target_named_like_an_earlier_place_is_a_point_of_its_own(book):
    book.add(magnet(book.scene))
    book.known("control", CONTROL)
    book.survey()
    move_magnet(book, 0.5)
    book.survey(targets=["P5"], called="P2 (before move 1)")
    assert across(book) == pytest.approx([0, 0.5], abs=1e-5)
    point = book.result("adjustment")["points"]["P2 (before move 1) as typed"]
    assert point["xyz"] == pytest.approx(book.scene.targets["P5"], abs=1e-5)


def test_a_pointing_named_after_its_own_station_is_reported_and_holds_up_nothing(book):
    book.known("control", CONTROL)
    book.survey()
    slip = book.point("S2", "P8", called="S2")
    assert_true_coordinates(book)
    assert f"record {slip} is left out" in book.result("summary")["left_out"][0]
    book.add({"kind": "rename", "records": [slip], "name": "P8"})
    assert book.result("adjustment")["warnings"] == []


def test_control_that_was_taken_out_no_longer_sets_the_datum(book):
    book.survey(distance=True)
    before = book.result("adjustment")["datum"]
    book.known("control", CONTROL)
    assert book.result("adjustment")["datum"] != before
    book.add({"kind": "unload", "what": "control", "name": None})
    assert book.result("adjustment")["datum"] == before
    assert [each["in_force"] for each in book.result("overview")["files"]] == [False]


def test_a_second_part_does_not_pass_on_the_first_ones_points(book):
    def points_after_loading(name, diameter):
        ring = {"name": "ring", "shape": "circle", "diameter": diameter}
        book.add({"kind": "plan", "plan": {"name": name, "feature": [ring]}})
        return book.result("features")["inspection"]["features"]["ring"]["points"]

    for xyz in ((5, 0, 0), (0, 5, 0), (-5, 0, 0)):
        book.probe("ring", xyz)
    assert points_after_loading("first", 100) == points_after_loading("first", 10) == 3
    assert points_after_loading("second", 10) == 0
    assert book.result("overview")["excluded"][0]["reason"] == "measured for the plan first"


def test_a_component_never_takes_another_parts_fiducials(book):
    def problems_after_loading(name):
        fiducials = [{"name": f"{name}.{each}", "feature": each} for each in ("F1", "F2", "F3")]
        component = {"name": name, "ideal": {"position": [0, 0, 0]}, "fiducial": fiducials}
        book.add({"kind": "component", "component": component})
        return [each["problem"] for each in book.result("components")["components"]]

    balls = [{"name": name, "shape": "sphere"} for name in ("F1", "F2", "F3")]
    book.add({"kind": "plan", "plan": {"name": "first", "feature": balls}})
    [unprobed] = problems_after_loading("Q1")
    assert "Q1 and Q2 both take a fiducial from the feature F1" in problems_after_loading("Q2")[0]
    book.add({"kind": "plan", "plan": {"name": "second", "feature": balls}})
    first, second = problems_after_loading("Q2")
    assert "for another part than when Q1 was loaded" in first
    assert second == unprobed.replace("Q1", "Q2")


def test_the_network_for_drawing_tells_each_pointing_by_its_worst_observation(book):
    book.scene.noise = 1.0
    book.known("control", CONTROL)
    book.bar("P2", "P3", math.dist(book.scene.targets["P2"], book.scene.targets["P3"]))
    book.survey(distance=True)
    book.point("S2", "P8", called="P5")
    worst = {}
    for each in sorted(book.result("adjustment")["observations"], key=lambda o: abs(o["w"])):
        worst[each.get("record")] = [each["target"], each["kind"], each["flagged"]]
    rows = book.result("network")["sights"]
    assert len(rows) == 4 * 12 + 2
    assert {row[0]: [row[2], row[3], row[6]] for row in rows} == worst


@pytest.mark.parametrize("told_late", [False, True])
def test_a_move_that_nobody_announced_is_not_blamed_on_the_tripods(book, told_late):
    move = {"kind": "moved", "name": "Q1", "targets": FIDUCIALS}
    book.add(magnet(book.scene))
    book.known("control", CONTROL)
    book.survey()
    book.scene.move_targets(FIDUCIALS, (0, 1.0, 0))
    first = len(book.entries) + 1
    book.survey(["S1", "S2"], FIDUCIALS)
    if told_late:
        book.add(move)
        book.survey(["S3"], FIDUCIALS)
    [hint] = book.result("adjustment")["hints"]
    assert (hint["kind"], hint["name"], hint["record"]) == ("component", "Q1", first)
    book.add(move | {"since": first})
    assert across(book) == pytest.approx([0, 1], abs=1e-5)
    [component] = book.result("components")["components"]
    assert (component["moves"], component["now"]["trusted"]) == (1, True)
    assert book.result("summary")["points"] == len(book.scene.targets)


def test_a_control_point_tells_a_knocked_tripod_from_a_moved_component(book):
    book.add(magnet(book.scene))
    book.known("control", CONTROL)
    book.survey()
    book.scene.knock("S2", (1.0, 0.5, 0.0), (0.0, 0.0, 4e-4))
    book.survey(["S2"], FIDUCIALS)
    assert "or S2 was knocked: sight a control point" in book.result("summary")["hints"][0]
    book.survey(["S2"], CONTROL[:1])
    assert [hint["kind"] for hint in book.result("adjustment")["hints"]] == ["moved"]
