"""Each way of locating a station, on error-free or nearly error-free scenes."""

from dataclasses import replace

import numpy as np
import pytest

from processing.network import Setup
from tests.processing.network.start.scenes import Scene, started

WALL = {"low": (-6000, 5000, -1000), "high": (6000, 5000, 2500)}


def two_stations(seed=0, tilt_deg=25.0, noise=0.0):
    scene = Scene(seed, noise)
    scene.station("S1", (-2000, 0, 0), tilt_deg)
    scene.station("S2", (2500, 300, 200), tilt_deg)
    return scene, ["S1", "S2"]


def assert_shape(scene, found, names, within_mm=0.05):
    assert set(found) == set(names)
    assert scene.error_mm(found, fitted=True) < within_mm


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("count, where", [(6, {}), (40, {}), (12, WALL)])
def test_two_tilted_stations_orient_each_other_by_angles(seed, count, where):
    scene, stations = two_stations(seed)
    targets = scene.targets(count, **where)
    found, _ = started(
        pointings=scene.sights(stations, targets), scale_bars=(scene.bar("P1", "P2"),)
    )
    assert_shape(scene, found, stations + targets)


def test_levelled_stations_need_only_four_targets():
    scene, stations = two_stations(seed=1, tilt_deg=0)
    targets = scene.targets(4)
    found, _ = started(
        pointings=scene.sights(stations, targets),
        scale_bars=(scene.bar("P1", "P2"),),
        levelled=True,
    )
    assert_shape(scene, found, stations + targets)


def test_stations_that_sight_each_other_need_only_one_target():
    scene, stations = two_stations()
    targets = scene.targets(1)
    found, _ = started(
        pointings=scene.sights(stations, targets + stations), scale_bars=(scene.bar("S1", "S2"),)
    )
    assert_shape(scene, found, stations + targets)


def test_resection_inside_three_control_points():
    scene = Scene(noise=0)
    scene.station("S1", (100, -200, 0), tilt_deg=20)
    names = [scene.mark("A", 5000, 0, 900), scene.mark("B", -3000, 4000, 0)]
    names.append(scene.mark("C", -2000, -4000, 1500))
    found, _ = started(pointings=scene.sights("S1", names), control=scene.control(names))
    assert found["S1"] == pytest.approx(scene.xyz["S1"], abs=0.01)


def test_a_station_joins_on_two_points_and_rays_to_targets_that_wait():
    scene, stations = two_stations()
    scene.station("S3", (0, -2500, 100), tilt_deg=15)
    shared, waiting = scene.targets(8), scene.targets(4, prefix="Q")
    pointings = scene.sights(stations, shared) + scene.sights(["S1", "S3"], waiting)
    found, _ = started(
        pointings=pointings + scene.sights("S3", shared[:2]), scale_bars=(scene.bar("P1", "P2"),)
    )
    assert_shape(scene, found, [*stations, "S3", *shared, *waiting])


def test_groups_built_apart_are_merged_on_three_points():
    scene, first = two_stations()
    second = [scene.station("S3", (-2000, 12000, 0), 10), scene.station("S4", (3000, 11000, 0), 10)]
    near, far, both = (scene.targets(n, prefix=p) for n, p in ((9, "A"), (9, "B"), (3, "C")))
    pointings = scene.sights(first, near + both) + scene.sights(second, far + both)
    found, _ = started(pointings=pointings, scale_bars=(scene.bar("A1", "B1"),))
    assert_shape(scene, found, first + second + near + far + both)


def test_one_distance_gives_the_scale():
    scene, stations = two_stations()
    targets = scene.targets(9)
    found, _ = started(
        pointings=scene.sights(stations, targets) + scene.sights("S2", ["P3"], ranged=True)
    )
    assert_shape(scene, found, stations + targets)


def test_faces_repeats_and_angles_read_one_at_a_time():
    scene, stations = two_stations()
    targets = scene.targets(7)
    halves = [
        half
        for sight in scene.sights("S2", targets)
        for half in (replace(sight, hz_rad=None), replace(sight, zenith_rad=None))
    ]
    both_faces = scene.sights("S1", targets) + scene.sights("S1", targets, face_two=True)
    found, _ = started(pointings=(*both_faces, *halves), scale_bars=(scene.bar("P1", "P2"),))
    assert_shape(scene, found, stations + targets)


