"""What the tests of an instrument share: who ran one, and with which settings."""

from typing import TypeVar

from pydantic import BaseModel, ValidationError

from daq.job.records import ProcedureRecord
from daq.results.calibration.types import ProcedureRun
from processing import Refusal

Settings = TypeVar("Settings", bound=BaseModel)


def origin_of(start: ProcedureRecord) -> ProcedureRun:
    return ProcedureRun(
        node=start.node, job=start.job, instrument=start.instrument, time=start.time, run=start.seq
    )


def settings_of(start: ProcedureRecord, model: type[Settings]) -> Settings:
    """The record may be another cart's, and hold anything."""
    try:
        return model.model_validate(start.settings)
    except ValidationError as error:
        fault = error.errors()[0]
        raise Refusal(f"its setting {fault['loc'][0]} cannot be read: {fault['msg']}") from None
