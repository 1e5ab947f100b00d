"""Stations of which no two can be joined, but which hold each other all together."""

from itertools import product

import pytest

from processing.errors import Refusal
from processing.network.indexing import index_survey
from processing.network.start.assembly import assemble
from processing.network.start.counting import ring_among
from processing.network.start.rays import rays_of
from processing.network.start.subnetwork import of_station
from tests.processing.network.start.families import RINGS, in_pairs
from tests.processing.network.start.families import ring_stations as stations
from tests.processing.network.start.oracle import OPTIMUM, outcome
from tests.processing.network.start.scenes import Scene, random_layout, started


@pytest.mark.parametrize("seed", range(4))  # The benchmark runs hundreds.
@pytest.mark.parametrize("family", RINGS)
def test_rings_reach_the_optimum(family, seed):
    assert outcome(*RINGS[family](seed)) == OPTIMUM


@pytest.mark.parametrize(
    "family, seed",
    [("ring-room", 25), ("ring-floor", 10), ("ring-levelled-4", 19), ("ring-control", 93)],
)
def test_so_do_those_whose_solution_few_starts_lead_to(family, seed):
    assert outcome(*RINGS[family](seed)) == OPTIMUM


def test_levelled_stations_with_two_targets_for_every_two():
    scene = Scene(1)
    pointings = in_pairs(scene, stations(scene, 4, 0), 2)  # 12 equations for 11 unknowns.
    bars = (scene.bar("S1S2P1", "S1S2P2"),)
    found, reasons = started(pointings=pointings, scale_bars=bars, levelled=True)
    assert not reasons
    assert scene.error_mm(found, fitted=True) < 30


def test_with_nothing_to_spare_the_reason_says_what_is_known():
    scene = Scene(1)
    pointings = in_pairs(scene, stations(scene, 3), 4)[:-1]  # 11 equations for 11 unknowns.
    with pytest.raises(Refusal, match=r"S1 shares 4 .* needs 5.*may hold each other all together"):
        started(pointings=pointings)


def test_one_equation_fewer_is_simply_too_few():
    scene = Scene(1)
    with pytest.raises(Refusal) as refusal:
        started(pointings=in_pairs(scene, stations(scene, 3), 3))
    assert "together" not in str(refusal.value)


def test_a_part_that_hangs_on_just_enough_sights_is_not_guessed():
    """Each of two triangles is checked in itself; seven targets join them, which is the fewest."""
    scene = Scene(3)
    first = stations(scene, 3, tilt_deg=5)
    second = [scene.station(f"T{n}", scene.xyz[s] * [-0.7, 0.8, 3], 5) for n, s in enumerate(first)]
    pointings = in_pairs(scene, first, 4) + in_pairs(scene, second, 4)
    ties = [
        scene.sights(pair, scene.targets(1, prefix="".join(pair)))
        for pair in product(first, second)
    ]
    with pytest.raises(Refusal, match="no single solution is confirmed"):
        started(pointings=sum(ties[:7], pointings))
    assert not started(pointings=sum(ties, pointings))[1]


def test_the_length_of_a_hinge_is_no_check_on_a_ring():
    """Three stations here have three equations to spare, all of that kind, and two solutions."""
    _, survey = random_layout(3098)
    rays = rays_of(index_survey(survey))
    parts = assemble([of_station(rays, setup) for setup in range(len(rays.setup_point))]).parts
    assert ring_among(parts, least_spare=0).spare == 0