@pytest.mark.parametrize("ranged", [False, True])
@pytest.mark.parametrize("tilt_deg", [0, 20])
def test_instrument_and_target_heights(ranged, tilt_deg):
    scene, stations = two_stations(tilt_deg=tilt_deg)
    targets = scene.targets(10)
    pointings = tuple(
        scene.sight(station, target, ranged=ranged, heights=(height_mm, 100.0 * (number % 3)))
        for station, height_mm in zip(stations, (1450.0, 1620.0), strict=True)
        for number, target in enumerate(targets)
    )
    found, _ = started(
        pointings=pointings, control=scene.control(targets[:3]), levelled=not tilt_deg
    )
    assert len(found) == 12
    assert scene.error_mm(found) < 0.05


@pytest.mark.parametrize("levelled, within_mm", [(True, 0.05), (False, 5)])
def test_a_pole_that_is_at_another_height_for_every_sight(levelled, within_mm):
    scene, stations = two_stations(tilt_deg=0 if levelled else 0.1)
    targets = scene.targets(5)
    pointings = tuple(
        scene.sight(station, target, ranged=True, heights=(1500, scene.random.uniform(0, 2000)))
        for station in stations
        for target in targets
    )
    found, _ = started(pointings=pointings, levelled=levelled)
    assert_shape(scene, found, stations + targets, within_mm)


def test_a_second_set_up_on_a_mark_needs_two_of_the_targets():
    scene, stations = two_stations()
    scene.station("again", scene.xyz["S1"], tilt_deg=5)
    targets, later = scene.targets(7), scene.targets(2, prefix="Q")
    pointings = scene.sights(stations, targets) + scene.sights(["again", "S2"], later)
    found, reasons = started(
        pointings=pointings + scene.sights("again", targets[:2]),
        setups=(Setup(name="again", mark="S1"),),
        scale_bars=(scene.bar("P1", "P2"),),
    )
    assert_shape(scene, found, stations + targets + later)
    assert not reasons


def test_two_stations_side_by_side_do_not_become_the_base():
    scene, _ = two_stations(noise=1)
    scene.station("beside", scene.xyz["S1"] + [30, 0, 0])
    targets = scene.targets(16)
    pointings = scene.sights(["S1", "beside"], targets) + scene.sights("S2", targets[:9])
    found, _ = started(pointings=pointings, scale_bars=(scene.bar("P1", "P2"),))
    assert (
        scene.error_mm({name: found[name] for name in ["S1", "S2", *targets[:9]]}, fitted=True) < 3
    )


def test_level_rescues_two_rows_of_targets_parallel_to_the_base():
    scene = Scene()
    stations = [scene.station("S1", (-2000, 0, 0)), scene.station("S2", (2000, 0, 0))]
    places = [(x, y, -1500) for x in (-3000, -1000, 1000, 3000) for y in (3000, 5000)]
    targets = [scene.mark(f"P{number}", *xyz) for number, xyz in enumerate(places)]
    found, _ = started(
        pointings=scene.sights(stations, targets),
        scale_bars=(scene.bar("P0", "P7"),),
        levelled=True,
    )
    assert_shape(scene, found, stations + targets, within_mm=3)


def tunnel(count, *, ranged):
    """A closed ring with a station every 10 m, each seeing the targets of four bays."""
    scene, radius_mm = Scene(), count * 10_000 / (2 * np.pi)

    def place(bay, out_mm, up_mm):
        angle = 2 * np.pi * bay / count
        return (radius_mm + out_mm) * np.cos(angle), (radius_mm + out_mm) * np.sin(angle), up_mm

    for number in range(4 * count):
        scene.mark(f"P{number}", *place(number / 4 + 0.1, *scene.random.uniform(-2000, 2000, 2)))
    pointings = ()
    for bay in range(count):
        scene.station(f"S{bay}", place(bay, 1500 * (-1) ** bay, 0), tilt_deg=2)
        seen = [f"P{number % (4 * count)}" for number in range(4 * bay - 8, 4 * bay + 8)]
        pointings += scene.sights(f"S{bay}", seen, ranged=ranged)
    return scene, pointings


@pytest.mark.parametrize("count, ranged, within_mm", [(400, True, 5), (40, False, 50)])
def test_a_closed_tunnel_has_no_gap_where_its_ends_meet(count, ranged, within_mm):
    scene, pointings = tunnel(count, ranged=ranged)
    found, reasons = started(pointings=pointings, scale_bars=(scene.bar("P0", "P3"),))
    assert not reasons
    lengths = [
        [np.linalg.norm(xyz[p.target] - xyz[p.station]) for p in pointings]
        for xyz in (found, scene.xyz)
    ]
    assert abs(np.subtract(*lengths)).max() < within_mm
