"""From the request to measure until the results show it: `python -m benchmarks.live_latency`.

A job's last pointings are played over GeoCOM, set-ups and all, to a daemon with its mirror and MQTT
on. The clock starts before the request to measure. It stops when /summary, /components and /setout
have all been received over HTTP, whole and with that record.
"""

import argparse
import io
import sys
import time
from dataclasses import dataclass, field

import numpy as np
import orjson

from benchmarks.live_jobs import INSTRUMENT, JOBS, Job
from benchmarks.live_peers import batch_ring_s, incremental_tenfold_ring_s
from benchmarks.site import Site, lags, spread_ms, wait_for
from daq.journal.store import JournalStore
from simulators import Host, create_simulator
from simulators.daemon import Daemon

_TIMED_RESULTS = ("summary", "components", "setout")
_TENFOLD = "ring-x10"
_PLAYED = 100  # They begin before the knock.
_PLAYED_TENFOLD = 55  # They take in a new set-up, whose first pointings cost the most.


@dataclass
class Times:
    """In seconds, for each pointing."""

    acknowledged: list[float] = field(default_factory=list)
    shown: list[float] = field(default_factory=list)


def start_playing(site: Site, job: Job, count: int) -> tuple[Daemon, Host]:
    """A daemon that has all but the last `count` pointings, and the instrument that has those."""
    station = job.pointings[-count - 1][0]
    recording = [reading for _, reading in job.pointings[-count:]]
    host = site.enter_context(Host(create_simulator("geocom", None, station, recording=recording)))
    daemon = site.daemon(
        "cart", {INSTRUMENT: host}, **job.settings.model_dump(exclude_defaults=True)
    )
    with JournalStore(daemon.job_directory, "cart") as store:
        store.append(record.content() for record in job.records(len(job.pointings) - count))
    daemon.start()
    wait_for(lambda: not any(lags(daemon).values()))
    wait_for(lambda: daemon.get("status")["mirror"]["results_seq"])
    return daemon, host


def _follow_one(daemon: Daemon, target: str, times: Times) -> None:
    began_s = time.perf_counter()
    record = daemon.measure(INSTRUMENT, target, distance=True)
    times.acknowledged.append(time.perf_counter() - began_s)
    replies = [daemon.http.get(f"{name}?wait=60") for name in _TIMED_RESULTS]
    times.shown.append(time.perf_counter() - began_s)
    for name, reply in zip(_TIMED_RESULTS, replies, strict=True):
        result = orjson.loads(reply.content)
        if result["seq"] < record["seq"] or result.get("problem") or not record["distance"]:
            raise RuntimeError(f"the {name} does not show record {record['seq']} as it should")


def play(job: Job, count: int, pause_s: float) -> Times:
    times, occupied = Times(), job.pointings[-count - 1][0]
    with Site() as site:
        daemon, host = start_playing(site, job, count)
        for station, reading in job.pointings[-count:]:
            if station != occupied:
                occupied = station
                setup = {"station": station}
                daemon.http.post(f"instruments/{INSTRUMENT}/setup", json=setup).raise_for_status()
            time.sleep(pause_s)
            host.aim(str(reading.target))
            _follow_one(daemon, str(reading.target), times)
        print(f"  at the end: {_outcome(daemon)}")
        daemon.kill()  # Its last copy of the results is of no use to anybody.
    return times


def _outcome(daemon: Daemon) -> str:
    """To show that the answers which were timed are the right ones."""
    daemon.get("advice?wait=60")  # It follows the diagnosis.
    summary = daemon.get("summary")
    figures = ", ".join(f"{key} {summary[key]}" for key in ("points", "stations", "dof", "flagged"))
    return f"{figures}, sigma0 {summary['sigma0']:.6f}, hints {summary['hints'][:2]}"


def _high(seconds: list[float]) -> float:
    return float(np.percentile(seconds, 95))


def _print_isam(how: str, shown: list[float], peer: dict[str, list[float]]) -> None:
    for included, seconds in peer.items():
        median, high = np.median(shown) / np.median(seconds), _high(shown) / _high(seconds)
        print(f"  iSAM2 {how}, {included}: {spread_ms(seconds)}")
        print(f"    our median is {median:.2f} times that, our 95th percentile {high:.2f} times")


def _print_peer(name: str, shown: list[float], count: int) -> None:
    if name == _TENFOLD:
        _print_isam("in its own order", shown, incremental_tenfold_ring_s(count, steered=False))
        _print_isam(
            "told what to keep on top", shown, incremental_tenfold_ring_s(count, steered=True)
        )
    else:
        peer_s = batch_ring_s()
        print(f"  GTSAM's batch solution of the 200-station ring: {1000 * peer_s:.1f} ms")
        print(f"    our 95th percentile is {_high(shown) / peer_s:.2f} times that")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)}; default: all")
    parser.add_argument(
        "--pointings",
        type=int,
        help=f"how many of the last to play; default: {_PLAYED}, or {_PLAYED_TENFOLD} tenfold",
    )
    parser.add_argument("--pause", type=float, default=0.25, help="seconds between pointings")
    parser.add_argument("--components", type=int, default=4)
    given = parser.parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):  # So that a pipe gets each row at once too.
        sys.stdout.reconfigure(line_buffering=True)
    if unknown := set(given.jobs) - set(JOBS):
        parser.error(f"no such job: {', '.join(sorted(unknown))}")
    for name in given.jobs or JOBS:
        job = JOBS[name](given.components)
        count = given.pointings or (_PLAYED_TENFOLD if name == _TENFOLD else _PLAYED)
        print(
            f"{name}: the last {count} of {len(job.pointings):,} pointings, "
            f"{given.pause:g} s apart, {len(job.ideal)} ideal points, {job.components} components"
        )
        times = play(job, count, given.pause)
        print(f"  on disk and acknowledged: {spread_ms(times.acknowledged)}")
        print(f"  shown in all three results: {spread_ms(times.shown)}")
        _print_peer(name, times.shown, count)


if __name__ == "__main__":
    main()
