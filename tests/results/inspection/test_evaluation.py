from dataclasses import replace

import numpy as np
import pytest

from daq.results.inspection.evaluation import Inspection
from daq.results.inspection.measuring import SERIES_POINTS, Probed, measure
from tests.results.inspection.parts import ASKEW, arc, plan_of, probe_part, sample_plan

RING = {"name": "ring", "shape": "circle", "diameter": 50}


def ring(points, feature=None, **keys):
    plan = plan_of(RING | (feature or {"diameter_tolerance": 0.005}), **keys)
    probed = points if isinstance(points, Probed) else Probed(points)
    return Inspection.of_points(plan, {"ring": probed}).document()["features"]["ring"]


def inspect(plan, points):
    return Inspection.of_points(plan, points).document()


def checks_of(document):
    checks = {(n, c["kind"]): c for n, f in document["features"].items() for c in f["checks"]}
    return checks | {relation["name"]: relation for relation in document["relations"]}


def test_a_perfect_part_passes_and_is_found_where_it_lies():
    plan = sample_plan()
    document = inspect(plan, probe_part(plan))
    assert document["verdict"] == "pass"
    assert document["frame"]["origin"] == pytest.approx(ASKEW.origin_mm, abs=1e-8)
    assert np.transpose(document["frame"]["axes"]) == pytest.approx(ASKEW.rotation, abs=1e-10)
    values = {key: check["value"] for key, check in checks_of(document).items()}
    expected = {("bore", "diameter"): 50, "bore height": 80, "ball spacing": 240, "end to top": 100}
    assert values == pytest.approx(dict.fromkeys(values, 0) | expected, abs=1e-7)


def test_a_misplaced_bore_fails_on_position_alone():
    plan = sample_plan()
    document = inspect(plan, probe_part(plan, shifts={"bore": np.array([5, 0.04, 0.003])}))
    checks = checks_of(document)
    assert checks["bore", "position"]["value"] == pytest.approx(2 * np.hypot(0.04, 0.003))
    assert [key for key, c in checks.items() if c["verdict"] == "fail"] == [("bore", "position")]
    assert document["verdict"] == "fail"
    assert "frame" in checks["bore", "position"]["includes"][1]


def test_stated_uncertainties_match_the_scatter_of_many_inspections():
    sample = sample_plan()
    features = [each.model_dump() | {"form_tolerance": None} for each in sample.feature]
    plan, rng = sample_plan(mpe=None, feature=features), np.random.default_rng(1)
    found = []
    for _ in range(100):
        inspection = Inspection.of_points(plan, probe_part(plan, rng))
        document, centre = inspection.document(), inspection.centres(["F2"])
        pairs = [
            (c["value"], c["sigma"])
            for key, c in checks_of(document).items()
            if key[1] != "position"
        ]
        pairs += zip(document["frame"]["origin"], document["frame"]["sigma"]["origin"], strict=True)
        found.append(
            [*pairs, *zip(centre.value, np.sqrt(centre.covariance.diagonal()), strict=True)]
        )
    values, sigmas = np.moveaxis(found, 2, 0)
    assert np.median(sigmas, axis=0) == pytest.approx(values.std(axis=0), rel=0.22)


@pytest.mark.parametrize("keys", [{}, {"sigma": 0.001}, {"mpe": "2+4L/1000"}])
def test_five_points_on_a_short_arc_never_pass_a_tight_diameter(keys):
    rng = np.random.default_rng(2)
    noises = [np.zeros(5), *rng.normal(0, 0.001, (30, 5))]
    verdicts = {ring(arc(25 + noise, 60), **keys)["verdict"] for noise in noises}
    assert "pass" not in verdicts
    assert ring(arc(np.full(12, 25.0)), **keys)["verdict"] == "pass"


def test_the_uncertainty_of_a_diameter_is_the_closed_form():
    check = ring(arc(np.full(8, 25.0)), sigma=0.001, mpe="2+4L/1000", mpe_divisor=2)["checks"][0]
    assert check["expanded"] == pytest.approx(2 * np.hypot(0.002 / np.sqrt(8), 0.0011))
    assert len(check["includes"]) == 2


@pytest.mark.parametrize("keys", [{}, {"sigma": 0.0001}])
def test_residuals_give_the_sigma_if_none_is_stated_or_they_exceed_it(keys):
    check = ring(arc(25 + 0.002 * np.tile([1, -1], 4)), **keys)["checks"][0]
    assert (check["dof"], check["k"]) == pytest.approx((5, 2.65), abs=0.005)
    assert check["sigma"] == pytest.approx(2 * 0.002 / np.sqrt(5))
    assert "residuals" in check["includes"][0]


