"""Putting the errors that were found into force, and withdrawing them."""

from daq.acquisition.procedures.current import current_result
from daq.acquisition.refusals import NotNow
from daq.acquisition.runtime import Runtime
from daq.acquisition.session import InstrumentSession
from daq.acquisition.sessions.cmm import CmmSession
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.job.records import CalibrationRecord, CorrectionRecord
from daq.results.calibration.types import Calibrations, OfInstrument
from daq.results.live.catalogue import CALIBRATIONS
from processing.machine import Trust


async def apply_calibration(runtime: Runtime, session: TheodoliteSession) -> CalibrationRecord:
    """One pair alone cannot show that it is no blunder, so it is not enough."""
    calibrations = await _calibrations(runtime, session)
    units = (unit for unit in calibrations["axis_errors"] if _is_of(unit, session))
    found = next((unit for unit in units if unit["serial"] == session.serial), None)
    collimation = found["collimation"] if found else None
    if found is None or collimation is None or collimation["sigma"] is None:
        cause = (found["problem"] if found else None) or "measure more targets in both faces"
        raise NotNow(f"the axis errors of {session.name} are not known: {cause}")
    index, trunnion = found["index"], found["trunnion"]
    record = CalibrationRecord(
        instrument=session.name,
        collimation=collimation["value"],
        index=index["value"] if index else None,
        trunnion=trunnion["value"] if trunnion else None,
    )
    session.require_free()
    return await session.record(record)


async def withdraw_calibration(session: TheodoliteSession) -> CalibrationRecord:
    session.require_free()
    none = CalibrationRecord(instrument=session.name, collimation=None, index=None, trunnion=None)
    return await session.record(none)


async def apply_correction(runtime: Runtime, session: CmmSession) -> CorrectionRecord:
    calibrations = await _calibrations(runtime, session)
    plates = [plate for plate in calibrations["plates"] if _is_of(plate, session)]
    plate = plates[-1] if plates else None
    if plate is None or "alpha" not in plate:
        cause = plate["problem"] if plate else "run the plate procedure first"
        raise NotNow(f"the errors of {session.name} are not known: {cause}")
    return await _correct(session, plate["alpha"], plate["gamma"], Trust(plate["trust"]))


async def withdraw_correction(session: CmmSession) -> CorrectionRecord:
    return await _correct(session, 0.0, 0.0, Trust.NONE)


async def _correct(
    session: CmmSession, alpha_rad: float, gamma: float, trust: Trust
) -> CorrectionRecord:
    session.require_free()
    record = CorrectionRecord(instrument=session.name, alpha=alpha_rad, gamma=gamma, trust=trust)
    return await session.record(record)


async def _calibrations(runtime: Runtime, session: InstrumentSession) -> Calibrations:
    session.require_free()
    return await current_result(runtime, CALIBRATIONS)


def _is_of(entry: OfInstrument, session: InstrumentSession) -> bool:
    return (entry["job"], entry["instrument"]) == (session.journal.job, session.name)
