"""Centring error, against the same survey with the widened sigmas written into its rows."""

import math
from dataclasses import replace

import pytest

from processing.network import Survey, adjust
from processing.network.running import RunningAdjustment
from tests.processing.network.scenes import tunnel

CENTRING_MM = 0.05


def widened(pointing, world):
    line = world.xyz[pointing.target] - world.xyz[pointing.station]
    length_mm = math.hypot(*line)
    level_mm = length_mm * abs(math.sin(pointing.zenith_rad))
    return replace(
        pointing,
        sigma_hz_rad=math.hypot(pointing.sigma_hz_rad, CENTRING_MM / level_mm),
        sigma_zenith_rad=math.hypot(pointing.sigma_zenith_rad, CENTRING_MM / length_mm),
    )


@pytest.mark.parametrize("distance", [True, False])
def test_it_widens_each_angles_sigma_by_the_length_of_its_sight(distance):
    world = tunnel(4)
    pointings = world.pointings(reach_mm=24e3, distance=distance, face_two=not distance)
    survey = Survey(pointings=pointings, scale_bars=(world.bar(*world.targets[:4:3]),))
    result = adjust(replace(survey, centring_mm=CENTRING_MM))
    expected = adjust(replace(survey, pointings=[widened(p, world) for p in pointings]))
    assert result.residuals.sigma == pytest.approx(expected.residuals.sigma, rel=1e-3)
    assert result.xyz_mm == pytest.approx(expected.xyz_mm, abs=1e-3)
    assert result.sigma0 == pytest.approx(expected.sigma0, rel=1e-3)
    assert result.sigma0 < 0.9 * adjust(survey).sigma0


def test_a_running_adjustment_weighs_its_new_pointings_alike():
    pointings = tunnel(4).pointings(reach_mm=16e3, distance=True)
    whole = Survey(pointings=pointings, centring_mm=CENTRING_MM)
    running = RunningAdjustment(replace(whole, pointings=pointings[:-2]))
    live, batch = running.append(whole), adjust(whole)
    assert not running.is_exact
    assert live.xyz_mm == pytest.approx(batch.xyz_mm, abs=1e-4)
    assert live.residuals.sigma == pytest.approx(batch.residuals.sigma)
