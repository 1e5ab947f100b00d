"""The job's adjustment, kept up to date as its records come.

A pointing is added by sequential least squares. Any edit begins the adjustment anew, and in a pause
the batch solution takes the place of the sequential one.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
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

# Entered around slow work. Meanwhile the caller may extend the state, and ask for its results.
GivingWay = Callable[[], contextlib.AbstractContextManager[object]]

_MOST_ADDED = 50  # Pointings at a time; a longer backlog is taken in as a whole.


class NetworkResults:
    def __init__(self, state: JobState, giving_way: GivingWay = contextlib.nullcontext) -> None:
        self._state, self._giving_way = state, giving_way
        self.builder = SurveyBuilder(state)
        # Up to this many pointings, each solution is a batch one and is diagnosed at once.
        # With more, the caller must find time for `diagnosed_snapshot` and `settle`.
        self.small_up_to = math.inf
        # Groups of marks whose joint covariance the next reading will need.
        self.asked_jointly: set[tuple[str, ...]] = set()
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
        self._overruled = 0  # Counts the batch solutions that did.
        self._in_cart_order = True  # Or else in the order in which the carts were heard.

    def revision(self) -> NetworkRevision:
        return NetworkRevision(self.builder.revision() + self._overruled, self._findings)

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

    def diagnosed_snapshot(self, *, in_cart_order: bool) -> NetworkSnapshot:
        """Slow work: the network as it is at the call, with its diagnosis.

        What lists or numbers the pointings needs them `in_cart_order`, as a replay has them.
        """
        snapshot = self.snapshot()
        solved = snapshot.solved
        if solved and in_cart_order and not self._in_cart_order:
            solved = self.settle()
        elif snapshot.diagnosed == snapshot.seq:
            return snapshot
        if solved is None:  # The batch solution failed, and the adjustment begins anew.
            return self.diagnosed_snapshot(in_cart_order=True)
        with self._giving_way():
            diagnosis = diagnose(solved, snapshot.components, snapshot.seq)
        self._accept(diagnosis)
        return replace(
            snapshot, solved=replace(solved, diagnosis=diagnosis), diagnosed=snapshot.seq
        )

    def is_settled(self) -> bool:
        """Whether the adjustment is the batch solution itself."""
        if self.solved() is None or self._running is None:
            return True
        return self._running.is_exact and self._in_cart_order

    def settle(self) -> Solved | None:
        """Slow work: the batch solution. It takes over, unless a record has come meanwhile."""
        former, revision = self.solved(), self._revision
        assert former and self._survey
        inputs, prepared = self._survey.inputs, former.prepared
        try:
            with self._giving_way():
                rows = self.builder.in_cart_order(prepared.pointing_rows)
                survey = GrowingSurvey(replace(inputs, pointings=rows, settings=prepared.settings))
                running = RunningAdjustment(survey.prepared.survey, warm_start=former.adjustment)
                suspects = find_suspects(survey.prepared, running, survey.stations)
                for marks in list(self.asked_jointly):  # A pointing then only updates them.
                    if marks and all(name in running.adjustment.index for name in marks):
                        running.adjustment.joint_covariance(marks)
        except Exception:  # The usual way meets the same, and then says so in every result.
            self._begin_again()
            return None
        batch = Solved(survey.prepared, running.adjustment, suspects, Diagnosis())
        if revision == self._revision and self._solved:
            kept = self._solved.diagnosis
            if not self._in_cart_order:  # Its hints number the pointings as they were heard.
                kept = replace(kept, seq=min(kept.seq, self._changed_at - 1), evidence=None)
            self._survey, self._running, self._in_cart_order = survey, running, True
            if _conclusions(batch) == _conclusions(former):
                self._solved = replace(batch, diagnosis=kept)
            else:
                self._solved = batch
                self._overruled += 1
        return batch

    def occupied_stations(self) -> list[str]:
        """The solved stations on which an instrument stands now."""
        solved = self.solved()
        names = (
            self.builder.naming.mark(cart.job, station)
            for cart in self._state.ordered_carts()
            for station in cart.stations.values()
        )
        return [n for n in dict.fromkeys(names) if solved and n in solved.adjustment.stations]

    def _begin_again(self) -> None:
        self._revision, self._edition = -1, object()
        self._overruled += 1

    def _accept(self, diagnosis: Diagnosis) -> None:
        """Unless the job has been edited since that diagnosis was begun."""
        former = self.solved()
        if former and diagnosis.seq >= max(self._edited_at, former.diagnosis.seq):
            self._solved = replace(former, diagnosis=diagnosis)
            self._findings += _findings(self._solved) != _findings(former)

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
        if previous and self._running and (survey := self._grown(previous, added)):
            self._running.append(survey.prepared.survey)
        else:
            survey, warm_start = self._begun_anew(), previous.adjustment if previous else None
            self._running = RunningAdjustment(survey.prepared.survey, warm_start=warm_start)
        adjustment = self._running.adjustment
        suspects = find_suspects(survey.prepared, self._running, survey.stations)
        diagnosis = previous.diagnosis if previous and only_added else Diagnosis()
        solved = Solved(survey.prepared, adjustment, suspects, diagnosis)
        if len(survey.prepared.pointing_rows) > self.small_up_to:
            return solved
        diagnosis = diagnose(solved, self._state.components, self._state.position)
        return replace(solved, diagnosis=diagnosis)

    def _grown(self, previous: Solved, added: Sequence[Pointing]) -> GrowingSurvey | None:
        """None if the pointings cannot simply be appended."""
        survey = self._survey
        if survey is None or not 0 < len(added) <= _MOST_ADDED:
            return None
        if len(survey.prepared.pointing_rows) + len(added) <= self.small_up_to:
            return None
        if not survey.prepared.pointing_rows:  # Levelling alone has had a datum of its own.
            return None
        first, last = survey.prepared.pointing_rows[0], survey.prepared.pointing_rows[-1]
        if self.builder.in_cart_order([last, *added]) != [last, *added]:
            # The order matters to the numbers only through the first station, as their datum.
            stays_first = self.builder.in_cart_order([first, *added])[0] is first
            if not (stays_first and first.station in previous.adjustment.stations):
                return None
            self._in_cart_order = False
        for row in added:
            if not survey.can_take(row):
                return None
            is_known = row.station in survey.stations
            survey.add(row, survey.prepared.settings if is_known else self.builder.settings())
        return survey

    def _begun_anew(self) -> GrowingSurvey:
        inputs = self.builder.inputs()
        self._left_out, self._file_warnings = inputs.left_out, inputs.file_warnings
        if not (inputs.pointings or inputs.staff_readings or inputs.levelling_file):
            raise Refusal("no pointings yet: measure targets from two stations, or with distances")
        self._survey, self._in_cart_order = GrowingSurvey(inputs), True
        return self._survey


def _conclusions(solved: Solved) -> object:
    adjustment = solved.adjustment
    return solved.suspects, adjustment.dof, set(adjustment.marks), set(adjustment.doubts)


def _findings(solved: Solved) -> object:
    return solved.hints, solved.diagnosing, solved.diagnosis.fault
