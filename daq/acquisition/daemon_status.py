"""What the API, the page, monitoring and `daq status` are told of a daemon as a whole."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from daq.acquisition.status import InstrumentStatus
from daq.results.live.types import StampedFailure, StampedSummary


class PartStatus(TypedDict):
    problem: str | None


class CursorStatus(PartStatus):
    """Of a part that follows the journal."""

    behind: int  # In records.


class MirrorStatus(CursorStatus):
    connected: bool  # The share answers, and takes the records.
    note: str | None  # Why the copy is not in its usual folder.
    folder: str
    seq: int  # The last record in the copy.
    results_seq: int  # The last record that its coordinates and report include.


class PeerStatus(TypedDict):
    """Another job that was heard of on the broker."""

    node: str
    job: str
    name: str | None  # Of its folder.
    online: bool


class FollowedPeer(PeerStatus, CursorStatus):
    seq: int  # Its last record that is stored here.


class UnfollowedPeer(PeerStatus):
    reason: str


class FollowerStatus(TypedDict, total=False):
    """Only a daemon that follows other carts has these."""

    carts: list[FollowedPeer]
    not_followed: list[UnfollowedPeer]
    refused: int  # Messages that were malformed, or broke a hash chain.


class MqttStatus(CursorStatus, FollowerStatus):
    broker: str
    job: str
    connected: bool


class ResultVersion(TypedDict):
    seq: int  # The last record that it includes.
    revision: int  # Changes when more than `seq` does.


class DaemonStatus(TypedDict):
    node: str
    job: str  # The name of its folder.
    job_id: str
    software: str
    seq: int  # The last record in the journal.
    journal: PartStatus
    processing: CursorStatus
    results: dict[str, ResultVersion]
    network: StampedSummary | StampedFailure | None  # None until there is a summary.
    instruments: list[InstrumentStatus]
    reading_kinds: list[str]
    mirror: NotRequired[MirrorStatus]  # If it is configured, as for the next.
    mqtt: NotRequired[MqttStatus]


class Health(TypedDict):
    status: Literal["ok", "degraded", "failing"]  # Failing: readings cannot be recorded.
    node: str
    seq: int
    problems: dict[str, str]  # By part or instrument.


def cursors_of(status: DaemonStatus) -> dict[str, CursorStatus]:
    """The parts that follow the journal, by name."""
    cursors = {"processing": status["processing"]}
    if "mirror" in status:
        cursors["mirror"] = status["mirror"]
    if "mqtt" in status:
        cursors["mqtt"] = status["mqtt"]
    return cursors


def problems_of(status: DaemonStatus) -> dict[str, str | None]:
    """Each part's problem, or None, by name."""
    parts: dict[str, PartStatus] = {"journal": status["journal"], **cursors_of(status)}
    return {name: part["problem"] for name, part in parts.items()}
