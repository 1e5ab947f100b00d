"""`daq fit` and `daq strategy`, as a user runs them."""

import numpy as np
import pytest
from pytest import approx

from tests.processing.features.shapes import SHAPES, arc, rings, scattered

VALUES = {"point", "direction", "diameter", "apex_angle"}


@pytest.fixture
def file(tmp_path):
    def write(rows, header=""):
        path = tmp_path / "points.csv"
        np.savetxt(path, rows, fmt="%.9f", delimiter=",", header=header, comments="")
        return path

    return write


@pytest.mark.parametrize(
    ("shape", "keys"),
    [
        ("line", {"point", "direction"}),
        ("plane", {"point", "direction"}),
        ("circle", {"point", "direction", "diameter"}),
        ("sphere", {"point", "diameter"}),
        ("cylinder", {"point", "direction", "diameter"}),
        ("cone", VALUES),
    ],
)
def test_a_shape_has_its_own_keys(daq, file, shape, keys):
    random = np.random.default_rng(1)
    path = file(scattered(shape, random).moved(random).noisy(random, 0.002))
    document = daq("fit", shape, path, "--json").json
    assert VALUES & set(document) == set(document["sigma"]) == keys
    sigmas = np.hstack(list(document["sigma"].values()))
    assert np.sqrt(np.diagonal(document["covariance"]["matrix"])) == approx(sigmas)
    assert f"{document['form']:.6f}" in daq("fit", shape, path).stdout


def test_a_nist_cone_in_gon(daq, shared_data):
    document = daq("fit", "cone", shared_data / "nist" / "Cone" / "con3.ds", "--json").json
    assert document["apex_angle"] == approx(168.6644310319289 / 0.9, abs=1e-7)


def test_a_qif_bore_takes_its_probe_radius_from_the_file(daq, shared_data):
    path = shared_data / "cmm" / "QIF_PTS_SAMPLE.QIF"
    assert "--feature" in daq("fit", "circle", path).stderr
    arguments = ("fit", "circle", path, "--feature", 262, "--normal", "z", "--side", "inner")
    assert daq(*arguments, "--json").json["diameter"] == approx(12.095569950907, abs=1e-8)
    zone = daq(*arguments, "--method", "minzone")
    assert "0.023337" in zone.stdout
    assert "local optimum" in zone.stdout


def test_along_z_stands_beside_the_orthogonal_flatness(daq, shared_data):
    path = shared_data / "papers" / "flatness-18.csv"
    done = daq("fit", "plane", path, "--method", "along-z", "--json")
    assert (done.json["form"], done.json["orthogonal_form"]) == approx(
        (0.55325, 0.318938), abs=1e-6
    )
    assert "overstates" in done.stderr


def test_two_columns_in_inches(daq, file):
    path = file(arc(7, 120)[:, :2])
    document = daq("fit", "circle", path, "--length-unit", "inch", "--sigma", 0.01, "--json").json
    assert document["diameter"] == approx(50.8)
    assert document["sigma"]["direction"] == [0, 0, 0]
    assert "no z column" in daq("fit", "plane", path).stderr


def test_approach_columns_tell_a_bore(daq, file):
    sample = rings(8, [0.0], 10.0)
    path = file(np.hstack([sample.points, sample.normals]), "x,y,z,i,j,k")
    document = daq("fit", "circle", path, "--probe-radius", 1.5, "--json").json
    assert (document["side"], document["diameter"]) == ("inner", approx(23))


def test_three_points_give_no_sigma_no_form_and_no_verdict(daq, file):
    arguments = ("fit", "circle", file(arc(3, 90)), "--max-form", 1, "--diameter-limits", 1, 3)
    document = daq(*arguments, "--json").json
    assert [document[key] for key in ("sigma", "form", "covariance", "band")] == [None] * 4
    assert document["verdict"] == "undecided"
    assert "No point is redundant" in daq(*arguments).stdout


@pytest.mark.parametrize(
    ("half_arc", "limits", "verdict", "statuses"),
    [
        (144, (19.99, 20.01), "pass", (0, 0)),
        (30, (19.99, 20.01), "undecided", (0, 1)),
        (144, (20.01, 20.03), "fail", (1, 1)),
    ],
)
def test_a_short_arc_cannot_pass_by_luck(daq, file, half_arc, limits, verdict, statuses):
    path = file(arc(5, half_arc, 10.0))
    arguments = ("fit", "circle", path, "--sigma", 0.002, "--diameter-limits", *limits)
    done = daq(*arguments)
    assert f"Verdict: {verdict}." in done.stdout
    assert (done.status, daq(*arguments, "--strict").status) == statuses


