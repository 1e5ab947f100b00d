"""The running parts of a daemon, as the HTTP API and the outputs see them."""

from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from daq import __version__
from daq.acquisition.daemon_status import (
    CursorStatus,
    DaemonStatus,
    MirrorStatus,
    MqttStatus,
    PartStatus,
    ResultVersion,
    cursors_of,
)
from daq.acquisition.instruments import Instruments
from daq.job.records import Reading, kinds_of
from daq.journal.journal import Journal
from daq.results.live.catalogue import SUMMARY
from daq.results.live.store import LiveResults, Result, has_failed
from daq.results.live.types import StampedFailure, StampedSummary, Summary

Status_co = TypeVar("Status_co", bound=CursorStatus, covariant=True)


class Service(Protocol[Status_co]):
    """A cursor into the journal, such as the mirror. It may fall behind; it holds up nobody."""

    async def run(self) -> None:
        """Work until cancelled."""

    def status(self) -> Status_co:
        """How far it is behind, and why."""


@dataclass(slots=True)
class Runtime:
    journal: Journal
    instruments: Instruments
    live: LiveResults
    mirror: Service[MirrorStatus] | None = None
    mqtt: Service[MqttStatus] | None = None
    crashes: dict[str, str] = field(default_factory=dict)  # By part, until it runs steadily again.
    stopping: bool = False

    @property
    def services(self) -> dict[str, Service[CursorStatus]]:
        """Those that are configured, by their key in the status."""
        possible: dict[str, Service[CursorStatus] | None]
        possible = {"mirror": self.mirror, "mqtt": self.mqtt}
        return {name: service for name, service in possible.items() if service}

    def status(self) -> DaemonStatus:
        journal, live = self.journal, self.live
        summary = live.newest(SUMMARY)
        status = DaemonStatus(
            node=journal.node,
            job=journal.directory.name,
            job_id=journal.job,
            software=__version__,
            seq=journal.head,
            journal=PartStatus(problem=journal.problem),
            processing=CursorStatus(behind=journal.head - live.seq, problem=live.problem),
            results={
                name: ResultVersion(seq=result.seq, revision=result.revision)
                for name, result in live.results.items()
            },
            network=_stamped(summary) if summary else None,
            instruments=self.instruments.status(),
            reading_kinds=kinds_of(Reading),
        )
        if self.mirror:
            status["mirror"] = self.mirror.status()
        if self.mqtt:
            status["mqtt"] = self.mqtt.status()
        for name, cursor in cursors_of(status).items():
            if crash := self.crashes.get(name):
                cursor["problem"] = "; ".join(filter(None, [crash, cursor["problem"]]))
        return status


def _stamped(result: Result[Summary]) -> StampedSummary | StampedFailure:
    summary = result.content()
    if has_failed(summary):
        return StampedFailure(seq=result.seq, **summary)
    return StampedSummary(seq=result.seq, **summary)
