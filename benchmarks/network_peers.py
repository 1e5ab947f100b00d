"""The same adjustment in GTSAM and in Ceres: solve, then every free point's covariance."""

import shutil
import subprocess
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.network_scenes import SIGMA_ANGLE_RAD, SIGMA_DISTANCE_MM, Scene
from processing.arrays import FloatArray

CERES_SOURCE = Path(__file__).resolve().parents[2] / "shared" / "peers" / "ceres_adjust.cc"
CERES_PATIENCE_S = 30


@dataclass(frozen=True)
class Guess:
    """Starting values: the ones that our own solver gets."""

    stations_mm: FloatArray
    rotations: FloatArray
    targets_mm: FloatArray


@dataclass(frozen=True)
class Run:
    seconds: float
    sigma0: float


def build_ceres(folder: Path) -> Path | None:
    """None without the source, a compiler or the library."""
    program = folder / "ceres_adjust"
    if not (CERES_SOURCE.exists() and shutil.which("g++")):
        return None
    flags = ["-O3", "-march=native", "-DNDEBUG", "-I/usr/include/eigen3"]
    command = ["g++", *flags, str(CERES_SOURCE), "-lceres", "-lglog", "-o", str(program)]
    return program if subprocess.run(command, check=False).returncode == 0 else None


def run_ceres(program: Path, scene: Scene, guess: Guess) -> Run | None:
    """Times itself, so reading its input is not counted. None if it fails or takes too long."""
    counts = [len(guess.stations_mm), len(guess.targets_mm), len(scene.station), 0]
    fixed = np.isin(np.arange(len(guess.targets_mm)), scene.control)
    readings = np.pad(scene.readings, ((0, 0), (0, 3 - scene.readings.shape[1])))
    tables = [
        np.array([[*counts, SIGMA_ANGLE_RAD, SIGMA_DISTANCE_MM, 1]]),
        np.hstack([guess.stations_mm, Rotation.from_matrix(guess.rotations).as_rotvec()]),
        np.column_stack([guess.targets_mm, fixed]),
        np.column_stack([scene.station, scene.target, readings]),
    ]
    text = " ".join(f"{value:.17g}" for table in tables for value in table.ravel())
    try:
        output = subprocess.check_output([program], input=text, text=True, timeout=CERES_PATIENCE_S)
    except subprocess.SubprocessError:
        return None
    solve_s, covariance_s, sigma0 = map(float, output.split())
    return Run(solve_s + covariance_s, sigma0)


def run_gtsam(scene: Scene, guess: Guess) -> Run | None:
    """Building the graph is not counted. None if GTSAM is absent.

    It weighs a ray alike in both directions across it, so its sigma0 differs slightly from ours.
    """
    try:
        gtsam = import_module("gtsam")
    except ImportError:
        return None
    graph, values = gtsam_problem(gtsam, scene, guess)
    free = np.setdiff1d(scene.target, scene.control)
    keys = [gtsam.symbol("p", target) for target in free]
    began = time.perf_counter()
    solution = gtsam.GaussNewtonOptimizer(graph, values).optimize()
    marginals = gtsam.Marginals(graph, solution)
    for key in keys:
        marginals.marginalCovariance(key)
    seconds = time.perf_counter() - began
    dof = scene.readings.size - 3 * len(free) - 6 * len(guess.stations_mm)
    return Run(seconds, float(np.sqrt(2 * graph.error(solution) / dof)))


def gtsam_problem(gtsam: Any, scene: Scene, guess: Guess) -> tuple[Any, Any]:
    """In metres: in millimetres its check for an indeterminate system is too easily tripped."""
    graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    for station, (xyz, turn) in enumerate(zip(guess.stations_mm, guess.rotations, strict=True)):
        values.insert(gtsam.symbol("s", station), gtsam.Pose3(gtsam.Rot3(turn), xyz / 1000))
    for target in np.unique(scene.target):
        values.insertPoint3(gtsam.symbol("p", target), guess.targets_mm[target] / 1000)
    held = gtsam.noiseModel.Isotropic.Sigma(3, 1e-7)
    for target in scene.control:
        xyz = scene.targets_mm[target] / 1000
        graph.add(gtsam.PriorFactorPoint3(gtsam.symbol("p", target), xyz, held))
    sigmas = np.array([SIGMA_ANGLE_RAD, SIGMA_ANGLE_RAD, SIGMA_DISTANCE_MM / 1000])
    noise = gtsam.noiseModel.Diagonal.Sigmas(sigmas[: scene.readings.shape[1]])
    for station, target, (hz, zenith, *distance) in zip(
        scene.station, scene.target, scene.readings, strict=True
    ):
        ends = gtsam.symbol("s", station), gtsam.symbol("p", target)
        flat = np.sin(zenith)
        ray = gtsam.Unit3(np.array([flat * np.sin(hz), flat * np.cos(hz), np.cos(zenith)]))
        if distance:
            graph.add(gtsam.BearingRangeFactor3D(*ends, ray, distance[0] / 1000, noise))
        else:
            graph.add(gtsam.BearingFactor3D(*ends, ray, noise))
    return graph, values
