"""The short cut for stations that see plenty: exact where it applies, and silent where in doubt."""

from dataclasses import replace

import numpy as np
import pytest

from processing.network import Survey
from processing.network.indexing import index_survey
from processing.network.start import subnetwork
from processing.network.start.rays import rays_of
from processing.network.start.resection import POINTS, resected
from tests.processing.network.start.scenes import GON, Scene


@pytest.fixture
def scene():
    scene = Scene(seed=2)
    for number in range(3):
        scene.station(f"S{number + 1}", (2000 * number - 2000, 0, 100 * number), tilt_deg=30)
    return scene


def placed(scene, pointings):
    """The motions by station, onto the true places of the targets."""
    network = index_survey(Survey(pointings=tuple(pointings)))
    rays = rays_of(network)
    xyz = np.array([scene.xyz[name] for name in network.marks])
    xyz[network.setup_mark] = np.nan
    stations = [subnetwork.of_station(rays, setup) for setup in range(len(network.setups))]
    found = resected(subnetwork.of_control(rays, xyz), stations)
    return {network.setups[part.setups[0]]: orientation.motions[0] for part, orientation in found}


@pytest.mark.parametrize("far_mm", [8000, 3000], ids=["room", "wall"])
def test_poses_are_the_true_ones(scene, far_mm):
    found = placed(
        scene, scene.sights(scene.rotation, scene.targets(40, high=(4000, far_mm, 2500)))
    )
    assert list(found) == ["S1", "S2", "S3"]
    for name, motion in found.items():
        assert motion.shift == pytest.approx(scene.xyz[name], abs=0.3)
        assert motion.rotation == pytest.approx(scene.rotation[name], abs=1e-4)


@pytest.mark.parametrize("slip_gon", [0.1, 50])
def test_a_station_with_a_slip_or_with_few_targets_is_left(scene, slip_gon):
    targets = scene.targets(POINTS)
    first, *rest = scene.sights(["S1", "S2"], targets) + scene.sights("S3", targets[1:])
    slipped = replace(first, hz_rad=first.hz_rad + slip_gon * GON)
    assert list(placed(scene, [slipped, *rest])) == ["S2"]


def test_targets_on_one_line_place_nothing(scene):
    targets = scene.targets(30, low=(-4000, 5000, 800), high=(4000, 5000, 800))
    assert not placed(scene, scene.sights(scene.rotation, targets))
