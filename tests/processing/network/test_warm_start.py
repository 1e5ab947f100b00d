"""However many results came before, a warm start gives what a cold one does."""

from dataclasses import replace

import numpy as np
import pytest

from processing.errors import Refusal
from processing.network import Control, Datum, adjust
from tests.processing.network.scenes import room

CHAIN = 50  # A rounding error that doubles with each call fills the mantissa by then.


def in_datum(name):
    world = room(stations=3, targets=8, tilt_rad=0.0 if "levelled" in name else 0.1)
    local = world.survey(control=(), scale_bars=(world.bar("P0", "P1"),))
    heights = tuple(Control(name=p, xyz_mm=(None, None, world.xyz[p][2])) for p in world.targets)
    return {
        "first station": local,
        "first levelled station": replace(local, levelled=True),
        "named station": replace(local, datum=Datum(kind="station", station="S2")),
        "free": replace(local, datum=Datum(kind="free")),
        "free on guesses": replace(
            local, datum=Datum(kind="free"), control=world.control(*world.targets[:4], sigma_mm=9)
        ),
        "heights": replace(local, control=heights[:4]),
        "weighted control": world.survey(control=world.control(*world.targets[:4], sigma_mm=0.1)),
        "fixed control": world.survey(),
    }[name]


DATUMS = [
    *("first station", "first levelled station", "named station", "free", "free on guesses"),
    *("heights", "weighted control", "fixed control"),
]


def assert_same(warm, cold):
    assert (warm.marks, warm.dof, warm.unsolved) == (cold.marks, cold.dof, cold.unsolved)
    np.testing.assert_allclose(warm.xyz_mm, cold.xyz_mm, rtol=0, atol=1e-4)
    np.testing.assert_allclose(warm.sigma_mm, cold.sigma_mm, rtol=1e-3, atol=1e-6)
    for name, pose in cold.stations.items():
        np.testing.assert_allclose(warm.stations[name].rotation, pose.rotation, rtol=0, atol=1e-8)


@pytest.mark.parametrize("datum", DATUMS)
def test_rounding_is_not_handed_down(datum):
    survey = in_datum(datum)
    warm = cold = adjust(survey)
    for _ in range(CHAIN if datum == "first station" else 2):
        warm = adjust(survey, warm_start=warm)
    assert_same(warm, cold)
    stretched = {n: replace(p, rotation=p.rotation * 1.00001) for n, p in cold.stations.items()}
    assert_same(adjust(survey, warm_start=replace(cold, stations=stretched)), cold)


@pytest.mark.parametrize("datum", ["first station", "free on guesses", "heights"])
def test_a_replay_pointing_by_pointing(datum):
    survey, warm, solved = in_datum(datum), None, 0
    for count in range(15, len(survey.pointings) + 1):
        so_far = replace(survey, pointings=survey.pointings[:count])
        try:
            warm = adjust(so_far, warm_start=warm)
        except Refusal:
            continue
        assert_same(warm, adjust(so_far))
        solved += 1
    assert solved > 5
