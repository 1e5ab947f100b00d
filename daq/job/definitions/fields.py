"""What the files of plans and of components have in common."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field

from daq.formats.quantities import Kind, unit_named
from daq.formats.toml import Table
from processing.alignment import Pose
from processing.inspection.elements import unit

_LARGEST = 1e12


def _not_zero(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    if np.linalg.norm(vector) < 1 / _LARGEST:
        raise ValueError("a direction cannot be zero")
    return vector


Number: TypeAlias = Annotated[float, Field(strict=True, gt=-_LARGEST, lt=_LARGEST)]
Positive: TypeAlias = Annotated[float, Field(strict=True, gt=0, lt=_LARGEST)]
NotNegative: TypeAlias = Annotated[float, Field(strict=True, ge=0, lt=_LARGEST)]
Vector: TypeAlias = tuple[Number, Number, Number]
Direction: TypeAlias = Annotated[Vector, AfterValidator(_not_zero)]
AngleUnit: TypeAlias = Literal["gon", "deg", "mrad", "rad"]

# For a key that an older release would refuse: it is stored only where it is used.
ONLY_IF_GIVEN = Field(exclude_if=lambda value: value is None)


class Placement(Table):
    """Where a frame lies in an outer one. It is rolled about x, pitched about y, yawed about z."""

    position: Vector = (0.0, 0.0, 0.0)
    roll: Number = 0.0
    pitch: Number = 0.0
    yaw: Number = 0.0

    def pose(self, angle_unit: AngleUnit) -> Pose:
        angles = (radians(each, angle_unit) for each in (self.roll, self.pitch, self.yaw))
        return Pose.from_angles(np.array(self.position), *angles)


def radians(angle: float, angle_unit: AngleUnit) -> float:
    return angle * unit_named(Kind.ANGLE, angle_unit).factor


def are_parallel(one: Vector, other: Vector) -> bool:
    return bool(np.linalg.norm(np.cross(unit(np.array(one)), unit(np.array(other)))) < 1e-3)


def require_unique(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"the name {name!r} is given to {count} {what}")
