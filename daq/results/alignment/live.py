"""Where each component is, from the CMM's fiducials and the theodolites' pointings together."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from daq.errors import DaqError
from daq.formats.rows import ControlPoint
from daq.job.definitions.component import Component, shared_fiducials
from daq.job.naming import moves_in_order
from daq.job.records import ComponentRecord, MovedRecord
from daq.job.state import JobState
from daq.jsontext import Document
from daq.results.alignment.evaluation import alignment_document
from daq.results.alignment.marks import Marks, fiducials_of, ideal_coordinates
from daq.results.inspection.live import FeatureResults
from daq.results.inspection.verdicts import unjudged
from daq.results.network.live import NetworkResults, Solved
from daq.results.network.withholding import cautions, doubts, is_measured, sigma_dof
from processing import Refusal
from processing.alignment import OFFSETS

_OTHER_PLACE_MM = 100.0  # Beyond any adjuster's travel, so no correction of the same place.


class ComponentResults:
    def __init__(self, state: JobState, network: NetworkResults, features: FeatureResults) -> None:
        self._state, self._network, self._features = state, network, features

    def revision(self) -> object:
        if not self._state.components:
            return None
        return (
            self._state.revision(ComponentRecord),
            self._network.revision(),
            self._features.revision(),
        )

    def document(self) -> Document:
        components = self._components()
        return {"components": [self._component(each, components) for each in components]}

    def ideal_points(self) -> Iterator[ControlPoint]:
        """The ideal coordinates of the fiducials that are known so far."""
        components = self._components()
        for component in components:
            if any(shared_fiducials(component, components)):
                continue  # Its fiducials would have two ideal places.
            try:
                ideal = ideal_coordinates(component, self._fiducials(component))
            except (DaqError, Refusal):
                continue  # The component's own result says why.
            yield from map(ControlPoint, ideal.names, map(tuple, ideal.xyz_mm.tolist()))

    def _components(self) -> list[Component]:
        return list(self._state.components.values())

    def _fiducials(self, component: Component) -> Marks:
        if not _features(component):
            return fiducials_of(component, None)
        self._require_own_part(component)
        return fiducials_of(component, self._features.inspection())

    def _require_own_part(self, component: Component) -> None:
        """Magnets of one type share a plan's feature names, but not their fiducials' places."""
        earlier = self._state.of_earlier_parts
        if component.name in earlier:
            raise DaqError(
                f"the plan is now for another part than when {component.name} was loaded. Load "
                f"{component.name} again if it is that part, or with its fiducials by position"
            )
        for other in self._components():
            shared = _features(component) & _features(other)
            if shared and other.name not in (component.name, *earlier):
                raise DaqError(
                    f"{component.name} and {other.name} both take a fiducial from the feature "
                    f"{min(shared)}, which is on one part only; give each part's features their "
                    "own names, or the earlier part's fiducials by position"
                )

    def _component(self, component: Component, others: Sequence[Component]) -> Document:
        moves = [m for m in moves_in_order(self._state) if m.name == component.name]
        heading = {"name": component.name, "moves": len(moves)}
        try:
            fiducials = self._fiducials(component)
        except (DaqError, Refusal) as error:
            return heading | {"now": None, "as_found": None, "problem": unjudged(error)["problem"]}
        own_doubts = list(shared_fiducials(component, others))
        if (features := _features(component)) and (inspection := self._features.inspection()):
            own_doubts += inspection.doubts_of_centres(sorted(features))
        now = self._locate(
            component, fiducials, {name: name for name in fiducials.names}, own_doubts
        )
        as_found = self._as_found(component, fiducials, moves, now, own_doubts)
        return heading | {"now": now, "as_found": as_found, "problem": None}

    def _as_found(
        self,
        component: Component,
        own: Marks,
        moves: Sequence[MovedRecord],
        now: Document,
        own_doubts: Sequence[str],
    ) -> Document:
        """The first place at which it was measured."""
        naming = self._network.builder.naming
        earlier = ({name: naming.place(name, move) for name in own.names} for move in moves)
        places = (self._locate(component, own, marks, own_doubts) for marks in earlier)
        for moves_before, place in enumerate(chain(places, [now])):
            if place["offsets"] and moves_before:
                late = f"it was first measured after move {moves_before}"
                return place | {"warnings": [*place["warnings"], late]}
            if place["offsets"]:
                return place
        return now

    def _taken_for_another(self, component: Component, offsets: Document) -> Iterator[str]:
        """A removed component's pointings stay, and place whatever takes over their names."""
        shift_mm = math.hypot(*(offsets[name]["value"] for name in OFFSETS[:3]))
        if 2 * shift_mm < _OTHER_PLACE_MM:
            return
        for record in self._state.history(ComponentRecord):
            former = record.component
            apart_mm = math.dist(former.ideal.position, component.ideal.position)
            inherited = former.name != component.name and set(former.targets) & set(
                component.targets
            )
            if inherited and _OTHER_PLACE_MM < apart_mm < 2 * shift_mm:
                yield (
                    f"its fiducials have the names that {former.name}'s had, and seem to have been "
                    f"measured on {former.name}; give {component.name}'s their own names"
                )
                return

    def _locate(
        self, component: Component, own: Marks, marks: Mapping[str, str], own_doubts: Sequence[str]
    ) -> Document:
        solved = self._network.solved()
        document = alignment_document(component, own, _surveyed(solved, marks))
        document["warnings"] += _held_fixed(solved, marks) if solved else []
        reasons = list(own_doubts)
        if solved and document["offsets"]:
            document["warnings"] += cautions(solved, marks.values())
            if not own_doubts:
                reasons += self._taken_for_another(component, document["offsets"])
            reasons += doubts(solved, marks.values())
        document["warnings"] += reasons
        if reasons and document["offsets"]:
            for judged in (document, *document["offsets"].values()):
                judged["verdict"] = judged["verdict"] and "undecided"
        return document | {"trusted": document.get("rigid", False) and not reasons}


def _features(component: Component) -> set[str]:
    return {fiducial.feature for fiducial in component.fiducial if fiducial.feature}


def _held_fixed(solved: Solved, marks: Mapping[str, str]) -> list[str]:
    index, fixed = solved.adjustment.index, solved.adjustment.fixed
    return [
        f"{name} is fixed control, so pointings cannot place it; take it out of the control"
        for name, mark in marks.items()
        if mark in index and fixed[index[mark]].all()
    ]


def _surveyed(solved: Solved | None, marks: Mapping[str, str]) -> Marks:
    """The fiducials that have been sighted and solved, by their own names."""
    if solved is None:
        return Marks((), np.empty((0, 3)), np.empty((0, 0)))
    adjustment = solved.adjustment
    seen = {name: mark for name, mark in marks.items() if is_measured(adjustment, mark)}
    rows = [adjustment.index[mark] for mark in seen.values()]
    covariance = adjustment.joint_covariance(list(seen.values())) if seen else np.empty((0, 0))
    return Marks(tuple(seen), adjustment.xyz_mm[rows], covariance, sigma_dof(solved))
