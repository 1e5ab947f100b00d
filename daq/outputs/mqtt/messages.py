"""What one daemon reads of another's messages. Fields that it does not know are passed over."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from daq.names import Name
from daq.outputs.mqtt.topics import HexId

EDIT_KINDS = ("exclude", "include", "rename")

Seq = Annotated[int, Field(ge=0, lt=2**62)]


class _Incoming(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True)


class Status(_Incoming):
    state: Literal["online", "offline"]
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
