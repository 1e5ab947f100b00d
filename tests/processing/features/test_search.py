"""With no start, the fit must be as good as one started at the truth."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

from processing.features import fit
from tests.processing.features.shapes import (
    SHAPES,
    Sample,
    angle_between,
    revolved,
    rings,
    scattered,
)

HARD = {  # Points, arc in degrees, length for radius 1, half angle in degrees.
    "six-point cylinder": (6, 360, 4, 0),
    "six-point quarter cylinder": (6, 90, 2, 0),
    "stubby quarter cylinder": (9, 90, 0.04, 0),
    "slender cylinder": (8, 180, 60, 0),
    "shallow cylinder": (30, 10, 0.3, 0),
    "seven-point cone": (7, 360, 1, 30),
    "near-flat quarter cone": (9, 90, 0.05, 86),
    "slender cone": (12, 180, 20, 2),
    "stubby quarter cone": (12, 90, 0.04, 8),
}


def squares_from_the_truth(points, half_angle):
    def distances(p):
        axis = np.array([p[2], p[3], 1]) / np.hypot(1, np.hypot(p[2], p[3]))
        offsets, angle = points - [p[0], p[1], 0], p[5] if half_angle else 0.0
        radial = np.linalg.norm(np.cross(offsets, axis), axis=1)
        return radial * np.cos(angle) - offsets @ axis * np.sin(angle) - p[4]

    start = [0, 0, 0, 0, np.cos(half_angle), half_angle][: 6 if half_angle else 5]
    return 2 * least_squares(distances, start, method="lm", xtol=1e-13, ftol=1e-13).cost


@pytest.mark.parametrize("case", HARD)
def test_hard_cylinders_and_cones(case):
    count, arc, length, half_angle = HARD[case]
    random, half_angle = np.random.default_rng(list(case.encode())), np.radians(half_angle)
    for _ in range(12):
        turns, heights = np.radians(random.uniform(0, arc, count)), random.uniform(-0.5, 0.5, count)
        sample = revolved(turns, length * heights, 1.0, half_angle)
        sample.points = sample.noisy(random, 10 ** random.uniform(-6, -4))
        found = fit("cone" if half_angle else "cylinder", sample.moved(random).points)
        best = squares_from_the_truth(sample.points, half_angle)
        assert np.linalg.norm(found.residuals_mm) <= np.sqrt(best) + 1e-10


def test_an_axis_that_runs_away_does_not_win_by_rounding():
    random = np.random.default_rng(3)
    turns, heights = np.meshgrid(np.linspace(0, np.pi / 2, 4), [-1.0, 0.0, 1.0])
    sample = revolved(turns.ravel(), heights.ravel(), 10.0, 0.06)
    for _ in range(10):
        moved = sample.moved(random)
        assert fit("cone", moved.noisy(random, 0.002)).apex_angle_rad == approx(0.12, abs=0.05)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [8, 9000])
def test_exact_points_ten_metres_away(shape, count):
    random = np.random.default_rng(count)
    sample = scattered(shape, random, count, turn=2.0)
    height = sample.points[:, 2].mean()
    moved = sample.moved(random)
    found = fit(shape, moved.points)
    assert found.form_mm < 1e-10
    if shape != "sphere":
        assert angle_between(found.direction, moved.axis) < 1e-9
    if shape == "cone":
        assert found.direction @ moved.axis > 0
        assert found.apex_angle_rad == approx(0.8, abs=1e-9)
    if shape not in ("line", "plane"):
        widening = 2 * height * np.tan(0.4) if shape == "cone" else 0.0
        assert found.diameter_mm == approx(40 + widening, abs=1e-7)


def test_a_circle_from_a_tenth_of_a_degree():
    points = revolved(np.radians(np.linspace(0, 0.1, 9)), 0.0, 50_000.0).points
    assert fit("circle", points).diameter_mm == approx(100_000, rel=1e-8)


def test_large_residuals_on_a_short_arc_settle():
    random = np.random.default_rng(5)
    points = revolved(np.linspace(0, 0.8, 12), 0.0, 10.0).noisy(random, 0.5)
    found = fit("circle", points)
    outward = points - found.point_mm
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    assert found.residuals_mm @ outward == approx([0, 0, 0], abs=1e-11)


@pytest.mark.parametrize("per_ring", [3, 4])
@pytest.mark.parametrize("evidence", ["order", "axis_hint", "approach"])
def test_two_rings_lie_on_several_cylinders(per_ring, evidence):
    random = np.random.default_rng(per_ring)
    for _ in range(8):
        sample = rings(per_ring, [0.0, 25.0], 10.0).moved(random)
        if evidence != "order":
            order = random.permutation(2 * per_ring)
            sample = Sample(sample.points[order], sample.normals[order], sample.axis)
        options = {
            "axis_hint": {"axis_hint": sample.axis},
            "approach": {"approach": sample.normals},
        }
        found = fit(
            "cylinder",
            sample.points + random.normal(0, 1e-3, (2 * per_ring, 3)),
            **options.get(evidence, {}),
        )
        assert found.diameter_mm == approx(20, abs=0.01)
        assert any("ambiguous" in warning for warning in found.warnings)


@pytest.mark.parametrize("arc_deg", [70, 135])
def test_form_error_does_not_turn_a_shaft_across_its_two_arcs(arc_deg):
    """A cylinder as wide as the shaft is long passes through them too, blind to its roundness."""
    turns, heights = np.meshgrid(np.radians(np.linspace(0, arc_deg, 4)), [-200.0, 200.0])
    sample = revolved(turns.ravel(), heights.ravel(), 10.0)
    form_mm = np.random.default_rng(1).normal(0, 5e-4, (8, 1))
    found = fit("cylinder", sample.points + form_mm * sample.normals)
    assert found.diameter_mm == approx(20, abs=0.05)
    assert any("ambiguous" in warning for warning in found.warnings)


@pytest.mark.parametrize("arc_deg", [20, 24, 45])
@pytest.mark.parametrize("form_mm", [3e-4, 1e-3, 3e-3])
def test_two_short_arcs_in_any_order(arc_deg, form_mm):
    random = np.random.default_rng(arc_deg)
    turns, heights = np.meshgrid(np.radians(np.linspace(0, arc_deg, 6)), [0.0, 60.0])
    for _ in range(4):
        sample = revolved(turns.ravel(), heights.ravel(), 12.5).moved(random)
        points = sample.points + random.normal(0, form_mm, (12, 1)) * sample.normals
        found = fit("cylinder", random.permutation(points))
        assert found.diameter_mm == approx(25, rel=0.1)


def test_a_wrong_hint_does_not_overrule_the_points():
    found = fit("cylinder", rings(5, [0.0, 25.0], 10.0).points, axis_hint=(1, 0, 0))
    assert found.direction == approx([0, 0, 1], abs=1e-9)
    assert not found.warnings
