"""The types file of a beam line: what the components of one design have in common."""

from fnmatch import fnmatchcase
from typing import Self

from pydantic import field_validator, model_validator

from daq.formats.toml import Table
from daq.job.definitions.component import Adjuster, Tolerance
from daq.job.definitions.fields import Positive, Vector, require_unique
from daq.names import Name
from processing.beamline.elements import Origin


class TypeFiducial(Table):
    name: Name  # Its target is <component>.<name>.
    position: Vector
    sigma: Positive | None = None


class ComponentType(Table):
    name: Name
    keyword: Name | None = None
    match: tuple[Name, ...] = ()  # Patterns of element names, with * and ?.
    origin: Origin = "arc"
    tolerance: Tolerance = Tolerance()
    fiducial: tuple[TypeFiducial, ...] = ()
    adjuster: tuple[Adjuster, ...] = ()

    @field_validator("match", mode="before")
    @classmethod
    def _one_pattern_is_a_list(cls, patterns: object) -> object:
        return [patterns] if isinstance(patterns, str) else patterns

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        require_unique("fiducials", (each.name for each in self.fiducial))
        require_unique("adjusters", (each.name for each in self.adjuster))
        return self

    def fits(self, element: str, keyword: str) -> bool:
        """Whatever it states must hold. Case does not count, as it does not in MAD-X."""
        if self.keyword and self.keyword.upper() != keyword.upper():
            return False
        if self.match:
            return any(fnmatchcase(element.upper(), each.upper()) for each in self.match)
        return self.keyword is not None


class ComponentTypes(Table):
    type: tuple[ComponentType, ...]

    @field_validator("type")
    @classmethod
    def _names_are_unique(cls, types: tuple[ComponentType, ...]) -> tuple[ComponentType, ...]:
        require_unique("types", (each.name for each in types))
        return types
