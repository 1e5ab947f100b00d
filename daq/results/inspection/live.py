"""The job's features, each fitted again only when its own points change."""

from dataclasses import dataclass, replace

from daq.job.definitions.plan import Feature, Plan
from daq.job.probes import UNASSIGNED, FeaturePoints
from daq.job.records import FeatureRecord, PlanRecord
from daq.job.state import JobState
from daq.results.inspection.evaluation import Inspection
from daq.results.inspection.live_surveyed import SurveyedFeatures
from daq.results.inspection.measuring import Measured, Probed, measure
from daq.results.inspection.types import Features, InspectionResult, UnfittedPoints
from daq.results.network.live import NetworkResults

_LISTED_RECORDS = 400


@dataclass(frozen=True, slots=True, kw_only=True)
class _Fitted:
    """A feature's fit, with the way back to its records."""

    basis: tuple[Plan, int | None] | None  # The plan, and the revision of a CMM's points.
    measured: Measured
    records: list[int] | None
    doubted_records: list[int]
    poor_points: int


class FeatureResults:
    def __init__(self, state: JobState, network: NetworkResults) -> None:
        self._state = state
        self._surveyed = SurveyedFeatures(state, network)
        self._fitted: dict[str, _Fitted] = {}

    def revision(self) -> object:
        defined = self._state.revision(PlanRecord, FeatureRecord)
        return defined, self._state.probes.revisions(), self._surveyed.revision()

    def inspection(self) -> Inspection | None:
        record = self._state.latest(PlanRecord)
        return self.inspect(record.plan) if record else None

    def document(self) -> Features:
        """A feature outside the plan is fitted as the shape that it was selected with."""
        inspection = self.inspection()
        planned = self._with_records(inspection) if inspection else None
        taken = planned["features"] if planned else {}
        shapes = {name: shape for name, shape in self._state.shapes.items() if name not in taken}
        others = tuple(Feature(name=name, shape=shape) for name, shape in shapes.items())
        fits = self._with_records(self.inspect(Plan(feature=others)))["features"] if others else {}
        unfitted = [n for n in self._state.probes.revisions() if n not in taken and n not in shapes]
        return Features(
            inspection=planned,
            fits=fits,
            unfitted=[each for each in map(self._unfitted, unfitted) if each["points"]],
        )

    def inspect(self, plan: Plan) -> Inspection:
        return Inspection(
            plan, {each.name: self._measure(plan, each.name) for each in plan.feature}
        )

    def _measure(self, plan: Plan, name: str) -> Measured:
        if targets := self._surveyed.targets_of(plan.named(name)):
            measured = self._surveyed.measure(plan, name, targets)
            self._fitted[name] = _Fitted(
                basis=None, measured=measured, records=None, doubted_records=[], poor_points=0
            )
            return measured
        basis = plan, self._state.probes.revisions().get(name)
        if name not in self._fitted or self._fitted[name].basis != basis:
            self._fitted[name] = self._fit(plan, name)
        return self._fitted[name].measured

    def _fit(self, plan: Plan, name: str) -> _Fitted:
        recorded, doubts = self._state.probes.points(name), self._state.probes.doubts(name)
        points = recorded.sound()
        probed = Probed(
            points.centres_mm,
            points.normals,
            points.tip_radii_mm,
            doubts=tuple(doubt.sentence for doubt in doubts),
            may_be_compensated=False,
        )
        measured = measure(plan, name, probed)
        measured = replace(measured, warnings=(*_poor_points_note(recorded), *measured.warnings))
        listed = len(points.records) <= _LISTED_RECORDS
        return _Fitted(
            basis=(plan, self._state.probes.revisions().get(name)),
            measured=measured,
            records=points.records.tolist() if listed else None,
            doubted_records=sorted({record for doubt in doubts for record in doubt.records}),
            poor_points=int(recorded.poor.sum()),
        )

    def _with_records(self, inspection: Inspection) -> InspectionResult:
        document = inspection.document()
        for name, feature in document["features"].items():
            fitted = self._fitted[name]
            feature["records"] = fitted.records
            feature["doubted_records"] = fitted.doubted_records
            feature["poor_points"] = fitted.poor_points
        return document

    def _unfitted(self, name: str) -> UnfittedPoints:
        points, doubts = self._state.probes.points(name), self._state.probes.doubts(name)
        unfitted = UnfittedPoints(
            feature=None if name == UNASSIGNED else name,
            points=len(points.records),
            records=points.records[-_LISTED_RECORDS:].tolist(),
        )
        if warnings := [*_poor_points_note(points), *(doubt.sentence for doubt in doubts)]:
            unfitted["warnings"] = warnings
        return unfitted


def _poor_points_note(points: FeaturePoints) -> list[str]:
    if not points.poor.any():
        return []
    return [
        f"left out {points.poor.sum()} of {len(points.poor)} points, whose scan quality is "
        "worse than worst_scan_quality"
    ]
