"""Networks too large for the dense reference: the factorisation must agree with itself."""

import numpy as np
import pytest

from processing.network import Survey, preanalyse
from processing.network.indexing import index_survey
from processing.network.solver.equations import Equations
from processing.network.solver.pattern import Pattern
from tests.processing.network.scenes import World, tunnel


def site(side=8):
    random = np.random.default_rng(0)
    xyz = {f"S{x}-{y}": np.array([1e4 * x, 1e4 * y, 0.0]) for x, y in np.ndindex(side, side)}
    angles = dict.fromkeys(xyz, np.zeros(3))
    far_mm = 1e4 * (side - 1)
    xyz |= {f"P{n}": random.uniform([0, 0, 1e3], [far_mm, far_mm, 5e3]) for n in range(4 * side**2)}
    world = World(xyz, angles, random)
    return world, world.pointings(reach_mm=16e3, distance=True)


def tunnel_with_a_landmark():
    world = tunnel(stations=110)
    pointings = world.pointings(reach_mm=16e3, distance=True)
    world.xyz["spire"] = np.array([5e5, 3e5, 5e4])
    return world, pointings + tuple(world.pointing(station, "spire") for station in world.angles)


@pytest.mark.parametrize("layout", [site, tunnel_with_a_landmark])
def test_the_selected_inverse_agrees_with_solving(layout):
    world, pointings = layout()
    plan = preanalyse(Survey(pointings=pointings), world.xyz)
    assert plan.residuals.redundancy.sum() == pytest.approx(plan.dof, abs=1e-3)
    for name in plan.marks[::23]:
        solved = plan.joint_covariance([name])
        np.testing.assert_allclose(plan.covariance_mm2[plan.index[name]], solved, 1e-5, 1e-7)
    name, pose = list(plan.stations.items())[-1]
    np.testing.assert_allclose(pose.covariance, plan.joint_covariance([], [name]), 1e-4, 1e-14)


def test_a_landmark_seen_from_everywhere_keeps_the_fronts_narrow():
    world, pointings = tunnel_with_a_landmark()
    network = index_survey(Survey(pointings=pointings))
    pattern = Pattern(Equations(network, ()), np.array([world.xyz[n] for n in network.marks]))
    assert pattern.layout.widths.max() < 6 * len(network.setups) / 4
