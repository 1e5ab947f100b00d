"""An earlier state saves work, and never changes the outcome."""

import numpy as np
import pytest

from processing.errors import Refusal
from processing.network import Survey
from processing.network.arrays import State
from processing.network.indexing import index_survey
from processing.network.start import approximate
from tests.processing.network.start.scenes import Scene


@pytest.fixture
def scene():
    scene = Scene(noise=0)
    for number, xyz in enumerate([(-2000, 0, 0), (2500, -900, 200), (0, -3000, 0), (0, 900, 0)]):
        scene.station(f"S{number + 1}", xyz, tilt_deg=10)
    return scene


def network_of(scene, pointings):
    return index_survey(Survey(pointings=pointings, scale_bars=(scene.bar("P1", "P2"),)))


def truth(scene, network, without=()):
    def known(values, names):
        return np.array([values[n] * (np.nan if n in without else 1) for n in names])

    return State(known(scene.xyz, network.marks), known(scene.rotation, network.setups))


def test_a_new_station_and_target_are_added_in_the_earlier_frame(scene):
    network = network_of(scene, scene.sights(list(scene.rotation), scene.targets(12)))
    start = approximate(network, truth(scene, network, without=("S4", "P12")))
    assert start.state.xyz_mm == pytest.approx(truth(scene, network).xyz_mm, abs=0.01)
    assert start.state.rotation == pytest.approx(truth(scene, network).rotation, abs=1e-6)


@pytest.mark.parametrize("name", ["P5", "S2"])
def test_a_wrong_earlier_position_does_not_stick(scene, name):
    network = network_of(scene, scene.sights(list(scene.rotation), scene.targets(12)))
    known = truth(scene, network)
    known.xyz_mm[network.marks.index(name)] += 900
    found = dict(zip(network.marks, approximate(network, known).state.xyz_mm, strict=True))
    assert scene.error_mm(found, fitted=True) < 0.05


def test_rotations_that_have_drifted_are_made_rotations_again(scene):
    network = network_of(scene, scene.sights(list(scene.rotation), scene.targets(12)))
    known = truth(scene, network)
    rotation = approximate(network, State(known.xyz_mm, known.rotation * 1.0001)).state.rotation
    assert rotation == pytest.approx(known.rotation, abs=1e-12)


def test_what_has_since_lost_its_sights_is_dropped(scene):
    targets = scene.targets(12)
    pointings = scene.sights(["S1", "S2", "S3"], targets[:11]) + scene.sights("S1", ["P12"])
    network = network_of(scene, pointings + scene.sights("S4", targets[:2]))
    assert set(approximate(network, truth(scene, network)).reasons) == {"S4", "P12"}


def test_an_earlier_choice_does_not_settle_an_ambiguity(scene):
    wall = scene.targets(15, low=(-3000, 5000, -1000), high=(-500, 5000, 2000))
    network = network_of(scene, scene.sights(["S1", "S2"], wall))
    with pytest.raises(Refusal, match="ambiguous"):
        approximate(network, truth(scene, network))
