"""The job's features, each fitted again only when its own points change."""

from dataclasses import replace

from daq.job.definitions.plan import Feature, Plan
from daq.job.probes import UNASSIGNED, FeaturePoints
from daq.job.records import FeatureRecord, PlanRecord
from daq.job.state import JobState
from daq.jsontext import Document
from daq.results.inspection.evaluation import Inspection
from daq.results.inspection.measuring import Measured, Probed, measure

_LISTED_RECORDS = 400


class FeatureResults:
    def __init__(self, state: JobState) -> None:
        self._state = state
        self._measured: dict[str, tuple[object, Measured, Document]] = {}

    def revision(self) -> object:
        return self._state.revision(PlanRecord, FeatureRecord), self._state.probes.revisions()

    def inspection(self) -> Inspection | None:
        record = self._state.latest(PlanRecord)
        return self._inspect(record.plan) if record else None

    def document(self) -> Document:
        """A feature outside the plan is fitted as the shape that it was selected with."""
        inspection = self.inspection()
        planned = self._with_records(inspection) if inspection else None
        taken = planned["features"] if planned else {}
        shapes = {name: shape for name, shape in self._state.shapes.items() if name not in taken}
        others = [Feature.model_validate({"name": n, "shape": s}) for n, s in shapes.items()]
        fits = self._with_records(self._inspect(Plan(feature=tuple(others)))) if others else {}
        unfitted = [n for n in self._state.probes.revisions() if n not in taken and n not in shapes]
        return {
            "inspection": planned,
            "fits": fits.get("features", {}),
            "unfitted": [each for each in map(self._unfitted, unfitted) if each["points"]],
        }

    def _inspect(self, plan: Plan) -> Inspection:
        return Inspection(
            plan, {each.name: self._measure(plan, each.name) for each in plan.feature}
        )

    def _measure(self, plan: Plan, name: str) -> Measured:
        basis = plan, self._state.probes.revisions().get(name)
        if name not in self._measured or self._measured[name][0] != basis:
            self._measured[name] = basis, *self._fit(plan, name)
        return self._measured[name][1]

    def _fit(self, plan: Plan, name: str) -> tuple[Measured, Document]:
        """Also gives the keys that lead from the feature back to its records."""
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
        return measured, {
            "records": points.records.tolist() if listed else None,
            "doubted_records": sorted({record for doubt in doubts for record in doubt.records}),
            "poor_points": int(recorded.poor.sum()),
        }

    def _with_records(self, inspection: Inspection) -> Document:
        document = inspection.document()
        for name, feature in document["features"].items():
            feature.update(self._measured[name][2])
        return document

    def _unfitted(self, name: str) -> Document:
        points, doubts = self._state.probes.points(name), self._state.probes.doubts(name)
        records = points.records
        warnings = [*_poor_points_note(points), *(doubt.sentence for doubt in doubts)]
        return {
            "feature": None if name == UNASSIGNED else name,
            "points": len(records),
            "records": records[-_LISTED_RECORDS:].tolist(),
        } | ({"warnings": warnings} if warnings else {})


def _poor_points_note(points: FeaturePoints) -> list[str]:
    if not points.poor.any():
        return []
    return [
        f"left out {points.poor.sum()} of {len(points.poor)} points, whose scan quality is "
        "worse than worst_scan_quality"
    ]
