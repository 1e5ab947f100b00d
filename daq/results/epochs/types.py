"""The result of `daq compare`. Lengths are in mm, along the axes of epoch 1."""

from typing import Literal, TypeAlias

from typing_extensions import TypedDict

from daq.results.network.types import Ellipsoid, SigmaScale

# What may pass for a point's movement: a flagged reading of it, an instrument's warning on one,
# or readings that nothing checks.
PointDoubt: TypeAlias = Literal["blunder", "warning", "unchecked"]


class EpochSummary(TypedDict):
    source: str
    sigma0: float
    dof: int
    flagged: int  # Suspect observations that were left in.
    rejected: int
    only_here: list[str]  # Targets that the other epoch lacks, or could not solve.


class CongruenceTest(TypedDict):
    h: int  # The coordinates tested, less the free motions.
    t: float
    limit: float  # F(h, dof) at 95 %.


class CongruenceStep(CongruenceTest):
    removed: str | None  # The point that left after this test; None in the last.
    removed_t: float | None  # Its own test against the rest.


class DisplacedPoint(TypedDict):
    displacement: list[float | None]  # Epoch 2 minus epoch 1; None for an axis not compared.
    sigma: list[float | None]
    ellipsoid: Ellipsoid
    size: float  # The displacement's length.
    t: float
    limit: float
    significant: bool
    within_tolerance: bool | None  # None without a tolerance.
    doubts: list[PointDoubt]


class Misfit(TypedDict):
    """The epochs disagree slightly all over. Only what stands out from that counts as moved."""

    ratio: float  # The differences, as a multiple of what the sigmas predict.
    removed: int  # How many points the plain test takes out.


class EpochComparison(TypedDict):
    congruent: bool  # All points pass the test together, and none has moved.
    overall: CongruenceTest  # Of all points.
    stable: list[str]
    moved: list[str]
    references: list[str]  # As named; the steps then test these alone.
    datum_points: list[str]  # The stable ones; if there are none, the last that remained.
    defect: int
    steps: list[CongruenceStep]
    misfit: Misfit | None
    points: dict[str, DisplacedPoint]
    tolerance: float | None
    beyond_tolerance: list[str]  # Largest first.
    sigma0: float  # Pooled, or 1 with a priori sigmas.
    dof: int
    sigma_scale: SigmaScale
    epochs: list[EpochSummary]
    not_compared: list[str]  # Sighted in both, but stood over, or with no axis in common.
    warnings: list[str]
    doubts: list[str]  # Those warnings that put the verdict in doubt.
