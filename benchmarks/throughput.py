"""A long scan and a long job, beside bare SQLite: `python -m benchmarks.throughput`.

A simulated CMM, in a process of its own, scans a bore in real time. Its points go through the
wire, the journal, the mirror, MQTT and the live fit while a theodolite measures at 5 Hz.
"""

import argparse
import contextlib
import math
import multiprocessing
import sqlite3
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from benchmarks.site import PATIENCE_S, Site, lags, spread_ms, wait_for
from daq.drivers.interfaces import Hit
from daq.formats.result import ForeignJson
from daq.job import contents
from daq.journal.folder import read_entries
from daq.journal.store import JournalStore
from daq.units import GON_PER_RAD
from simulators import Host, create_simulator, default_scene
from simulators.daemon import Daemon

BORE_RADIUS_MM, SCAN_MM_PER_S = 20.0, 20.0  # Of the default scene, and the default tool.
PACE = 1.05  # The simulator never makes up for waking late, so it is set a little fast.
POINTING_EVERY_S, WEIGHING_EVERY_S = 0.2, 0.02
BATCH_RECORDS = 10_000


@dataclass
class Watch:
    """Memory is sampled in a thread of its own, since a fit's peak is brief."""

    daemon: Daemon
    acknowledged_s: list[float] = field(default_factory=list)
    peaks_mb: dict[str, float] = field(default_factory=dict)
    done: threading.Event = field(default_factory=threading.Event)

    def point(self) -> None:
        began_s = time.perf_counter()
        self.daemon.measure("T1", "P1")
        self.acknowledged_s.append(time.perf_counter() - began_s)

    def weigh(self) -> None:
        daemon = psutil.Process(self.daemon.pid)
        [worker] = [
            child for child in daemon.children() if "daq.results.live.worker" in child.cmdline()
        ]
        while not self.done.wait(WEIGHING_EVERY_S):
            ours, theirs = daemon.memory_info(), worker.memory_info()
            libraries = min(getattr(ours, "shared", 0), getattr(theirs, "shared", 0))
            both = ours.rss + theirs.rss
            now = {"daemon": ours.rss, "worker": theirs.rss, "sum": both}
            for name, size in (now | {"libraries counted once": both - libraries}).items():
                self.peaks_mb[name] = max(self.peaks_mb.get(name, 0.0), size / 1e6)


def _serve_cmm(pipe: Connection, speed: float) -> None:
    scene = default_scene()
    scene.speed = speed
    with Host(create_simulator("ipp", scene), tcp=0) as host, contextlib.suppress(EOFError):
        pipe.send(host.address)
        pipe.recv()


@contextlib.contextmanager
def _cmm(speed: float) -> Iterator[ForeignJson]:
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(target=_serve_cmm, args=(theirs, speed))
    process.start()
    try:
        yield {"name": "C1", "protocol": "ipp", "address": ours.recv(), "allow_motion": True}
    finally:
        ours.close()
        process.join()


def _scan_bore(daemon: Daemon, points_per_s: float, seconds: float) -> tuple[int, float]:
    gon_per_s = SCAN_MM_PER_S / BORE_RADIUS_MM * GON_PER_RAD
    scan = {"centre": [0, 0, 15], "start": [BORE_RADIUS_MM, 0, 15], "axis": [0, 0, 1]}
    steps = {"sweep": gon_per_s * seconds, "step": gon_per_s / points_per_s, "surface": 200}
    began_s = time.perf_counter()
    reply = daemon.http.post("instruments/C1/scan-circle", json=scan | steps, timeout=PATIENCE_S)
    return reply.raise_for_status().json()["points"], time.perf_counter() - began_s


