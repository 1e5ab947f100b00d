"""Whole commands, from files to report: `python -m benchmarks.commands [SCENE]`.

Each runs as a process of its own, with its modules compiled as after an installation, and writes
to a file. `daq adjust` on the scene stands beside GTSAM's bare solution and covariances, which
leaves out start-up, reading, starting values and building its graph. The commands on tiny files
stand beside importing numpy and scipy, and `daq compare` on the two ESRF rounds beside `daq adjust`
on one and then the other. Command and peer take turns; each time is the best of a few.
"""

import argparse
import compileall
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.live_jobs import TRACKERS
from benchmarks.network import starting_values
from benchmarks.network_peers import run_gtsam
from benchmarks.network_scenes import SCENES, SIGMA_DISTANCE_MM, Scene, hall
from daq.results.printing import print_table
from daq.units import GON_PER_RAD

ROOT = Path(__file__).resolve().parents[1]
DAQ = (sys.executable, "-m", "daq")
BARE_IMPORTS = (sys.executable, "-c", "import numpy, scipy.linalg, scipy.sparse")
LARGE_REPEATS = 3
TINY_REPEATS = 15
ESRF_OPTIONS = ["--levelled", "--sigma-hz", "0.00015", "--sigma-zenith", "0.0003"]
ESRF_OPTIONS += ["--sigma-distance", "0.015"]

# A child's peak memory starts from its parent's size, so a small process is put in between.
_TIMER = """
import os, subprocess, sys, time
with open(sys.argv[1], "wb") as output:
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(sys.argv[2:], stdout=output).pid, 0)
    print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status != 0)
"""
_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True, order=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float


def run(command: Sequence[str], folder: Path) -> Cost:
    timed = [sys.executable, "-c", _TIMER, str(folder / "output"), *command]
    answer = subprocess.check_output(timed, cwd=ROOT)
    wall_s, cpu_s, peak = map(float, answer.split())
    return Cost(wall_s, cpu_s, peak * _BYTES_PER_RSS_UNIT / 1e6)


def adjust_command(scene: Scene, folder: Path, name: str) -> list[str]:
    """Write the scene's pointings and control, and give the command that adjusts them."""
    pointings, control = folder / f"{name}.csv", folder / f"{name}-control.csv"
    width = scene.readings.shape[1]
    readings = scene.readings * [GON_PER_RAD, GON_PER_RAD, 1.0][:width]
    np.savetxt(
        pointings,
        np.column_stack([scene.station, scene.target, readings]),
        ",".join(["S%d", "P%d", "%.6f", "%.6f", "%.3f"][: 2 + width]),
        header=",".join(["station", "target", "hz", "zenith", "distance"][: 2 + width]),
        comments="",
    )
    known = np.column_stack([scene.control, scene.targets_mm[scene.control]])
    np.savetxt(control, known, "P%d,%.4f,%.4f,%.4f", header="name,x,y,z", comments="")
    options = ["--control", str(control), "--sigma-distance", str(SIGMA_DISTANCE_MM)]
    return [*DAQ, "adjust", str(pointings), *options]


def fit_command(folder: Path) -> list[str]:
    random = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(12)])
    xyz = [100, 50, 20] + 15 * ring + random.normal(0, 0.002, ring.shape)
    np.savetxt(folder / "bore.csv", xyz, "%.4f", ",", header="x,y,z", comments="")
    return [*DAQ, "fit", "circle", str(folder / "bore.csv")]


def row(name: str, costs: Sequence[Cost], peer: str, peer_s: float | None) -> list[str]:
    best, peak_mb = min(costs), max(cost.peak_mb for cost in costs)
    beside = [f"{peer_s:.3f}", f"{best.wall_s / peer_s:.2f}"] if peer_s else ["-", "-"]
    return [name, f"{best.wall_s:.3f}", f"{best.cpu_s:.3f}", f"{peak_mb:.0f}", peer, *beside]


def large_rows(name: str, folder: Path) -> list[list[str]]:
    scene = SCENES[name]()
    command = adjust_command(scene, folder, name)
    guess = starting_values(scene, scene.survey())
    reports, documents, peers = [], [], []
    for _ in range(LARGE_REPEATS):
        reports.append(run(command, folder))
        documents.append(run([*command, "--json"], folder))
        peers.append(run_gtsam(scene, guess))
    peer_s = min((peer.seconds for peer in peers if peer), default=None)
    return [
        row(f"adjust, {name}", reports, "GTSAM", peer_s),
        row(f"adjust --json, {name}", documents, "GTSAM", peer_s),
    ]


def tiny_rows(folder: Path) -> list[list[str]]:
    adjust, fit = adjust_command(hall(3, 8, 24), folder, "tiny"), fit_command(folder)
    turns = [
        [run(each, folder) for each in (adjust, fit, BARE_IMPORTS)] for _ in range(TINY_REPEATS)
    ]
    adjusts, fits, imports = zip(*turns, strict=True)
    return [
        row("adjust, 24 pointings", adjusts, "imports", min(imports).wall_s),
        row("fit circle, 12 points", fits, "imports", min(imports).wall_s),
    ]


def compare_rows(folder: Path) -> list[list[str]]:
    """Empty without the outside data."""
    source = TRACKERS / "esrf-pointings.csv"
    if not source.exists():
        return []
    header, *lines = source.read_text().splitlines()
    rounds = [folder / "STAT1.csv", folder / "STAT2.csv"]
    for path in rounds:
        own = [line for line in lines if line.startswith(f"{path.stem}_")]
        path.write_text("\n".join([header, *own]))
    compares, adjusts_s = [], []
    for _ in range(LARGE_REPEATS):
        compares.append(run([*DAQ, "compare", *map(str, rounds), *ESRF_OPTIONS], folder))
        adjusts = [run([*DAQ, "adjust", str(path), *ESRF_OPTIONS], folder) for path in rounds]
        adjusts_s.append(sum(cost.wall_s for cost in adjusts))
    return [row("compare, two ESRF rounds", compares, "adjust of both", min(adjusts_s))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scene", nargs="?", choices=SCENES, default="ring-x10")
    scene = parser.parse_args().scene
    for package in ("daq", "processing"):
        compileall.compile_dir(ROOT / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        rows = [*tiny_rows(Path(folder)), *compare_rows(Path(folder))]
        rows += large_rows(scene, Path(folder))
    header = ["command", "wall s", "CPU s", "peak MB", "peer", "peer's wall s", "time / peer's"]
    print_table("Whole commands", header, rows)


if __name__ == "__main__":
    main()
