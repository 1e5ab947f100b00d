"""Putting the errors that were found into force, and withdrawing them."""

from daq.acquisition.procedures.current import current_result
from daq.acquisition.refusals import NotNow
from daq.acquisition.runtime import Runtime
from daq.acquisition.session import InstrumentSession
from daq.acquisition.sessions.cmm import CmmSession
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.job.records import CalibrationRecord, CorrectionRecord
from daq.jsontext import Document
from daq.results.live.catalogue import CALIBRATIONS
from processing.machine import Trust


async def apply_calibration(runtime: Runtime, session: TheodoliteSession) -> CalibrationRecord:
    """One pair alone cannot show that it is no blunder, so it is not enough."""
    units = await _found(runtime, session, "axis_errors")
    found = next((unit for unit in units if unit["serial"] == session.serial), None)
    if found is None or found["problem"] or found["collimation"]["sigma"] is None:
        cause = (found and found["problem"]) or "measure more targets in both faces"
        raise NotNow(f"the axis errors of {session.name} are not known: {cause}")
    index, trunnion = found["index"], found["trunnion"]
    record = CalibrationRecord(
        instrument=session.name,
        collimation=found["collimation"]["value"],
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
    plates = await _found(runtime, session, "plates")
    if not plates or plates[-1]["problem"]:
        cause = plates[-1]["problem"] if plates else "run the plate procedure first"
        raise NotNow(f"the errors of {session.name} are not known: {cause}")
    plate = plates[-1]
    return await _correct(session, plate["alpha"], plate["gamma"], Trust(plate["trust"]))


async def withdraw_correction(session: CmmSession) -> CorrectionRecord:
    return await _correct(session, 0.0, 0.0, Trust.NONE)


async def _correct(
    session: CmmSession, alpha_rad: float, gamma: float, trust: Trust
) -> CorrectionRecord:
    session.require_free()
    record = CorrectionRecord(instrument=session.name, alpha=alpha_rad, gamma=gamma, trust=trust)
    return await session.record(record)


async def _found(runtime: Runtime, session: InstrumentSession, part: str) -> list[Document]:
    session.require_free()
    entries = (await current_result(runtime, CALIBRATIONS))[part]
    own = (runtime.journal.job, session.name)
    return [entry for entry in entries if (entry["job"], entry["instrument"]) == own]
