"""Starting procedures, whose progress is in the instrument's status, and applying their results."""

from collections.abc import Awaitable, Callable

from fastapi import APIRouter

from daq.acquisition.procedure import Task
from daq.acquisition.procedures import applying
from daq.acquisition.procedures.inspection import InspectionOptions, prepare_inspection
from daq.acquisition.procedures.plate import PlateOptions, prepare_plate
from daq.acquisition.procedures.rounds import (
    RepeatabilityOptions,
    RoundsOptions,
    prepare_repeatability,
    prepare_rounds,
)
from daq.acquisition.procedures.setout import SetoutOptions, prepare_setout
from daq.acquisition.refusals import NotNow
from daq.acquisition.runtime import Runtime
from daq.acquisition.session import InstrumentSession
from daq.acquisition.status import InstrumentStatus
from daq.job.records import CalibrationRecord, CorrectionRecord
from daq.web.common import INSTRUMENT, ACmm, AnInstrument, ATheodolite, Json, Running
from daq.web.schemas import DocumentedRoute

router = APIRouter(tags=["procedures"], route_class=DocumentedRoute)

_PROCEDURES = INSTRUMENT + "/procedures"


@router.post(_PROCEDURES + "/inspection", response_model=InstrumentStatus)
async def inspection(
    session: ACmm, runtime: Running, body: InspectionOptions | None = None
) -> Json:
    """Probe the plan's features afresh."""
    options = body or InspectionOptions()
    return await _begin(
        runtime, session, lambda: prepare_inspection(runtime.instruments, session, options)
    )


@router.post(_PROCEDURES + "/plate", response_model=InstrumentStatus)
async def plate(session: ACmm, runtime: Running, body: PlateOptions) -> Json:
    """Measure a ball plate in two positions. The result is under `calibrations`."""
    return await _begin(runtime, session, lambda: prepare_plate(session, body))


@router.post(_PROCEDURES + "/rounds", response_model=InstrumentStatus)
async def rounds(session: ATheodolite, runtime: Running, body: RoundsOptions | None = None) -> Json:
    """Measure targets in both faces, and again where the faces disagree."""
    options = body or RoundsOptions()
    return await _begin(runtime, session, lambda: prepare_rounds(runtime, session, options))


@router.post(_PROCEDURES + "/repeatability", response_model=InstrumentStatus)
async def repeatability(
    session: ATheodolite, runtime: Running, body: RepeatabilityOptions | None = None
) -> Json:
    """Test the instrument after ISO 17123-3. The result is under `calibrations`."""
    options = body or RepeatabilityOptions()
    return await _begin(runtime, session, lambda: prepare_repeatability(runtime, session, options))


@router.post(_PROCEDURES + "/setout", response_model=InstrumentStatus)
async def setout(session: ATheodolite, runtime: Running, body: SetoutOptions) -> Json:
    """Turn to an ideal point, and make it the next target."""
    return await _begin(runtime, session, lambda: prepare_setout(runtime, session, body))


@router.post(_PROCEDURES + "/continue", response_model=InstrumentStatus)
async def go_on(session: AnInstrument) -> Json:
    """Say that what a paused procedure asked for is done."""
    await session.go_on()
    return Json(session.status())


@router.post(INSTRUMENT + "/calibration", response_model=CalibrationRecord)
async def apply_calibration(session: ATheodolite, runtime: Running) -> Json:
    """Take the axis errors found so far out of all this unit's pointings."""
    return Json(await applying.apply_calibration(runtime, session))


@router.delete(INSTRUMENT + "/calibration", response_model=CalibrationRecord)
async def withdraw_calibration(session: ATheodolite) -> Json:
    """Use this unit's pointings as they were read."""
    return Json(await applying.withdraw_calibration(session))


@router.post(INSTRUMENT + "/correction", response_model=CorrectionRecord)
async def apply_correction(session: ACmm, runtime: Running) -> Json:
    """Correct this machine's later points by its last ball plate."""
    return Json(await applying.apply_correction(runtime, session))


@router.delete(INSTRUMENT + "/correction", response_model=CorrectionRecord)
async def withdraw_correction(session: ACmm) -> Json:
    """Leave this machine's later points as they are read."""
    return Json(await applying.withdraw_correction(session))


async def _begin(
    runtime: Runtime, session: InstrumentSession, prepare: Callable[[], Awaitable[Task]]
) -> Json:
    if runtime.stopping:
        raise NotNow("the daemon is stopping")
    await session.begin(prepare)
    await session.request()  # So that the status already holds the first prompt.
    return Json(session.status())
