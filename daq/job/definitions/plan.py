"""An inspection plan, as its TOML file has it. Lengths are mm; angles are in `angle_unit`."""

import math
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from daq.errors import DaqError
from daq.formats.toml import Table
from daq.job.definitions.fields import (
    ONLY_IF_GIVEN,
    AngleUnit,
    Direction,
    NotNegative,
    Number,
    Placement,
    Positive,
    Vector,
    are_parallel,
    radians,
    require_unique,
)
from daq.job.definitions.mpe import parse_mpe
from daq.names import Name
from processing.features import MINIMUM_POINTS, Shape, Side
from processing.inspection import Uncertainty
from processing.inspection.feature import KINDS
from processing.reflectors import ReflectorSize, offset_for

# With fewer spare points, residuals say too little: Student's t has no finite variance.
SPARE_POINTS = 3

_ROUND: tuple[Shape, ...] = ("circle", "sphere", "cylinder", "cone")
_SHAPES_WITH: dict[str, tuple[Shape, ...]] = {
    "side": _ROUND,
    "diameter": _ROUND,
    "diameter_tolerance": ("circle", "sphere", "cylinder"),
    "apex_angle": ("cone",),
    "length": ("line", "plane", "cylinder", "cone"),
    "opening": ("circle", "cylinder", "cone"),
    "width": ("plane",),
    "arc": ("circle", "cylinder", "cone"),
    "project": ("circle", "line"),
    "probe_at": ("plane",),
    "planar_offset": ("plane",),
    "radial_offset": (*_ROUND, "line"),
}


def _both_ways(value: object) -> object:
    return (-value, value) if isinstance(value, int | float) else value


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("should be one number above zero, or [lower, upper] deviations in order")
    return limits


def _listed(value: object) -> object:
    return (value,) if isinstance(value, str) else value


Deviations: TypeAlias = Annotated[
    tuple[Number, Number], BeforeValidator(_both_ways), AfterValidator(_ordered)
]
Targets: TypeAlias = Annotated[tuple[Name, ...], BeforeValidator(_listed), Field(min_length=1)]


class Offsets(Table):
    """From a reflector's centre to the surface. A feature's own go before its plan's."""

    reflector: Annotated[ReflectorSize | None, ONLY_IF_GIVEN] = None
    planar_offset: Annotated[NotNegative | None, ONLY_IF_GIVEN] = None
    radial_offset: Annotated[NotNegative | None, ONLY_IF_GIVEN] = None

    def offset_for(self, shape: Shape) -> float | None:
        return offset_for(shape, self.reflector, self.planar_offset, self.radial_offset)


class Feature(Offsets):
    name: Name
    shape: Shape
    targets: Annotated[Targets | None, ONLY_IF_GIVEN] = None  # Names or patterns in a survey.
    side: Side | None = None
    point: Vector | None = None
    direction: Direction | None = None
    across: Direction | None = None
    diameter: Positive | None = None
    apex_angle: Positive | None = None
    length: Positive | None = None
    width: Positive | None = None
    arc: Positive | None = None
    opening: Positive | None = None
    points: Annotated[int, Field(strict=True, le=10_000)] | None = None
    probe_at: tuple[Vector, ...] | None = None
    project: bool = False
    drop_strays: bool = False
    diameter_tolerance: Deviations | None = None
    apex_angle_tolerance: Deviations | None = None
    form_tolerance: Positive | None = None
    position_tolerance: Positive | None = None

    @property
    def planned_points(self) -> int | None:
        return self.points if self.probe_at is None else len(self.probe_at)

    @property
    def outward(self) -> Vector | None:
        """The nominal normal of a flat feature."""
        return {"plane": self.direction, "line": self.across}.get(self.shape)

    @property
    def has_measured_direction(self) -> bool:
        return self.shape != "sphere" and not (self.shape == "circle" and self.project)

    @model_validator(mode="after")
    def _keys_suit_each_other(self) -> Self:
        for key, shapes in _SHAPES_WITH.items():
            if getattr(self, key) and self.shape not in shapes:
                raise ValueError(f"{key} does not apply to a {self.shape}")
        for key, needed in self._needs():
            if getattr(self, key) and getattr(self, needed) is None:
                raise ValueError(f"{key} needs the nominal {needed}")
        if self.points is not None and self.probe_at is not None:
            raise ValueError("give points or probe_at, not both")
        if self.across and self.direction and are_parallel(self.across, self.direction):
            raise ValueError("across must not run along direction")
        return self

    def _needs(self) -> list[tuple[str, str]]:
        needs = [
            ("diameter_tolerance", "diameter"),
            ("apex_angle_tolerance", "apex_angle"),
            ("position_tolerance", "point"),
            ("project", "direction"),
            ("arc", "across"),
        ]
        if self.shape == "line":
            needs.append(("project", "across"))
        if self.shape != "sphere":
            needs.append(("position_tolerance", "direction"))
        return needs


class Frame(Table):
    primary: Name
    secondary: Annotated[
        tuple[Name, ...], BeforeValidator(_listed), Field(min_length=1, max_length=2)
    ]
    origin: Name


