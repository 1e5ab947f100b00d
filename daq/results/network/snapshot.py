"""A job's network at one record, and the results that can be made from that alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from daq.job.definitions.component import Component
from daq.job.naming import is_earlier_place
from daq.results.live.types import (
    Advice,
    EmptyAdjustment,
    EmptyOutline,
    LiveAdjustment,
    NetworkMap,
    NetworkOutline,
    NetworkSummary,
    Unadjusted,
)
from daq.results.network.diagnosis import Solved
from daq.results.network.document import adjustment_outline, datum_in_words, observation_columns
from daq.results.network.drawing import NO_DRAWING, drawing
from daq.results.network.earth import earth_document
from daq.results.network.plan import next_pointings
from daq.results.network.sights import sights
from daq.results.network.types import AdjustmentOutline, GlobalTest, Timing, UnsolvedMark

_SUGGESTIONS = 5
_LISTED = 20  # In each list of the summary.


class NetworkRevision(NamedTuple):
    records: int  # Counts those that bear on the network.
    findings: int  # Counts the diagnoses that changed what is shown.


@dataclass(frozen=True, slots=True, kw_only=True)
class NetworkSnapshot:
    """Later records change nothing in it."""

    seq: int
    revision: NetworkRevision
    diagnosed: int  # The last record that the hints include.
    solved: Solved | None
    problem: str  # Why it is not solved.
    left_out: Sequence[str]
    file_warnings: Sequence[str]
    occupied: Sequence[str]  # The solved stations on which an instrument stands.
    relative: Sequence[tuple[str, str]]
    components: Mapping[str, Component]

    def summary(self) -> NetworkSummary:
        solved = self.solved
        unsolved = (each for each in self._unsolved() if not is_earlier_place(each["name"]))
        missing = list(dict.fromkeys(map(_sentence, unsolved)))
        return NetworkSummary(
            solved=solved is not None,
            problem=None if solved else self.problem,
            sigma0=float(solved.adjustment.sigma0) if solved else None,
            dof=int(solved.adjustment.dof) if solved else 0,
            points=_current_points(solved) if solved else 0,
            stations=len(solved.adjustment.stations) if solved else 0,
            flagged=solved.suspects.flagged if solved else 0,
            unsolved=len(missing),
            missing=missing[:_LISTED],
            hints=[hint["message"] for hint in solved.hints] if solved else [],
            diagnosed=self.diagnosed,
            diagnosing=solved is not None and solved.diagnosing,
            left_out=list(self.left_out[:_LISTED]),
            warnings=self._warnings()[len(self.left_out) :][:_LISTED],
            doubts=list(solved.adjustment.doubts) if solved else [],
        )

    def adjustment(self) -> LiveAdjustment | EmptyAdjustment:
        if (solved := self.solved) is None:
            return EmptyAdjustment(**self._unadjusted(), observations=[])
        observations = observation_columns(solved.prepared, solved.adjustment)
        return LiveAdjustment(problem=None, **self._outline(solved), observations=observations)

    def outline(self) -> NetworkOutline | EmptyOutline:
        if (solved := self.solved) is None:
            return EmptyOutline(**self._unadjusted(), sights=[])
        rows = sights(solved.prepared, solved.adjustment)
        return NetworkOutline(problem=None, **self._outline(solved), sights=rows)

    def map(self) -> NetworkMap:
        solved = self.solved
        test = solved.adjustment.global_test if solved else None
        return NetworkMap(
            problem=None if solved else self.problem,
            sigma0=float(solved.adjustment.sigma0) if solved else None,
            dof=int(solved.adjustment.dof) if solved else 0,
            global_test=GlobalTest(lower=test.lower, upper=test.upper, passed=test.passed)
            if test
            else None,
            datum=datum_in_words(solved.prepared, solved.adjustment) if solved else None,
            earth=earth_document(solved.adjustment) if solved else None,
            **(drawing(solved.prepared, solved.adjustment) if solved else NO_DRAWING),
            unsolved=self._unsolved(),
            hints=solved.hints if solved else [],
            diagnosed=self.diagnosed,
            warnings=self._warnings(),
            doubts=list(solved.adjustment.doubts) if solved else [],
        )

    def advice(self) -> Advice:
        solved = self.solved
        warnings = [doubt.message for doubt in solved.prepared.doubts] if solved else []
        if solved is None or not self.occupied:
            return Advice(pointings=[], warnings=warnings)
        best = next_pointings(solved.prepared, solved.adjustment, 2 * _SUGGESTIONS, self.occupied)
        current = [each for each in best if not is_earlier_place(each["target"])]
        return Advice(pointings=current[:_SUGGESTIONS], warnings=warnings)

    def _outline(self, solved: Solved) -> AdjustmentOutline:
        index = solved.adjustment.index
        pairs = [(start, end) for start, end in self.relative if start in index and end in index]
        outline = adjustment_outline(solved.prepared, solved.adjustment, (), pairs)
        outline["hints"] = solved.hints
        outline["warnings"] = self._warnings()
        return outline

    def _unadjusted(self) -> Unadjusted:
        return Unadjusted(
            problem=self.problem,
            sigma0=None,
            dof=0,
            points={},
            stations={},
            relative=[],
            unsolved=self._unsolved(),
            hints=[],
            warnings=self._warnings(),
            doubts=[],
            timing=Timing(approximate_s=0.0, solve_s=0.0, statistics_s=0.0),
        )

    def _unsolved(self) -> list[UnsolvedMark]:
        if self.solved is None:
            return [UnsolvedMark(name="network", reason=self.problem)]
        unsolved = self.solved.adjustment.unsolved
        return [UnsolvedMark(name=each.name, reason=each.reason) for each in unsolved]

    def _warnings(self) -> list[str]:
        warnings = [*self.left_out, *self.file_warnings]
        if solved := self.solved:
            warnings += (*solved.prepared.warnings, *solved.adjustment.warnings)
            warnings += filter(None, [solved.diagnosis.fault])
        return warnings


def _current_points(solved: Solved) -> int:
    """The earlier places of what has been moved do not count."""
    adjustment = solved.adjustment
    earlier = (
        name for name in _earlier_places(adjustment.marks) if name not in adjustment.stations
    )
    levels = sum(name in adjustment.index for name in solved.prepared.level_setups)
    return len(adjustment.marks) - len(adjustment.stations) - levels - len(list(earlier))


@lru_cache(maxsize=1)  # Most pointings add no mark.
def _earlier_places(marks: tuple[str, ...]) -> list[str]:
    return [name for name in marks if name[-1:] == ")" and is_earlier_place(name)]


def _sentence(unsolved: UnsolvedMark) -> str:
    name, reason = unsolved["name"], unsolved["reason"]
    return reason if name == "network" or reason.startswith(name) else f"{name}: {reason}"
