"""The watch window, and measuring a component again after it."""

from fastapi import APIRouter, Request

from daq.acquisition.procedures.component import RemeasureOptions, remeasure
from daq.acquisition.refusals import NotNow
from daq.acquisition.watch.window import WatchRequest, WatchWindows
from daq.job.records import MovedRecord
from daq.results.watch.types import WatchValue
from daq.web.common import API, Json, Running
from daq.web.schemas import DocumentedRoute

router = APIRouter(prefix=API, tags=["watch window"], route_class=DocumentedRoute)


@router.post("/components/{name:path}/watch", response_model=WatchValue)
async def watch(name: str, body: WatchRequest, request: Request) -> Json:
    """Where a followed fiducial is now, and what is left to turn. Nothing is recorded.

    Ask again and again: the instruments are read only until 2 s after the last request.
    """
    windows: WatchWindows = request.app.state.watch_windows
    return Json(await windows.value(name, body))


@router.post("/components/{name:path}/remeasure", response_model=MovedRecord)
async def measure_again(name: str, body: RemeasureOptions, runtime: Running) -> Json:
    """Record that a component has been moved, and take each instrument through its fiducials."""
    if runtime.stopping:
        raise NotNow("the daemon is stopping")
    move = await remeasure(runtime, name, body)
    for instrument in body.instruments:  # So that the status already holds the first prompts.
        await runtime.instruments.session(instrument).request()
    return Json(move)
