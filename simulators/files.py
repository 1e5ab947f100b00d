"""What a scene file and a fault script hold. Lengths are mm and angles gon."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from simulators.faults import Cue, Fault, FaultKind
from simulators.geometry import ZERO, Pose, Vector, Z, times
from simulators.parts import Ball, Cylinder, Face, Feature, Part
from simulators.scene import RAD_PER_GON, Machine, Scene, Station

__all__ = ["FaultScript", "SceneFile"]


def _not_zero(direction: Vector) -> Vector:
    if not any(direction):
        raise ValueError("a direction cannot be zero")
    return direction


_Number = Annotated[float, Field(ge=-1e10, le=1e10)]
_Size = Annotated[float, Field(gt=0, le=1e10)]
_Sigma = Annotated[float, Field(ge=0, le=1e3)]
_Small = Annotated[float, Field(ge=-1e5, le=1e5)]
_Triple = tuple[_Number, _Number, _Number]
_Direction = Annotated[_Triple, AfterValidator(_not_zero)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Placed(_Table):
    xyz: _Triple = ZERO
    omega_phi_chi: _Triple = ZERO

    def pose(self) -> Pose:
        return Pose(self.xyz, times(self.omega_phi_chi, RAD_PER_GON))


class _Station(_Placed):
    compensator: bool = True
    collimation: _Small = 0.0
    index: _Small = 0.0
    trunnion: _Small = 0.0
    sigma_angle: _Sigma = Station().sigma_angle_rad / RAD_PER_GON
    sigma_distance: _Sigma = Station().sigma_distance_mm

    def build(self) -> Station:
        return Station(
            self.pose(),
            compensator=self.compensator,
            collimation_rad=self.collimation * RAD_PER_GON,
            index_rad=self.index * RAD_PER_GON,
            trunnion_rad=self.trunnion * RAD_PER_GON,
            sigma_angle_rad=self.sigma_angle * RAD_PER_GON,
            sigma_distance_mm=self.sigma_distance,
        )


class _Feature(_Table):
    shape: Literal["face", "bore", "boss", "ball"]
    point: _Triple
    direction: _Direction = Z
    diameter: _Size | None = None
    length: _Size | None = None

    @model_validator(mode="after")
    def _sized(self) -> Self:
        if self.diameter is None and self.shape != "face":
            raise ValueError(f"a {self.shape} needs a diameter")
        return self

    def build(self) -> Feature:
        diameter_mm, length_mm = self.diameter or math.inf, self.length or math.inf
        if self.shape == "face":
            return Face(self.point, self.direction, diameter_mm)
        if self.shape == "ball":
            return Ball(self.point, diameter_mm)
        return Cylinder(self.point, self.direction, diameter_mm, length_mm, self.shape == "bore")


class _Part(_Placed):
    features: dict[str, _Feature]

    def build(self) -> Part:
        return Part({name: each.build() for name, each in self.features.items()}, self.pose())


class _Machine(_Table):
    squareness_urad: tuple[_Small, _Small, _Small] = ZERO
    scale_ppm: tuple[_Small, _Small, _Small] = ZERO
    sigma: _Sigma = Machine().sigma_mm
    reach: _Size = Machine().reach_mm
    tools: dict[Annotated[str, Field(pattern="^[ !#-~]+$")], _Sigma] = Field(
        default=Machine().tools, min_length=1
    )
    nominal_surfaces: bool = False

    def build(self) -> Machine:
        return Machine(
            squareness_rad=times(self.squareness_urad, 1e-6),
            scale=times(self.scale_ppm, 1e-6),
            sigma_mm=self.sigma,
            reach_mm=self.reach,
            tools=dict(self.tools),
            nominal_surfaces=self.nominal_surfaces,
        )


class SceneFile(_Table):
    seed: int = 0
    noise: _Sigma = 1.0
    speed: _Size | None = None
    stations: dict[str, _Station] = {}
    targets: dict[str, _Triple] = {}
    parts: dict[str, _Part] = {}
    machine: _Machine = _Machine()

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        if both := sorted(self.stations.keys() & self.targets.keys()):
            raise ValueError(f"{both[0]!r} names both a station and a target")
        return self

    def build(self) -> Scene:
        return Scene(
            stations={name: station.build() for name, station in self.stations.items()},
            targets=dict(self.targets),
            parts={name: part.build() for name, part in self.parts.items()},
            machine=self.machine.build(),
            seed=self.seed,
            noise=self.noise,
            speed=self.speed or math.inf,
        )


class _Cue(_Table):
    kind: FaultKind
    after_messages: int | None = Field(default=None, ge=0)
    after_seconds: float | None = Field(default=None, ge=0, le=1e7)
    every: float | None = Field(default=None, ge=0.01, le=1e7)
    seconds: float | None = Field(default=None, ge=0, le=86_400)
    count: int = Field(default=1, ge=1)
    shift: _Triple = Fault("knock").shift_mm
    turn: _Triple = times(Fault("knock").turn_rad, 1 / RAD_PER_GON)

    @model_validator(mode="after")
    def _one_trigger(self) -> Self:
        if (self.after_messages is None) == (self.after_seconds is None):
            raise ValueError("give either after_messages or after_seconds")
        return self

    def build(self) -> Cue:
        turn_rad = times(self.turn, RAD_PER_GON)
        fault = Fault(self.kind, self.seconds, self.count, self.shift, turn_rad)
        if self.after_seconds is not None:
            return Cue(fault, self.after_seconds, self.every, "seconds")
        return Cue(fault, self.after_messages or 0, self.every, "messages")


class FaultScript(_Table):
    fault: list[_Cue] = []

    def build(self) -> list[Cue]:
        return [cue.build() for cue in self.fault]
