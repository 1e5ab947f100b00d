"""The stated precision and error rates, against closed forms and Monte Carlo."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from processing import Refusal
from processing.network import Options, Setup, Survey, adjust
from tests.processing.network.scenes import SIGMA_RAD, altered, room

RUNS = 300
FALSE_ALARM_RATE = 0.15  # High, so that few runs measure it.
A_PRIORI = Options(sigma_scale="apriori", false_alarm_rate=FALSE_ALARM_RATE)


@pytest.fixture(scope="module")
def repeats():
    world = room(stations=5, targets=14)
    first = adjust(world.survey(options=A_PRIORI))
    return world, [adjust(world.survey(options=A_PRIORI), warm_start=first) for _ in range(RUNS)]


def test_errors_scatter_as_the_covariance_says(repeats):
    world, results = repeats
    names = [name for name in results[0].marks if name not in world.targets[:4]]
    rows = [results[0].index[name] for name in names]
    truth = np.array([world.xyz[name] for name in names])
    errors = np.array([(result.xyz_mm[rows] - truth).ravel() for result in results])
    stated = results[0].joint_covariance(names)
    np.testing.assert_allclose(
        errors.std(axis=0), results[0].sigma_mm[rows].ravel(), rtol=3.5 / math.sqrt(2 * RUNS)
    )
    distances = np.einsum("ri,ij,rj->r", errors, np.linalg.inv(stated), errors)
    assert stats.kstest(distances, stats.chi2(len(stated)).cdf).pvalue > 0.01


def test_sigma0_and_its_test_follow_chi_squared(repeats):
    _, results = repeats
    squares = [result.sigma0**2 * result.dof for result in results]
    assert stats.kstest(squares, stats.chi2(results[0].dof).cdf).pvalue > 0.01
    failures = sum(not result.global_test.passed for result in results)
    assert stats.binomtest(failures, RUNS, 0.05).pvalue > 0.01


def test_the_false_alarm_rate_holds_for_the_whole_network(repeats):
    _, results = repeats
    alarms = sum(bool(result.residuals.flagged.any()) for result in results)
    assert stats.binomtest(alarms, RUNS, FALSE_ALARM_RATE).pvalue > 0.01
    assert np.std([result.residuals.w for result in results]) == pytest.approx(1, abs=0.02)


def test_a_polar_point_has_the_closed_form_ellipsoid_and_relative_errors():
    world = room(tilt_rad=0.0)
    world.xyz["P0"] = world.xyz["S0"] + [6000.0, 8000.0, 0.0]
    pointing = world.pointing("S0", "P0", distance=True, sigma_zenith_rad=2 * SIGMA_RAD)
    result = adjust(Survey(pointings=(pointing,)))
    across_mm = 1e4 * SIGMA_RAD
    assert (result.dof, result.sigma_scale, result.global_test) == (0, 1.0, None)
    semi_axes, directions = (array[result.index["P0"]] for array in result.ellipsoids())
    assert semi_axes == pytest.approx([2 * across_mm, across_mm, 0.05], rel=1e-4)
    assert abs(directions[0, 2]) == pytest.approx(1)
    relative = result.relative("S0", "P0")
    found = (relative.sigma_z_mm, relative.sigma_transverse_mm, relative.sigma_distance_mm)
    assert found == pytest.approx(semi_axes, rel=1e-4)
    assert np.isinf(result.residuals.detectable).all()
    with pytest.raises(Refusal, match="P9"):
        result.relative("S0", "P9")


def test_residuals_come_in_survey_order_and_as_offsets_at_the_target():
    world = room(tilt_rad=0.0)
    survey = world.survey(pointings=world.pointings()[::-1], scale_bars=(world.bar("P5", "P6"),))
    table = adjust(survey).residuals
    assert list(table.id[:-1:2]) == [pointing.id for pointing in survey.pointings]
    assert list(table.kind[-3:]) == ["hz", "zenith", "distance"]
    for row in range(len(table)):
        line = world.xyz[table.target[row]] - world.xyz[table.station[row]]
        lever = {"hz": math.hypot(*line[:2]), "zenith": math.hypot(*line), "distance": 1}
        expected = table.residual[row] * lever[table.kind[row]]
        assert table.residual_mm[row] == pytest.approx(expected, rel=1e-3)


def test_the_detectable_blunder_shifts_w_by_the_critical_value_and_its_margin():
    survey = room(noise=0.0).survey()
    plan = adjust(survey)
    row = 2 * 7
    assert (plan.residuals.station[row], plan.residuals.target[row]) == ("S0", "P7")
    result = adjust(altered(survey, "S0", "P7", hz_rad=plan.residuals.detectable[row]))
    expected = plan.critical_w + stats.norm.ppf(0.8)
    assert -result.residuals.w[row] == pytest.approx(expected, rel=1e-3)


def test_variance_factors_single_out_a_poor_instrument():
    world = room(stations=6, targets=60)
    poor = [world.pointing("S1", name, sigma_zenith_rad=3 * SIGMA_RAD) for name in world.targets]
    pointings = [p for p in world.pointings() if p.station != "S1"]
    pointings += [replace(p, sigma_zenith_rad=SIGMA_RAD) for p in poor]
    setups = tuple(Setup(name=f"S{n}", instrument="T2" if n == 1 else "T1") for n in range(6))
    result = adjust(world.survey(pointings=tuple(pointings), setups=setups))
    factors = {(v.instrument, v.kind): v.factor for v in result.variance_factors}
    assert factors.pop(("T2", "zenith")) > 5
    assert len(factors) == 3
    assert max(factors.values()) < 2
    assert not result.residuals.flagged.any()


def test_sigmas_scale_with_sigma0_unless_told_otherwise():
    survey = room(noise=2.0).survey()
    scaled, plain = adjust(survey), adjust(replace(survey, options=A_PRIORI))
    np.testing.assert_allclose(scaled.sigma_mm, plain.sigma_mm * plain.sigma0, rtol=1e-9)
