"""Kill a busy cart's daemon again and again: `python -m benchmarks.kills [KILLS]`.

Two theodolites and a scanning CMM work as fast as they can. Every fifth kill takes the follower
too. In the end each acknowledged reading must stand exactly once in the cart's journal, in its
copy on the share and at the follower.
"""

import argparse
import contextlib
import random
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import httpx

from benchmarks.site import Site, lags, wait_for
from daq.formats.result import ForeignJson
from daq.journal.copy import Unfinished, is_copy
from daq.journal.folder import read_entries
from daq.outputs.mirror.verifying import verify
from daq.results.printing import print_table
from simulators.daemon import Daemon

LONGEST_LIFE_S = 0.8
SCAN = {"start": [30, 0, 30], "end": [50, 0, 30], "normal": [0, 0, 1], "step": 0.1}


class Tally(NamedTuple):
    acknowledged: int
    lost: int
    doubled: int


@dataclass
class Load:
    """Every pointing and every scan has a name of its own, so a double cannot hide."""

    cart: Daemon
    pointings: list[ForeignJson] = field(default_factory=list)
    scanned: dict[str, int] = field(default_factory=dict)  # Points, by feature.
    numbers: Iterator[int] = field(default_factory=count)
    flowing: threading.Event = field(default_factory=threading.Event)

    def until_killed(self, life_s: float) -> None:
        work = [partial(self._point, "T1"), partial(self._point, "T2"), partial(self._scan, "C1")]
        self.flowing.clear()
        with ThreadPoolExecutor(len(work)) as threads:
            running = [threads.submit(_repeat, each) for each in work]
            self.flowing.wait(60)
            time.sleep(life_s)
            self.cart.kill()
        for each in running:
            each.result()

    def tally(self, job: Path) -> Tally:
        records = [entry.record() for entry in read_entries(job)]
        pointings = [record for record in records if record["kind"] == "pointing"]
        by_target = {record["target"]: record for record in pointings}
        scans = (record for record in records if record["kind"] == "scan")
        points = Counter((scan["feature"], *xyz) for scan in scans for xyz in scan["points"])
        kept = Counter(feature for feature, *_ in points)
        return Tally(
            acknowledged=len(self.pointings) + sum(self.scanned.values()),
            lost=sum(by_target.get(each["target"]) != each for each in self.pointings)
            + sum(max(0, number - kept[name]) for name, number in self.scanned.items()),
            doubled=len(pointings) - len(by_target) + points.total() - len(points),
        )

    def _point(self, instrument: str) -> None:
        self.pointings.append(self.cart.measure(instrument, f"N{next(self.numbers)}"))
        self.flowing.set()

    def _scan(self, instrument: str) -> None:
        feature = f"F{next(self.numbers)}"
        path = f"instruments/{instrument}/scan-line"
        reply = self.cart.http.post(path, json=SCAN | {"feature": feature})
        self.scanned[feature] = reply.raise_for_status().json()["points"]


def _repeat(action: Callable[[], None]) -> None:
    with contextlib.suppress(httpx.TransportError):
        while True:
            action()


def survive(kills: int, seed: int = 0) -> dict[str, Tally]:
    chance = random.Random(seed)
    with Site() as site:
        hosts = {f"T{n}": site.host("geocom", station=f"S{n}") for n in (1, 2)}
        cart = site.daemon("cart", hosts | {"C1": site.host("ipp")})
        follower, load = site.daemon("office", {}), Load(cart)
        follower.start()
        for number in range(1, kills + 1):
            cart.start()
            cart.wait_until_connected()
            load.until_killed(chance.uniform(0, LONGEST_LIFE_S))
            if number % 5 == 2:
                follower.kill()
                follower.start()
                _require_readable(site.copy_of("cart"))
        _catch_up(cart, follower)
        places = {"journal": cart.job_directory, "share": site.copy_of("cart")}
        places |= {"follower": follower.job_directory, "follower's share": site.copy_of("office")}
        return {name: load.tally(job) for name, job in places.items()}


def _require_readable(copy: Path) -> None:
    """A kill may leave the last line unfinished, and nothing worse."""
    damage = verify(copy).damage if is_copy(copy) else None
    if damage and not isinstance(damage, Unfinished):
        raise damage


def _catch_up(cart: Daemon, follower: Daemon) -> None:
    cart.start()
    cart.wait_until_connected()
    head = cart.get("status")["seq"]
    wait_for(lambda: any(c["seq"] >= head for c in follower.get("status")["mqtt"].get("carts", ())))
    wait_for(lambda: lags(cart)["mirror"] == lags(follower)["mirror"] == 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kills", nargs="?", type=int, default=100)
    kills = parser.parse_args().kills
    tallies = survive(kills)
    rows = [(name, *map(str, tally)) for name, tally in tallies.items()]
    print_table(f"Readings after {kills} kills", ("Place", "Acknowledged", "Lost", "Doubled"), rows)
    sys.exit(any(tally.lost or tally.doubled for tally in tallies.values()))


if __name__ == "__main__":
    main()
