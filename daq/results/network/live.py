"""The job's adjustment, kept up to date as its records come."""

import math
from collections.abc import Sequence
from dataclasses import replace

from daq.errors import DaqError
from daq.formats.rows import Pointing
from daq.job.state import JobState
from daq.results.network.diagnosis import Diagnosis, Solved, diagnose
from daq.results.network.growing import GrowingSurvey, StationBook
from daq.results.network.job_survey import SurveyBuilder
from daq.results.network.snapshot import NetworkRevision, NetworkSnapshot
from daq.results.network.suspects import find_suspects
from processing import Refusal
from processing.network.running import RunningAdjustment

_MOST_ADDED = 50  # Pointings at a time; a longer backlog is taken in as a whole.


class NetworkResults:
    def __init__(self, state: JobState) -> None:
        self._state = state
        self.builder = SurveyBuilder(state)
        # With more pointings than this, the caller must see to `diagnose` and `accept`.
        self.diagnoses_at_once_up_to = math.inf
        self._revision, self._position, self._edition = -1, 0, object()
        self._survey: GrowingSurvey | None = None
        self._running: RunningAdjustment | None = None
        self._solved: Solved | None = None
        self._problem = ""
        self._left_out: list[str] = []
        self._file_warnings: list[str] = []
        self._edited_at = 0  # No diagnosis from before this record holds.
        self._changed_at = 0  # A diagnosis from this record on is complete.
        self._findings = 0  # Counts the diagnoses that changed what is shown.

    def revision(self) -> NetworkRevision:
        return NetworkRevision(self.builder.revision(), self._findings)

    def solved(self) -> Solved | None:
        """None while nothing can be solved. An earlier solution is never passed off as current."""
        if self._revision != self.builder.revision():
            previous, self._solved = self._solved, None
            self._revision = self.builder.revision()
            self._problem = "the adjustment failed; see the log"
            try:
                self._solved = self._updated(previous)
            except (Refusal, DaqError) as refusal:
                self._problem = str(refusal)
            self._position = self._state.position
        return self._solved

    def book(self, station: str) -> StationBook:
        assert self._survey
        return self._survey.stations[station]

    def snapshot(self) -> NetworkSnapshot:
        return NetworkSnapshot(
            solved=self.solved(),
            seq=self._state.position,
            revision=self.revision(),
            diagnosed=self.diagnosed(),
            problem=self._problem,
            left_out=self._left_out,
            file_warnings=self._file_warnings,
            occupied=self.occupied_stations(),
            relative=self._state.settings().relative,
            components=dict(self._state.components),
        )

    def diagnosed(self) -> int:
        """The last record that the hints include."""
        solved = self.solved()
        if solved is None or solved.diagnosis.seq >= self._changed_at:
            return self._state.position
        return solved.diagnosis.seq

    def accept(self, diagnosis: Diagnosis) -> None:
        """Take the diagnosis of a snapshot, unless the job has been edited since."""
        former = self.solved()
        if former and diagnosis.seq >= max(self._edited_at, former.diagnosis.seq):
            self._solved = replace(former, diagnosis=diagnosis)
            self._findings += _findings(self._solved) != _findings(former)

    def occupied_stations(self) -> list[str]:
        """The solved stations on which an instrument stands now."""
        solved = self.solved()
        names = (
            self.builder.naming.mark(cart.job, station)
            for cart in self._state.ordered_carts()
            for station in cart.stations.values()
        )
        return [n for n in dict.fromkeys(names) if solved and n in solved.adjustment.stations]

    def _updated(self, previous: Solved | None) -> Solved:
        edition = self.builder.edition()
        only_added = previous is not None and edition == self._edition
        self._edition = edition
        added = self.builder.rows_after(self._position) if only_added else []
        if previous and only_added and not added:
            return previous
        self._changed_at = self._state.position
        if not only_added:
            self._edited_at = self._state.position
        if self._running and (survey := self._grown(added)):
            self._running.append(survey.prepared.survey)
        else:
            survey, warm_start = self._begun_anew(), previous.adjustment if previous else None
            self._running = RunningAdjustment(survey.prepared.survey, warm_start=warm_start)
        adjustment = self._running.adjustment
        suspects = find_suspects(survey.prepared, adjustment, survey.stations)
        diagnosis = previous.diagnosis if previous and only_added else Diagnosis()
        solved = Solved(survey.prepared, adjustment, suspects, diagnosis)
        if len(survey.prepared.pointing_rows) > self.diagnoses_at_once_up_to:
            return solved
        diagnosis = diagnose(solved, self._state.components, self._state.position)
        return replace(solved, diagnosis=diagnosis)

    def _grown(self, added: Sequence[Pointing]) -> GrowingSurvey | None:
        """None if the pointings cannot simply be appended."""
        survey = self._survey
        if survey is None or not 0 < len(added) <= _MOST_ADDED:
            return None
        last_and_added = [survey.prepared.pointing_rows[-1], *added]
        if self.builder.in_cart_order(last_and_added) != last_and_added:
            return None
        for row in added:
            if not survey.can_take(row):
                return None
            is_known = row.station in survey.stations
            survey.add(row, survey.prepared.settings if is_known else self.builder.settings())
        return survey

    def _begun_anew(self) -> GrowingSurvey:
        inputs = self.builder.inputs()
        self._left_out, self._file_warnings = inputs.left_out, inputs.file_warnings
        if not inputs.pointings:
            raise Refusal("no pointings yet: measure targets from two stations, or with distances")
        self._survey = GrowingSurvey(inputs)
        return self._survey


def _findings(solved: Solved) -> object:
    return solved.hints, solved.diagnosing, solved.diagnosis.fault
