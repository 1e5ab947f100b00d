"""The job's features, each fitted again only when its own points change."""

from daq.inspection.evaluation import Inspection
from daq.inspection.measuring import Measured, Probed, measure
from daq.inspection.plan import Feature, Plan
from daq.job.probes import UNASSIGNED
from daq.job.state import JobState
from daq.jsontext import Document

_LISTED_RECORDS = 400


class FeatureResults:
    def __init__(self, state: JobState) -> None:
        self._state = state
        self._measured: dict[str, tuple[object, Measured, list[int] | None]] = {}

    def revision(self) -> object:
        return self._state.revision("plan", "feature"), self._state.probes.revisions()

    def inspection(self) -> Inspection | None:
        record = self._state.latest("plan")
        return self._inspect(Plan.model_validate(record["plan"])) if record else None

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
            points = self._state.probes.points(name)
            probed = Probed(points.centres_mm, points.normals, points.tip_radii_mm)
            records = points.records.tolist() if len(points.records) <= _LISTED_RECORDS else None
            self._measured[name] = basis, measure(plan, name, probed), records
        return self._measured[name][1]

    def _with_records(self, inspection: Inspection) -> Document:
        document = inspection.document()
        for name, feature in document["features"].items():
            feature["records"] = self._measured[name][2]
        return document

    def _unfitted(self, name: str) -> Document:
        records = self._state.probes.points(name).records
        return {
            "feature": None if name == UNASSIGNED else name,
            "points": len(records),
            "records": records[-_LISTED_RECORDS:].tolist(),
        }
