"""Refusals, probe compensation, strays and warnings."""

import numpy as np
import pytest
from pytest import approx

from processing import Refusal
from processing.features import MINIMUM_POINTS, fit
from tests.processing.features.shapes import SHAPES, arc, revolved, rings, scattered

OBLIQUE_LINE = 1000 + np.outer(np.linspace(0, 50, 12), [1, 2, 3]) / np.sqrt(14)


@pytest.fixture
def random():
    return np.random.default_rng(11)


@pytest.mark.parametrize("shape", SHAPES)
def test_too_few_coincident_and_nan_are_refused_by_name(shape, random):
    points = scattered(shape, random).points
    for few in (points[: MINIMUM_POINTS[shape] - 1], []):
        with pytest.raises(Refusal, match="too few"):
            fit(shape, few)
    with pytest.raises(Refusal, match="coincident"):
        fit(shape, np.tile([0.1, 2000.3, -7.7], (9, 1)))
    for bad in (np.nan, np.inf, 1e200):
        points[4, 1] = bad
        with pytest.raises(Refusal, match=r"point 5 .* NaN"):
            fit(shape, points)


@pytest.mark.parametrize("shape", SHAPES[1:])
@pytest.mark.parametrize("decimals", [15, 6, 3])
def test_collinear_points_are_refused_however_rounded(shape, decimals):
    with pytest.raises(Refusal, match=r"collinear|coplanar"):
        fit(shape, OBLIQUE_LINE.round(decimals))


@pytest.mark.parametrize("shape", ["sphere", "cylinder", "cone"])
@pytest.mark.parametrize("noise", [0.0, 0.001])
def test_one_ring_is_refused(shape, noise, random):
    points = rings(16, [0.0], 20.0).moved(random).points + random.normal(0, noise, (16, 3))
    with pytest.raises(Refusal, match="coplanar"):
        fit(shape, points)


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        ("plane", {"method": "inscribed"}, "no inscribed fit"),
        ("circle", {"method": "along-z"}, "no along-z fit"),
        ("sphere", {"normal": (0, 0, 1)}, "only a line or circle"),
        ("circle", {"normal": (0, 0, 0)}, "not all zero"),
        ("circle", {"normal": (1, 0, 0)}, "seen along the normal"),
        ("circle", {"sigma_mm": 0.0}, "above zero"),
        ("circle", {"sigma_mm": np.nan}, "above zero"),
        ("circle", {"probe_radius_mm": -1.0, "side": "inner"}, "above zero"),
        ("circle", {"probe_radius_mm": 1.0}, "needs the side"),
        ("circle", {"probe_radius_mm": 21.0, "side": "outer"}, "no size"),
        ("circle", {"approach": np.ones((2, 3))}, "approach vectors"),
        ("line", {"probe_radius_mm": 1.0}, "needs the side"),
    ],
)
def test_unsuitable_options(shape, options, cause, random):
    with pytest.raises(Refusal, match=cause):
        fit(shape, scattered(shape, random).points, **options)


def test_a_vertical_plane_has_no_regression_along_z(random):
    with pytest.raises(Refusal, match="vertical"):
        fit("plane", scattered("plane", random).points[:, ::-1], method="along-z")


def test_along_z_agrees_on_a_level_plane_and_does_not_warn(random):
    points = scattered("plane", random).noisy(random, 0.01)
    found = fit("plane", points, method="along-z")
    assert found.form_mm == approx(fit("plane", points).form_mm, rel=1e-5)
    assert not found.warnings


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("copies", [1, 3])
def test_without_redundancy_nothing_is_invented(shape, copies, random):
    points = scattered(shape, random, MINIMUM_POINTS[shape]).moved(random).points
    found = fit(shape, np.tile(points, (copies, 1)))
    assert found.dof == 0
    assert [found.form_mm, found.sigma_mm, found.covariance, found.band_mm(points)] == [None] * 4
    told = fit(shape, points, sigma_mm=0.01)
    assert told.form_mm is None
    assert told.band_mm(points) == approx(0.01)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sign", [1, -1])
