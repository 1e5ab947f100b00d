"""What the API, the page and `daq status` are told of an instrument."""

from typing import NotRequired

from typing_extensions import TypedDict

from daq.job.records import BriefReading, NoticeRecord, ProcedureState


class ListProgress(TypedDict):
    done: int
    total: int
    held: bool


class ProcedureStatus(TypedDict):
    name: str
    state: ProcedureState
    done: int
    total: int
    prompt: str | None
    paused: bool
    problem: str | None
    warnings: list[str]


class InstrumentStatus(TypedDict):
    name: str
    kind: str
    protocol: str
    address: str
    connected: bool
    problem: str | None
    model: str
    serial: str
    capabilities: list[str]
    allow_motion: bool
    busy: bool
    needs_target: bool  # Whether a reading must be named before it is taken.
    next: str | None
    agenda: ListProgress
    last: BriefReading | None
    last_text: str | None
    notice: NoticeRecord | None
    procedure: ProcedureStatus | None
    station: NotRequired[str]  # Of an instrument that stands on a tripod, as is the next.
    sighting: NotRequired[str | None]


class InstrumentList(TypedDict):
    instruments: list[InstrumentStatus]