class Relation(Table):
    name: Name
    between: tuple[Name, Name]
    nominal: Number | None = None
    tolerance: Deviations | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.tolerance and self.nominal is None:
            raise ValueError("tolerance needs the nominal")
        if self.between[0] == self.between[1]:
            raise ValueError("between needs two different features")
        return self


class Distance(Relation):
    along: Literal["x", "y", "z"] | None = None


class Plan(Offsets):
    name: Name = "part"
    angle_unit: AngleUnit = "gon"
    probe_radius: NotNegative | None = None
    sigma: Positive | None = None
    mpe: str | None = None
    mpe_divisor: Positive = math.sqrt(3)  # An error anywhere within the MPE is equally likely.
    clearance: Positive = 3.0
    safe_z: Number | None = None
    placement: Placement = Placement()
    frame: Frame | None = None
    feature: Annotated[tuple[Feature, ...], Field(min_length=1)]
    distance: tuple[Distance, ...] = ()
    angle: tuple[Relation, ...] = ()

    @property
    def stated_sigma_mm(self) -> float | None:
        """Of one point: `sigma`, or else what the MPE allows at zero length."""
        return self.sigma or self.machine_uncertainty(0.0).sigma or None

    def machine_uncertainty(self, length_mm: float) -> Uncertainty:
        return Uncertainty(
            parse_mpe(self.mpe).at(length_mm) / self.mpe_divisor if self.mpe else 0.0
        )

    def offset_of(self, feature: Feature) -> float | None:
        own_mm = feature.offset_for(feature.shape)
        return self.offset_for(feature.shape) if own_mm is None else own_mm

    def named(self, name: str) -> Feature:
        for feature in self.feature:
            if feature.name == name:
                return feature
        known = ", ".join(feature.name for feature in self.feature)
        raise DaqError(f"the plan {self.name!r} has no feature {name!r}; it has {known}")

    def fewest_points(self, feature: Feature) -> int:
        """For a verdict. Form, and a sigma from the residuals, need spare points."""
        spare = SPARE_POINTS if feature.form_tolerance or not self.stated_sigma_mm else 0
        return MINIMUM_POINTS[feature.shape] + spare

    def points_needed(self, feature: Feature) -> int:
        return max(self.fewest_points(feature), feature.planned_points or 0)

    def radians(self, angle: float) -> float:
        return radians(angle, self.angle_unit)

    def is_directed(self, relation: Relation) -> bool:
        """Only nominal directions can tell an angle from its supplement."""
        one, other = map(self.named, relation.between)
        alike = (KINDS[one.shape] == "axis") == (KINDS[other.shape] == "axis")
        return alike and bool(one.direction and other.direction)

    @field_validator("mpe")
    @classmethod
    def _is_a_formula(cls, formula: str | None) -> str | None:
        try:
            if formula is not None:
                parse_mpe(formula)
        except DaqError as error:
            raise ValueError(str(error)) from None
        return formula

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        require_unique("features", (feature.name for feature in self.feature))
        require_unique("distances and angles", (r.name for r in (*self.distance, *self.angle)))
        try:
            for relation in (*self.distance, *self.angle):
                for name in relation.between:
                    self.named(name)
            self._check_features()
            self._check_angles()
            if self.frame:
                self._check_frame(self.frame)
        except DaqError as error:
            raise ValueError(str(error)) from None
        return self

    def _check_features(self) -> None:
        for feature in self.feature:
            fewest = self.fewest_points(feature)
            if feature.planned_points is not None and feature.planned_points < fewest:
                raise ValueError(f"{feature.name!r} needs at least {fewest} points for a verdict")
            if self.radians(feature.apex_angle or 0) >= math.pi:
                raise ValueError(f"the apex_angle of {feature.name!r} must be below a half turn")

    def _check_angles(self) -> None:
        for angle in self.angle:
            if not all(self.named(name).has_measured_direction for name in angle.between):
                raise ValueError(
                    f"angle {angle.name!r}: a sphere or projected circle has no direction"
                )
            widest = math.pi if self.is_directed(angle) else math.pi / 2
            if not 0 <= self.radians(angle.nominal or 0) <= widest + 1e-9:
                raise ValueError(
                    f"angle {angle.name!r}: the nominal must be from zero to a right angle, or to "
                    "a half turn between two planes or two axes that have a nominal direction"
                )

    def _check_frame(self, frame: Frame) -> None:
        primary, origin = self.named(frame.primary), self.named(frame.origin)
        secondary = [self.named(name) for name in frame.secondary]
        if KINDS[primary.shape] == "point":
            raise ValueError("the frame's primary must be a plane, line, cylinder or cone")
        if len(secondary) == 1 and KINDS[secondary[0].shape] == "point":
            raise ValueError("the frame's secondary must have a direction, or be two features")
        if len(secondary) == 2 and any(each.shape in ("line", "plane") for each in secondary):
            raise ValueError("the two features of the frame's secondary must have centres")
        for datum in (primary, *secondary, origin):
            keys = ("point",) if KINDS[datum.shape] == "point" else ("point", "direction")
            if missing := [key for key in keys if getattr(datum, key) is None]:
                raise ValueError(f"the datum {datum.name!r} needs its nominal {missing[0]}")
