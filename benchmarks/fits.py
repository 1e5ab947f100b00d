"""Fits against scipy.optimize.least_squares, circle-fit and engeom, and the memory of a million.

Ours finds its own start and gives the covariance. scipy is handed a start within 1 % of the truth,
an analytic Jacobian and an axis near z, and runs with its default method and with MINPACK's.
"""

import functools
import math
import pkgutil
import time
import tracemalloc
from collections.abc import Callable, Iterator

import circle_fit  # type: ignore[import-untyped]
import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from daq.results.printing import print_table
from processing.arrays import FloatArray
from processing.features import Shape, fit

COUNTS = (20, 1_000, 100_000)
RADIUS_MM, LENGTH_MM, NOISE_MM, HALF_ANGLE_RAD = 20.0, 40.0, 0.002, 0.3
STARTS: dict[Shape, list[float]] = {
    "line": [0.2, -0.2, 0.01, 0.01],
    "plane": [0.2, 0.01, -0.01],
    "circle": [0.2, -0.2, 20.2],
    "sphere": [0.2, -0.2, 0.2, 20.2],
    "cylinder": [0.2, -0.2, 0.01, -0.01, 20.2],
    "cone": [0.2, -0.2, 0.01, -0.01, 19.3, 0.303],
}
ENGEOM = {
    "line": "engeom.geom3:Line3.from_fit",
    "plane": "engeom.geom3:Plane3.from_fit",
    "circle": "engeom.geom2:Circle2.from_fit",
    "sphere": "engeom.geom3:Sphere3.from_fit",
}
Linearised = tuple[FloatArray, FloatArray]


def points_on(shape: Shape, count: int) -> FloatArray:
    random = np.random.default_rng(count)
    turn, along = random.uniform(0, math.tau, count), random.uniform(-0.5, 0.5, count)
    radius, z = {
        "line": (0.0, LENGTH_MM * along),
        "plane": (RADIUS_MM * (along + 1), 0 * along),
        "circle": (RADIUS_MM, 0 * along),
        "sphere": (RADIUS_MM * np.sqrt(1 - 4 * along**2), 2 * RADIUS_MM * along),
        "cylinder": (RADIUS_MM, LENGTH_MM * along),
        "cone": (RADIUS_MM + LENGTH_MM * along * math.tan(HALF_ANGLE_RAD), LENGTH_MM * along),
    }[shape]
    exact = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), z])
    noisy: FloatArray = exact + random.normal(0, NOISE_MM, (count, 3))
    return noisy[:, :2].copy() if shape == "circle" else noisy


def line_model(p: FloatArray, xyz: FloatArray) -> Linearised:
    x, y, z = xyz
    jacobian = np.zeros((4, 2, len(z)))
    jacobian[0, 0] = jacobian[1, 1] = -1.0
    jacobian[2, 0] = jacobian[3, 1] = -z
    return np.concatenate([x - p[0] - p[2] * z, y - p[1] - p[3] * z]), jacobian.reshape(4, -1).T


def plane_model(p: FloatArray, xyz: FloatArray) -> Linearised:
    x, y, z = xyz
    norm = math.hypot(1, p[1], p[2])
    d = (z - p[0] - p[1] * x - p[2] * y) / norm
    return d, -np.array([np.ones_like(d), x + d * p[1] / norm, y + d * p[2] / norm]).T / norm


def round_model(p: FloatArray, xyz: FloatArray) -> Linearised:
    offsets = xyz - p[:-1, None]
    distance = np.sqrt((offsets**2).sum(axis=0))
    return distance - p[-1], -np.vstack([offsets / distance, np.ones_like(distance)]).T


