"""Reading the journal, and correcting it by further records."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field
from typing_extensions import TypedDict

from daq.acquisition.requests import Body
from daq.job.records import (
    MAX_SEQ,
    AnyRecord,
    ClearRecord,
    ExcludeRecord,
    IncludeRecord,
    Record,
    RenameRecord,
)
from daq.names import Name
from daq.web.common import API, Json, Position, Running
from daq.web.schemas import DocumentedRoute

router = APIRouter(prefix=API, tags=["records"], route_class=DocumentedRoute)


class Readings(Body):
    records: list[Position] = Field(
        min_length=1, max_length=10_000, description="As results name them under `record`."
    )


class Exclusion(Readings):
    reason: Name = "excluded by the crew"


class Renaming(Readings):
    name: Name = Field(description="The right target or feature.")


class Clearing(Body):
    features: list[Name] = Field(min_length=1)
    reason: Name = "measured again"


class Records(TypedDict):
    records: list[AnyRecord | Record]  # Another cart may run a release with further kinds.


class Page(Records):
    more: bool
    next: int


@router.get("/records", response_model=Page)
async def records(
    runtime: Running,
    after: Annotated[int, Query(ge=0, le=MAX_SEQ)] = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> Json:
    """A page of records. While `more` is true, ask again with `next` as `after`."""
    page = await runtime.journal.query(lambda reader: reader.read(after, limit))
    last = page[-1].position if page else after
    more = b"true" if last < runtime.journal.head else b"false"
    lines = b",".join(entry.line for entry in page)
    return Json(b'{"records":[%b],"more":%b,"next":%d}' % (lines, more, last))


@router.post("/records/exclude", response_model=Records)
async def exclude(body: Exclusion, runtime: Running) -> Json:
    """Leave readings out of every result. They stay in the journal and in the report."""
    edits = await runtime.instruments.edit(body.records, partial(ExcludeRecord, reason=body.reason))
    return Json(Records(records=[*edits]))


@router.post("/records/include", response_model=Records)
async def include(body: Readings, runtime: Running) -> Json:
    """Let excluded readings count again."""
    edits = await runtime.instruments.edit(body.records, IncludeRecord)
    return Json(Records(records=[*edits]))


@router.post("/records/rename", response_model=Records)
async def rename(body: Renaming, runtime: Running) -> Json:
    """Give readings to another target or feature."""
    edits = await runtime.instruments.edit(body.records, partial(RenameRecord, name=body.name))
    return Json(Records(records=[*edits]))


@router.post("/features/clear", response_model=Records)
async def clear(body: Clearing, runtime: Running) -> Json:
    """Exclude every point so far of these features, to measure them afresh."""
    clearing = ClearRecord(features=body.features, reason=body.reason)
    return Json(Records(records=[await runtime.instruments.record(clearing)]))
