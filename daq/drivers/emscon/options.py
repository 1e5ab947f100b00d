"""The `[instrument.options]` of an emScon tracker."""

from typing import Literal

from pydantic import Field

from daq.drivers.settings import DriverOptions


class Options(DriverOptions):
    reflector: str | None = Field(default=None, min_length=1)
    # Gassner and Ruland saw an AT401's distances stray by up to 85 um at 1 s and less.
    measure_time: float = Field(default=2.0, ge=0.01, le=100)  # Seconds, as is the next.
    initialise_timeout: float = Field(default=90.0, gt=0)  # An AT40x takes up to 80.
    profile: Literal["fast", "standard", "precise", "outdoor"] | None = None
    compensator: bool | None = None
    check_compensator: bool = False
    spread_limit_mm: float = Field(default=0.5, gt=0)  # Within 10 m, and in proportion beyond.
