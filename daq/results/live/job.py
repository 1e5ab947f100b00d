"""The parts that turn a job's state into results. Each keeps what it can use again."""

import contextlib

from daq.job.records import MODELS, IdealRecord, Reading, kinds_of
from daq.job.state import JobState
from daq.results.alignment.live import ComponentResults
from daq.results.calibration.live import CalibrationResults
from daq.results.inspection.live import FeatureResults
from daq.results.levelling.job_levelling import job_runs, runs_revision
from daq.results.levelling.types import LevellingRuns
from daq.results.live.types import LiveSetout, Summary
from daq.results.network.live import GivingWay, NetworkResults
from daq.results.network.live_setout import SetoutResults
from daq.results.overview import chains
from daq.results.watch.stations import occupied_stations
from daq.results.watch.types import OccupiedStations


class LiveJob:
    def __init__(self, state: JobState, giving_way: GivingWay = contextlib.nullcontext) -> None:
        self.state = state
        self.network = NetworkResults(state, giving_way)
        self.features = FeatureResults(state, self.network)
        self.components = ComponentResults(state, self.network, self.features)
        self._setout = SetoutResults(state, self.network)
        self.calibrations = CalibrationResults(state)

    def summary(self) -> Summary:
        counts = {kind: self.state.counts[MODELS[kind]] for kind in kinds_of(Reading)}
        network = self.network.snapshot().summary()
        return Summary(**network, records=counts, chains=chains(self.state))

    def levelling(self) -> LevellingRuns:
        return job_runs(self.state)

    def levelling_revision(self) -> int:
        return runs_revision(self.state)

    def setout(self) -> LiveSetout:
        return self._setout.document(self.components.ideal_points())

    def stations(self) -> OccupiedStations:
        return occupied_stations(self.state, self.network)

    def setout_revision(self) -> object:
        return self.network.revision(), self.state.revision(IdealRecord), self.components.revision()
