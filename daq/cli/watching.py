"""Printing a daemon's records as they come, and each line of its status when that changes."""

import json
import time
from typing import TYPE_CHECKING

from daq.cli import status_text
from daq.cli.client import Client, Unreachable
from daq.cli.terminal import warn
from daq.results.printing import printable

if TYPE_CHECKING:
    from daq.acquisition.daemon_status import DaemonStatus

_RETRY_S = 1.0


class Watcher:
    def __init__(self, client: Client, after: int, *, as_json: bool) -> None:
        self._client, self._cursor, self._as_json = client, after, as_json
        self._job: str | None = None
        self._shown: list[str] | None = []  # None while the daemon is away.

    def run(self) -> None:
        while True:
            try:
                self._notice_job(self._client.status())
                for name, data in self._client.events(self._cursor, lines=not self._as_json):
                    self._show(name, data)
            except Unreachable as error:
                if self._shown is not None:
                    warn(f"{error}; waiting for it")
                self._shown = None
                time.sleep(_RETRY_S)

    def _notice_job(self, status: "DaemonStatus") -> None:
        """The place reached in one job would hide another's first records."""
        if self._job not in (None, status["job_id"]):
            warn(f"the daemon now runs another job, {status['job']}; showing it from its start")
            self._cursor = 0
        self._job = status["job_id"]

    def _show(self, event: str, data: bytes) -> None:
        if event == "status":
            self._show_status(json.loads(data))
            return
        self._cursor += 1
        if self._as_json:
            print(data.decode(), flush=True)
        elif event == "line":
            print(printable(json.loads(data)), flush=True)
        else:
            print(printable(status_text.line_of(json.loads(data))), flush=True)

    def _show_status(self, status: "DaemonStatus") -> None:
        parts = (status_text.link_lines, status_text.network_lines, status_text.problem_lines)
        lines = [line for part in parts for line in part(status)]
        for line in lines:
            if line not in (self._shown or ()) and not self._as_json:
                print(printable(line), flush=True)
        self._shown = lines
