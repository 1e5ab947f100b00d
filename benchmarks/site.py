"""What the daemon's benchmarks share: real processes, a folder as the share, and a real broker."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np

from simulators import Host, Scene, create_simulator
from simulators.daemon import Daemon, configuration
from tests.outputs.mqtt.broker import Broker

PATIENCE_S = 300.0


class Site(ExitStack):
    def __enter__(self) -> Self:
        self.folder = Path(self.enter_context(TemporaryDirectory()))
        self.share = self.folder / "share"
        self.share.mkdir()
        self.broker = self.enter_context(Broker(self.folder / "broker"))
        return self

    def host(self, protocol: str, scene: Scene | None = None, station: str | None = None) -> Host:
        tcp = 0 if protocol == "ipp" else None
        return self.enter_context(Host(create_simulator(protocol, scene, station), tcp=tcp))

    def daemon(
        self, node: str, hosts: Mapping[str, Host], *others: Mapping[str, Any], **job: object
    ) -> Daemon:
        """With its mirror and MQTT on, and not yet started. `others` are instruments' tables."""
        outputs = {"mirror": {"directory": self.share}, "mqtt": {"url": self.broker.url}}
        moving = {name: {"allow_motion": True} for name in hosts}
        config = configuration(hosts, moving, {"node": node, "job": job, **outputs})
        config["instrument"] += others
        (self.folder / node).mkdir(exist_ok=True)
        daemon = Daemon(self.folder / node, config)
        self.callback(daemon.close)
        return daemon

    def copy_of(self, node: str) -> Path:
        return self.share / node / "job"


def wait_for(condition: Callable[[], object]) -> float:
    """Returns the seconds that it took."""
    began_s = time.monotonic()
    while not condition():
        if time.monotonic() - began_s > PATIENCE_S:
            raise TimeoutError(f"nothing came of waiting {PATIENCE_S:g} s")
        time.sleep(0.05)
    return time.monotonic() - began_s


def lags(daemon: Daemon) -> dict[str, int]:
    status = daemon.get("status")
    return {part: status[part]["behind"] for part in ("mirror", "mqtt", "processing")}


def spread_ms(seconds: list[float]) -> str:
    median, high, worst = 1000 * np.percentile(seconds, [50, 95, 100])
    return f"median {median:.1f} ms, 95th percentile {high:.1f} ms, worst {worst:.1f} ms"
