"""The network adjustment beside GTSAM and Ceres: `python -m benchmarks.network [SCENE ...]`.

Every solver starts from the same values and gives every point's covariance. Ours is timed for
all that follows the starting values, residual statistics included. Each time is the best of the
runs that fit into two seconds.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.network_peers import Guess, Run, build_ceres, run_ceres, run_gtsam
from benchmarks.network_scenes import SCENES, Scene
from processing.network import Survey, Timing, adjust
from processing.network.indexing import index_survey
from processing.network.start import approximate

SECONDS_FOR_REPEATS = 2.0
FEWEST_REPEATS = 5
LIVE_POINTINGS = 100
COLUMNS = (
    "Network | Pointings | Start, ms | Solve and statistics, ms | GTSAM, ms | Ceres, ms | "
    "Times faster | Peak memory, MB | sigma0: ours, GTSAM, Ceres"
)


def fastest(run: Callable[[], Run | None]) -> Run | None:
    began, runs = time.perf_counter(), []
    while (result := run()) is not None:
        runs.append(result)
        if time.perf_counter() - began > SECONDS_FOR_REPEATS:
            break
    return min(runs, key=lambda result: result.seconds, default=None)


def starting_values(scene: Scene, survey: Survey) -> Guess:
    network = index_survey(survey)
    state = approximate(network).state
    xyz_mm = dict(zip(network.marks, state.xyz_mm, strict=True))
    targets_mm = np.array([xyz_mm[f"P{target}"] for target in range(len(scene.targets_mm))])
    targets_mm[scene.control] = scene.targets_mm[scene.control]
    return Guess(state.xyz_mm[network.setup_mark], state.rotation, targets_mm)


def peak_memory_mb(survey: Survey) -> float:
    tracemalloc.start()
    adjust(survey)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(name: str, ceres: Path | None) -> str:
    scene = SCENES[name]()
    survey = scene.survey()
    began, results = time.perf_counter(), list[tuple[Timing, float]]()
    while len(results) < FEWEST_REPEATS or time.perf_counter() - began < SECONDS_FOR_REPEATS:
        result = adjust(survey)
        results.append((result.timing, result.sigma0))
    start_s = min(timing.approximate_s for timing, _ in results)
    ours = Run(min(timing.solve_s + timing.statistics_s for timing, _ in results), results[0][1])
    guess = starting_values(scene, survey)
    peers = [
        fastest(lambda: run_gtsam(scene, guess)),
        fastest(lambda: run_ceres(ceres, scene, guess)) if ceres else None,
    ]
    best_s = min((peer.seconds for peer in peers if peer), default=None)
    cells = [
        name,
        f"{len(survey.pointings):,}",
        f"{1000 * start_s:.1f}",
        *(f"{1000 * run.seconds:.1f}" if run else "no result" for run in (ours, *peers)),
        f"{best_s / ours.seconds:.1f}" if best_s else "-",
        f"{peak_memory_mb(survey):.0f}",
        ", ".join(f"{run.sigma0:.4f}" if run else "-" for run in (ours, *peers)),
    ]
    return " | ".join(cells)


def live() -> str:
    """The whole call, warm-started, as the large hall's last pointings arrive one by one."""
    survey = SCENES["large-hall"]().survey()
    result = adjust(replace(survey, pointings=survey.pointings[:-LIVE_POINTINGS]))
    times_ms = []
    for count in range(len(survey.pointings) - LIVE_POINTINGS, len(survey.pointings)):
        grown = replace(survey, pointings=survey.pointings[: count + 1])
        began = time.perf_counter()
        result = adjust(grown, warm_start=result)
        times_ms.append(1000 * (time.perf_counter() - began))
    median, high = np.percentile(times_ms, [50, 95])
    return f"Warm re-solve of the large hall: median {median:.1f} ms, 95th percentile {high:.1f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", help=f"any of {', '.join(SCENES)}; default: all")
    names = parser.parse_args().scenes or list(SCENES)
    if unknown := set(names) - set(SCENES):
        parser.error(f"no such scene: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as folder:
        ceres = build_ceres(Path(folder))
        print(f"| {COLUMNS} |\n|{'---|' * (COLUMNS.count('|') + 1)}")
        for name in names:
            print(f"| {compare(name, ceres)} |", flush=True)
    print(f"\n{live()}")


if __name__ == "__main__":
    main()
