"""Starting procedures, whose progress is in the instrument's status, and applying their results."""

from collections.abc import Awaitable, Callable

from fastapi import APIRouter

from daq.acquisition.post import NotNow, Post
from daq.acquisition.procedure import Task
from daq.job.schema import Record
from daq.procedures import applying
from daq.procedures.inspection import InspectionOptions, prepare_inspection
from daq.procedures.plate import PlateOptions, prepare_plate
from daq.procedures.rounds import (
    RepeatabilityOptions,
    RoundsOptions,
    prepare_repeatability,
    prepare_rounds,
)
from daq.procedures.setout import SetoutOptions, prepare_setout
from daq.runtime import Runtime
from daq.web.common import INSTRUMENT, ACmm, AnyPost, ATheodolite, Json, Running

router = APIRouter(tags=["procedures"])

_PROCEDURES = INSTRUMENT + "/procedures"


@router.post(_PROCEDURES + "/inspection")
async def inspection(post: ACmm, runtime: Running, body: InspectionOptions | None = None) -> Json:
    """Probe the plan's features afresh."""
    options = body or InspectionOptions()
    return await _begin(runtime, post, lambda: prepare_inspection(runtime.crew, post, options))


@router.post(_PROCEDURES + "/plate")
async def plate(post: ACmm, runtime: Running, body: PlateOptions) -> Json:
    """Measure a ball plate in two positions. The result is under `calibrations`."""
    return await _begin(runtime, post, lambda: prepare_plate(post, body))


@router.post(_PROCEDURES + "/rounds")
async def rounds(post: ATheodolite, runtime: Running, body: RoundsOptions | None = None) -> Json:
    """Measure targets in both faces, and again where the faces disagree."""
    options = body or RoundsOptions()
    return await _begin(runtime, post, lambda: prepare_rounds(runtime, post, options))


@router.post(_PROCEDURES + "/repeatability")
async def repeatability(
    post: ATheodolite, runtime: Running, body: RepeatabilityOptions | None = None
) -> Json:
    """Test the instrument after ISO 17123-3. The result is under `calibrations`."""
    options = body or RepeatabilityOptions()
    return await _begin(runtime, post, lambda: prepare_repeatability(runtime, post, options))


@router.post(_PROCEDURES + "/setout")
async def setout(post: ATheodolite, runtime: Running, body: SetoutOptions) -> Json:
    """Turn to an ideal point, and make it the next target."""
    return await _begin(runtime, post, lambda: prepare_setout(runtime, post, body))


@router.post(_PROCEDURES + "/continue")
async def go_on(post: AnyPost) -> Json:
    """Say that what a paused procedure asked for is done."""
    await post.go_on()
    return Json(post.status())


@router.post(INSTRUMENT + "/calibration", response_model=Record)
async def apply_calibration(post: ATheodolite, runtime: Running) -> Json:
    """Take the axis errors found so far out of all this unit's pointings."""
    return Json(await applying.apply_calibration(runtime, post))


@router.delete(INSTRUMENT + "/calibration", response_model=Record)
async def withdraw_calibration(post: ATheodolite) -> Json:
    """Use this unit's pointings as they were read."""
    return Json(await applying.withdraw_calibration(post))


@router.post(INSTRUMENT + "/correction", response_model=Record)
async def apply_correction(post: ACmm, runtime: Running) -> Json:
    """Correct this machine's later points by its last ball plate."""
    return Json(await applying.apply_correction(runtime, post))


@router.delete(INSTRUMENT + "/correction", response_model=Record)
async def withdraw_correction(post: ACmm) -> Json:
    """Leave this machine's later points as they are read."""
    return Json(await applying.withdraw_correction(post))


async def _begin(runtime: Runtime, post: Post, prepare: Callable[[], Awaitable[Task]]) -> Json:
    if runtime.stopping:
        raise NotNow("the daemon is stopping")
    await post.begin(prepare)
    await post.request()  # So that the status already holds the first prompt.
    return Json(post.status())
