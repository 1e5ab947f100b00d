"""Covariance and band, against Takamasu's results and against repeated measurement."""

import numpy as np
import pytest
from pytest import approx

from processing import Refusal
from processing.features import Correlation, fit
from tests.processing.features.shapes import SHAPES, arc, revolved, rings, scattered

TRIALS = 400  # A standard deviation from so many is itself good to 3.5 %.


def along_x(x):
    return np.column_stack([x, np.zeros(len(x))])


@pytest.mark.parametrize(
    ("x", "slope"), [(np.linspace(0, 1, 10), 0.9909), (np.repeat([0, 1], 5), 0.6325)]
)
def test_slope_of_a_line(x, slope):
    found = fit("line", along_x(50 * x), sigma_mm=1)
    assert 50 * found.sigma_direction == approx([0, slope, 0], abs=5e-5)


def test_band_of_a_line():
    n, length, x = 7, 30.0, np.array([0.0, 5.0, -15.0, 40.0])
    found = fit("line", along_x(np.linspace(-0.5, 0.5, n) * length), sigma_mm=1)
    expected = 1 / n + 12 * (n - 1) * x**2 / (n * (n + 1) * length**2)
    assert found.band_mm(along_x(x)) ** 2 == approx(expected)


@pytest.mark.parametrize(("decay", "best"), [("linear", 0.30), ("quadratic", 0.34)])
def test_correlated_points_are_best_kept_apart(decay, best):
    def slope_sigma(k):
        points = along_x([-0.5, -k, k, 0.5])
        return fit("line", points, sigma_mm=1, correlation=Correlation(0.2, decay)).sigma_direction[
            1
        ]

    assert min(np.arange(0.01, 0.5, 0.01), key=slope_sigma) == approx(best)


@pytest.mark.parametrize("n", [3, 8, 25])
def test_even_points_on_a_circle(n):
    found = fit("circle", rings(n, [0.0], 12.0).points, sigma_mm=1)
    assert found.sigma_point_mm[:2] == approx([np.sqrt(2 / n)] * 2)
    assert found.sigma_diameter_mm / 2 == approx(np.sqrt(1 / n))


def test_five_points_over_sixty_degrees():
    found = fit("circle", arc(5, 30), sigma_mm=1)
    sigmas = [*found.sigma_point_mm[:2], found.sigma_diameter_mm / 2]
    assert sigmas == approx([7.9992, 1.2559, 7.4749], abs=5e-5)


def test_band_of_five_points_over_ninety_degrees():
    places = arc(13, 180)
    expected = 10.762 - 22.968 * places[:, 0] + 12.699 * places[:, 0] ** 2
    assert fit("circle", arc(5, 45), sigma_mm=1).band_mm(places) ** 2 == approx(expected, abs=2e-3)


@pytest.mark.parametrize(("n1", "n2"), [(4, 2), (6, 3), (8, 5)])
def test_even_points_on_a_cylinder(n1, n2):
    n, length = n1 * n2, 50.0
    found = fit("cylinder", rings(n1, np.linspace(0, length, n2), 10.0).points, sigma_mm=1)
    tilt2 = 24 * (n2 - 1) / (n * (n2 + 1) * length**2)
    assert found.sigma_point_mm[:2] == approx([np.sqrt(2 / n)] * 2)
    assert found.sigma_direction[:2] ** 2 == approx([tilt2] * 2)
    assert found.sigma_diameter_mm / 2 == approx(np.sqrt(1 / n))


def plain_terms(found, centroid):
    """A cone is compared at one fixed height, not at the one that each set of points gives."""
    point, diameter, apex = found.point_mm, found.diameter_mm or 0, found.apex_angle_rad or 0
    direction = np.zeros(3) if found.direction is None else found.direction
    slide = (centroid - point) @ direction if apex else 0.0
    return [*point + slide * direction, *direction, diameter + 2 * slide * np.tan(apex / 2), apex]


def assert_scatters_as(fits, covariance, sample):
    """In the predicted principal directions the scatter must be white and of unit size."""
    scale = np.sqrt(covariance.diagonal()) + 1e-12
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    whitening = directions[:, variances > 1e-5] / np.sqrt(variances[variances > 1e-5])
    terms = [plain_terms(found, sample.points.mean(axis=0)) for found in fits]
    white = np.array(terms) / scale @ whitening
    assert np.cov(white.T) == approx(np.eye(white.shape[1]), abs=0.25)
    return white.shape[1]


