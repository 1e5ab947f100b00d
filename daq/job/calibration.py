"""Axis errors as `calibration` records hold them, and the unit that they belong to."""

from daq.job.state import JobState
from daq.jsontext import Document
from daq.units import RAD_PER_GON
from processing.theodolite import AxisErrors, Estimate

AXIS_ERRORS = ("collimation", "index", "trunnion")


def axis_errors_of(calibration: Document) -> AxisErrors:
    """What the record does not give is zero."""
    gon = {name: calibration.get(name) or 0.0 for name in AXIS_ERRORS}
    return AxisErrors(**{name: Estimate(value * RAD_PER_GON) for name, value in gon.items()})


def serial_of(state: JobState, record: Document) -> str:
    """The serial number that the record's instrument had last given."""
    for identity in reversed(state.history.get("instrument", [])):
        same = all(identity[key] == record[key] for key in ("job", "instrument"))
        if same and identity["seq"] < record["seq"]:
            return str(identity["serial"])
    return ""
