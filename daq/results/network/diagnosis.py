"""Explaining a job's suspects: a wrong name, a knocked tripod, or a component that was moved."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from daq.job.definitions.component import Component
from daq.job.naming import target_of
from daq.results.network.document import hint_document
from daq.results.network.survey import Prepared
from daq.results.network.suspects import NO_SUSPECTS, Suspects
from daq.results.network.types import Hint
from daq.results.network.unannounced_moves import unannounced_moves
from processing.network import Adjustment, find_hints

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Diagnosis:
    seq: int = 0  # The last record that it includes.
    suspects: Suspects = NO_SUSPECTS  # Those that it has looked into.
    hints: tuple[Hint, ...] = ()
    fault: str | None = None  # Why it could not be made.
    evidence: object = field(default=None, repr=False)


@dataclass(frozen=True, slots=True)
class Solved:
    """A job's adjustment, with the newest diagnosis. That may be of fewer pointings."""

    prepared: Prepared
    adjustment: Adjustment
    suspects: Suspects
    diagnosis: Diagnosis

    @property
    def diagnosing(self) -> bool:
        return self.suspects.go_beyond(self.diagnosis.suspects)

    @property
    def hints(self) -> list[Hint]:
        """Only a wrong name can hide in an adjustment that has no suspects."""
        hints = self.diagnosis.hints
        return [hint for hint in hints if self.suspects or hint["kind"] == "misnamed"]


def diagnose(solved: Solved, components: Mapping[str, Component], seq: int) -> Diagnosis:
    """The hints of the former diagnosis are kept while its evidence is unchanged."""
    evidence = _evidence(solved)
    if evidence == solved.diagnosis.evidence:
        return replace(solved.diagnosis, seq=seq, suspects=solved.suspects)
    try:
        hints = _hints(solved.prepared, solved.adjustment, components)
    except Exception as error:  # The coordinates are still worth showing.
        log.exception("the diagnosis failed at record %d", seq)
        fault = f"a fault in the program stopped the search for blunders' causes: {error!r}"
        return Diagnosis(seq, solved.suspects, fault=fault)
    return Diagnosis(seq, solved.suspects, hints, evidence=evidence)


def _evidence(solved: Solved) -> object:
    """The doubtful pointings, what else was seen of their ends, and what they may have hit."""
    adjustment, pointings = solved.adjustment, solved.prepared.pointing_rows
    if solved.suspects.scattered:
        return len(pointings)  # Any pointing may tell.
    residuals = adjustment.residuals
    doubtful = residuals.flagged | ~np.isfinite(residuals.detectable)
    ends = {*residuals.station[residuals.flagged], *residuals.target[doubtful]}
    ends.update(each.name for each in adjustment.unsolved)
    nearby = [
        number
        for number, row in enumerate(pointings)
        if (row.station in ends or row.target in ends) and row.station in adjustment.stations
    ]
    return solved.suspects.observations, nearby, len(adjustment.marks) - len(adjustment.stations)


def _hints(
    prepared: Prepared, adjustment: Adjustment, components: Mapping[str, Component]
) -> tuple[Hint, ...]:
    suspect = components and adjustment.residuals.flagged.any()
    if suspect and (moves := unannounced_moves(prepared, components)):
        return tuple(moves)
    hints = (hint_document(prepared, hint) for hint in find_hints(prepared.survey, adjustment))
    return tuple(filter(_has_a_remedy, hints))


def _has_a_remedy(hint: Hint) -> bool:
    """No rename leads from one place of a target to another."""
    return hint["kind"] != "misnamed" or target_of(hint["target"]) != target_of(hint["suggested"])
