"""The results that only a running job has, in mm and gon.

A `float | None` is NaN where it has no value, which JSON writes as null.
"""

from typing import Literal, TypeAlias, final

from typing_extensions import TypedDict

from daq.results.network.observations import ObservationRow
from daq.results.network.types import (
    AdjustedPoint,
    AdjustedStation,
    AdjustmentOutline,
    AdjustmentResult,
    EarthModel,
    GlobalTest,
    Hint,
    RelativeError,
    SetoutReading,
    SuggestedPointing,
    Timing,
    UnsolvedMark,
)
from daq.results.overview import ChainEnd
from processing.inspection.verdict import Verdict


class Stamped(TypedDict):
    """What the daemon adds to every result."""

    seq: int  # The last record that it includes.


class Failure(TypedDict):
    """All that is left of a result that could not be computed."""

    problem: str


class NetworkSummary(TypedDict):
    solved: bool
    problem: str | None  # Why it is not solved.
    sigma0: float | None
    dof: int
    points: int
    stations: int
    flagged: int  # Observations that fail the w-test.
    unsolved: int
    missing: list[str]  # What the first few unsolved marks lack.
    hints: list[str]
    diagnosed: int  # The last record that the hints include.
    diagnosing: bool  # A new suspect awaits its diagnosis, and so do all verdicts.
    left_out: list[str]
    warnings: list[str]
    doubts: list[str]  # Those warnings that put the result as a whole in doubt.


class Summary(NetworkSummary):
    records: dict[str, int]  # The number of readings, by kind.
    chains: list[ChainEnd]


class StampedSummary(Summary, Stamped):
    pass


@final
class StampedFailure(Failure, Stamped):
    pass


# Record, station, target, kind, residual in mm, w, flagged and rejected. A pointing is told by its
# worst observation. What is no pointing, such as a scale bar, has no record.
Sight: TypeAlias = tuple[int | None, str, str, str, float | None, float | None, bool, bool]


class LiveAdjustment(AdjustmentResult):
    problem: None


class NetworkOutline(AdjustmentOutline):
    problem: None
    sights: list[Sight]


class Unadjusted(TypedDict):
    """While nothing can be solved: the main keys of an adjustment, empty."""

    problem: str
    sigma0: None
    dof: int
    points: dict[str, AdjustedPoint]
    stations: dict[str, AdjustedStation]
    relative: list[RelativeError]
    unsolved: list[UnsolvedMark]
    hints: list[Hint]
    warnings: list[str]
    doubts: list[str]
    timing: Timing


class EmptyAdjustment(Unadjusted):
    observations: list[ObservationRow]


class EmptyOutline(Unadjusted):
    sights: list[Sight]


MarkKind: TypeAlias = Literal["station", "control", "point", "earlier"]
# Name, kind, xyz, sigmas, the correlations xy, xz and yz, and the ellipsoid's longest semi-axis.
# A station lacks the last two.
MapMark: TypeAlias = tuple[
    str, MarkKind, list[float | None], list[float | None], list[float] | None, float | None
]


class Drawing(TypedDict):
    """Rounded to what a screen shows. A mark's number is its place in `marks`."""

    marks: list[MapMark]
    rays: list[tuple[int, list[int]]]  # Each station, with all the marks that it has sighted.
    bars: list[list[int]]  # The two ends of each known distance.
    suspect_rays: list[list[int]]
    suspect_marks: list[int]
    suspects: list[Sight]  # The worst few, worst first.
    suspect_count: int


class NetworkMap(Drawing):
    problem: str | None  # Why it is not solved.
    sigma0: float | None
    dof: int
    global_test: GlobalTest | None
    datum: str | None
    earth: EarthModel | None
    unsolved: list[UnsolvedMark]
    hints: list[Hint]
    diagnosed: int  # The last record that the hints include.
    warnings: list[str]
    doubts: list[str]


class Advice(TypedDict):
    pointings: list[SuggestedPointing]
    warnings: list[str]


class RemainingTurn(TypedDict):
    """The setout angles minus those of the last pointing, in the face of that pointing."""

    hz: float | None
    zenith: float | None
    face: Literal[1, 2]
    record: int | None


class LiveSetoutReading(SetoutReading):
    remaining: RemainingTurn | None  # None until the station has sighted the point.


class PointOffset(TypedDict):
    """Measured minus ideal, each axis judged against the tolerance."""

    name: str
    ideal: list[float | None]
    xyz: list[float | None]
    offset: list[float | None]
    expanded: list[float | None]  # The uncertainty at 95 %.
    tolerance: float | None
    verdicts: list[Verdict | None]
    verdict: Verdict | None


class LiveSetout(TypedDict):
    setout: list[LiveSetoutReading]  # From the stations on which an instrument stands.
    points: list[PointOffset]  # Those ideal points that have been measured.
    warnings: list[str]
