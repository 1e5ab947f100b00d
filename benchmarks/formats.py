"""Time and memory of the readers at a usual size and at ten times that, beside the csv module.

The peer only splits the same file and converts its numbers: it detects and checks nothing.
"""

import csv
import io
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from daq.formats.points.reader import read_points
from daq.formats.readers import read_pointings
from daq.formats.source import Source
from daq.formats.writers import write
from daq.results.printing import print_table

REPEATS = 3

Reader = Callable[[Source], object]


def points_csv(rows: int) -> Source:
    data = io.BytesIO()
    xyz = np.random.default_rng(1).uniform(-500, 500, (rows, 3))
    np.savetxt(data, xyz, "%.5f", ",", header="x,y,z", comments="")
    return Source("points.csv", data.getvalue())


def sights(rows: int) -> list[tuple[int, float, float, float]]:
    readings = np.random.default_rng(1).uniform((0, 80, 2e3), (400, 120, 25e3), (rows, 3))
    return [(row, hz, zenith, slope) for row, (hz, zenith, slope) in enumerate(readings.tolist())]


def pointings_csv(rows: int) -> Source:
    lines = (f"S{n // 50},P{n // 5},{hz:.5f},{v:.5f},{d:.2f}\n" for n, hz, v, d in sights(rows))
    return Source("pointings.csv", f"station,target,hz,zenith,distance\n{''.join(lines)}".encode())


def pointings_xlsx(rows: int) -> Source:
    return Source("pointings.xlsx", write(read_pointings(pointings_csv(rows)).rows, "xlsx", []))


def pointings_gsi(rows: int) -> Source:
    lines = (
        f"110001+{n:08d} 21.322+{hz * 1e5:08.0f} 22.322+{v * 1e5:08.0f} 31..00+{d:08.0f} \r\n"
        for n, hz, v, d in sights(rows)
    )
    return Source("pointings.gsi", "".join(lines).encode())


def csv_module(source: Source) -> object:
    rows = csv.reader(io.TextIOWrapper(io.BytesIO(source.data), "utf-8"))
    next(rows)
    return [(*row[:-3], *map(float, row[-3:])) for row in rows]


def seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(REPEATS))


def peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def measure(make: Callable[[int], Source], read: Reader, usual_rows: int) -> list[str]:
    usual, large = make(usual_rows), make(10 * usual_rows)
    usual_s, large_s = (seconds(partial(read, source)) for source in (usual, large))
    usual_mb, large_mb = (peak_mb(partial(read, source)) for source in (usual, large))
    peer = f"{large_s / seconds(partial(csv_module, large)):.2f}" if large.suffix == ".csv" else ""
    figures = (large_s, large_s / usual_s, large_mb, large_mb / usual_mb)
    return [large.name, str(10 * usual_rows), *(f"{figure:.2f}" for figure in figures), peer]


def main() -> None:
    print_table(
        "Reading ten times the usual size; growth is against the usual size",
        ["file", "rows", "CPU s", "growth", "peak MB", "growth", "time / csv module"],
        [
            measure(points_csv, read_points, 100_000),
            measure(pointings_csv, read_pointings, 10_000),
            measure(pointings_gsi, read_pointings, 2_000),
            measure(pointings_xlsx, read_pointings, 1_000),
        ],
    )


if __name__ == "__main__":
    main()
