"""Forks between a cart and a follower, kept in the job's folder until they are resolved."""

import asyncio
import logging

from pydantic import TypeAdapter, ValidationError

from daq.changes import Changes
from daq.journal.drafts import replace_file
from daq.journal.journal import Journal
from daq.outputs.mqtt.refusals import RETRY_S

log = logging.getLogger(__name__)

FORKS_NAME = "mqtt-forks.json"
_MAX_FORKS = 128
_REPORTS = TypeAdapter(dict[str, str])


class Forks:
    """The other party may be off for days, so its silence resolves nothing."""

    def __init__(self, journal: Journal) -> None:
        self._path = journal.directory / FORKS_NAME
        self._changes = Changes()
        self._saved: dict[str, str] = {}
        self.reports: dict[str, str] = {}  # By party: "cart <job>" or "follower <node>".

    def report(self, party: str, problem: str) -> None:
        if party not in self.reports and len(self.reports) < _MAX_FORKS:
            log.error("%s", problem)
            self.reports[party] = problem
            self._changes.announce()

    def resolve(self, party: str) -> None:
        if self.reports.pop(party, None):
            log.warning("the fork with the %s is resolved", party)
            self._changes.announce()

    async def load(self) -> None:
        """A report that is lost with the file is made again when the two parties next meet."""
        try:
            self._saved = _REPORTS.validate_json(await asyncio.to_thread(self._path.read_bytes))
        except (OSError, ValidationError):
            return
        self.reports = self._saved | self.reports

    async def keep(self) -> None:
        while await self._changes.until(lambda: self.reports != self._saved):
            if not await self.save():
                await asyncio.sleep(RETRY_S)

    async def save(self) -> bool:
        """False if the disk would not take it."""
        reports = dict(self.reports)
        if reports != self._saved:
            try:
                await asyncio.to_thread(replace_file, self._path, _REPORTS.dump_json(reports))
            except OSError:
                return False
            self._saved = reports
        return True
