"""Which results a job's new records have outdated, and their new documents."""

import logging
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from daq.errors import DaqError
from daq.job.known import file_warnings, known_points
from daq.job.records import MODELS, IdealRecord, Reading, kinds_of
from daq.job.state import JobState
from daq.jsontext import Document
from daq.results.alignment.live import ComponentResults
from daq.results.calibration.live import CalibrationResults
from daq.results.inspection.live import FeatureResults
from daq.results.live.catalogue import RESULTS
from daq.results.network.job_survey import job_settings
from daq.results.network.live import NetworkResults
from daq.results.network.live_setout import live_setout
from daq.results.overview import chains, overview, overview_revision
from processing import Refusal

log = logging.getLogger(__name__)


class _Recipe(NamedTuple):
    revision: Callable[[], object]  # Differs whenever the document may.
    document: Callable[[], Mapping[str, object]]


class Engine:
    def __init__(self, state: JobState) -> None:
        self.state = state
        self.network = network = NetworkResults(state)
        self.features = features = FeatureResults(state)
        self._components = components = ComponentResults(state, network, features)
        calibrations = CalibrationResults(state)
        self._recipes = {
            "adjustment": _Recipe(network.revision, network.adjustment),
            "summary": _Recipe(lambda: state.position, self._summary),
            "components": _Recipe(components.revision, components.document),
            "setout": _Recipe(self._setout_revision, self._setout),
            "network": _Recipe(network.revision, network.outline),
            "features": _Recipe(features.revision, features.document),
            "calibrations": _Recipe(calibrations.revision, calibrations.document),
            "overview": _Recipe(lambda: overview_revision(state), lambda: overview(state)),
            "advice": _Recipe(network.revision, network.advice),
        }
        self._given: dict[str, object] = {}

    def changes(self) -> Iterator[tuple[str, Document | None]]:
        """Every result in turn, as soon as it is ready; None for one that is as last given."""
        for name in RESULTS:
            revision = self._recipes[name].revision()
            changed = name not in self._given or self._given[name] != revision
            self._given[name] = revision
            yield name, self.result(name) if changed else None

    def result(self, name: str) -> Document:
        """One result. If it fails, it holds only the `problem`, and the others are unharmed."""
        try:
            return dict(self._recipes[name].document())
        except (DaqError, Refusal) as refusal:
            return {"problem": str(refusal)}
        except Exception as error:
            log.exception("the %s failed at record %d", name, self.state.position)
            return {"problem": f"a fault in the program stopped this result: {error!r}"}

    def _summary(self) -> Document:
        counts = {kind: self.state.counts[MODELS[kind]] for kind in kinds_of(Reading)}
        return self.network.summary() | {"records": counts, "chains": chains(self.state)}

    def _setout_revision(self) -> object:
        return (
            self.network.revision(),
            self.state.revision(IdealRecord),
            self._components.revision(),
        )

    def _setout(self) -> Document:
        solved, stations = self.network.solved(), self.network.occupied_stations()
        listed = known_points(self.state, IdealRecord, self.network.builder.naming)
        ideal = {point.name: point for point in (*self._components.ideal_points(), *listed)}
        tolerance_mm = job_settings(self.state).tolerance
        setout = live_setout(solved, list(ideal.values()), stations, tolerance_mm)
        return setout | {"warnings": [*file_warnings(self.state, IdealRecord), *setout["warnings"]]}
