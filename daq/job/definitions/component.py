"""A component, as its TOML file has it. Its own frame is x along, y to the left and z up."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.formats.toml import Table
from daq.job.definitions.fields import (
    ONLY_IF_GIVEN,
    AngleUnit,
    Direction,
    Number,
    Placement,
    Positive,
    Vector,
    require_unique,
)
from daq.names import Name
from processing.errors import listed


class Fiducial(Table):
    name: Name  # Of its target in the survey.
    position: Vector | None = None
    sigma: Positive | None = None  # Of each coordinate of `position`.
    feature: Name | None = None  # The inspected feature whose centre it is.
    # The target sits this far from there, along the socket's `axis` in the component's frame.
    adapter: Annotated[Positive | None, ONLY_IF_GIVEN] = None
    axis: Annotated[Direction | None, ONLY_IF_GIVEN] = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.position is None) == (self.feature is None):
            raise ValueError("give either a position, or the feature of an inspection plan")
        if self.sigma and self.feature:
            raise ValueError("sigma goes with a position; a feature brings its own")
        if (self.adapter is None) != (self.axis is None):
            raise ValueError("an adapter needs both its length, adapter, and the socket's axis")
        return self


class Ideal(Placement):
    position: Vector
    angle_unit: AngleUnit = "gon"


class Tolerance(Table):
    along: Positive | None = None
    across: Positive | None = None
    up: Positive | None = None
    roll: Positive | None = None
    pitch: Positive | None = None
    yaw: Positive | None = None
    angle_unit: AngleUnit = "gon"


class Adjuster(Table):
    name: Name
    position: Vector  # Where it bears on the component.
    direction: Direction  # The way in which a positive move takes that point.
    per_turn: Number | None = None  # Travel for one clockwise turn.

    @model_validator(mode="after")
    def _travels(self) -> Self:
        if self.per_turn == 0:
            raise ValueError("per_turn cannot be zero")
        return self


class Component(Table):
    name: Name
    ideal: Ideal
    tolerance: Tolerance = Tolerance()
    fiducial: Annotated[tuple[Fiducial, ...], Field(min_length=3, max_length=200)]
    adjuster: tuple[Adjuster, ...] = ()

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        require_unique("fiducials", (each.name for each in self.fiducial))
        require_unique("fiducials' features", (f.feature for f in self.fiducial if f.feature))
        require_unique("adjusters", (each.name for each in self.adjuster))
        return self

    @property
    def targets(self) -> list[str]:
        """The names under which its fiducials are measured."""
        return [fiducial.name for fiducial in self.fiducial]


def shared_fiducials(component: Component, others: Iterable[Component]) -> Iterator[str]:
    """A sentence for each other component that would be placed from the same targets."""
    own = set(component.targets)
    for other in others:
        shared = [name for name in other.targets if name in own]
        if shared and other.name != component.name:
            yield (
                f"{component.name} and {other.name} both have the fiducial {listed(shared)}, and a "
                f"target is on one of them only. Give each its own names, such as "
                f"{component.name}.{shared[0]}, or remove {other.name} from the job"
            )