@pytest.mark.parametrize(
    ("count", "needed", "fitted"), [(0, 6, False), (2, 4, False), (3, 3, True)]
)
def test_too_few_points_wait_even_when_they_look_wrong(count, needed, fitted):
    feature = ring(arc(np.full(count, 30.0)))
    assert (feature["verdict"], feature["needed"], feature["checks"]) == ("waiting", needed, [])
    assert (feature["fit"] is not None) == fitted


def test_what_rests_on_an_unfinished_datum_waits_for_it():
    plan = sample_plan()
    points = probe_part(plan)
    points["top"] = Probed(points["top"].centres_mm[:7])
    document = inspect(plan, points)
    checks = checks_of(document)
    assert document["verdict"] == "waiting"
    assert checks["bore", "diameter"]["verdict"] == "pass"
    assert checks["bore", "position"]["problem"] == "waiting for top"
    assert document["features"]["top"]["next"]["planned"]


def test_points_that_give_no_fit_are_a_problem_not_an_error():
    feature = ring(np.outer(np.arange(8.0), [1, 2, 0]))
    assert feature["verdict"] == "undecided"
    assert "collinear" in feature["problem"]


def test_a_part_that_lies_otherwise_than_planned_gets_no_frame():
    plan = sample_plan(placement={"yaw": 100})
    document = inspect(plan, probe_part(plan))
    assert "placement" in document["frame"]["problem"]
    assert document["verdict"] == "undecided"


@pytest.mark.parametrize(
    ("lobe", "verdict"), [(0.002, "pass"), (0.005, "undecided"), (0.01, "fail")]
)
def test_form_is_the_minimum_zone(lobe, verdict):
    radii = 25 + lobe * np.cos(3 * np.linspace(0, 2 * np.pi, 36, endpoint=False))
    check = ring(arc(radii), {"form_tolerance": 0.01}, sigma=0.001)["checks"][0]
    assert check["value"] == pytest.approx(2 * lobe, abs=1e-8)
    assert check["verdict"] == verdict


def test_a_scan_is_not_failed_for_noise_and_its_plot_is_bounded_but_keeps_the_peak():
    radii = np.random.default_rng(3).normal(25, 0.001, 20_000)
    radii[12_345] = 25.0055
    feature = ring(arc(radii), {"form_tolerance": 0.004}, sigma=0.001)
    assert feature["checks"][0]["value"] > 0.008
    assert feature["verdict"] == "undecided"
    series = feature["series"]
    assert len(series["at"]) <= SERIES_POINTS
    assert series["at"] == sorted(series["at"])
    assert series["number"][np.argmax(series["deviation"])] == 12_346
    assert series["band"] == pytest.approx([0.001 * np.sqrt(3 / 20_000)] * len(series["at"]))


def test_the_next_point_of_a_short_arc_is_opposite_it_or_at_the_end_of_the_allowed_arc():
    points = arc(np.full(7, 25.0), 60)
    place = ring(points, {"side": "inner"}, sigma=0.001)["next"]
    opposite = -np.array([np.cos(np.pi / 6), np.sin(np.pi / 6), 0])
    assert place["point"] == pytest.approx(25 * opposite, abs=0.6)
    assert place["normal"] == pytest.approx(-opposite, abs=0.03)
    place = ring(points, {"arc": 200, "across": [1, 0, 0]}, sigma=0.001)["next"]
    assert place["point"] == pytest.approx([0, -25, 0], abs=1e-6)


def test_tips_of_different_radii_need_their_normals():
    radii = np.tile([1.0, 2.5, 1.0], 3)
    centres, inward = arc(25 - radii), -arc(np.ones(9))
    assert ring(Probed(centres, inward, radii))["fit"]["diameter"] == pytest.approx(50)
    assert "different radii" in ring(Probed(centres, None, radii))["problem"]
    assert "no probe radius" in ring(centres, probe_radius=None)["warnings"][-1]


def test_without_normals_flat_features_take_their_side_from_the_plan():
    plan = sample_plan()
    points = {name: Probed(probed.centres_mm) for name, probed in probe_part(plan).items()}
    assert inspect(plan, points)["frame"]["origin"] == pytest.approx(ASKEW.origin_mm, abs=0.1)


