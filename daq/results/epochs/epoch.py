"""One epoch: a survey adjusted free, with all that speaks against it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from daq.errors import DaqError
from daq.formats.progress import stage
from daq.results.epochs.types import PointDoubt
from daq.results.network.document import hint_document
from daq.results.network.free_stations import misplaced_resections
from daq.results.network.job_folder import load_job_or_file
from daq.results.network.request import Request
from daq.results.network.survey import Prepared
from processing import network
from processing.arrays import BoolArray
from processing.errors import Refusal, listed


@dataclass(frozen=True, slots=True, eq=False)
class Epoch:
    source: str
    prepared: Prepared
    adjustment: network.Adjustment
    hints: tuple[network.Hint, ...]

    def sighted(self) -> list[str]:
        marks = compress(self.adjustment.marks, self.adjustment.sighted.tolist())
        return [name for name in marks if name not in self.prepared.level_setups]

    def stations(self) -> set[str]:
        """Marks that are only where an instrument stood. A Gama file declares its as points."""
        if self.prepared.frame is not None:
            return set()
        return {pose.mark for pose in self.adjustment.stations.values()}

    def left_in(self) -> BoolArray:
        """(observations,) the suspects that bear on the coordinates."""
        return self.adjustment.residuals.flagged & ~self.adjustment.residuals.rejected

    def doubted_points(self) -> dict[PointDoubt, set[str]]:
        adjustment, residuals, left_in = self.adjustment, self.adjustment.residuals, self.left_in()
        return {
            "blunder": {*residuals.target[left_in], *residuals.station[left_in]},
            "warning": {mark for doubt in self.prepared.doubts for mark in doubt.marks},
            "unchecked": set(compress(adjustment.marks, (~adjustment.checked).tolist())),
        }

    def doubts(self) -> Iterator[str]:
        """What could pass for a movement, or hide one."""
        yield from (doubt.message for doubt in self.prepared.doubts if doubt.withholds)
        yield from self.adjustment.doubts
        if misplaced := misplaced_resections(self.prepared.recorded_rows, self.adjustment):
            yield misplaced
        yield from (hint_document(self.prepared, hint)["message"] for hint in self.hints)
        if self.left_in().any():
            yield (
                "a blunder looks like a movement, and these suspects are left in: "
                f"{self._observations(self.left_in())}. Correct them, or add --reject"
            )

    def warnings(self) -> list[str]:
        """The doubts among them."""
        warnings = [*self.prepared.warnings, *self.adjustment.warnings, *self.doubts()]
        if (rejected := self.adjustment.residuals.rejected).any():
            warnings.append(f"rejected as blunders: {self._observations(rejected)}")
        if unsolved := (*self.adjustment.unsolved, *self.prepared.unobserved):
            warnings.append(f"not solved: {listed(f'{u.name} ({u.reason})' for u in unsolved)}")
        return list(dict.fromkeys(warnings))

    def _observations(self, chosen: BoolArray) -> str:
        """The worst first."""
        found = self.adjustment.residuals
        rows = sorted(np.flatnonzero(chosen).tolist(), key=lambda row: -abs(found.w[row]))
        return listed(
            f"{found.kind[row].replace('_', ' ')} from {found.station[row]} to {found.target[row]}"
            for row in rows
        )


def load_epochs(paths: tuple[Path, Path], requests: tuple[Request, Request]) -> tuple[Epoch, Epoch]:
    """A station that the requests name need only be in one of the epochs."""
    first, second = map(_load_epoch, (1, 2), paths, requests)
    levelling = requests[0].levelling
    named = levelling.levelled_stations | levelling.unlevelled_stations
    known = {setup.name for epoch in (first, second) for setup in epoch.prepared.survey.setups}
    if unknown := sorted(named - known):
        raise DaqError(f"neither epoch has a station {listed(unknown)}; check the name")
    return first, second


def _load_epoch(number: int, path: Path, request: Request) -> Epoch:
    remarks: tuple[str, ...] = ()
    try:
        prepared = load_job_or_file(path, replace(request, stations_may_be_absent=True))
        remarks = prepared.warnings  # They may be the cause of a refusal.
        survey = _set_free(prepared.survey)
        stage(f"adjusting epoch {number}")
        adjustment = network.adjust(survey)
    except (DaqError, Refusal) as refusal:
        causes = "; ".join([str(refusal), *remarks])
        raise DaqError(f"epoch {number} ({path}): {causes}") from None
    hints = network.find_hints(survey, adjustment)
    return Epoch(str(path), replace(prepared, survey=survey), adjustment, hints)


def _set_free(survey: network.Survey) -> network.Survey:
    """Control may have moved too, so it only gives the axes. The variance is pooled later."""
    datum = survey.datum if survey.datum.kind == "station" else network.Datum(kind="free")
    return replace(survey, datum=datum, options=replace(survey.options, sigma_scale="apriori"))
