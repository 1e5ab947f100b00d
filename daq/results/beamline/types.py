"""A lattice's components, their offsets along the line, and smoothing, in mm and gon."""

from typing import Literal, TypeAlias

from typing_extensions import TypedDict

from daq.results.alignment.types import LiveAlignment
from daq.results.inspection.types import Judged, Outcome

Reference: TypeAlias = Literal["design", "curve"]
Correlations: TypeAlias = Literal["none", "within points", "full"]


class IdealComponent(TypedDict):
    type: str
    s: float  # Of its own origin, along the design orbit.
    position: list[float]
    rotation: list[list[float]]  # Its columns are the component's x, y and z in the site's frame.
    fiducials: dict[str, list[float]]  # Where each target belongs, in the site's frame.
    own_fiducials: list[str]  # Those that are this component's own, and not its type's.
    tolerance: dict[str, float]  # Plus or minus, by offset.
    adjusters: list[str]


class LatticeResult(TypedDict):
    components: dict[str, IdealComponent]  # In order of s.
    unfitted: dict[str, int]  # How many elements of each keyword no type fits.
    unused_types: list[str]
    circumference: float | None  # None unless the lattice closes.
    gaps: int  # Places at which the table leaves rows out.
    warnings: list[str]


class SmoothedColumn(TypedDict):
    rms: float  # From the curve, of the points that stay.
    curve: dict[str, float]
    moves: dict[str, float]  # Curve minus offset, in the order in which they were set aside.
    unchecked: list[str]  # Their windows hold too few points to show an error.


class Smoothing(TypedDict):
    half_width: float
    degree: int
    circumference: float | None
    columns: dict[str, SmoothedColumn]


class SmoothResult(Smoothing):
    tolerance: float
    warnings: list[str]


class RelativeOffsets(TypedDict):
    """A component's shift minus that of its neighbours, interpolated in s, in its own axes."""

    neighbours: list[str]  # The nearest located component before it, and the one after.
    across: Judged
    up: Judged


class LineAlignment(LiveAlignment):
    s: float
    type: str
    relative: RelativeOffsets | None  # None unless it and a neighbour on each side are located.
    curve: list[float] | None  # Left and up of the design, where there is a curve.


class BeamlineResult(TypedDict):
    verdict: Outcome
    aligned_to: Reference  # What the offsets, verdicts and moves count from.
    correlations: Correlations  # Those that the measured coordinates came with.
    components: list[LineAlignment]  # In order of s.
    smoothing: Smoothing | None  # Of the offsets from the design, as `left` and `up`.
    unfitted: dict[str, int]
    warnings: list[str]  # Of the line as a whole. Each component has its own besides.
