"""Stations of which no two can be joined, but which hold each other all together."""

from itertools import combinations, product

import pytest

from processing.errors import Refusal
from processing.network.indexing import index_survey
from processing.network.start.assembly import assemble
from processing.network.start.bodies import station
from processing.network.start.rays import trace
from processing.network.start.rings import ring_among
from tests.processing.network.start.scenes import Scene, random_layout, started

PLACES = (-4000, 0, 0), (4000, -1000, 300), (0, 11000, 100), (500, 1500, 900)
FLOOR = {"low": (-4000, 3000, -1500), "high": (4000, 8000, -1500)}


def stations(scene, count, tilt_deg=25):
    return [scene.station(f"S{n + 1}", xyz, tilt_deg) for n, xyz in enumerate(PLACES[:count])]


def in_pairs(scene, names, common, *, ranged=False, **where):
    """Every two stations have targets of their own."""
    pointings = ()
    for pair in combinations(names, 2):
        targets = scene.targets(common, prefix="".join(pair) + "P", **where)
        pointings += scene.sights(pair, targets, ranged=ranged)
    return pointings


def assert_found(scene, pointings, **more):
    bars = (scene.bar("S1S2P1", "S1S2P2"),)
    found, reasons = started(pointings=pointings, scale_bars=bars, **more)
    assert not reasons
    assert scene.error_mm(found, fitted=True) < 30


@pytest.mark.parametrize("where", [{}, FLOOR])
def test_four_stations_with_four_targets_for_every_two(where):
    scene = Scene(1)
    assert_found(scene, in_pairs(scene, stations(scene, 4), 4, **where))


def test_levelled_stations_with_two_targets_for_every_two():
    scene = Scene(2)
    names = [*stations(scene, 4, 0), scene.station("S5", (-5000, 9000, -400))]
    assert_found(scene, in_pairs(scene, names, 2), levelled=True)


def test_three_hinges_make_a_triangle():
    scene = Scene(1)
    assert_found(scene, in_pairs(scene, stations(scene, 3), 2, ranged=True))


def test_stations_that_each_see_two_control_points():
    scene = Scene(1)
    names, known = stations(scene, 3), scene.targets(6, prefix="C")
    pointings = in_pairs(scene, names, 3)
    for number, name in enumerate(names):
        pointings += scene.sights(name, known[2 * number : 2 * number + 2])
    found, reasons = started(pointings=pointings, control=scene.control(known))
    assert not reasons
    assert scene.error_mm(found) < 30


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
    rays = trace(index_survey(survey))
    parts = assemble(rays, [station(rays, setup) for setup in range(len(rays.setup_spot))]).bodies
    assert ring_among(parts, least_spare=0).spare == 0
