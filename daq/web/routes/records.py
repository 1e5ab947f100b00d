"""Reading the journal, and correcting it by further records."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from daq.job.schema import PointingRecord, ProbeRecord, Record
from daq.names import Name
from daq.web.common import API, Body, Json, Running

router = APIRouter(prefix=API, tags=["records"])

_MAX_POSITION = 2**62


class Readings(Body):
    records: list[Annotated[int, Field(ge=1, le=_MAX_POSITION)]] = Field(
        min_length=1, max_length=10_000, description="As results name them under `record`."
    )


class Exclusion(Readings):
    reason: Name = "excluded by the crew"


class Renaming(Readings):
    name: Name = Field(description="The right target or feature.")


class Clearing(Body):
    features: list[Name] = Field(min_length=1)
    reason: Name = "measured again"


class Records(BaseModel):
    records: list[PointingRecord | ProbeRecord | Record]


class Page(Records):
    more: bool
    next: int


@router.get("/records", response_model=Page)
async def records(
    runtime: Running,
    after: Annotated[int, Query(ge=0, le=_MAX_POSITION)] = 0,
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
    return Json({"records": await runtime.crew.edit("exclude", body.records, reason=body.reason)})


@router.post("/records/include", response_model=Records)
async def include(body: Readings, runtime: Running) -> Json:
    """Let excluded readings count again."""
    return Json({"records": await runtime.crew.edit("include", body.records)})


@router.post("/records/rename", response_model=Records)
async def rename(body: Renaming, runtime: Running) -> Json:
    """Give readings to another target or feature."""
    return Json({"records": await runtime.crew.edit("rename", body.records, name=body.name)})


@router.post("/features/clear", response_model=Records)
async def clear(body: Clearing, runtime: Running) -> Json:
    """Exclude every point so far of these features, to measure them afresh."""
    return Json({"records": await runtime.crew.record({"kind": "clear", **body.model_dump()})})
