"""The results of adjusting, planning and setting out, in mm and gon.

A `float | None` is NaN or infinite where it has no value, which JSON writes as null.
"""

from typing import Literal, NotRequired, TypeAlias

from typing_extensions import TypedDict

from daq.results.network.observations import ObservationColumns


class AxesConvention(TypedDict):
    axes: str  # The compass points of +x and +y: "en" unless a Gama file says otherwise.
    clockwise: bool  # The sense of horizontal angles.


EarthShape: TypeAlias = Literal["flat", "sphere"]
MeaningOfZ: TypeAlias = Literal["flat", "cartesian", "height"]


class EarthModel(TypedDict):
    """What the coordinates mean. A flat frame has None for all that describes a sphere."""

    model: EarthShape
    radius: float | None
    refraction: float | None  # The coefficient k, as given or estimated.
    sigma_refraction: float | None  # None unless it was estimated.
    origin: list[float] | None  # The x and y at which the sphere touches the plane z = 0.
    coordinates: Literal["cartesian", "grid"]
    z: MeaningOfZ  # What the z of each `xyz` is.
    description: str  # All this in words.


class OtherCoordinates(TypedDict, total=False):
    """On a sphere, a mark has the one of these that its `xyz` is not."""

    height: float | None  # Above the sphere.
    cartesian: list[float | None]


class Ellipsoid(TypedDict):
    """The standard (one-sigma) error ellipsoid."""

    semi_axes: list[float]  # Longest first.
    directions: list[list[float]]  # A unit vector for each semi-axis.


class AdjustedPoint(OtherCoordinates):
    xyz: list[float | None]  # None for a coordinate that nothing determines.
    sigma: list[float | None]
    ellipsoid: Ellipsoid
    fixed: bool  # Held by control in all three coordinates.


class AdjustedStation(OtherCoordinates):
    xyz: list[float | None]  # Of the mark under the instrument.
    sigma: list[float | None]
    omega_phi_chi: list[float]  # On a sphere, they count from the station's own horizon.
    mark: str
    instrument_height: float
    covariance: list[list[float | None]]  # 6 x 6: x, y, z, then turns about its own axes.


# The standard errors of one mark as seen from another. "from" is a keyword, hence this form.
RelativeError = TypedDict(
    "RelativeError",
    {"from": str, "to": str, "sigma_transverse": float, "sigma_z": float, "sigma_distance": float},
)


class UnsolvedMark(TypedDict):
    name: str
    reason: str


class PartTemperature(TypedDict):
    """In degrees Celsius. A logged temperature differs from pointing to pointing."""

    reference: float  # The coordinates are those at this temperature.
    part: float  # At the last pointing. Setout distances are for it.
    lowest: float
    highest: float
    expansion: float  # In ppm/K.


class Network(TypedDict):
    """What a plan shares with an adjustment, but for the points."""

    datum: str  # In words.
    defect: int  # How many freedoms the control left to the datum.
    frame: AxesConvention
    earth: EarthModel
    stations: dict[str, AdjustedStation]
    unchecked: list[str]  # Marks where a gross error would go unseen.
    relative: list[RelativeError]
    unsolved: list[UnsolvedMark]
    warnings: list[str]
    doubts: list[str]  # Those warnings that put the result as a whole in doubt.
    temperature: NotRequired[PartTemperature]


class Geometry(Network):
    points: dict[str, AdjustedPoint]


class GlobalTest(TypedDict):
    """The chi-squared test: the range in which sigma0 should lie if the sigmas are right."""

    lower: float
    upper: float
    passed: bool


class VarianceFactor(TypedDict):
    instrument: str  # Empty for observations that no set-up made.
    kind: str
    count: int
    redundancy: float
    factor: float | None  # Near 1 if the given sigmas are right.


class Timing(TypedDict):
    approximate_s: float  # Up to and including the starting values.
    solve_s: float
    statistics_s: float


class MisnamedHint(TypedDict):
    """A pointing that fits another target than the one that it names."""

    kind: Literal["misnamed"]
    message: str
    target: str
    suggested: str
    station: str
    pointing: int  # Counted from 1.
    record: NotRequired[int]


class MovedHint(TypedDict):
    """A station that has moved, from this pointing on."""

    kind: Literal["moved"]
    message: str
    shift: float
    turn: float
    rivals: list[str]  # Other stations whose move would fit as well.
    station: str
    pointing: int
    record: NotRequired[int]


class ComponentHint(TypedDict):
    """A component that was moved and sighted again before anybody said so."""

    kind: Literal["component"]
    message: str
    name: str
    record: int


Hint: TypeAlias = MisnamedHint | MovedHint | ComponentHint
SigmaScale: TypeAlias = Literal["aposteriori", "apriori"]


class Statistics(TypedDict):
    sigma0: float  # 0 when dof is 0.
    dof: int
    sigma_scale: SigmaScale
    global_test: GlobalTest | None  # None when dof is 0.
    critical_w: float | None  # An observation with a larger |w| is flagged.
    iterations: int
    variance_factors: list[VarianceFactor]
    hints: list[Hint]
    timing: Timing


class AdjustmentOutline(Geometry, Statistics):
    """An adjustment without its observations."""


class AdjustmentResult(AdjustmentOutline):
    observations: ObservationColumns  # In JSON, a list of `ObservationRow`.


class SuggestedPointing(TypedDict):
    station: str
    target: str
    with_distance: bool
    sigma_before: float | None  # Of the target, along its worst axis.
    sigma_after: float | None


class SetoutReading(TypedDict):
    """What a station should read on an ideal point."""

    station: str
    target: str
    hz: float | None  # None on the standing axis.
    zenith: float | None
    distance: float
    hz_face2: float | None
    zenith_face2: float | None
    sigma_hz: float | None  # The sigmas are None for a station without a covariance.
    sigma_zenith: float | None
    sigma_distance: float | None
    sigma_across: float | None  # In mm at the target, square to the line of sight.


class SetoutResult(TypedDict):
    z: MeaningOfZ  # What the ideal points' z was taken for.
    setout: list[SetoutReading]
    warnings: list[str]
