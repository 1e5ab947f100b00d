"""The `[instrument.options]` of an I++ CMM."""

from typing import Literal

from pydantic import Field

from daq.drivers.settings import DriverOptions
from daq.protocols.ipp import Call, call


class Options(DriverOptions):
    coordinate_system: Literal[
        "MachineCsy", "PartCsy", "MoveableMachineCsy", "MultipleArmCsy", "unchanged"
    ] = "MachineCsy"
    jog_box: bool = True
    worst_scan_quality: float = Field(default=50, ge=0, le=100)
    scan_path_tolerance: float = Field(default=3.0, gt=0, le=1e4)  # In mm.
    # What the server's IJK is. The standard's is the surface normal, out of the material.
    reported_ijk: Literal["normal", "approach", "unused"] = "normal"
    # In mm/s and mm. None leaves the tool's own value.
    travel_speed: float | None = Field(default=None, gt=0, le=1e4)
    probing_speed: float | None = Field(default=None, gt=0, le=1e4)
    scan_speed: float | None = Field(default=None, gt=0, le=1e4)
    approach: float | None = Field(default=None, ge=0, le=1e4)
    search: float | None = Field(default=None, ge=0, le=1e4)
    retract: float | None = Field(default=None, ge=-1e4, le=1e4)

    def tool_properties(self) -> list[Call]:
        wanted = {
            "GoToPar.Speed": self.travel_speed,
            "PtMeasPar.Speed": self.probing_speed,
            "ScanPar.Speed": self.scan_speed,
            "PtMeasPar.Approach": self.approach,
            "PtMeasPar.Search": self.search,
            "PtMeasPar.Retract": self.retract,
        }
        return [call(f"Tool.{name}", value) for name, value in wanted.items() if value is not None]
