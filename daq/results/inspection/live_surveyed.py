"""The features whose points come from the job's network, and so follow its adjustment."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from daq.job.definitions.plan import Feature, Plan
from daq.job.records import FeatureRecord, PlanRecord
from daq.job.state import JobState
from daq.results.features.survey_job import job_points
from daq.results.features.surveyed import SurveyedPoints
from daq.results.inspection.measuring import Measured
from daq.results.inspection.surveyed import measure_surveyed
from daq.results.network.live import NetworkResults
from daq.results.network.withholding import frame_doubt

_DECIMALS = 5  # Of a mm: a tenth of the last digit that a feature shows.


class SurveyedFeatures:
    def __init__(self, state: JobState, network: NetworkResults) -> None:
        self._state, self._network = state, network
        self._defined, self._has_any = -1, False
        self._kept: dict[str, tuple[object, object, Measured]] = {}  # By basis, then evidence.

    def revision(self) -> object:
        """None in a job without such features, which a pointing then costs nothing."""
        defined = self._state.revision(PlanRecord, FeatureRecord)
        if defined != self._defined:
            record = self._state.latest(PlanRecord)
            planned = record is not None and any(each.targets for each in record.plan.feature)
            self._defined, self._has_any = defined, planned or bool(self._state.surveyed)
        return self._network.revision() if self._has_any else None

    def targets_of(self, feature: Feature) -> Sequence[str]:
        selected = self._state.surveyed.get(feature.name)
        return feature.targets or (selected and selected.targets) or ()

    def measure(self, plan: Plan, name: str, targets: Sequence[str]) -> Measured:
        """A pointing elsewhere hardly moves these points, and then the fit is kept."""
        selected = self._state.surveyed.get(name)
        probed = self._state.probes.revisions().get(name)
        basis = plan, selected, probed, self._network.revision()
        kept_basis, kept_evidence, measured = self._kept.get(name, (None, None, None))
        if measured and basis == kept_basis:
            return measured
        points = job_points(self._state, self._network.solved(), targets)
        points = replace(points, doubts=[*points.doubts, *self._doubts(plan, name, points)])
        evidence = plan, selected, _evidence(points)
        if measured is None or evidence != kept_evidence:
            offset_mm = selected.offset if selected else None
            measured = measure_surveyed(_with_side(plan, selected), name, points, offset_mm)
        self._kept[name] = basis, evidence, measured
        return measured

    def _doubts(self, plan: Plan, name: str, points: SurveyedPoints) -> Iterator[str]:
        solved = self._network.solved()
        if solved and _rests_on_the_datum(plan, name) and (of_datum := frame_doubt(solved)):
            yield of_datum
        if len(self._state.probes.points(name).records):
            yield "a CMM has probed it too, but only the survey's points are used; rename one"
        former, until = self._former_part(plan, name)
        if any((sight.record or 0) < until for sight in points.sights):
            yield f"some of its points were measured for the plan {former}; clear its points"

    def _former_part(self, plan: Plan, name: str) -> tuple[str, int]:
        """The last other part with such a feature, and the record at which that part ended.

        Its pointings are not excluded as a CMM's points are, since the network may rest on them.
        """
        records = self._state.history(PlanRecord)
        for before, after in reversed(list(pairwise(records))):
            features = [each.name for each in before.plan.feature]
            if before.plan.name != plan.name == records[-1].plan.name and name in features:
                return before.plan.name, self._state.carts[after.job].positions[after.seq - 1]
        return "", 0


def _rests_on_the_datum(plan: Plan, name: str) -> bool:
    along_an_axis = any(each.along and name in each.between for each in plan.distance)
    return plan.frame is None and bool(plan.named(name).position_tolerance or along_an_axis)


def _with_side(plan: Plan, selected: FeatureRecord | None) -> Plan:
    """The side that a feature was selected with counts where the plan states none."""
    if selected is None or plan.named(selected.name).side or not selected.side:
        return plan
    sided = plan.named(selected.name).model_copy(update={"side": selected.side})
    features = tuple(sided if each.name == sided.name else each for each in plan.feature)
    return plan.model_copy(update={"feature": features})


def _evidence(points: SurveyedPoints) -> object:
    sigmas_mm = points.covariance_mm2.diagonal(axis1=-2, axis2=-1).clip(0) ** 0.5
    numbers = points.xyz_mm.round(_DECIMALS).tolist(), sigmas_mm.round(_DECIMALS).tolist()
    sights = [(sight.record, sight.station) for sight in points.sights]
    return points.names, numbers, sights, points.missing, points.doubts, points.warnings
