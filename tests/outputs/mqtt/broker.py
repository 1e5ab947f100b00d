"""A real Mosquitto on loopback that keeps nothing: start it, kill it, start it again."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Self

MOSQUITTO = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
ABSENT = "Mosquitto is not installed"
_PATIENCE_S = 30.0


class Broker:
    """`with Broker(folder) as broker:` runs it. The port stays the same from start to start."""

    def __init__(
        self, directory: Path, settings: Iterable[str] = ("allow_anonymous true",)
    ) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port: int = free.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.log = directory / "mosquitto.log"
        self.process: subprocess.Popen[bytes] | None = None
        self.config = directory / "mosquitto.conf"
        # Started by root, it would become a user who cannot read the test's files.
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", *settings]
        directory.mkdir(parents=True, exist_ok=True)
        self.config.write_text("\n".join(lines) + "\n")

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        """Start afresh, and wait until it listens."""
        if MOSQUITTO is None:
            raise FileNotFoundError(ABSENT)
        self.kill()
        with self.log.open("ab") as log:
            command = [MOSQUITTO, "-c", str(self.config)]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        give_up = time.monotonic() + _PATIENCE_S
        while not self._listens():
            if self.process.poll() is not None or time.monotonic() > give_up:
                self.kill()
                raise RuntimeError(f"Mosquitto did not start: {self.log.read_text()}")
            time.sleep(0.01)

    def kill(self) -> None:
        """As by a power cut: no wills are sent, and retained messages are gone."""
        process, self.process = self.process, None
        if process:
            process.kill()
            process.wait()

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
