"""The live results, the daemon's status, and the stream that tells of changes to both."""

import asyncio
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable
from operator import methodcaller
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Query
from fastapi.responses import StreamingResponse

from daq.acquisition.runtime import Runtime
from daq.job.records import MAX_SEQ
from daq.jsontext import to_json
from daq.results.live.catalogue import RESULTS
from daq.web.common import API, Json, Running

router = APIRouter(prefix=API, tags=["results"])

_HEARTBEAT_S = 0.5  # Links and lags change without a record.
_SHORTEST_GAP_S = 0.05
_FIRST_RESULT_S = 20.0
_GZIP_WBITS = 31

Wait = Annotated[
    float, Query(ge=0, le=60, description="Seconds to wait for a result that includes all records.")
]
Gzip = Annotated[bool, Query(description="Compress the result, for a slow link.")]
Cursor = Annotated[
    int | None, Query(ge=0, le=MAX_SEQ, description="Also send the records after it.")
]


@router.get("/status")
async def status(runtime: Running) -> Json:
    """Instruments, what the network lacks, and how far each result and output lags."""
    return Json(runtime.status())


@router.get("/events", response_class=StreamingResponse)
async def events(
    runtime: Running,
    after: Cursor = None,
    last_event_id: Annotated[int | None, Header(ge=0, le=MAX_SEQ)] = None,
) -> StreamingResponse:
    """Server-sent events: `status` at each change and twice a second, and `record` on request."""
    cursor = after if last_event_id is None else last_event_id
    return StreamingResponse(_events(runtime, cursor), media_type="text/event-stream")


async def _events(runtime: Runtime, cursor: int | None) -> AsyncIterator[bytes]:
    """Each client is a cursor: nothing is queued for one that stalls."""
    yield b"retry: 1000\n\n"
    while not runtime.stopping:
        seen = runtime.live.seq
        if cursor is not None and cursor < runtime.journal.head:
            page = await runtime.journal.query(methodcaller("read", cursor))
            yield b"".join(b"event: record\nid: %d\ndata: %b\n\n" % entry for entry in page)
            cursor = page[-1].position
        yield b"event: status\ndata: %b\n\n" % to_json(runtime.status())
        if cursor is None or cursor >= runtime.journal.head:
            await asyncio.sleep(_SHORTEST_GAP_S)
            await _news_since(runtime, seen)


async def _news_since(runtime: Runtime, seq: int) -> None:
    await runtime.live.changes.until(lambda: runtime.live.seq != seq, _HEARTBEAT_S)


def _result_route(name: str) -> Callable[..., Awaitable[Json]]:
    async def result(runtime: Running, wait: Wait = 2.0, gzip: Gzip = False) -> Json:
        live = runtime.live
        await live.changes.until(lambda: name in live.results or live.problem, _FIRST_RESULT_S)
        newest = await live.result(name, wait)
        if newest is None:
            raise HTTPException(503, live.problem or "the job is still being read; try again")
        return await _compressed(newest.json()) if gzip else Json(newest.json())

    return result


async def _compressed(body: bytes) -> Json:
    packed = await asyncio.to_thread(zlib.compress, body, level=1, wbits=_GZIP_WBITS)
    return Json(packed, headers={"Content-Encoding": "gzip"})


for _name, _description in RESULTS.items():
    router.add_api_route(
        f"/{_name}",
        _result_route(_name),
        name=_name,
        description=f"{_description} `seq` is the last record included.",
    )
