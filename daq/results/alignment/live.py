"""Where each component is, from the CMM's fiducials and the theodolites' pointings together."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from daq.formats.rows import ControlPoint
from daq.job.naming import moves_in_order
from daq.job.records import ComponentRecord, InclinationRecord, MovedRecord, PlanRecord
from daq.job.state import JobState
from daq.results.alignment.adapters import adapters_counted_twice
from daq.results.alignment.inclinometer import inclinometer_result
from daq.results.alignment.job_components import Fiducialised, JobComponents
from daq.results.alignment.kept_fit import KeptFit, Surveyed, grid_of
from daq.results.alignment.marks import Marks
from daq.results.alignment.types import ComponentResult, Components, LiveAlignment, Offset
from daq.results.inspection.live import FeatureResults
from daq.results.network.diagnosis import Solved
from daq.results.network.job_survey import earth_of
from daq.results.network.live import NetworkResults
from daq.results.network.withholding import cautions, doubts
from processing.alignment import OFFSETS
from processing.inspection import Verdict


class ComponentResults:
    """A component is fitted again only when its evidence changes. Doubts are weighed each time."""

    def __init__(self, state: JobState, network: NetworkResults, features: FeatureResults) -> None:
        self._state, self._network, self._features = state, network, features
        self._basis: object = None
        self._job = JobComponents(state, features)
        self._fiducialised: dict[str, Fiducialised] = {}
        self._fits: dict[tuple[str, int | None], KeptFit] = {}  # By name and place; None is now.

    def revision(self) -> object:
        if not self._state.components:
            return None
        return (
            self._state.revision(ComponentRecord, InclinationRecord),
            self._network.revision(),
            self._features.revision(),
        )

    def document(self) -> Components:
        moves: dict[str, list[MovedRecord]] = defaultdict(list)
        for move in moves_in_order(self._state):
            moves[move.name].append(move)
        components = self._components()
        solved = self._network.solved() if components else None
        results = [self._component(each, moves[name], solved) for name, each in components.items()]
        return Components(components=results)

    def ideal_points(self) -> Iterator[ControlPoint]:
        """The ideal coordinates of the fiducials that are known so far."""
        components = self._components().values()
        if components and (grid := grid_of(self._network.solved())):
            return chain.from_iterable(each.ideal_points_in(grid) for each in components)
        return chain.from_iterable(each.ideal_points for each in components)

    def _components(self) -> dict[str, Fiducialised]:
        basis = self._state.revision(ComponentRecord, PlanRecord), self._features.revision()
        if basis != self._basis:
            self._job = JobComponents(self._state, self._features)
            self._fiducialised = {
                name: self._job.fiducialise(component, self._fiducialised.get(name))
                for name, component in self._state.components.items()
            }
            self._fits = {key: f for key, f in self._fits.items() if key[0] in self._fiducialised}
            self._basis = basis
        return self._fiducialised

    def _component(
        self, known: Fiducialised, moves: Sequence[MovedRecord], solved: Solved | None
    ) -> ComponentResult:
        result = ComponentResult(
            name=known.component.name,
            moves=len(moves),
            now=None,
            as_found=None,
            problem=known.problem,
        )
        if own := known.fiducials:
            now = self._locate(known, own, None, {name: name for name in own.names}, solved)
            result["now"] = now
            result["as_found"] = _first_measured(self._earlier(known, own, moves, solved), now)
        earth = solved.prepared.survey.earth if solved else earth_of(self._state.settings()).earth()
        if measured := inclinometer_result(
            self._state, known.component, moves, result["now"], earth
        ):
            result["inclinometer"] = measured
        return result

    def _earlier(
        self, known: Fiducialised, own: Marks, moves: Sequence[MovedRecord], solved: Solved | None
    ) -> Iterator[LiveAlignment]:
        """Where it was before each move."""
        for place, move in enumerate(moves):
            naming = self._network.builder.naming
            marks = {name: naming.place(name, move) for name in own.names}
            yield self._locate(known, own, place, marks, solved)

    def _locate(
        self,
        known: Fiducialised,
        own: Marks,
        place: int | None,
        marks: Mapping[str, str],
        solved: Solved | None,
    ) -> LiveAlignment:
        """`marks` gives each fiducial's name in the network, at that place."""
        component, surveyed = known.component, Surveyed.of(solved, marks)
        fit = self._fits.get((component.name, place))
        if fit is None or not fit.holds_for(component, own, surveyed):
            fit = self._fits[component.name, place] = KeptFit(component, own, surveyed, solved)
            self._network.asked_jointly.add(tuple(surveyed.marks.values()))
        offsets = fit.result["offsets"]
        notes = _held_fixed(solved, marks) if solved and len(surveyed.marks) < len(marks) else []
        reasons = list(known.doubts)
        if solved and offsets:
            notes += cautions(solved, marks.values())
            if not reasons:
                shift_mm = math.hypot(*(offsets[name]["value"] for name in OFFSETS[:3]))
                reasons += self._job.taken_for_another(component, shift_mm)
            reasons += doubts(solved, marks.values())
            reasons += adapters_counted_twice(component, marks, solved)
        result = LiveAlignment(**fit.result, trusted=fit.result.get("rigid", False) and not reasons)
        result["warnings"] = [*result["warnings"], *notes, *reasons]
        if reasons and offsets:
            result["verdict"] = Verdict.UNDECIDED if result["verdict"] else None
            result["offsets"] = {name: _undecided(offset) for name, offset in offsets.items()}
        return result


def _first_measured(earlier: Iterator[LiveAlignment], now: LiveAlignment) -> LiveAlignment:
    for moves_before, place in enumerate(chain(earlier, [now])):
        if not place["offsets"]:
            continue
        found = place.copy()
        if moves_before:
            late = f"it was first measured after move {moves_before}"
            found["warnings"] = [*place["warnings"], late]
        return found
    return now


def _undecided(offset: Offset) -> Offset:
    """A copy, since the kept fit outlives the doubt."""
    withheld = offset.copy()
    withheld["verdict"] = Verdict.UNDECIDED if offset["verdict"] else None
    return withheld


def _held_fixed(solved: Solved, marks: Mapping[str, str]) -> list[str]:
    index, fixed = solved.adjustment.index, solved.adjustment.fixed
    return [
        f"{name} is fixed control, so pointings cannot place it; take it out of the control"
        for name, mark in marks.items()
        if mark in index and fixed[index[mark]].all()
    ]
