"""The daemon as a process of its own, connected to simulators, for use in tests."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx

from simulators.catalogue import protocol_of
from simulators.errors import SimulatorError
from simulators.host import Host

_PATIENCE_S = 60.0


class Daemon:
    """`http` is an httpx client whose paths start below /api/v1."""

    def __init__(self, directory: Path, config: Mapping[str, Any]) -> None:
        self.job_directory = directory / config["job"]["directory"]
        self.log = directory / "daemon.log"
        self.url = ""
        self.http = httpx.Client(timeout=_PATIENCE_S, trust_env=False)
        self._config = directory / "config.toml"
        lines = (f"{_toml(key)} = {_toml(value)}\n" for key, value in config.items())
        self._config.write_text("".join(lines), encoding="utf-8")
        self._process: subprocess.Popen[str] | None = None

    def start(self) -> None:
        """Start, or resume the job after `stop`, and wait until the daemon serves."""
        self.stop()
        command = [sys.executable, "-m", "daq", "run", str(self._config)]
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, text=True
            )
        self.url = self._await_address(self._process)
        self.http.base_url = httpx.URL(f"{self.url}/api/v1")

    @property
    def pid(self) -> int:
        if self._process is None:
            raise SimulatorError("the daemon is not running")
        return self._process.pid

    def stop(self) -> int | None:
        """Stop in good order. Returns the exit status, or None if it was not running."""
        process, self._process = self._process, None
        if process is None:
            return None
        process.terminate()
        try:
            process.communicate(timeout=_PATIENCE_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()
        return process.returncode

    def kill(self) -> None:
        """End it at once, as `kill -9` does."""
        if self._process:
            self._process.kill()
        self.stop()

    def close(self) -> None:
        self.stop()
        self.http.close()

    def wait_until_connected(self, timeout_s: float = _PATIENCE_S) -> None:
        give_up = time.monotonic() + timeout_s
        while absent := [i for i in self.get("instruments")["instruments"] if not i["connected"]]:
            if time.monotonic() > give_up:
                raise SimulatorError(f"not connected after {timeout_s:g} s: {absent}")
            time.sleep(0.02)

    def get(self, path: str) -> Any:
        return _document(self.http.get(path))

    def measure(self, instrument: str, target: str, **extra: Any) -> Any:
        """Return the record, once it is on disk."""
        path = f"instruments/{quote(instrument, safe='')}/measure"
        return _document(self.http.post(path, json={"target": target, **extra}))

    def _await_address(self, process: "subprocess.Popen[str]") -> str:
        watchdog = threading.Timer(_PATIENCE_S, process.kill)
        watchdog.start()
        try:
            ready = next((line for line in process.stdout or () if line.startswith("ready ")), None)
        finally:
            watchdog.cancel()
        if ready is None:
            self.stop()
            raise SimulatorError(
                f"the daemon did not start: {self.log.read_text(errors='replace')}"
            )
        return ready.split()[1]


def configuration(
    instruments: Mapping[str, Host],
    settings: Mapping[str, Mapping[str, Any]],
    tables: Mapping[str, Any],
) -> dict[str, Any]:
    listed = [
        _instrument(name, host) | {**settings.get(name, {})} for name, host in instruments.items()
    ]
    job = {"directory": "job", **tables.get("job", {})}
    web = {"listen": "127.0.0.1:0", **tables.get("web", {})}
    return {"node": "test", "instrument": listed, **tables, "job": job, "web": web}


def _instrument(name: str, host: Host) -> dict[str, str]:
    table = {"name": name, "protocol": protocol_of(host.simulator), "address": host.address}
    if host.simulator.station_name:
        table["station"] = host.simulator.station_name
    return table


def _document(response: httpx.Response) -> Any:
    if response.is_error:
        raise SimulatorError(f"the daemon answered {response.status_code}: {response.text}")
    return response.json()


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
