"""Measured features to the inspection's checks and verdicts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from daq.job.definitions.plan import Distance, Feature, Plan, Relation
from daq.results.features.types import SurveyBasis
from daq.results.inspection.measuring import Geometry, Measured, Probed, measure
from daq.results.inspection.nominal import datums_of, nominal_element, on_machine
from daq.results.inspection.types import (
    CheckKind,
    FeatureCheck,
    FeatureResult,
    FrameSigma,
    InspectionResult,
    Judged,
    MissingFrame,
    Outcome,
    PartFrame,
    RelationCheck,
    RelationKind,
    UnjudgedCheck,
    UnjudgedRelation,
)
from daq.results.inspection.verdicts import (
    WAITING,
    NotReady,
    check_document,
    doubted,
    judged,
    overall,
    unjudged,
)
from daq.units import GON_PER_RAD
from processing import Refusal
from processing.alignment import Pose
from processing.alignment.pose import roll_pitch_yaw
from processing.inspection import (
    Datums,
    Uncertainty,
    Verdict,
    angle,
    distance,
    distance_along,
    part_frame,
    position,
)
from processing.inspection.checks import Check, check_form, combine
from processing.inspection.elements import Quantity
from processing.inspection.frame import centres_in_part

EXCLUDES = (
    "temperature",
    "the tip's calibration, beyond any MPE",
    "the surface between the points",
)
_MIN_AGREEMENT = 0.5  # Cosine. Further from its nominal, a direction's sense would be a guess.


class Inspection:
    """A plan with its measured features. Cheap, so make a new one whenever a feature changes."""

    def __init__(self, plan: Plan, measured: Mapping[str, Measured]) -> None:
        self.plan = plan
        self._measured = {
            each.name: measured.get(each.name) or measure(plan, each.name, None)
            for each in plan.feature
        }
        self._ready = {name: m.geometry for name, m in self._measured.items() if m.geometry}
        self._elements = {name: geometry.element for name, geometry in self._ready.items()}
        self._datums = datums_of(plan)

    @classmethod
    def of_points(cls, plan: Plan, points: Mapping[str, Probed]) -> "Inspection":
        return cls(plan, {name: measure(plan, name, probed) for name, probed in points.items()})

    def document(self) -> InspectionResult:
        features = {each.name: self._feature(each) for each in self.plan.feature}
        relations = [self._relation(each) for each in (*self.plan.distance, *self.plan.angle)]
        frame = self.frame()
        verdicts = [feature["verdict"] for feature in features.values()]
        verdicts += [relation["verdict"] for relation in relations]
        verdicts.append(frame["verdict"] if frame else None)
        return InspectionResult(
            plan=self.plan.name,
            verdict=overall(verdicts),
            features=features,
            relations=relations,
            frame=frame,
            excludes=list(EXCLUDES),
        )

    def pose(self) -> Pose:
        """Where the part lies on the machine: as measured if it can be, else as planned."""
        try:
            if datums := self._usable_datums():
                return Pose(*datums.locate(self._elements))
        except (NotReady, Refusal):
            pass
        return self.plan.placement.pose(self.plan.angle_unit)

    def centres(self, names: Sequence[str]) -> Quantity:
        """x, y, z of each feature in the part's frame, with their joint uncertainty."""
        self._require(self.plan.named(name).name for name in names)
        return centres_in_part(self._usable_datums(), self._elements, *names)

    def doubts_of_centres(self, names: Sequence[str]) -> list[str]:
        """What speaks against the places of these features in the part's frame."""
        datums = self._datums.names if self._datums else ()
        return self._doubts_of_places(*names, *datums)

    def _doubts_of_places(self, *names: str) -> list[str]:
        """An unknown tip radius shifts a plane or a line, but no centre or axis."""
        flat = [name for name in names if self.plan.named(name).shape in ("plane", "line")]
        return self._doubts(names, surfaces=flat)

    def _doubts(self, names: Sequence[str], surfaces: Sequence[str] = ()) -> list[str]:
        found = [(name, doubt) for name in names for doubt in self._measured[name].doubts]
        found += [
            (name, doubt) for name in surfaces for doubt in self._measured[name].surface_doubts
        ]
        surveyed = [name for name in names if self._measured[name].survey]
        probed = [name for name in names if name not in surveyed and self._measured[name].count]
        if surveyed and probed:
            found.append((probed[0], f"probed in another frame than {surveyed[0]} was surveyed in"))
        return [f"{name}: {doubt}" for name, doubt in dict.fromkeys(found)]

    def _require(self, names: Iterable[str]) -> None:
        if lacking := [name for name in names if name not in self._ready]:
            raise NotReady(f"waiting for {', '.join(lacking)}")

    def _usable_datums(self) -> Datums | None:
        if self._datums:
            self._require(self._datums.names)
            secondary = self._datums.secondary
            self._require_sense(self._datums.primary, *(secondary if len(secondary) == 1 else ()))
        return self._datums

    def _require_sense(self, *names: str) -> None:
        for name in names:
            expected = on_machine(self.plan, self.plan.named(name).direction)
            if expected is not None and expected @ self._elements[name].direction < _MIN_AGREEMENT:
                raise Refusal(
                    f"{name} points more than 60 degrees from where the plan expects it; "
                    "turn the part, or correct the plan's placement"
                )

    def frame(self) -> PartFrame | MissingFrame | None:
        """The part's frame, or its `problem`. None if the plan has no datums."""
        try:
            if (datums := self._usable_datums()) is None:
                return None
            rotation, located = part_frame(datums, self._elements)
        except (NotReady, Refusal) as error:
            return MissingFrame(**unjudged(error))
        origin_sigmas, turn_sigmas = np.sqrt(located.covariance.diagonal()).reshape(2, 3)
        frame = PartFrame(
            verdict=None,
            origin=located.value[:3].tolist(),
            axes=rotation.T.tolist(),
            roll_pitch_yaw=(roll_pitch_yaw(rotation) * GON_PER_RAD).tolist(),
            sigma=FrameSigma(
                origin=origin_sigmas.tolist(), turn=(turn_sigmas * GON_PER_RAD).tolist()
            ),
        )
        if doubts := self.doubts_of_centres([]):
            frame["doubts"] = doubts
        return frame

    def _feature(self, feature: Feature) -> FeatureResult:
        measured = self._measured[feature.name]
        checks = list(self._checks(feature, measured.geometry)) if measured.geometry else []
        verdicts = [check["verdict"] for check in checks]
        if measured.doubts:  # Also where nothing is toleranced: its fit is a result too.
            verdicts.append(Verdict.UNDECIDED)
        unfinished: Outcome = WAITING if measured.lacking else Verdict.UNDECIDED
        result = FeatureResult(
            shape=feature.shape,
            verdict=overall(verdicts) if measured.geometry else unfinished,
            points=measured.count,
            needed=measured.lacking,
            problem=measured.problem,
            fit=measured.fit,
            checks=checks,
            next=measured.next,
            series=measured.series,
            warnings=list(measured.warnings),
        )
        if measured.survey:
            result["survey"] = measured.survey
        return result

    def _checks(
        self, feature: Feature, geometry: Geometry
    ) -> Iterator[FeatureCheck | UnjudgedCheck]:
        name = feature.name
        if feature.diameter_tolerance:
            value, u = geometry.sizes["diameter"]
            found = value, combine(u, self.plan.machine_uncertainty(value))
            size = judged(found, feature.diameter, feature.diameter_tolerance)
            doubts = self._doubts([name], surfaces=[name])
            yield _check("diameter", size, doubts, self._includes(name))
        if feature.apex_angle_tolerance:
            value, u = geometry.sizes["apex_angle"]
            found = value, combine(u, self._machine_angle(name))
            size = self._judged_angle(found, feature.apex_angle, feature.apex_angle_tolerance)
            yield _check("apex_angle", size, self._doubts([name]), self._includes(name))
        if feature.form_tolerance and geometry.form_mm is not None:
            yield self._form(name, geometry.form_mm, feature.form_tolerance)
        if feature.position_tolerance:
            yield self._position(feature, feature.position_tolerance)

    def _form(self, name: str, form_mm: float, limit_mm: float) -> FeatureCheck:
        """The residuals hold the form error itself, so they are the last resort for its sigma."""
        stated_mm = self.plan.stated_sigma_mm
        point = Uncertainty(stated_mm) if stated_mm else self._ready[name].point
        source = (
            f"a point sigma of {stated_mm:.2g} mm, as stated"
            if stated_mm
            else "a point sigma from the residuals, which hold the form itself; "
            "only a plan with sigma or mpe can prove a form to be out"
        )
        if (survey := self._measured[name].survey) and survey["point_sigma"]:
            point = Uncertainty(survey["point_sigma"], self._measured[name].survey_dof)
            source = f"a point sigma of {point.sigma:.2g} mm, from the survey"
        form = check_document(check_form(form_mm, self._measured[name].count, point, limit_mm))
        return _check("form", form, self._doubts([name]), [source])

    def _position(self, feature: Feature, limit_mm: float) -> FeatureCheck | UnjudgedCheck:
        name, nominal = feature.name, nominal_element(feature)
        if feature.shape == "circle":  # How deep in its bore it was probed is no error.
            nominal = replace(nominal, kind="axis")
        try:
            datums = self._usable_datums()
            value, u = position(
                datums, self._elements, name, nominal, self._ready[name].extremes_mm
            )
        except (NotReady, Refusal) as error:
            return UnjudgedCheck(kind="position", **unjudged(error))
        machine = self.plan.machine_uncertainty(self.reach_mm(name))
        of_zone = combine(u, Uncertainty(2 * machine.sigma))  # A zone is twice the offset.
        zone = check_document(Check(value, of_zone, upper=limit_mm))
        includes = self._includes(name, framed=True)
        return _check("position", zone, self.doubts_of_centres([name]), includes)

    def reach_mm(self, name: str) -> float:
        """The longest length that places a feature: from a datum, or the machine's zero."""
        datums = self._datums.names if self._datums else ()
        starts = [self._elements[datum].point_mm for datum in datums] or [np.zeros(3)]
        return max(math.dist(start, self._elements[name].point_mm) for start in starts)

    def _relation(self, relation: Relation) -> RelationCheck | UnjudgedRelation:
        name, between = relation.name, list(relation.between)
        kind: RelationKind = "distance" if isinstance(relation, Distance) else "angle"
        try:
            self._require(between)
            check = (
                self._distance(relation)
                if isinstance(relation, Distance)
                else self._angle(relation)
            )
        except (NotReady, Refusal) as error:
            return UnjudgedRelation(name=name, kind=kind, between=between, **unjudged(error))
        framed = isinstance(relation, Distance) and bool(relation.along)
        includes = self._includes(*between, framed=framed)
        return RelationCheck(name=name, kind=kind, between=between, **check, includes=includes)

    def _distance(self, relation: Distance) -> Judged:
        names, along = relation.between, relation.along
        if along:
            datums = self._usable_datums()
            value, u = distance_along(datums, self._elements, *names, "xyz".index(along))
        else:
            value, u = distance(self._elements, *names)
        found = value, combine(u, self.plan.machine_uncertainty(value))
        doubts = self.doubts_of_centres(names) if along else self._doubts_of_places(*names)
        check = judged(found, relation.nominal, relation.tolerance)
        return doubted(check, doubts)

    def _angle(self, relation: Relation) -> Judged:
        names, directed = relation.between, self.plan.is_directed(relation)
        if directed:
            self._require_sense(*names)
        value, u = angle(self._elements, *names, directed=directed)
        found = value, combine(u, self._machine_angle(*names))
        check = self._judged_angle(found, relation.nominal, relation.tolerance)
        return doubted(check, self._doubts(names))

    def _machine_angle(self, *names: str) -> Uncertainty:
        """The MPE, as a tilt of the shortest of these features."""
        span_mm = min(self._ready[name].span_mm for name in names)
        return Uncertainty(self.plan.machine_uncertainty(span_mm).sigma / span_mm)

    def _judged_angle(
        self,
        found: tuple[float, Uncertainty],
        nominal: float | None,
        tolerance: tuple[float, float] | None,
    ) -> Judged:
        (value, u), gon = found, self.plan.radians(GON_PER_RAD)
        return judged(
            (value * GON_PER_RAD, Uncertainty(u.sigma * GON_PER_RAD, u.dof)),
            nominal and nominal * gon,
            tolerance and (tolerance[0] * gon, tolerance[1] * gon),
        )

    def _includes(self, *names: str, framed: bool = False) -> list[str]:
        sources = [
            _source(name, self._ready[name].point, self._measured[name].survey) for name in names
        ]
        if framed and self._datums:
            sources.append(f"the part's frame, from {', '.join(self._datums.names)}")
        if self.plan.mpe:
            sources.append(
                f"the machine's MPE, {self.plan.mpe} um, over {self.plan.mpe_divisor:.3g}"
            )
        return sources


def _check(kind: CheckKind, value: Judged, doubts: list[str], includes: list[str]) -> FeatureCheck:
    return FeatureCheck(kind=kind, **doubted(value, doubts), includes=includes)


def _source(name: str, point: Uncertainty, survey: SurveyBasis | None) -> str:
    origin = "as stated" if math.isinf(point.dof) else f"from its residuals (dof {point.dof:g})"
    if survey and survey["point_sigma"] == point.sigma:
        origin = "from the survey"
    if survey and survey["correlated"]:
        origin += ", and the errors that its points share"
    elif survey:
        origin += ", as if its points shared no error"
    return f"the fit of {name}, at a point sigma of {point.sigma:.2g} mm {origin}"
