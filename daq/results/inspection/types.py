"""An inspection and its checks, in mm and gon, in the machine's frame."""

from typing import Literal, NotRequired, TypeAlias, final

from typing_extensions import TypedDict

from daq.results.features.types import FitSummary, SurveyBasis
from processing.features.terms import Shape
from processing.inspection.verdict import Verdict

Outcome: TypeAlias = Verdict | Literal["waiting"] | None  # None: nothing is toleranced.
CheckKind: TypeAlias = Literal["diameter", "apex_angle", "form", "position"]
RelationKind: TypeAlias = Literal["distance", "angle"]


class Judged(TypedDict):
    """A value with its uncertainty, against its limits. None stands for an infinite number."""

    verdict: Verdict | None
    value: float
    nominal: float | None
    lower: float | None
    upper: float | None
    sigma: float | None
    dof: float | None
    k: float | None  # The coverage factor for 95 %.
    expanded: float | None  # k times sigma.
    doubts: NotRequired[list[str]]  # Why it is undecided, however small its uncertainty.


class Unjudged(TypedDict):
    """In place of a value that cannot be had, or not yet."""

    verdict: Outcome
    problem: str


@final
class FeatureCheck(Judged):
    kind: CheckKind
    includes: list[str]  # What the uncertainty allows for.


@final
class UnjudgedCheck(Unjudged):
    kind: CheckKind


@final
class RelationCheck(Judged):
    name: str
    kind: RelationKind
    between: list[str]
    includes: list[str]


@final
class UnjudgedRelation(Unjudged):
    name: str
    kind: RelationKind
    between: list[str]


AnyCheck: TypeAlias = FeatureCheck | UnjudgedCheck | RelationCheck | UnjudgedRelation


class FrameSigma(TypedDict):
    origin: list[float]
    turn: list[float]


@final
class PartFrame(TypedDict):
    """Where the datums put the part on the machine."""

    verdict: Verdict | None  # A frame has no tolerance, so always None.
    origin: list[float]
    axes: list[list[float]]  # The part's x, y and z axes, one to a row.
    roll_pitch_yaw: list[float]
    sigma: FrameSigma
    doubts: NotRequired[list[str]]


@final
class MissingFrame(Unjudged):
    """The datums do not place the part, or not yet."""


class FeatureFit(FitSummary):
    dropped: int  # Outliers that the fit leaves out.


class NextPoint(TypedDict):
    point: list[float]
    normal: list[float]  # Out of the material.
    planned: bool  # From the plan's pattern; otherwise where the fit is least certain.


class DeviationSeries(TypedDict):
    """Columns for a plot of the form. A scan is thinned, keeping its peaks."""

    unit: Literal["mm", "gon"]  # Of `at`.
    at: list[float]  # Along or round the feature.
    number: list[int]  # Of the point, counted from 1.
    deviation: list[float]
    band: list[float] | None
    stray: list[bool]


class FeatureResult(TypedDict):
    shape: Shape
    verdict: Outcome
    points: int
    needed: int  # Points still to be taken.
    problem: str | None  # Why the points give no fit.
    fit: FeatureFit | None
    checks: list[FeatureCheck | UnjudgedCheck]
    next: NextPoint | None
    series: DeviationSeries | None
    warnings: list[str]
    survey: NotRequired[SurveyBasis]  # Its fit is then in the network's frame.
    # In a job, these lead back to the journal.
    records: NotRequired[list[int] | None]  # None for a scan.
    doubted_records: NotRequired[list[int]]
    poor_points: NotRequired[int]  # Left out for their scan quality.


class InspectionResult(TypedDict):
    plan: str
    verdict: Outcome
    features: dict[str, FeatureResult]
    relations: list[RelationCheck | UnjudgedRelation]
    frame: PartFrame | MissingFrame | None  # None if the plan has no datums.
    excludes: list[str]  # What no uncertainty here allows for.
    warnings: NotRequired[list[str]]  # About the file of points.


class UnfittedPoints(TypedDict):
    feature: str | None
    points: int
    records: list[int]  # The latest of them.
    warnings: NotRequired[list[str]]


class Features(TypedDict):
    """All that a job's probe points give."""

    inspection: InspectionResult | None  # None without a plan.
    fits: dict[str, FeatureResult]  # Outside the plan, with a shape.
    unfitted: list[UnfittedPoints]  # Outside the plan, without one.
