"""What a job shows of its instruments: axis errors, repeatability tests and ball plates."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from daq.job.records import (
    CalibrationRecord,
    ComponentRecord,
    CorrectionRecord,
    ExcludeRecord,
    IdentityRecord,
    IncludeRecord,
    MovedRecord,
    ProcedureRecord,
    Reading,
    RenameRecord,
    SetupRecord,
)
from daq.job.state import JobState
from daq.results.calibration.axis_errors import FacePairs, axis_errors
from daq.results.calibration.plates import plate_result
from daq.results.calibration.repeatability import repeatability_result
from daq.results.calibration.types import Calibrations, PlateResult, UnsolvedPlate

Found = TypeVar("Found")

_KINDS = (
    ExcludeRecord,
    IncludeRecord,
    RenameRecord,
    SetupRecord,
    MovedRecord,
    ComponentRecord,
    IdentityRecord,
    CalibrationRecord,
    CorrectionRecord,
    ProcedureRecord,
)


class CalibrationResults:
    def __init__(self, state: JobState) -> None:
        self._state = state
        self._pairs = FacePairs(state)
        self._repeatability = _Runs("repeatability", repeatability_result)
        self._plates = _Runs("plate", plate_result)

    def revision(self) -> object:
        """An ordinary pointing matters only if it completes a pair."""
        pairs = sum(map(len, self._pairs.by_unit().values()))
        return self._state.revision(*_KINDS), len(self._state.test_readings), pairs

    def document(self) -> Calibrations:
        return Calibrations(
            axis_errors=axis_errors(self._state, self._pairs),
            repeatability=self._repeatability.results(self._state),
            plates=[self._with_applied(plate) for plate in self._plates.results(self._state)],
        )

    def _with_applied(self, plate: PlateResult | UnsolvedPlate) -> PlateResult | UnsolvedPlate:
        machine = plate["job"], plate["instrument"]
        corrections = self._state.history(CorrectionRecord)
        own = [each for each in corrections if (each.job, each.instrument) == machine]
        if not own or "alpha" not in plate:
            return plate
        marked = plate.copy()
        marked["applied"] = (own[-1].alpha, own[-1].gamma) == (plate["alpha"], plate["gamma"])
        return marked


class _Runs(Generic[Found]):
    """The runs of one procedure. Each is evaluated again only when its own readings change."""

    def __init__(
        self, name: str, evaluate: Callable[[ProcedureRecord, Sequence[Reading]], Found]
    ) -> None:
        self._name, self._evaluate = name, evaluate
        self._evaluated: dict[tuple[str, int], tuple[list[Reading], Found]] = {}

    def results(self, state: JobState) -> list[Found]:
        by_run: dict[tuple[str, int | None], list[Reading]] = defaultdict(list)
        for position, reading in state.test_readings.items():
            if position not in state.excluded:
                by_run[reading.job, reading.run].append(reading)
        return [
            self._result(start, by_run[start.job, start.seq])
            for start in state.history(ProcedureRecord)
            if (start.name, start.state) == (self._name, "running")
        ]

    def _result(self, start: ProcedureRecord, readings: list[Reading]) -> Found:
        key = start.job, start.seq
        if key not in self._evaluated or self._evaluated[key][0] != readings:
            self._evaluated[key] = readings, self._evaluate(start, readings)
        return self._evaluated[key][1]