def test_a_projected_circle_ignores_depth_and_a_dropped_stray_does_not_count():
    points = arc(np.full(16, 25.0)) + np.outer(np.arange(16) % 3, [0, 0, 4]) + [0.003, 0.004, 0]
    points[5, :2] *= 1.01
    keys = {"point": [0, 0, 0], "direction": [0, 0, 1], "position_tolerance": 0.02}
    feature = ring(points, keys | {"project": True, "drop_strays": True}, sigma=0.001)
    assert feature["checks"][0]["value"] == pytest.approx(0.01)
    assert (feature["verdict"], feature["fit"]["dropped"]) == ("pass", 1)


def test_a_tilted_plane_is_placed_by_its_corners_and_a_cone_judged_by_its_angle():
    face = {"name": "face", "shape": "plane", "point": [0, 0, 0], "direction": [0, 0, 1]}
    seat = {"name": "seat", "shape": "cone", "apex_angle": 90, "apex_angle_tolerance": [-2, -1]}
    plan = plan_of(face | {"position_tolerance": 0.1}, seat, sigma=0.001, angle_unit="deg")
    corners = np.array([[x, y, 1e-4 * x] for x in (-100, 100) for y in (-30, 30)])
    rings = np.vstack([arc(np.full(7, size)) + np.array([0, 0, size]) for size in (10.0, 15, 20)])
    checks = checks_of(inspect(plan, {"face": Probed(corners), "seat": Probed(rings)}))
    assert checks["face", "position"]["value"] == pytest.approx(0.02)
    cone = checks["seat", "apex_angle"]
    assert (cone["value"], cone["upper"]) == pytest.approx((100, 89 / 0.9))
    assert cone["verdict"] == "fail"


def test_features_measured_one_by_one_give_the_same_document():
    plan = sample_plan()
    points = probe_part(plan, np.random.default_rng(4))
    kept = {name: measure(plan, name, probed) for name, probed in reversed(points.items())}
    assert Inspection(plan, kept).document() == inspect(plan, points)
    assert Inspection(plan, kept).pose().origin_mm == pytest.approx(ASKEW.origin_mm, abs=0.01)
    assert Inspection(plan, {}).pose().origin_mm == pytest.approx(plan.placement.position)


def undecided_in(document):
    return {key for key, check in checks_of(document).items() if check["verdict"] == "undecided"}


def test_a_doubt_reaches_every_check_that_rests_on_the_feature_and_no_other():
    plan = sample_plan()
    points = probe_part(plan)
    ball = inspect(plan, points | {"F2": replace(points["F2"], doubts=("knocked",))})
    assert ball["verdict"] == ball["features"]["F2"]["verdict"] == "undecided"
    assert checks_of(ball)["ball spacing"]["doubts"] == ["F2: knocked"]
    assert ("bore", "position") not in undecided_in(ball)
    datum = plan.frame.primary
    found = Inspection.of_points(plan, points | {datum: replace(points[datum], doubts=("burr",))})
    undecided = undecided_in(found.document())
    assert {("bore", "position"), "bore height", "end to top"} <= undecided
    assert ("bore", "diameter") not in undecided
    assert found.doubts_of_centres(["F2"]) == [f"{datum}: burr"]


@pytest.mark.parametrize(("sense", "verdict"), [(1, "pass"), (-1, "undecided")])
def test_reversed_directions_do_not_move_a_plane_silently(sense, verdict):
    face = {"name": "face", "shape": "plane", "point": [0, 0, 0], "direction": [0, 0, 1]}
    plan = plan_of(face | {"position_tolerance": 0.1}, sigma=0.001)
    centres = np.array([[0, 0, 1.5], [50, 0, 1.5], [0, 50, 1.5], [50, 50, 1.5]])
    probed = Probed(centres, np.tile([0.0, 0.0, sense], (4, 1)), 1.5)
    found = inspect(plan, {"face": probed})["features"]["face"]
    assert (found["verdict"], bool(found["warnings"])) == (verdict, sense < 0)


def test_a_cylinder_that_only_noise_chose_is_undecided():
    """The corners of a box lie on three cylinders, so only a nominal direction can choose."""
    corners = np.array([(x, y, z) for x in (-10, 10) for y in (-15, 15) for z in (-20, 20.0)])
    shaft = {"name": "shaft", "shape": "cylinder", "diameter": 36.05, "diameter_tolerance": 0.05}
    points = {"shaft": Probed(corners)}
    found = inspect(plan_of(shaft, sigma=0.001), points)["features"]["shaft"]
    assert found["verdict"] == "undecided"
    assert "ambiguous" in found["checks"][0]["doubts"][0]
    upright = plan_of(shaft | {"direction": [0, 0, 1]}, sigma=0.001)
    assert inspect(upright, points)["verdict"] == "pass"
