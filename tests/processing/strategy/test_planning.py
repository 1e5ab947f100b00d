import numpy as np
import pytest
from pytest import approx

from processing import Refusal
from processing.features import Correlation, fit
from processing.strategy import Patch, plan
from tests.processing.features.shapes import SHAPES, arc


def patch(shape, **sizes):
    return Patch(shape=shape, point_mm=np.zeros(3), direction=np.eye(3)[2], **sizes)


LINE, CIRCLE = patch("line", length_mm=1.0), patch("circle", diameter_mm=2.0)


@pytest.mark.parametrize(("layout", "slope"), [("even", 0.9909), ("optimal", 0.6325)])
def test_takamasus_ten_points_on_a_line(layout, slope):
    planned = plan(LINE, 1.0, quantity="direction", count=10, layout=layout)
    assert planned.sigmas["direction"] == approx(slope, abs=5e-5)


@pytest.mark.parametrize(("decay", "k"), [("linear", 0.30), ("quadratic", 0.34)])
def test_takamasus_four_correlated_points(decay, k):
    correlation = Correlation(0.2, decay)
    planned = plan(
        LINE, 1.0, quantity="direction", count=4, layout="optimal", correlation=correlation
    )
    assert np.sort(planned.points_mm[:, 2]) == approx([-0.5, -k, k, 0.5])


@pytest.mark.parametrize("layout", ["even", "optimal"])
def test_a_diameter_needs_four_sigma_squared_over_the_target_squared(layout):
    planned = plan(CIRCLE, 0.002, quantity="diameter", target=0.00101, layout=layout)
    assert len(planned.points_mm) == 16


def test_an_easy_target_still_leaves_a_point_to_spare():
    assert len(plan(CIRCLE, 0.002, target=1.0).points_mm) == 4


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("layout", ["even", "optimal"])
def test_the_fit_of_the_planned_points_keeps_the_promise(shape, layout):
    sizes = {"diameter_mm": 40.0, "length_mm": 30.0, "width_mm": 20.0, "arc_rad": 3.0}
    nominal = patch(shape, apex_angle_rad=0.8 * (shape == "cone"), **sizes)
    planned = plan(nominal, 0.002, target=0.0012, layout=layout)
    found = fit(shape, planned.points_mm, sigma_mm=0.002, axis_hint=nominal.direction)
    band = found.band_mm(nominal.surface(nominal.spread(300))[0])
    assert band.max() == approx(planned.sigmas["band"], rel=0.02)
    assert 0.001 < planned.sigmas["band"] <= 0.0012


def test_the_next_point_after_an_arc_is_opposite():
    planned = plan(CIRCLE, 0.002, count=1, measured_mm=arc(5, 30))
    assert planned.points_mm == approx(np.array([[-1, 0, 0]]), abs=1e-12)


def test_points_that_suffice_need_no_more():
    assert not plan(CIRCLE, 0.002, target=0.002, measured_mm=arc(9, 160)).points_mm.size


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": 1e-4, "correlation": Correlation(1.0)}, "do not reach"),
        ({"target": -1.0}, "above zero"),
        ({"count": 2}, "from 3"),
        ({"count": 5, "quantity": "apex-angle"}, "cannot be planned"),
        ({}, "either"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(Refusal, match=cause):
        plan(CIRCLE, 0.002, **options)
