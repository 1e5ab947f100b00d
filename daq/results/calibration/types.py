"""What a job shows of its instruments, in mm and gon. A plate's angles alone are radians."""

from typing import final

from typing_extensions import TypedDict

from daq.results.machine.types import PlateSolution


class OfInstrument(TypedDict):
    node: str
    job: str
    instrument: str


class AngleEstimate(TypedDict):
    value: float
    sigma: float | None  # None while there is no pair to spare.


class AppliedAxisErrors(TypedDict):
    collimation: float
    index: float | None
    trunnion: float | None


class AxisErrorEstimates(TypedDict):
    pairs: int  # Of pointings in both faces.
    collimation: AngleEstimate | None
    index: AngleEstimate | None
    trunnion: AngleEstimate | None  # None as well if every sight was near the horizon.
    left_out: list[tuple[int, int]]  # The records of pairs whose faces saw different places.
    problem: str | None


class AxisErrorsResult(OfInstrument, AxisErrorEstimates):
    """Of one physical unit: an instrument that is exchanged keeps its name, but not its serial."""

    serial: str
    applied: AppliedAxisErrors | None  # What is being taken out of its pointings.


class ProcedureRun(OfInstrument):
    time: str
    run: int  # The seq of the procedure's start.


class AngleSpread(TypedDict):
    """Of one angle observed in both faces."""

    sigma: float
    dof: int
    stated: float | None  # The maker's figure. Without it the next two are None.
    limit: float | None  # The largest sigma that agrees with it, at 95 %.
    meets: bool | None


@final
class RepeatabilityResult(ProcedureRun):
    """The field test of ISO 17123-3."""

    problem: None
    series: int
    sets: int  # In each series.
    targets: list[str]
    left_out: list[str]  # Targets that lack a face in some set.
    hz: AngleSpread
    zenith: AngleSpread
    index: float
    index_limit: float  # An index error within this cannot be told from zero.


@final
class UnfinishedRepeatability(ProcedureRun):
    problem: str


class PlateBall(TypedDict):
    position: int  # Of the plate: 1, or 2 once it has been turned.
    name: str
    centre: list[float] | None
    diameter: float | None  # With the probe's tip.
    form: float | None
    problem: str | None  # Why it is left out.


@final
class PlateResult(ProcedureRun, PlateSolution):
    problem: None
    balls: list[PlateBall]
    applied: bool  # It is the machine's correction now.


@final
class UnsolvedPlate(ProcedureRun):
    problem: str
    balls: list[PlateBall]
    applied: bool


class Calibrations(TypedDict):
    axis_errors: list[AxisErrorsResult]
    repeatability: list[RepeatabilityResult | UnfinishedRepeatability]
    plates: list[PlateResult | UnsolvedPlate]
