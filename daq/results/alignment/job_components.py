"""What a job knows of its components before any pointing: their fiducials, and doubts of them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq.errors import DaqError
from daq.formats.rows import ControlPoint
from daq.job.definitions.component import Component, shared_fiducials
from daq.job.records import ComponentRecord
from daq.job.state import JobState
from daq.results.alignment.marks import Marks, fiducials_of, ideal_coordinates
from daq.results.inspection.evaluation import Inspection
from daq.results.inspection.live import FeatureResults
from processing import Refusal
from processing.network import Earth

_OTHER_PLACE_MM = 100.0  # Beyond any adjuster's travel, so no correction of the same place.
_NAMED_SHARERS = 4  # For each fiducial. A whole ring may have been given the same few names.


@dataclass(frozen=True)
class Fiducialised:
    component: Component
    fiducials: Marks | None  # In the component's frame.
    problem: str | None = None  # Why there are none.
    shares_targets: bool = False  # With another component.
    doubts: tuple[str, ...] = ()

    @cached_property
    def ideal_points(self) -> list[ControlPoint]:
        """A shared fiducial would have two ideal places, so its components give none."""
        if self.fiducials is None or self.shares_targets:
            return []
        ideal = ideal_coordinates(self.component, self.fiducials)
        return list(map(ControlPoint, ideal.names, map(tuple, ideal.xyz_mm.tolist())))

    def ideal_points_in(self, grid: Earth) -> list[ControlPoint]:
        """The same where the component's ideal position is given in grid coordinates."""
        local_mm = np.array([point.xyz_mm for point in self.ideal_points]).reshape(-1, 3)
        grid_mm = grid.from_local_cartesian(local_mm, np.array(self.component.ideal.position))
        names = (point.name for point in self.ideal_points)
        return list(map(ControlPoint, names, map(tuple, grid_mm.tolist())))


class JobComponents:
    """The components as they stand at one record, indexed so that none is compared with all."""

    def __init__(self, state: JobState, features: FeatureResults) -> None:
        self._state, self._features = state, features
        self._by_target: dict[str, list[Component]] = defaultdict(list)
        self._by_feature: dict[str, list[Component]] = defaultdict(list)  # Of the present part.
        self._ever_by_target: dict[str, list[Component]] = defaultdict(list)
        for component in state.components.values():
            for target in component.targets:
                self._by_target[target].append(component)
            if component.name not in state.of_earlier_parts:
                for feature in _features(component):
                    self._by_feature[feature].append(component)
        for record in state.history(ComponentRecord):
            for target in record.component.targets:
                self._ever_by_target[target].append(record.component)

    def fiducialise(self, component: Component, earlier: Fiducialised | None) -> Fiducialised:
        """Fiducials that are given by position are taken from `earlier` while the file stands."""
        sharers = {
            other.name: other
            for target in component.targets
            for other in self._by_target[target][:_NAMED_SHARERS]
        }
        shared = tuple(shared_fiducials(component, sharers.values()))
        features = _features(component)
        if not features:
            if earlier and earlier.component is component and earlier.doubts == shared:
                return earlier
            return Fiducialised(component, fiducials_of(component), None, bool(shared), shared)
        try:
            self._require_own_part(component)
            inspection = self._inspection
            fiducials = fiducials_of(component, inspection)
        except (DaqError, Refusal) as error:
            return Fiducialised(component, None, str(error))
        of_centres = inspection.doubts_of_centres(sorted(features)) if inspection else []
        return Fiducialised(component, fiducials, None, bool(shared), (*shared, *of_centres))

    def taken_for_another(self, component: Component, shift_mm: float) -> Iterator[str]:
        """A removed component's pointings stay, and place whatever takes over their names."""
        if 2 * shift_mm < _OTHER_PLACE_MM:
            return
        for former in (each for name in component.targets for each in self._ever_by_target[name]):
            apart_mm = math.dist(former.ideal.position, component.ideal.position)
            if former.name != component.name and _OTHER_PLACE_MM < apart_mm < 2 * shift_mm:
                yield (
                    f"its fiducials have the names that {former.name}'s had, and seem to have been "
                    f"measured on {former.name}; give {component.name}'s their own names"
                )
                return

    @cached_property
    def _inspection(self) -> Inspection | None:
        return self._features.inspection()

    def _require_own_part(self, component: Component) -> None:
        """Magnets of one type share a plan's feature names, but not their fiducials' places."""
        if component.name in self._state.of_earlier_parts:
            raise DaqError(
                f"the plan is now for another part than when {component.name} was loaded. Load "
                f"{component.name} again if it is that part, or with its fiducials by position"
            )
        for feature in sorted(_features(component)):
            for other in self._by_feature[feature]:
                if other.name != component.name:
                    raise DaqError(
                        f"{component.name} and {other.name} both take a fiducial from the feature "
                        f"{feature}, which is on one part only; give each part's features their "
                        "own names, or the earlier part's fiducials by position"
                    )


def _features(component: Component) -> set[str]:
    return {fiducial.feature for fiducial in component.fiducial if fiducial.feature}