def test_a_stray_fails_the_form_until_it_is_dropped(daq, file):
    random = np.random.default_rng(2)
    points = scattered("plane", random).noisy(random, 0.001)
    points[6, 2] += 0.5
    arguments = ("fit", "plane", file(points), "--sigma", 0.001, "--max-form", 0.02, "--json")
    kept, dropped = daq(*arguments), daq(*arguments, "--drop-strays", "--residuals")
    assert kept.json["verdict"] == "fail"
    assert (kept.status, dropped.status, dropped.json["verdict"]) == (1, 0, "pass")
    assert [(row["number"], row["dropped"]) for row in kept.json["strays"]] == [(7, False)]
    assert dropped.json["residuals"][6]["residual"] == approx(0.5, abs=0.005)


def test_the_band_anywhere_and_where_to_probe_next(daq, file):
    arguments = ("fit", "circle", file(arc(5, 45)), "--sigma", 1, "--band-at", "-1,0,0", "--json")
    document = daq(*arguments).json
    assert document["band_at"][0]["band"] ** 2 == approx(10.762 + 22.968 + 12.699, abs=2e-3)
    assert document["next_point"]["place"] == approx([-1, 0, 0], abs=1e-6)


def test_correlation_keeps_a_dense_scan_from_seeming_exact(daq, file):
    arguments = ("fit", "circle", file(rings(200, [0.0], 10.0).points), "--sigma", 0.002, "--json")
    correlated = daq(*arguments, "--correlation-length", 5).json["sigma"]["diameter"]
    independent_stretches = 20 * np.pi / (2 * 5 / 3)
    assert correlated == approx(2 * 0.002 / np.sqrt(independent_stretches), rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("sphere",), "coplanar"),
        (("circle", "--normal", "1,2"), "three numbers"),
        (("circle", "--probe-radius", 1), "needs the side"),
        (("circle", "--sigma", "nan"), "above zero"),
        (("circle", "--max-form", -1), "above zero"),
        (("circle", "--diameter-limits", 3, 1), "smallest"),
        (("plane", "--diameter-limits", 1, 3), "no diameter"),
    ],
)
def test_refusals_of_a_fit(daq, file, arguments, cause):
    done = daq("fit", arguments[0], file(arc(6, 90)), *arguments[1:])
    assert (done.status, done.stdout) == (2, "")
    assert cause in done.stderr


@pytest.mark.parametrize("shape", SHAPES)
def test_a_strategy_after_some_points_stays_on_the_shape(daq, file, shape):
    random = np.random.default_rng(3)
    points = scattered(shape, random, 10, turn=2.0).moved(random).points
    arguments = ("--after", file(points), "--sigma", 0.002, "--target", 0.001, "--json")
    planned = daq("strategy", shape, *arguments).json
    path = file(np.vstack([points, planned["points"]]))
    found = daq("fit", shape, path, "--sigma", 0.002, "--json").json
    assert found["form"] < 1e-6
    assert found["next_point"]["band"] <= 0.00101


def test_a_strategy_keeps_within_an_arc(daq, file):
    path = file(arc(5, 30)[:, [1, 0, 2]])
    planned = daq("strategy", "circle", "--after", path, "--sigma", 1, "--arc", 100, "--json").json
    assert np.abs(planned["points"]) == approx(np.sqrt([[0.5, 0.5, 0]]), abs=1e-6)


def test_a_strategy_for_an_angle_is_in_gon(daq):
    target_gon = 0.6325 * 0.002 / 100 * 200 / np.pi
    arguments = ("strategy", "line", "--length", 100, "--sigma", 0.002, "--of", "direction")
    arguments += ("--target", target_gon, "--layout", "optimal")
    planned = daq(*arguments, "--json").json
    assert (planned["count"], planned["sigma"]["direction"]) == (10, approx(target_gon, rel=1e-3))
    assert "-50.000  0.000  0.000      5" in daq(*arguments).stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("cylinder", "--diameter", 9, "--count", 9), "--diameter and --length"),
        (("circle", "--diameter", 9), "--target"),
        (("circle", "--diameter", 0, "--count", 9), "above zero"),
        (("circle", "--diameter", 9, "--count", 9, "--arc", 500), "400 gon"),
        (("cone", "--diameter", 9, "--length", 90, "--apex-angle", 50, "--count", 9), "its apex"),
    ],
)
def test_refusals_of_a_strategy(daq, arguments, cause):
    done = daq("strategy", *arguments, "--sigma", 0.002)
    assert done.status == 2
    assert cause in done.stderr