def axial_model(p: FloatArray, xyz: FloatArray) -> Linearised:
    """The axis passes through (p0, p1, 0) along (p2, p3, 1). A cylinder has no half angle."""
    norm = math.hypot(1, p[2], p[3])
    axis, offsets = np.array([p[2], p[3], 1]) / norm, xyz - np.array([[p[0]], [p[1]], [0]])
    height = axis @ offsets
    radial = offsets - axis[:, None] * height
    distance = np.sqrt((radial**2).sum(axis=0))
    outward, ones = radial[:2] / distance, np.ones_like(height)
    if len(p) == 5:
        return distance - p[4], -np.vstack([outward, outward * (height / norm), ones]).T
    cos, sin = math.cos(p[5]), math.sin(p[5])
    slant = height * cos + distance * sin
    rows = [outward * cos - sin * axis[:2, None], outward * (slant / norm), ones, slant]
    return distance * cos - height * sin - p[4], -np.vstack(rows).T


MODELS: dict[Shape, Callable[[FloatArray, FloatArray], Linearised]] = {
    "line": line_model,
    "plane": plane_model,
    "circle": round_model,
    "sphere": round_model,
    "cylinder": axial_model,
    "cone": axial_model,
}


def scipy_fit(shape: Shape, points: FloatArray, method: str) -> float:
    """Fit, invert for the covariance, and give the sum of squares."""
    xyz = np.ascontiguousarray(points.T)

    @functools.lru_cache(maxsize=1)  # Residuals and Jacobian share their work.
    def model(parameters: bytes) -> Linearised:
        return MODELS[shape](np.frombuffer(parameters), xyz)

    found = least_squares(
        lambda p: model(p.tobytes())[0],
        STARTS[shape],
        lambda p: model(p.tobytes())[1],
        method=method,
    )
    np.linalg.inv(found.jac.T @ found.jac)
    return float(2 * found.cost)


def peers(shape: Shape, points: FloatArray) -> Iterator[tuple[str, Callable[[], object]]]:
    yield "scipy", lambda: scipy_fit(shape, points, "trf")
    yield "scipy lm", lambda: scipy_fit(shape, points, "lm")
    if shape == "circle":
        yield "circle-fit", lambda: circle_fit.standardLSQ(points)
    if shape in ENGEOM:
        yield "engeom", functools.partial(pkgutil.resolve_name(ENGEOM[shape]), points)


def best_seconds(runs: dict[str, Callable[[], object]], count: int) -> dict[str, float]:
    """Take turns, so that a busy machine slows all alike."""
    best = dict.fromkeys(runs, math.inf)
    for _ in range(max(3, min(100, 100_000 // count))):
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def speed_row(shape: Shape, count: int, columns: list[str]) -> list[str]:
    points = points_on(shape, count)
    squares = float((fit(shape, points).residuals_mm ** 2).sum())
    if not math.isclose(squares, scipy_fit(shape, points, "lm"), rel_tol=1e-6):
        raise SystemExit(f"the {shape} of {count} points differs from scipy's")
    seconds = best_seconds(
        {"ours": lambda: fit(shape, points), **dict(peers(shape, points))}, count
    )
    ratios = [f"{seconds[c] / seconds['ours']:.2f}" if c in seconds else "-" for c in columns]
    return [shape, str(count), f"{seconds['ours'] * 1e3:.3f}", *ratios]


def memory_row(shape: Shape) -> list[str]:
    points = points_on(shape, 1_000_000)
    tracemalloc.start()
    start = time.perf_counter()
    found = fit(shape, points)
    seconds = time.perf_counter() - start
    strays = int(found.strays.sum())
    peak = tracemalloc.get_traced_memory()[1] + points.nbytes
    tracemalloc.stop()
    return [shape, f"{seconds:.2f}", f"{peak / 1e6:.0f}", str(strays)]


def main() -> None:
    columns = ["scipy", "scipy lm", "circle-fit", "engeom"]
    with threadpool_limits(1):
        print_table(
            "Our time, and each peer's as a multiple of it (circle-fit, engeom: no covariance)",
            ["shape", "points", "ms", *columns],
            [speed_row(shape, count, columns) for count in COUNTS for shape in STARTS],
        )
        print_table(
            "A million points: the fit's time, and the arrays' peak with the search for strays",
            ["shape", "s", "MB", "strays"],
            [memory_row(shape) for shape in STARTS],
        )


if __name__ == "__main__":
    main()
