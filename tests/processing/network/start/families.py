"""Seeded families of surveys, weak ones above all. Each takes a seed and gives (scene, survey)."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from processing.network import Survey
from tests.processing.network.start.scenes import GON, SIGMA_RAD, Scene, random_layout

RING_PLACES = (-4000, 0, 0), (4000, -1000, 300), (0, 11000, 100), (500, 1500, 900)
FLOOR = {"low": (-4000, 3000, -1500), "high": (4000, 8000, -1500)}


def wall(seed):
    """Two to four stations that all see the same targets, on a wall or within 3 mm of it."""
    scene = Scene(seed)
    random = scene.random
    count, half = random.choice([2, 2, 3, 4]), random.choice([1500, 4000, 8000])
    middle = random.uniform(-3000, 3000)
    low, high = (middle - half, 6000, -1000), (middle + half, 6000, 2500)
    targets = scene.targets(random.integers(6, 25), low, high)
    for target in targets if random.random() < 0.3 else ():
        scene.xyz[target][1] += random.normal() * random.choice([0.1, 3])
    levelled = random.random() < 0.15
    stations = [
        scene.station(
            f"S{number + 1}",
            random.uniform([-5000, -2000, -300], [5000, 3000, 600]),
            0 if levelled else random.uniform(0, 30),
        )
        for number in range(count)
    ]
    survey = Survey(pointings=scene.sights(stations, targets), levelled=levelled)
    if random.random() < 0.35:
        return scene, replace(survey, control=scene.control(targets[: random.integers(3, 6)]))
    return scene, replace(survey, scale_bars=(scene.bar(*targets[:2]),))


def chain(seed, noise=1.0):
    """Three to six stations in a row along a wall or a floor, each seeing 5 to 9 of its targets."""
    scene = Scene(seed, noise)
    random = scene.random
    count, step = random.integers(3, 7), random.integers(1, 3)
    reach = random.integers(5, 8) + step
    low, high = np.array([0.0, -3000, -1500]), np.array([2500.0 * count, 3000, 2500])
    if random.random() < 0.5:
        low[1] = high[1] = 4000
    else:
        high[2] = low[2]
    targets = scene.targets(reach + step * (count - 1), low, high)
    targets.sort(key=lambda name: scene.xyz[name][0])
    pointings = ()
    for number in range(count):
        place = random.uniform([0, -2000, -300], [2500, 2000, 500]) + np.array(
            [2500 * number, 0, 0]
        )
        station = scene.station(f"S{number + 1}", place, random.uniform(0, 30))
        near = targets[step * number : step * number + reach]
        pointings += scene.sights(station, [name for name in near if random.random() < 0.92])
    seen = sorted(targets, key=lambda name: -sum(p.target == name for p in pointings))
    sigmas = dict.fromkeys(["sigma_hz_rad", "sigma_zenith_rad"], noise * SIGMA_RAD)
    pointings = tuple(replace(pointing, **sigmas) for pointing in pointings)
    return scene, Survey(pointings=pointings, scale_bars=(scene.bar(*seen[:2]),))


def ring_stations(scene, count, tilt_deg=25):
    return [scene.station(f"S{n + 1}", xyz, tilt_deg) for n, xyz in enumerate(RING_PLACES[:count])]


def in_pairs(scene, names, common, *, ranged=False, **where):
    """Every two stations have targets of their own."""
    pointings = ()
    for pair in combinations(names, 2):
        targets = scene.targets(common, prefix="".join(pair) + "P", **where)
        pointings += scene.sights(pair, targets, ranged=ranged)
    return pointings


def ring(seed, stations, common, *, levelled=False, **options):
    """No two stations have enough in common to be oriented to each other."""
    scene = Scene(seed)
    names = ring_stations(scene, min(stations, 4), 0 if levelled else 25)
    if stations == 5:
        names.append(scene.station("S5", (-5000, 9000, -400), 0 if levelled else 25))
    pointings = in_pairs(scene, names, common, **options)
    bars = (scene.bar("S1S2P1", "S1S2P2"),)
    return scene, Survey(pointings=pointings, scale_bars=bars, levelled=levelled)


def ring_on_control(seed):
    """Three stations with three targets for every two, and two control points for each."""
    scene = Scene(seed)
    names, known = ring_stations(scene, 3), scene.targets(6, prefix="C")
    pointings = in_pairs(scene, names, 3)
    for number, name in enumerate(names):
        pointings += scene.sights(name, known[2 * number : 2 * number + 2])
    return scene, Survey(pointings=pointings, control=scene.control(known))


def with_slips(seed):
    """Three to five stations that all see 10 to 20 targets, with two angles 1 to 50 gon wrong."""
    scene = Scene(seed)
    random = scene.random
    targets = scene.targets(random.integers(10, 21))
    stations = [
        scene.station(f"S{n + 1}", random.uniform([-5000, -3000, -300], [5000, 2000, 500]), 10)
        for n in range(random.integers(3, 6))
    ]
    pointings = list(scene.sights(stations, targets, ranged=random.random() < 0.3))
    for row in random.choice(len(pointings), 2, replace=False):
        slipped_rad = (pointings[row].hz_rad + random.uniform(1, 50) * GON) % (2 * np.pi)
        pointings[row] = replace(pointings[row], hz_rad=slipped_rad)
    return scene, Survey(pointings=tuple(pointings), control=scene.control(targets[:4]))


RINGS = {
    "ring-room": partial(ring, stations=4, common=4),
    "ring-floor": partial(ring, stations=4, common=4, **FLOOR),
    "ring-levelled-4": partial(ring, stations=4, common=2, levelled=True),
    "ring-levelled-5": partial(ring, stations=5, common=2, levelled=True),
    "ring-hinges": partial(ring, stations=3, common=2, ranged=True),
    "ring-control": ring_on_control,
}
FAMILIES = {
    "sparse": random_layout,
    "wall": wall,
    "chain": chain,
    "chain-coarse": partial(chain, noise=6.0),
    "slips": with_slips,
    **RINGS,
}
