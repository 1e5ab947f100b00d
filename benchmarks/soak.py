"""A daemon process under faults: 16 theodolites, one of each other instrument, 20,000 readings.

Afterwards the journal is compared with what the daemon acknowledged and with the scene's truth.
Faults stay within what a protocol without checksum or ids can detect: a garbled byte never becomes
another digit, and no reply is later than one and a half timeouts. So the tracker's binary packets
are never garbled; its beam is broken instead. A block that the REC key sends into a fault never
reaches the daemon and is not acknowledged, so not every key press is recorded.
"""

import argparse
import itertools
import math
import random
import sys
import tempfile
import time
import tomllib
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from daq.formats.result import ForeignJson
from daq.results.printing import print_table
from simulators import Host, Scene, create_simulator, default_scene
from simulators.daemon import Daemon, configuration
from simulators.faults import FaultKind
from simulators.geometry import Pose
from simulators.scene import RAD_PER_GON, Station
from simulators.theodolite import TheodoliteModel

PROTOCOLS = ("geocom", "gsi", "sokkia", "topcon", "line")
SENSORS = ("vaisala", "scpi", "nivel", "xdr")
FAULT_SHARE = 0.02  # Of the requests.
PUSHED_SHARE = 0.2  # Of a GSI instrument's readings.
TIMEOUT_S = 1.0
LIMIT_S = 600.0
TOLERANCE_GON, TOLERANCE_MM = 0.005, 0.02  # Over ten sigmas of the scene's noise.
TRACKER_TOLERANCE_MM = 0.1
STAFF_TOLERANCE_MM, SIGHT_TOLERANCE_MM = 0.3, 60.0
FLAT_MIB = 16.0

_READINGS = ("pointing", "staff", "probe", "weather", "temperature", "inclination")
_TIP_MM = 1.5
_LINE_SAMPLE = Path(__file__).parents[1] / "config" / "line.toml"
_FAULT_SECONDS: dict[FaultKind, float | None] = {
    "late": 1.5 * TIMEOUT_S,
    "split": 0.05,
    "garbled": None,
    "missing": None,
    "sign_on": None,
    "unplug": 0.3,
}


@dataclass
class Operator:
    """Works one instrument, and notes what it was told and what was true."""

    name: str
    host: Host
    acknowledged: list[ForeignJson] = field(default_factory=list)
    pressed: list[str] = field(default_factory=list)
    faults: Counter[str] = field(default_factory=Counter)
    refusals: int = 0

    def work(self, daemon: Daemon, readings: int, deadline: float, fault_share: float) -> None:
        chance = random.Random(self.name)
        kinds = self.fault_seconds()
        for attempt in itertools.count():
            if self.count() >= readings or time.monotonic() > deadline:
                return
            if chance.random() < fault_share:
                kind = chance.choice(list(kinds))
                self.host.inject(kind, seconds=kinds[kind])
                self.faults[kind] += 1
            self.take(daemon, attempt, chance)

    def count(self) -> int:
        return len(self.acknowledged)

    def fault_seconds(self) -> dict[FaultKind, float | None]:
        return _FAULT_SECONDS | {"tilt": 0.2}

    def take(self, daemon: Daemon, attempt: int, chance: random.Random) -> None:
        """Each attempt is at another target than the last, so that a stale reply shows."""
        targets = list(self.host.scene.targets)
        target = targets[attempt % len(targets)]
        self.host.aim(target)
        self.ask(daemon, "measure", {"target": target, "distance": chance.random() < 0.3})

    def ask(self, daemon: Daemon, route: str, body: ForeignJson) -> bool:
        response = daemon.http.post(f"instruments/{self.name}/{route}", json=body)
        if response.is_success:
            self.acknowledged.append(response.json())
        else:
            self.refusals += 1
            time.sleep(0.05)
        return response.is_success

    def is_true(self, record: ForeignJson) -> bool:
        if record["target"] not in self.host.scene.targets:
            return False
        model = TheodoliteModel(self.host.scene, record["station"])
        model.aim(record["target"])
        true = model.pointing()
        hz_gon = math.remainder(record["hz"] - true.hz_rad / RAD_PER_GON, 400)
        off_gon = math.hypot(hz_gon, record["zenith"] - true.zenith_rad / RAD_PER_GON)
        off_mm = (
            0.0 if record["distance"] is None else abs(record["distance"] - (true.slope_mm or 0))
        )
        return off_gon < TOLERANCE_GON and off_mm < 3.0


class KeyPresser(Operator):
    """Now and then presses the REC key as well, with the target's name typed in."""

    def take(self, daemon: Daemon, attempt: int, chance: random.Random) -> None:
        super().take(daemon, attempt, chance)
        if chance.random() < PUSHED_SHARE:
            target = chance.choice(list(self.host.scene.targets))
            self.host.aim(target)
            self.host.press_rec(target)
            self.pressed.append(target)