@pytest.mark.parametrize(("shape", "unknowns"), list(zip(SHAPES, (4, 3, 6, 4, 5, 6), strict=True)))
def test_monte_carlo_on_a_partial_shape(shape, unknowns):
    random, sigma = np.random.default_rng(7), 0.002
    sample = scattered(shape, random, 20, turn=2.5).moved(random)
    predicted = fit(shape, sample.points, sigma_mm=sigma)

    def measured():
        noise = random.normal(0, sigma, sample.points.shape)
        if shape == "line":
            noise -= np.outer(noise @ sample.axis, sample.axis)
        return sample.points + noise if shape in ("line", "circle") else sample.noisy(random, sigma)

    fits = [fit(shape, measured()) for _ in range(TRIALS)]
    assert assert_scatters_as(fits, predicted.covariance, sample) == unknowns
    assert np.mean([found.sigma_mm**2 for found in fits]) == approx(sigma**2, rel=0.08)


def test_monte_carlo_of_a_cones_band():
    random, sigma = np.random.default_rng(8), 0.002
    sample, beyond = scattered("cone", random, 20, turn=2.5), revolved([1.0, 4.0], 20.0, 20.0, 0.4)

    def miss(found):
        offsets, half_angle = beyond.points - found.point_mm, found.apex_angle_rad / 2
        radial = np.linalg.norm(np.cross(offsets, found.direction), axis=1) - found.diameter_mm / 2
        return radial * np.cos(half_angle) - offsets @ found.direction * np.sin(half_angle)

    misses = [miss(fit("cone", sample.noisy(random, sigma))) for _ in range(TRIALS)]
    band = fit("cone", sample.points, sigma_mm=sigma).band_mm(beyond.points)
    assert np.std(misses, axis=0) == approx(band, rel=0.12)


@pytest.mark.parametrize("shape", ["plane", "sphere"])
def test_monte_carlo_with_correlated_errors(shape):
    random, sigma, correlation = np.random.default_rng(9), 0.002, Correlation(25.0)
    sample = scattered(shape, random, 30, turn=2.5).moved(random)
    apart = np.linalg.norm(sample.points[:, None] - sample.points, axis=2)
    colouring = sigma * np.linalg.cholesky(np.maximum(1 - apart / 25, 0) ** 2)
    errors = random.normal(size=(TRIALS, 30)) @ colouring.T
    fits = [
        fit(shape, sample.points + error[:, None] * sample.normals, correlation=correlation)
        for error in errors
    ]
    predicted = fit(shape, sample.points, sigma_mm=sigma, correlation=correlation)
    assert_scatters_as(fits, predicted.covariance, sample)
    assert np.mean([found.sigma_mm**2 for found in fits]) == approx(sigma**2, rel=0.08)


def test_an_envelope_is_less_certain_than_least_squares_and_does_not_claim_otherwise():
    random, sample = np.random.default_rng(10), rings(24, [0.0], 10.0)
    fits = [
        fit("circle", sample.noisy(random, 0.002), method="circumscribed", sigma_mm=0.002)
        for _ in range(60)
    ]
    scatter = np.std([found.diameter_mm for found in fits])
    assert 2 * 0.002 / np.sqrt(24) < scatter < fits[0].sigma_diameter_mm < 2 * scatter


@pytest.mark.parametrize("constant", range(3))
def test_a_constant_column_does_not_dilute_a_lines_sigma(constant):
    x, y = np.arange(8.0), np.array([1, -1, -1, 1, 1, -1, -1, 1]) * 0.01
    found = fit("line", np.insert(np.column_stack([x, y]), constant, 123.456, axis=1))
    assert (found.dof, found.sigma_mm) == (6, approx(0.01 * np.sqrt(8 / 6)))
    assert found.form_mm == approx(0.02)


def test_correlation_refuses_a_repeated_point():
    with pytest.raises(Refusal, match="repeated points"):
        fit("line", along_x([0, 1, 1, 2]), correlation=Correlation(0.5))
