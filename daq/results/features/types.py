"""A fit and a probing strategy, in mm and gon. None is what the points cannot tell."""

from typing import Literal

from typing_extensions import TypedDict

from processing.features.terms import Method, Shape, Side
from processing.inspection.verdict import Verdict


class Parameters(TypedDict, total=False):
    """A shape's parameters, or their sigmas. Those that the shape lacks are absent."""

    point: list[float]  # The centre, or the points' mean brought onto the line, plane or axis.
    direction: list[float]  # The unit normal or axis.
    diameter: float
    apex_angle: float  # The full angle.


class Covariance(TypedDict):
    terms: list[str]  # Names the rows and columns: x, y, z, i, j, k, diameter, apex_angle.
    matrix: list[list[float]]


class BandRange(TypedDict):
    """The sigma of the fitted surface, over the measured points."""

    min: float
    max: float


class BandAt(TypedDict):
    place: list[float]
    band: float | None  # The sigma of the fitted surface nearest that place.


class PointResidual(TypedDict):
    number: int  # Counted from 1.
    name: str | None
    residual: float
    stray: bool  # An outlier.
    dropped: bool


class FitCheck(TypedDict):
    name: Literal["form", "diameter"]
    value: float | None
    lower: float | None
    upper: float
    expanded_uncertainty: float | None  # At 95 %.
    k: float | None
    includes: str | None  # What the uncertainty allows for.
    verdict: Verdict


class MethodDetails(TypedDict, total=False):
    orthogonal_form: float | None  # Beside a regression along z.
    optimum: Literal["local", "global"]  # Of a minimum zone or other envelope.


class FitSummary(Parameters, MethodDetails):
    """What is said of every fit. Its size does not grow with the number of points."""

    shape: Shape
    method: Method
    count: int  # Of the points used.
    form: float | None  # The width of the zone that holds them.
    sigma: Parameters | None
    dof: int
    point_sigma: float | None  # As given, or else `residual_sigma`.
    point_sigma_given: bool
    residual_sigma: float | None
    covariance: Covariance | None
    band: BandRange | None
    side: Side | None
    probe_radius: float


class SurveyBasis(TypedDict):
    """Where a feature's points come from, if a tracker or a total station took them."""

    targets: list[str]  # In the order of the points' numbers.
    stations: list[str]
    records: list[int]  # Of their pointings, in a job.
    point_sigma: float | None  # From the adjustment; None if another is used.
    correlated: bool  # The errors that the points share are allowed for.
    side_from_stations: bool  # Nobody stated the side: it is where the instruments stood.


class FitExtras(TypedDict, total=False):
    """What `daq fit` adds when it is asked to."""

    verdict: Verdict  # The worst of the checks.
    checks: list[FitCheck]
    band_at: list[BandAt]
    residuals: list[PointResidual]
    survey: SurveyBasis


class FitResult(FitSummary, FitExtras):
    """The answer of `daq fit`."""

    next_point: BandAt | None  # Where the surface is least certain.
    strays: list[PointResidual]
    warnings: list[str]


class StrategyResult(TypedDict):
    """The answer of `daq strategy`."""

    shape: Shape
    layout: Literal["even", "optimal"]
    measured: int  # Points taken already.
    count: int  # Points still to take.
    points: list[list[float]]
    sigma: dict[str, float]  # The worst to expect, by quantity: band, position, direction...
    warnings: list[str]
