"""The running parts of a daemon, as the HTTP API and the outputs see them."""

from dataclasses import dataclass, field
from typing import Protocol

from daq import __version__
from daq.acquisition.instruments import Instruments
from daq.job.records import Reading, kinds_of
from daq.journal.journal import Journal
from daq.jsontext import Document
from daq.results.live.store import LiveResults


class Service(Protocol):
    """A cursor into the journal, such as the mirror. It may fall behind; it holds up nobody."""

    async def run(self) -> None:
        """Work until cancelled."""

    def status(self) -> Document:
        """At least `behind`, in records, and `problem`, a message or None."""


@dataclass(slots=True)
class Runtime:
    journal: Journal
    instruments: Instruments
    live: LiveResults
    services: dict[str, Service] = field(default_factory=dict)
    crashes: dict[str, str] = field(default_factory=dict)  # By part, until it runs steadily again.
    stopping: bool = False

    def status(self) -> Document:
        journal, live = self.journal, self.live
        summary = live.results.get("summary")
        status: Document = {
            "node": journal.node,
            "job": journal.directory.name,
            "job_id": journal.job,
            "software": __version__,
            "seq": journal.head,
            "journal": {"problem": journal.problem},
            "processing": {"behind": journal.head - live.seq, "problem": live.problem},
            "results": {
                name: {"seq": result.seq, "revision": result.revision}
                for name, result in live.results.items()
            },
            "network": summary.document() if summary else None,
            "instruments": self.instruments.status(),
            "reading_kinds": kinds_of(Reading),
            **{name: service.status() for name, service in self.services.items()},
        }
        for name in self.crashes.keys() & {"processing", *self.services}:
            problems = [self.crashes[name], status[name]["problem"]]
            status[name]["problem"] = "; ".join(filter(None, problems))
        return status
