"""Minimum zone, circumscribed and inscribed, against enumeration and closed forms."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from processing import Refusal
from processing.features import fit
from tests.processing.features.shapes import Sample, arc, revolved, rings, scattered


@pytest.mark.parametrize("thickness", [0.001, 0.7])
def test_flatness_is_the_least_over_all_pairs_of_edges(thickness):
    random = np.random.default_rng(1)
    for _ in range(10):
        points = random.normal(size=(9, 3)) * [2, 1, thickness]
        edges = np.array([a - b for a, b in combinations(points, 2)])
        normals = np.cross(*edges[np.array(np.triu_indices(len(edges), 1))])
        widths = np.ptp(normals @ points.T, axis=1) / np.linalg.norm(normals, axis=1)
        found = fit("plane", points, method="minzone")
        assert found.form_mm == approx(widths.min(), rel=1e-10)
        assert found.residuals_mm.max() == approx(-found.residuals_mm.min())
        assert not found.local_optimum


def test_straightness_in_a_plane_is_the_least_over_all_edges():
    points = np.random.default_rng(2).normal(size=(15, 2)) * [0.05, 10]
    normals = np.array([(a - b)[::-1] * [1, -1] for a, b in combinations(points, 2)])
    widths = np.ptp(normals @ points.T, axis=1) / np.linalg.norm(normals, axis=1)
    found = fit("line", points, method="minzone")
    assert found.form_mm == approx(widths.min(), rel=1e-10)
    across = np.cross([0, 0, 1], found.direction)[:2]
    assert (points - found.point_mm[:2]) @ across == approx(found.residuals_mm, abs=1e-12)


@pytest.mark.parametrize("count", [4, 9, 30])
def test_straightness_in_space_matches_a_general_optimiser(count):
    points = np.random.default_rng(count).normal(size=(count, 3)) * [0.01, 0.003, 10]

    def slack(p):
        axis = np.array([p[2], p[3], 1000]) / np.linalg.norm([p[2], p[3], 1000])
        return p[4] - np.linalg.norm(np.cross(100 * points - [p[0], p[1], 0], axis), axis=1)

    limits = {"type": "ineq", "fun": slack}
    peer = minimize(lambda p: p[4], [0, 0, 0, 0, 5], constraints=limits, tol=1e-12)
    assert fit("line", points, method="minzone").form_mm == approx(peer.fun / 50, rel=1e-6)


def test_roundness_is_the_least_over_all_crossings_of_bisectors():
    random = np.random.default_rng(3)
    for _ in range(4):
        points = scattered("circle", random, 9).noisy(random, 0.5)[:, :2]
        bisectors = [[*2 * (a - b), a @ a - b @ b] for a, b in combinations(points, 2)]
        pairs = np.array(list(combinations(bisectors, 2)))
        centres = np.linalg.solve(pairs[..., :2], pairs[..., 2:]).swapaxes(1, 2)
        widths = np.ptp(np.linalg.norm(points - centres, axis=2), axis=1)
        assert fit("circle", points, method="minzone").form_mm == approx(widths.min(), abs=1e-10)


def lobed(shape, random):
    """Peaks and valleys 0.01 mm from the shape, pinning it; then points that bias least squares."""
    if shape == "sphere":
        corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
        normals = np.stack([corners, -corners], axis=1).reshape(-1, 3)
        pins = Sample(20 * normals, normals, None)
    else:
        heights = [0.0] if shape == "circle" else [-15.0, 15.0]
        pins = rings(6, heights, 20.0, 0.4 * (shape == "cone"))
    rest = scattered(shape, random, 200, turn=1.0)
    heights = np.resize([0.01, -0.01], len(pins.points))[:, None]
    return np.vstack([pins.points + heights * pins.normals, rest.points + 0.008 * rest.normals])


@pytest.mark.parametrize("shape", ["circle", "sphere", "cylinder", "cone"])
def test_the_zone_of_a_lobed_shape(shape):
    points = lobed(shape, np.random.default_rng(4))
    found = fit(shape, points, method="minzone")
    assert found.form_mm == approx(0.02, abs=1e-10)
    assert found.residuals_mm[:2] == approx([0.01, -0.01], abs=1e-10)
    assert found.local_optimum
    assert fit(shape, points).form_mm > 0.021


@pytest.mark.parametrize("shape", ["circle", "sphere", "cylinder"])
def test_the_gauges_that_fit_a_lobed_shape(shape):
    points = lobed(shape, np.random.default_rng(5))
    ring, plug = (fit(shape, points, method=method) for method in ("circumscribed", "inscribed"))
    assert (ring.diameter_mm, plug.diameter_mm) == approx((40.02, 39.98), abs=1e-10)
    assert (ring.residuals_mm.max(), plug.residuals_mm.min()) == approx((0, 0), abs=1e-10)
    assert (ring.local_optimum, plug.local_optimum) == (shape == "cylinder", True)


def test_an_oval_is_circumscribed_by_two_points():
    turns = np.arange(36) * np.pi / 18
    points = revolved(turns, 0.0, 10 + 0.05 * np.cos(2 * turns)).points
    found = fit("circle", points[np.r_[0:5, 9:36]], method="circumscribed")
    assert found.diameter_mm == approx(20.1, abs=1e-11)
    assert found.point_mm == approx([0, 0, 0], abs=1e-5)


def test_an_arc_has_no_inscribed_circle_and_a_misleading_circumscribed_one():
    with pytest.raises(Refusal, match="without bound"):
        fit("circle", arc(9, 60), method="inscribed")
    found = fit("circle", arc(9, 60), method="circumscribed")
    assert found.diameter_mm == approx(np.sqrt(3))
    assert any("do not surround" in warning for warning in found.warnings)


@pytest.mark.parametrize("shape", ["line", "plane", "circle", "cylinder"])
def test_exact_points_have_an_empty_zone(shape):
    points = scattered(shape, np.random.default_rng(6)).points
    assert fit(shape, points, method="minzone").form_mm < 1e-12
