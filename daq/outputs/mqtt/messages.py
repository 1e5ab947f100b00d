"""The messages that a daemon sends, and what it reads of another's.

What comes in is checked by a model, which passes over the fields that it does not know.
"""

from typing import Annotated, Literal, NotRequired, TypeAlias, TypedDict

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from daq.job.records import Reading
from daq.names import Name
from daq.outputs.mqtt.topics import HexId

EDIT_KINDS = ("exclude", "include", "rename")

Seq = Annotated[int, Field(ge=0, lt=2**62)]
State: TypeAlias = Literal["online", "offline"]


class InstrumentLink(TypedDict):
    name: str
    connected: bool


class StatusMessage(TypedDict):
    state: State
    node: str
    job: str
    name: str  # Of the job's folder.
    session: str  # Of one connection to the broker, and shared with its will.
    software: str
    measures: bool
    seq: NotRequired[int]  # A will is written too early to know these three.
    hash: NotRequired[str | None]
    instruments: NotRequired[list[InstrumentLink]]


class ResendMessage(TypedDict):
    follower: str
    after: int
    node: str
    hash: str | None


class OversizeResult(TypedDict):
    """Stands for a result that no message can hold."""

    job: str
    seq: int
    problem: str


class Selected(TypedDict):
    next: str | None


Outcome: TypeAlias = Reading | Selected | None  # Of `measure`, `select` and `stop`.


class ReplyMessage(TypedDict):
    id: str | None  # None if the command's own could not be read.
    job: str
    ok: bool
    result: Outcome
    error: str | None


class _Incoming(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True)


class Status(_Incoming):
    state: State
    job: HexId
    name: Annotated[str, Field(max_length=300)]
    session: HexId
    measures: bool
    seq: Seq | None = None  # A will is written too early to know these two.
    hash: HexId | None = None


class Resend(_Incoming):
    follower: HexId
    after: Seq
    node: Name | None = None  # The follower's own name.
    hash: HexId | None = None  # Of its record `after`.


class Header(_Incoming):
    node: Name
    job: HexId
    seq: Seq
    time: str
    kind: Name


class Edit(Header):
    of_job: HexId | None = None
    records: list[Annotated[int, Field(ge=1)]]


def first_fault(error: ValidationError) -> str:
    """The cause in a few words, without the input."""
    fault = error.errors()[0]
    place = ".".join(map(str, fault["loc"]))
    return f"{place!r:.60}: {fault['msg']:.200}" if place else f"{fault['msg']:.200}"
