"""From an instrument's reply to the published adjustment: `python -m benchmarks.live_latency`.

The large hall's last pointings come over the wire, one by one, to a daemon with its mirror and
MQTT on. The clock starts before the request to measure, so before the instrument's reply, and stops
when the whole adjustment that includes the pointing has been received over HTTP.
"""

import argparse
import time
from pathlib import Path

import orjson

from benchmarks.network_scenes import SCENES, Scene
from benchmarks.site import Site, lags, spread_ms, wait_for
from daq.drivers.interfaces import Sighting
from daq.formats.rows import ControlPoint
from daq.job import contents
from daq.job.records import ControlRecord
from daq.journal.store import JournalStore
from simulators import Host, Reading, create_simulator
from simulators.daemon import Daemon


def _write_earlier_pointings(job: Path, scene: Scene, count: int) -> None:
    control = [ControlPoint(f"P{n}", tuple(scene.targets_mm[n].tolist())) for n in scene.control]
    with JournalStore(job, "cart") as store:
        store.append([ControlRecord(points=contents.known_points(control)).content()])
        store.append(
            contents.pointing(
                "T1", p.station, p.target, Sighting(hz_rad=hz, zenith_rad=zenith)
            ).content()
            for p, (hz, zenith) in zip(
                scene.survey().pointings[:count], scene.readings.tolist(), strict=False
            )
        )


def _follow_one(daemon: Daemon, target: str) -> tuple[float, float, float]:
    """Seconds until it is acknowledged and until it is published, and those of the solver."""
    began_s = time.perf_counter()
    record = daemon.measure("T1", target)
    acknowledged_s = time.perf_counter() - began_s
    reply = daemon.http.get("adjustment?wait=60")
    published_s = time.perf_counter() - began_s
    adjustment = orjson.loads(reply.content)
    if adjustment["seq"] < record["seq"] or adjustment["problem"] or adjustment["sigma0"] > 1.1:
        raise RuntimeError(f"record {record['seq']} was not adjusted as it should be")
    return acknowledged_s, published_s, sum(adjustment["timing"].values())


def measure_live(count: int, pause_s: float) -> list[tuple[float, float, float]]:
    scene = SCENES["large-hall"]()
    station = f"S{scene.station[-1]}"
    count = min(count, int((scene.station == scene.station[-1]).sum()) // 2)
    rows = zip(scene.target[-count:], scene.readings[-count:].tolist(), strict=True)
    readings = [Reading(f"P{target}", hz, zenith) for target, (hz, zenith) in rows]
    with (
        Site() as site,
        Host(create_simulator("geocom", None, station, recording=readings)) as host,
    ):
        daemon, times = site.daemon("cart", {"T1": host}), []
        _write_earlier_pointings(daemon.job_directory, scene, len(scene.target) - count)
        daemon.start()
        wait_for(lambda: not any(lags(daemon).values()))
        for target in (str(reading.target) for reading in readings):
            time.sleep(pause_s)
            host.aim(target)
            times.append(_follow_one(daemon, target))
        daemon.stop()
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pointings", type=int, default=100)
    parser.add_argument("--pause", type=float, default=0.5, help="seconds between pointings")
    given = parser.parse_args()
    acknowledged, published, solver = zip(*measure_live(given.pointings, given.pause), strict=True)
    print(f"The large hall's last {len(published)} pointings, {given.pause:g} s apart")
    print(f"  on disk and acknowledged: {spread_ms(list(acknowledged))}")
    print(f"  adjustment received:      {spread_ms(list(published))}")
    print(f"  the solver's own part:    {spread_ms(list(solver))}")


if __name__ == "__main__":
    main()