class TrackerOperator(Operator):
    def fault_seconds(self) -> dict[FaultKind, float | None]:
        kinds = super().fault_seconds() | {"beam": 0.2}
        del kinds["garbled"]
        return kinds

    def is_true(self, record: ForeignJson) -> bool:
        if record["distance"] is None or not super().is_true(record):
            return False
        ends = (self.host.scene.position_mm(record[end]) for end in ("station", "target"))
        return abs(record["distance"] - math.dist(*ends)) < TRACKER_TOLERANCE_MM


class SensorReader(Operator):
    """Changes the truth before each reading, so that a stale reply shows."""

    def __init__(self, name: str, host: Host) -> None:
        super().__init__(name, host)
        self._truths: dict[int, float] = {}  # By the seq of the record.

    def fault_seconds(self) -> dict[FaultKind, float | None]:
        return dict(_FAULT_SECONDS)

    def take(self, daemon: Daemon, attempt: int, chance: random.Random) -> None:
        true_c = 10.0 + attempt % 30
        if self.name == "scpi":
            vars(self.host.simulator)["temperatures_c"] = (true_c,)
        else:
            vars(self.host.simulator)["temperature_c"] = true_c
        if self.ask(daemon, "measure", {}):
            self._truths[self.acknowledged[-1]["seq"]] = true_c

    def is_true(self, record: ForeignJson) -> bool:
        return bool(record["temperature"] == self._truths.get(record["seq"]))


class Leveller(KeyPresser):
    """Some of its staffs hang from marks above the line of sight."""

    def fault_seconds(self) -> dict[FaultKind, float | None]:
        return super().fault_seconds() | {"beam": 0.2}

    def is_true(self, record: ForeignJson) -> bool:
        if record["target"] not in self.host.scene.targets:
            return False
        level, mark = (self.host.scene.position_mm(record[end]) for end in ("station", "target"))
        return bool(
            abs(record["reading"] - (level[2] - mark[2])) < STAFF_TOLERANCE_MM
            and abs(record["distance"] - math.dist(level[:2], mark[:2])) < SIGHT_TOLERANCE_MM
        )


class Trigger(Leveller):
    """Works a level that only sends, so that nothing is ever acknowledged."""

    def count(self) -> int:
        return len(self.pressed)

    def take(self, daemon: Daemon, attempt: int, chance: random.Random) -> None:
        targets = list(self.host.scene.targets)
        target = targets[attempt % len(targets)]
        self.host.aim(target)
        self.host.press_rec(target)
        self.pressed.append(target)
        time.sleep(0.05)


class Prober(Operator):
    def fault_seconds(self) -> dict[FaultKind, float | None]:
        return _FAULT_SECONDS | {"emergency_stop": 0.2}

    def take(self, daemon: Daemon, attempt: int, chance: random.Random) -> None:
        feature = f"F{attempt % 40}"
        body = {"feature": feature, "xyz": _place(feature), "normal": (0, 0, 1)}
        if not self.ask(daemon, "probe", body):
            daemon.http.post(f"instruments/{self.name}/clear-errors")

    def is_true(self, record: ForeignJson) -> bool:
        x, y, z = _place(record["feature"])
        return math.dist(record["xyz"], (x, y, z + _TIP_MM)) < TOLERANCE_MM


