"""Starting and continuing procedures. Their progress is in the instrument's status."""

from collections.abc import Awaitable, Callable

from fastapi import APIRouter

from daq.acquisition.post import NotNow, Post
from daq.acquisition.procedure import Task
from daq.procedures.inspection import InspectionOptions, prepare_inspection
from daq.runtime import Runtime
from daq.web.common import INSTRUMENT, ACmm, AnyPost, Json, Running

router = APIRouter(tags=["procedures"])

_PROCEDURES = INSTRUMENT + "/procedures"


@router.post(_PROCEDURES + "/inspection")
async def inspection(post: ACmm, runtime: Running, body: InspectionOptions | None = None) -> Json:
    """Probe the plan's features afresh."""
    options = body or InspectionOptions()
    return await _begin(runtime, post, lambda: prepare_inspection(runtime.crew, post, options))


@router.post(_PROCEDURES + "/continue")
async def go_on(post: AnyPost) -> Json:
    """Say that what a paused procedure asked for is done."""
    await post.go_on()
    return Json(post.status())


async def _begin(runtime: Runtime, post: Post, prepare: Callable[[], Awaitable[Task]]) -> Json:
    if runtime.stopping:
        raise NotNow("the daemon is stopping")
    await post.begin(prepare)
    await post.request()  # So that the status already holds the first prompt.
    return Json(post.status())
