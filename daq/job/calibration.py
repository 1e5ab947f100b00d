"""Axis errors as `calibration` records hold them, and the unit that they belong to."""

from daq.job.records import CalibrationRecord, IdentityRecord, InstrumentRecord
from daq.job.state import JobState
from daq.units import RAD_PER_GON
from processing.theodolite import AxisErrors, Estimate


def axis_errors_of(calibration: CalibrationRecord | None) -> AxisErrors:
    """What the record does not give is zero."""

    def estimate(gon: float | None) -> Estimate:
        return Estimate((gon or 0.0) * RAD_PER_GON)

    return AxisErrors(
        collimation=estimate(calibration.collimation if calibration else None),
        index=estimate(calibration.index if calibration else None),
        trunnion=estimate(calibration.trunnion if calibration else None),
    )


def serial_of(state: JobState, record: InstrumentRecord) -> str:
    """The serial number that the record's instrument had last given."""
    for identity in reversed(state.history(IdentityRecord)):
        same = (identity.job, identity.instrument) == (record.job, record.instrument)
        if same and identity.seq < record.seq:
            return identity.serial
    return ""