@dataclass(frozen=True)
class Outcome:
    counts: Counter[str]
    faults: Counter[str]
    wrong: list[ForeignJson]
    memory_mib: list[float]  # The daemon's, twice a second.
    worker_mib: float
    result_mib: float  # Of the newest adjustment, which the daemon keeps ready to serve.
    seconds: float

    @property
    def sound(self) -> bool:
        return not any(self.counts[key] for key in ("lost", "doubled", "wrong", "not reached"))

    @property
    def growth_mib(self) -> float:
        """From the second quarter's low to the last's: results in transit come and go."""
        quarter = max(1, len(self.memory_mib) // 4)
        return min(self.memory_mib[-quarter:]) - min(self.memory_mib[quarter:][:quarter] or [0])


def soak(directory: Path, theodolites: int, readings: int, fault_share: float) -> Outcome:
    with ExitStack() as stack:
        operators = list(_operators(stack, theodolites))
        others = set(psutil.Process().children())
        daemon = stack.enter_context(closing(Daemon(directory, _configuration(operators))))
        daemon.start()
        daemon.wait_until_connected()
        [process] = set(psutil.Process().children()) - others
        asking = [one for one in operators if not isinstance(one, Trigger)]
        each, began = math.ceil(readings / len(asking)), time.monotonic()
        memory_mib = []
        with ThreadPoolExecutor(len(operators)) as pool:
            jobs = [
                pool.submit(operator.work, daemon, each, began + LIMIT_S, fault_share)
                for operator in operators
            ]
            while wait(jobs, timeout=0.5).not_done:
                memory_mib.append(_resident_mib(process))
        for job in jobs:
            job.result()
        seconds, worker_mib = time.monotonic() - began, sum(map(_resident_mib, process.children()))
        result_mib = len(daemon.http.get("adjustment").content) / 2**20
        counts, wrong = audit(operators, list(_records(daemon)))
        counts["not reached"] = max(0, readings - counts["acknowledged"])
    faults = sum((operator.faults for operator in operators), Counter[str]())
    return Outcome(counts, faults, wrong, memory_mib, worker_mib, result_mib, seconds)


def audit(
    operators: list[Operator], records: list[ForeignJson]
) -> tuple[Counter[str], list[ForeignJson]]:
    """A reading that was neither acknowledged nor pressed at the instrument counts as doubled."""
    counts: Counter[str] = Counter()
    wrong = []
    for operator in operators:
        own = (r for r in records if r.get("instrument") == operator.name)
        stored = {r["seq"]: r for r in own if r["kind"] in _READINGS and not r.get("logged")}
        wrong += [record for record in stored.values() if not operator.is_true(record)]
        counts["lost"] += sum(stored.pop(r["seq"], None) != r for r in operator.acknowledged)
        presses = iter(operator.pressed)  # Each is used once, and in order.
        arrived = sum(any(r.get("point_id") == name for name in presses) for r in stored.values())
        counts["doubled"] += len(stored) - arrived
        counts["acknowledged"] += len(operator.acknowledged)
        counts["refused"] += operator.refusals
        counts["keys pressed"] += len(operator.pressed)
        counts["keys recorded"] += arrived
    counts["wrong"] = len(wrong)
    return counts, wrong


def _operators(stack: ExitStack, theodolites: int) -> Iterator[Operator]:
    scene = _scene(theodolites + 1)
    *stations, tracker_station = scene.stations
    for number, (station, protocol) in enumerate(zip(stations, itertools.cycle(PROTOCOLS))):
        host = Host(create_simulator(protocol, scene, station), tcp=0 if number % 2 else None)
        kind = KeyPresser if protocol == "gsi" else Operator
        yield kind(f"{protocol}-{number + 1}", stack.enter_context(host))
    tracker = Host(create_simulator("emscon", scene, tracker_station))
    yield TrackerOperator("emscon", stack.enter_context(tracker))
    for protocol, leveller in (("dna", Leveller), ("dini", Trigger)):
        scene.stations[protocol] = Station()
        level = Host(create_simulator(protocol, scene, protocol))
        yield leveller(protocol, stack.enter_context(level))
    for protocol in SENSORS:
        options: ForeignJson = {"polled": True} if protocol == "xdr" else {}
        sensor = Host(create_simulator(protocol, scene, **options))
        yield SensorReader(protocol, stack.enter_context(sensor))
    yield Prober("ipp", stack.enter_context(Host(create_simulator("ipp", scene), tcp=0)))


def _scene(stations: int) -> Scene:
    scene = default_scene()
    scene.parts = {}
    scene.stations = {
        f"S{n + 1}": Station(Pose((3000 + 5000 * math.cos(a), 2500 + 5000 * math.sin(a), 900.0)))
        for n in range(stations)
        for a in [0.1 + math.tau * n / stations]
    }
    return scene


def _configuration(operators: list[Operator]) -> ForeignJson:
    [line] = tomllib.loads(_LINE_SAMPLE.read_text(encoding="utf-8"))["instrument"]
    usual = {"timeout": TIMEOUT_S, "motion_timeout": TIMEOUT_S}
    extra: ForeignJson = {"line": {"options": line["options"]}, "ipp": {"allow_motion": True}}
    extra["xdr"] = {"options": {"poll": True}}
    extra["emscon"] = {"options": {"measure_time": 0.1}}
    settings = {each.name: usual | extra.get(each.name.split("-")[0], {}) for each in operators}
    return configuration({each.name: each.host for each in operators}, settings, {})


def _place(feature: str) -> tuple[float, float, float]:
    return 5.0 * int(feature[1:]), 0.0, 0.0


def _records(daemon: Daemon) -> Iterator[ForeignJson]:
    page: ForeignJson = {"more": True, "next": 0}
    while page["more"]:
        page = daemon.get(f"records?after={page['next']}&limit=10000")
        yield from page["records"]


def _resident_mib(process: psutil.Process) -> float:
    return float(process.memory_info().rss / 2**20)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=20_000)
    with tempfile.TemporaryDirectory() as directory:
        outcome = soak(Path(directory), 16, parser.parse_args().readings, FAULT_SHARE)
    print_table("Readings", ["what", "count"], [[key, str(n)] for key, n in outcome.counts.items()])
    print_table(
        "Faults", ["kind", "count"], [[key, str(n)] for key, n in sorted(outcome.faults.items())]
    )
    for record in outcome.wrong:
        print("wrong:", record)
    samples = outcome.memory_mib[:: max(1, len(outcome.memory_mib) // 10)]
    print(f"{outcome.seconds:.0f} s; daemon MiB: {' '.join(f'{mib:.0f}' for mib in samples)}")
    print(f"It grew by {outcome.growth_mib:.1f} MiB; flat is under {FLAT_MIB:g}.")
    print(
        f"The adjustment that it serves grows with the job, here to {outcome.result_mib:.1f} MiB."
    )
    print(f"The processing worker, which holds the whole job, has {outcome.worker_mib:.0f} MiB.")
    return 0 if outcome.sound and outcome.growth_mib < FLAT_MIB else 1


if __name__ == "__main__":
    sys.exit(main())