def test_approach_vectors_lead_back_to_the_touched_surface(shape, sign, random):
    sample = scattered(shape, random).moved(random)
    away = sign * sample.normals
    found = fit(shape, sample.points + 1.5 * away, probe_radius_mm=1.5, approach=-away)
    truth = fit(shape, sample.points)
    slide = (found.point_mm - truth.point_mm) @ sample.axis if shape == "cone" else 0.0
    assert found.point_mm == approx(truth.point_mm + slide * sample.axis, abs=1e-8)
    if shape == "plane":
        assert (found.side, found.direction) == ("outer", approx(away[0]))
    elif shape != "line":
        assert found.side == ("outer" if sign > 0 else "inner")
        assert found.diameter_mm == approx(truth.diameter_mm + 2 * slide * np.tan(0.4), abs=1e-8)


@pytest.mark.parametrize(("side", "shift"), [("outer", -2.0), ("inner", 2.0)])
def test_a_stated_side(side, shift, random):
    def compensated(shape):
        return fit(shape, scattered(shape, random).points, probe_radius_mm=2.0, side=side)

    assert compensated("sphere").diameter_mm == approx(40 + 2 * shift)
    assert compensated("plane").point_mm[2] == approx(shift)


def test_a_bump_is_positive_whichever_way_a_plane_faces(random):
    sample = scattered("plane", random)
    sample.points[3, 2] -= 0.1
    assert fit("plane", sample.points, approach=sample.normals).residuals_mm[3] > 0.05


def test_a_side_that_the_approach_contradicts_is_pointed_out():
    sample = rings(8, [0.0], 10.0)
    found = fit("circle", sample.points, probe_radius_mm=1, side="outer", approach=sample.normals)
    assert found.diameter_mm == approx(18)
    assert any("other side" in warning for warning in found.warnings)


def test_unknown_approach_vectors_are_passed_over():
    sample = rings(8, [0.0], 10.0)
    sample.normals[:5] = np.nan
    assert fit("circle", sample.points, approach=sample.normals).side == "inner"


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", [0.05, 2.0])
def test_strays_are_flagged_and_dropped_only_on_request(shape, size, random):
    sample = scattered(shape, random, 40).moved(random)
    points, strays = sample.noisy(random, 0.001), [3, 17, 30]
    clean = fit(shape, np.delete(points, strays, axis=0))
    points[strays] += size * sample.normals[strays]
    kept, dropped = fit(shape, points), fit(shape, points, drop_strays=True)
    assert kept.used.all()
    assert np.flatnonzero(kept.strays).tolist() == np.flatnonzero(~dropped.used).tolist() == strays
    assert "stray points, kept in the fit: number 4, 18, 31" in kept.warnings
    assert (dropped.form_mm, dropped.dof) == (approx(clean.form_mm), clean.dof)
    assert np.abs(dropped.residuals_mm[strays]) == approx(size, abs=0.005)


def test_a_given_sigma_finds_a_stray_among_five_points():
    points = rings(5, [0.0], 10.0).points
    points[2] *= 1.003
    assert np.flatnonzero(fit("circle", points, sigma_mm=0.001).strays).tolist() == [2]


def test_clean_points_are_seldom_flagged(random):
    sample = rings(20, [0.0], 10.0)
    assert sum(fit("circle", sample.noisy(random, 0.01)).strays.any() for _ in range(200)) <= 2


def test_form_error_above_the_sigma_is_a_warning_and_no_stray():
    turns = np.arange(36) * np.pi / 18
    points = revolved(turns, 0.0, 10 + 0.05 * np.cos(3 * turns)).points
    (warning,) = fit("circle", points, sigma_mm=0.001).warnings
    assert "more than the given sigma" in warning


def test_doubtful_geometry_is_pointed_out(random):
    assert "poorly determined" in fit("circle", arc(5, 3), sigma_mm=0.001).warnings[0]
    cylinder = scattered("cylinder", random).points
    assert any("is this a plane?" in warning for warning in fit("plane", cylinder).warnings)
    assert any("far from one plane" in warning for warning in fit("circle", cylinder).warnings)
    assert fit("circle", cylinder, normal=(0, 0, 2)).diameter_mm == approx(40)


def test_the_callers_points_are_left_alone(random):
    points = np.asfortranarray(scattered("sphere", random).points)
    before = points.copy()
    fit("sphere", points)
    assert np.array_equal(points, before)
