"""The live results, the daemon's status, and the stream that tells of changes to both."""

import asyncio
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from functools import reduce
from operator import methodcaller, or_
from types import UnionType, new_class
from typing import Annotated, get_args

from fastapi import APIRouter, Header, HTTPException, Query
from fastapi.responses import StreamingResponse

from daq.acquisition.daemon_status import DaemonStatus
from daq.acquisition.runtime import Runtime
from daq.job.records import MAX_SEQ
from daq.jsontext import to_json
from daq.results.live.catalogue import (
    COMPONENTS,
    NETWORK,
    RESULTS,
    SETOUT,
    AnyResult,
    Content,
    ResultKind,
)
from daq.results.live.screens import (
    ComponentsScreen,
    SetoutScreen,
    SightsScreen,
    components_screen,
    setout_screen,
    sights_screen,
)
from daq.results.live.store import Result, has_failed
from daq.results.live.types import Stamped, StampedFailure
from daq.web.common import API, Json, Running
from daq.web.record_lines import record_events
from daq.web.schemas import DocumentedRoute

router = APIRouter(prefix=API, tags=["results"], route_class=DocumentedRoute)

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


@router.get("/status", response_model=DaemonStatus)
async def status(runtime: Running) -> Json:
    """Instruments, what the network lacks, and how far each result and output lags."""
    return Json(runtime.status())


@router.get("/events", response_class=StreamingResponse)
async def events(
    runtime: Running,
    after: Cursor = None,
    lines: Annotated[bool, Query(description="Send each record as a line of text.")] = False,
    last_event_id: Annotated[int | None, Header(ge=0, le=MAX_SEQ)] = None,
) -> StreamingResponse:
    """Server-sent events: `status` at each change and twice a second, and `record` on request."""
    cursor = after if last_event_id is None else last_event_id
    return StreamingResponse(_events(runtime, cursor, lines), media_type="text/event-stream")


async def _events(runtime: Runtime, cursor: int | None, lines: bool) -> AsyncIterator[bytes]:
    """Each client is a cursor: nothing is queued for one that stalls."""
    yield b"retry: 1000\n\n"
    while not runtime.stopping:
        seen = _progress(runtime)
        if cursor is not None and cursor < runtime.journal.head:
            page = await runtime.journal.query(methodcaller("read", cursor))
            yield record_events(page, lines=lines)
            cursor = page[-1].position
        yield b"event: status\ndata: %b\n\n" % to_json(runtime.status())
        if cursor is None or cursor >= runtime.journal.head:
            await asyncio.sleep(_SHORTEST_GAP_S)
            await _news_since(runtime, seen)


def _progress(runtime: Runtime) -> int:
    """Grows whenever a result changes, or comes to include a further record."""
    return sum(result.seq + result.revision for result in runtime.live.results.values())


async def _news_since(runtime: Runtime, progress: int) -> None:
    await runtime.live.changes.until(lambda: _progress(runtime) != progress, _HEARTBEAT_S)


def _answer_type(shape: type | UnionType) -> object:
    """Each form of a result with its `seq`, or the form that holds only the `problem`."""
    forms = get_args(shape) or (shape,)
    stamped = (new_class(f"{form.__name__}Answer", (form, Stamped)) for form in forms)
    return reduce(or_, stamped) | StampedFailure


@router.get("/screen/sights", response_model=_answer_type(SightsScreen))
async def sights_of_a_mark(
    runtime: Running, mark: str, wait: Wait = 2.0, gzip: Gzip = False
) -> Json:
    """Those rows of the `network` result's `sights` that are from or to one mark."""
    network = await _newest(runtime, NETWORK, wait)
    return await _screen(network, lambda whole: sights_screen(whole, mark), gzip)


@router.get("/screen/setout", response_model=_answer_type(SetoutScreen))
async def setout_of_a_point(
    runtime: Running, point: str | None = None, wait: Wait = 2.0, gzip: Gzip = False
) -> Json:
    """The `setout` result for one ideal point, and a short row for each of them."""
    setout = await _newest(runtime, SETOUT, wait)
    return await _screen(setout, lambda whole: setout_screen(whole, point), gzip)


@router.get("/screen/components", response_model=_answer_type(ComponentsScreen))
async def one_component(
    runtime: Running, name: str | None = None, wait: Wait = 2.0, gzip: Gzip = False
) -> Json:
    """The `components` result for the named component, or else the first, and all the verdicts."""
    components = await _newest(runtime, COMPONENTS, wait)
    return await _screen(components, lambda whole: components_screen(whole, name), gzip)


def _result_route(kind: AnyResult) -> Callable[..., Awaitable[Json]]:
    async def result(runtime: Running, wait: Wait = 2.0, gzip: Gzip = False) -> Json:
        newest = await _newest(runtime, kind, wait)
        return await _answer(newest.json(), gzip)

    return result


async def _newest(runtime: Runtime, kind: ResultKind[Content], wait_s: float) -> Result[Content]:
    live = runtime.live
    await live.changes.until(lambda: live.newest(kind) or live.problem, _FIRST_RESULT_S)
    newest = await live.result(kind, wait_s)
    if newest is None:
        raise HTTPException(503, live.problem or "the job is still being read; try again")
    return newest


async def _screen(
    result: Result[Content], part_of: Callable[[Content], Mapping[str, object]], gzip: bool
) -> Json:
    def encoded() -> bytes:
        whole = result.content()
        return to_json({"seq": result.seq, **(whole if has_failed(whole) else part_of(whole))})

    return await _answer(await asyncio.to_thread(encoded), gzip)


async def _answer(body: bytes, gzip: bool) -> Json:
    if not gzip:
        return Json(body)
    packed = await asyncio.to_thread(zlib.compress, body, level=1, wbits=_GZIP_WBITS)
    return Json(packed, headers={"Content-Encoding": "gzip"})


for _kind in RESULTS.values():
    router.add_api_route(
        f"/{_kind.name}",
        _result_route(_kind),
        name=_kind.name,
        description=f"{_kind.description} `seq` is the last record included.",
        response_model=_answer_type(_kind.shape),
    )
