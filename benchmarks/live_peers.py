"""What GTSAM takes for the same work: a batch solution, and iSAM2 pointing by pointing."""

import time
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from benchmarks.network import fastest, starting_values
from benchmarks.network_peers import Guess, gtsam_problem, run_gtsam
from benchmarks.network_scenes import SCENES, Scene
from processing.network import adjust

_UNTIMED_UPDATES = 2  # They bring the newest unknowns to the root of iSAM2's tree.
_LOOSE_PRIOR = 0.1  # In m and rad. Without it iSAM2 refuses a station's first two pointings.


def batch_ring_s() -> float:
    """The 200-station ring, from our starting values to every point's covariance."""
    scene = SCENES["ring"]()
    guess = starting_values(scene, scene.survey())
    run = fastest(lambda: run_gtsam(scene, guess))
    if run is None:
        raise SystemExit("this benchmark needs its peer: install gtsam")
    return run.seconds


def incremental_tenfold_ring_s(count: int, *, steered: bool) -> dict[str, list[float]]:
    """iSAM2's times for each of the last pointings, by what they include.

    It has its default settings, and gives no residuals or tests. It starts from adjusted values,
    as if it had followed the job: from rough ones, its tenth update would linearise the whole
    ring again, which takes seconds.

    Left to itself, it eliminates all the stations of a closed ring again at every pointing.
    `steered`, it is told to keep those near the instrument at the root of its tree.
    """
    gtsam = import_module("gtsam")
    scene, graph, values = _tenfold_problem(gtsam)
    solver, known = gtsam.ISAM2(), set[int]()
    loose = gtsam.noiseModel.Isotropic.Sigma(6, _LOOSE_PRIOR)

    def update(numbers: range, last: object = None) -> float:
        factors, guesses = gtsam.NonlinearFactorGraph(), gtsam.Values()
        for factor in map(graph.at, numbers):
            factors.add(factor)
            for key in set(factor.keys()) - known:
                known.add(key)
                if gtsam.symbolChr(key) == ord("s"):
                    guesses.insert(key, values.atPose3(key))
                    factors.add(gtsam.PriorFactorPose3(key, values.atPose3(key), loose))
                else:
                    guesses.insertPoint3(key, values.atPoint3(key))
        began_s = time.perf_counter()
        solver.update(factors, guesses, [], last)
        return time.perf_counter() - began_s

    def marginals(targets: list[int]) -> float:
        began_s = time.perf_counter()
        for target in targets:
            solver.calculateEstimatePoint3(gtsam.symbol("p", target))
            solver.marginalCovariance(gtsam.symbol("p", target))
        return time.perf_counter() - began_s

    update(range(graph.size() - count - _UNTIMED_UPDATES))
    updates, of_target, of_station = [], [], []
    for back in range(count + _UNTIMED_UPDATES, 0, -1):
        pointing, factor = len(scene.target) - back, graph.size() - back
        same_station = np.flatnonzero(scene.station[:pointing] == scene.station[pointing])
        last = _neighbours_last(gtsam, scene, pointing) if steered else None
        updates.append(update(range(factor, factor + 1), last))
        seconds = updates[-1] + marginals([int(scene.target[pointing])])
        of_target.append(seconds)
        of_station.append(seconds + marginals(scene.target[same_station].tolist()))
    return {
        "the update alone": updates[-count:],
        "with the marginal of the target": of_target[-count:],
        "with those of all that the station has sighted": of_station[-count:],
    }


@cache
def _tenfold_problem(gtsam: ModuleType) -> tuple[Scene, Any, Any]:
    scene = SCENES["ring-x10"]()
    return scene, *gtsam_problem(gtsam, scene, _adjusted_values(scene))


def _neighbours_last(gtsam: ModuleType, scene: Scene, pointing: int) -> object:
    """The stations that share a target with this pointing's, as a group to eliminate last."""
    targets = scene.target[scene.station == scene.station[pointing]]
    sharing = np.isin(scene.target[: pointing + 1], targets)
    groups = gtsam.KeyGroupMap()
    for station in np.unique(scene.station[: pointing + 1][sharing]).tolist():
        groups.insert2(gtsam.symbol("s", station), 1)
    return groups


def _adjusted_values(scene: Scene) -> Guess:
    adjustment = adjust(scene.survey())
    poses = adjustment.stations.values()
    targets = [adjustment.index[f"P{target}"] for target in range(len(scene.targets_mm))]
    return Guess(
        np.array([pose.xyz_mm for pose in poses]),
        np.array([pose.rotation for pose in poses]),
        adjustment.xyz_mm[targets],
    )
