"""Printing a daemon's records as they come, and each line of its status when that changes."""

import time

from daq.cli import status_text
from daq.cli.client import Client, Unreachable
from daq.cli.terminal import warn
from daq.jsontext import Document, to_json
from daq.results.printing import printable

_RETRY_S = 1.0


class Watcher:
    def __init__(self, client: Client, after: int, *, as_json: bool) -> None:
        self._client, self._cursor, self._as_json = client, after, as_json
        self._job: str | None = None
        self._shown: list[str] | None = []  # None while the daemon is away.

    def run(self) -> None:
        while True:
            try:
                self._notice_job(self._client.ask("GET", "status"))
                for name, document in self._client.events(self._cursor):
                    (self._show_record if name == "record" else self._show_status)(document)
            except Unreachable as error:
                if self._shown is not None:
                    warn(f"{error}; waiting for it")
                self._shown = None
                time.sleep(_RETRY_S)

    def _notice_job(self, status: Document) -> None:
        """The place reached in one job would hide another's first records."""
        if self._job not in (None, status["job_id"]):
            warn(f"the daemon now runs another job, {status['job']}; showing it from its start")
            self._cursor = 0
        self._job = status["job_id"]

    def _show_record(self, record: Document) -> None:
        self._cursor += 1
        line = to_json(record).decode() if self._as_json else status_text.record_line(record)
        print(line, flush=True)

    def _show_status(self, status: Document) -> None:
        parts = (status_text.link_lines, status_text.network_lines, status_text.problem_lines)
        lines = [line for part in parts for line in part(status)]
        for line in lines:
            if line not in (self._shown or ()) and not self._as_json:
                print(printable(line), flush=True)
        self._shown = lines