def scan(points_per_s: float, seconds: float, *, paced: bool) -> None:
    with Site() as site, _cmm(PACE if paced else math.inf) as cmm, ThreadPoolExecutor(2) as threads:
        daemon = site.daemon("cart", {"T1": site.host("geocom")}, cmm)
        watch = _ready_to_scan(daemon)
        weighing = threads.submit(watch.weigh)
        try:
            scanning = threads.submit(_scan_bore, daemon, points_per_s, seconds)
            while not scanning.done():
                watch.point()
                time.sleep(POINTING_EVERY_S)
            drained_s = wait_for(lambda: not any(lags(daemon).values()))
        finally:
            watch.done.set()
        weighing.result()
        points, took_s = scanning.result()
        diameter_mm = daemon.get("features")["fits"]["bore"]["fit"]["diameter"]
        daemon.stop()
        bare_s = _bare_inserts_s(site.copy_of("cart"), site.folder / "bare.sqlite")
    print(f"\n{'Paced' if paced else 'Unpaced'} scan of {points:,} points")
    print(f"  recorded: {points / took_s:,.0f} points/s")
    print(f"  bare SQLite, a commit for each of the same records: {points / bare_s:,.0f} points/s")
    print(f"  mirror, MQTT and fit complete {drained_s:.1f} s later: {diameter_mm:.4f} of 40 mm")
    print(f"  theodolite acknowledged: {spread_ms(watch.acknowledged_s)}")
    print("  peak memory, MB:", ", ".join(f"{k} {mb:.0f}" for k, mb in watch.peaks_mb.items()))


def _ready_to_scan(daemon: Daemon) -> Watch:
    daemon.start()
    daemon.wait_until_connected()
    daemon.http.post("instruments/C1/select", json={"name": "bore", "shape": "circle"})
    wait_for(lambda: not any(lags(daemon).values()))
    return Watch(daemon)


def _bare_inserts_s(job: Path, database: Path) -> float:
    """The same lines, a commit each, with the same durability."""
    lines = [entry.line for entry in read_entries(job)]
    with contextlib.closing(sqlite3.connect(database, isolation_level=None)) as bare:
        bare.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE t (a)")
        began_s = time.perf_counter()
        for line in lines:
            bare.execute("INSERT INTO t VALUES (?)", (line,))
        return time.perf_counter() - began_s


def reopen(records: int) -> None:
    with Site() as site:
        daemon = site.daemon("cart", {"T1": site.host("geocom")})
        _write_probe_points(daemon.job_directory, records)
        first_s = _start_and_measure_s(daemon)
        copied_s = first_s + wait_for(lambda: lags(daemon)["mirror"] == 0)
        daemon.kill()
        again_s = _start_and_measure_s(daemon)
        results_s = again_s + wait_for(lambda: lags(daemon)["processing"] == 0)
        daemon.kill()
        bare_s = _bare_read_s(daemon.job_directory / "journal.sqlite")
    print(f"\nA job of {records:,} records, from starting the process")
    print(f"  first reading acknowledged: {first_s:.1f} s, and after a kill {again_s:.1f} s")
    print(f"  all copied to an empty share: {copied_s:.1f} s; results current: {results_s:.1f} s")
    print(f"  bare SQLite reads every line in {bare_s:.1f} s")


def _write_probe_points(job: Path, records: int) -> None:
    with JournalStore(job, "cart") as store:
        for first in range(0, records, BATCH_RECORDS):
            numbers = range(first, min(records, first + BATCH_RECORDS))
            hits = (Hit(xyz_mm=(n * 1e-3, 12.3456, 30.0), tip_radius_mm=1.5) for n in numbers)
            store.append(contents.probe("C1", f"F{first}", hit).content() for hit in hits)


def _start_and_measure_s(daemon: Daemon) -> float:
    began_s = time.perf_counter()
    daemon.start()
    daemon.measure("T1", "P1")
    return time.perf_counter() - began_s


def _bare_read_s(database: Path) -> float:
    began_s = time.perf_counter()
    with contextlib.closing(sqlite3.connect(database)) as bare:
        for _ in bare.execute("SELECT line FROM records"):
            pass
    return time.perf_counter() - began_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="any of paced, unpaced, reopen; default: all")
    parser.add_argument("--rate", type=float, default=5000, help="scan points a second")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--records", type=int, default=1_000_000)
    given = parser.parse_args()
    parts = {
        "paced": lambda: scan(given.rate, given.seconds, paced=True),
        "unpaced": lambda: scan(given.rate, given.seconds, paced=False),
        "reopen": lambda: reopen(given.records),
    }
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in given.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
