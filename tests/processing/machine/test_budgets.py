import numpy as np
import pytest

from processing import Refusal
from processing.machine import LengthError, radius_budget, workpiece_budget
from tests.processing.machine.published import named_points

MPE = LengthError(0.002, 4e-6)


def example(number):
    return radius_budget(np.array(list(named_points(f"radius-{number}").values())), MPE, 3)


@pytest.mark.parametrize(
    ("number", "u_um"),
    [(1, (0.5185, 0.4, 0.4)), (2, (0.5058, 0.3805, 0.3805)), (3, (0.5045, 0.3737, 0.3737))],
)
def test_rosners_examples(number, u_um):
    budget = example(number)
    assert [1e3 * each.u_mm for each in budget.by_vertex.values()] == pytest.approx(u_um, abs=5e-5)
    assert budget.best_vertex in "BC"
    assert budget.radius_mm == pytest.approx(50, abs=0.01)


@pytest.mark.parametrize(("number", "u_um"), [(1, 0.52), (2, 0.50)])
def test_rosners_coordinate_model(number, u_um):
    assert 1e3 * example(number).by_coordinates.u_mm == pytest.approx(u_um, abs=0.005)


def test_rosners_table_11():
    rows = example(3).by_vertex["A"].rows
    assert [row.value_mm for row in rows] == [-17.68, -67.68, 10.36, 32.32, -17.68, -60.36]
    slopes, shares_um = (
        [-0.25, -0.25, 0.35, 0.25, 0.25, -0.35],
        [-0.17, -0.19, 0.24, 0.18, 0.17, -0.26],
    )
    assert [row.sensitivity for row in rows] == pytest.approx(slopes, abs=0.005)
    assert [1e3 * row.contribution_mm for row in rows] == pytest.approx(shares_um, abs=0.005)


def test_rosners_table_4():
    table = np.zeros((9, 4))
    table[[1, 3, 6]] = [0, 1, 0, 0], [0.5, 0.5, 0, -0.5], [0.5, -0.5, 0, 0.5]
    table[[5, 8], 2] = 0.5
    assert example(1).jacobian == pytest.approx(table, abs=1e-12)


def test_the_jacobian_of_an_obtuse_triangle_matches_finite_differences():
    def circle(flat):
        budget = radius_budget(flat.reshape(3, 3), MPE, 3)
        return np.append(budget.centre_mm, budget.radius_mm)

    flat = np.array([0, 0, 0, 40, 9, 3, 90, -4, 12], float)
    slopes = [(circle(flat + step) - circle(flat - step)) / 2e-5 for step in 1e-5 * np.eye(9)]
    assert radius_budget(flat.reshape(3, 3), MPE, 3).jacobian == pytest.approx(
        np.array(slopes), abs=1e-6
    )


@pytest.mark.parametrize(
    ("points", "divisor", "cause"),
    [
        (np.eye(4, 3), 3, "exactly 3"),
        (np.outer([0, 1, 2], [1.0, 2, 3]), 3, "collinear"),
        (np.zeros((3, 3)), 3, "coincident"),
        (np.full((3, 3), np.nan), 3, "not a number"),
        (np.eye(3), 0, "lambda"),
    ],
)
def test_radius_refusals(points, divisor, cause):
    with pytest.raises(Refusal, match=cause):
        radius_budget(points, MPE, divisor)


def test_the_three_workpiece_formulas():
    budget = workpiece_budget(np.array([50.0, 50.004, 50.008]), 50.002, 0.001, 0.002)
    assert (budget.bias_mm, budget.u_p_mm) == pytest.approx((0.002, 0.004))
    assert budget.expanded_mm == pytest.approx(2e-3 * np.sqrt(1 + 16 + 4 + 4))
    assert budget.expanded_about_calibrated_mm == pytest.approx(2e-3 * np.sqrt(1 + 44 / 3 + 4))
    assert budget.expanded_bias_added_mm == pytest.approx(2e-3 * np.sqrt(21) + 0.002)


@pytest.mark.parametrize(
    ("readings", "u_cal", "cause"),
    [([1.0], 0, "at least 2"), ([1, np.nan], 0, "not a number"), ([1.0, 2], -1, "negative")],
)
def test_workpiece_refusals(readings, u_cal, cause):
    with pytest.raises(Refusal, match=cause):
        workpiece_budget(np.array(readings), 1, u_cal)
