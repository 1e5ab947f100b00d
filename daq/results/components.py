"""Where each component is, from the CMM's fiducials and the theodolites' pointings together."""

from collections.abc import Iterator, Mapping

import numpy as np

from daq.alignment.component import Component
from daq.alignment.evaluation import alignment_document
from daq.alignment.marks import Marks, fiducials_of, ideal_coordinates
from daq.errors import DaqError
from daq.formats.rows import ControlPoint
from daq.inspection.judging import unjudged
from daq.job.naming import moves_in_order
from daq.job.state import JobState
from daq.jsontext import Document
from daq.results.features import FeatureResults
from daq.results.network import NetworkResults, Solved
from daq.results.trust import doubts, is_measured, sigma_dof
from processing import Refusal


class ComponentResults:
    def __init__(self, state: JobState, network: NetworkResults, features: FeatureResults) -> None:
        self._state, self._network, self._features = state, network, features

    def revision(self) -> object:
        if not self._state.components:
            return None
        return (
            self._state.revision("component"),
            self._network.revision(),
            self._features.revision(),
        )

    def document(self) -> Document:
        return {"components": [self._component(each) for each in self._components()]}

    def ideal_points(self) -> Iterator[ControlPoint]:
        """The ideal coordinates of the fiducials that are known so far."""
        for component in self._components():
            try:
                ideal = ideal_coordinates(component, self._fiducials(component))
            except (DaqError, Refusal):
                continue  # The component's own result says why.
            yield from map(ControlPoint, ideal.names, map(tuple, ideal.xyz_mm.tolist()))

    def _components(self) -> list[Component]:
        return [Component.model_validate(each) for each in self._state.components.values()]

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

    def _component(self, component: Component) -> Document:
        moves = [m for m in moves_in_order(self._state) if m["name"] == component.name]
        heading = {"name": component.name, "moves": len(moves)}
        try:
            fiducials = self._fiducials(component)
        except (DaqError, Refusal) as error:
            return heading | {"now": None, "as_found": None, "problem": unjudged(error)["problem"]}
        now = self._locate(component, fiducials, {name: name for name in fiducials.names})
        as_found = now
        if moves:
            naming = self._network.builder.naming
            first = {name: naming.place(name, moves[0]) for name in fiducials.names}
            as_found = self._locate(component, fiducials, first)
        return heading | {"now": now, "as_found": as_found, "problem": None}

    def _locate(self, component: Component, own: Marks, marks: Mapping[str, str]) -> Document:
        solved = self._network.solved()
        document = alignment_document(component, own, _surveyed(solved, marks))
        document["warnings"] += _held_fixed(solved, marks) if solved else []
        reasons = doubts(solved, marks.values()) if solved and document["offsets"] else []
        if reasons:
            document["warnings"] += reasons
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
