"""Plain refits from a known state, for weighing one explanation of a bad fit against another.

`adjust` would hunt for blunders and mix-ups first, which is slow and hides what is being weighed.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.network import starting
from processing.network.arrays import Network, Start
from processing.network.indexing import index_survey
from processing.network.problem import FAILURES, Fit, Problem
from processing.network.results import Adjustment
from processing.network.solver.rows import NONE
from processing.network.subset import Part
from processing.network.survey import Survey

_DOUBTFUL_W = 2.0


@dataclass(frozen=True, slots=True)
class Refit:
    survey: Survey
    problem: Problem
    fit: Fit

    @property
    def network(self) -> Network:
        return self.problem.network

    def positions(self) -> dict[str, FloatArray]:
        return dict(zip(self.network.marks, self.fit.state.xyz_mm, strict=True))

    def rotations(self) -> dict[str, FloatArray]:
        return dict(zip(self.network.setups, self.fit.state.rotation, strict=True))

    def by_sight(self, values: FloatArray) -> FloatArray:
        """A value for each row, as (sights, 3); zero for readings that nothing checks."""
        labels = self.problem.equations.labels
        rows = self.fit.tested & (labels.sight != NONE)
        table = np.zeros((len(self.network.sights.id), 3))
        table[labels.sight[rows], labels.kind[rows]] = values[rows]
        return table

    def without_worst(self, pointings: int) -> Fit:
        """Leave out the doubtful readings of so many pointings at most, the worst first."""
        sight = self.problem.equations.labels.sight
        fit, blamed, rows = self.fit, set[int](), np.arange(len(sight))
        with suppress(*FAILURES, Refusal):
            while True:
                allowed = sight != NONE if len(blamed) < pointings else np.isin(sight, [*blamed])
                sizes = np.abs(fit.w) * (fit.tested & allowed)
                if sizes.max() < _DOUBTFUL_W:
                    break
                blamed.add(int(sight[sizes.argmax()]))
                fit = self.problem.fit(fit.state, fit.used & (rows != sizes.argmax()))
        return fit


def refit_survey(
    survey: Survey, xyz_mm: Mapping[str, FloatArray], rotations: Mapping[str, FloatArray]
) -> Refit | None:
    """Fit every observation of what is placed here. None if that has no solution."""
    with suppress(*FAILURES, Refusal):
        network, _ = starting.without_plumb_angles(index_survey(survey))
        unoriented = dict.fromkeys(network.setups, np.full((3, 3), np.nan))
        state = starting.state_by_name(network, xyz_mm, unoriented | dict(rotations))
        return _fit(survey, starting.located_part(network, Start(state, {})))
    return None


def refit_adjustment(survey: Survey, adjustment: Adjustment) -> Refit | None:
    """Marks that rejection cost the adjustment come back if they can, as they are evidence."""
    if adjustment._fitted and not adjustment.residuals.rejected.any():
        return Refit(survey, *adjustment._fitted)
    if adjustment.unsolved and adjustment.residuals.rejected.any():
        with suppress(*FAILURES, Refusal):
            network, plumb = starting.without_plumb_angles(index_survey(survey))
            return _fit(survey, starting.start(network, adjustment, plumb))
    rotations = {name: pose.rotation for name, pose in adjustment.stations.items()}
    return refit_survey(
        survey, dict(zip(adjustment.marks, adjustment.xyz_mm, strict=True)), rotations
    )


def _fit(survey: Survey, part: Part) -> Refit:
    problem = Problem.of(part, survey)
    return Refit(survey, problem, problem.fit(part.state, problem.equations.read))
