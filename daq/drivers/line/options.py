"""The description of an instrument that the `line` driver reads."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from daq.drivers.settings import DriverOptions
from daq.protocols.line import AngleUnit, LengthUnit

_GROUPS = {"theodolite": ({"hz", "zenith"}, {"distance", "point"}), "cmm": ({"x", "y", "z"}, set())}


def _one_byte_each(text: str) -> str:
    if any(ord(character) > 0xFF for character in text):
        raise ValueError("each character stands for one byte, \\u0000 to \\u00ff")
    return text


WireText = Annotated[str, Field(min_length=1), AfterValidator(_one_byte_each)]


class Options(DriverOptions):
    kind: Literal["theodolite", "cmm"]
    pattern: re.Pattern[str]
    terminator: WireText | None = None  # None takes CR, LF and CR LF alike.
    request: WireText | None = None
    distance_request: WireText | None = None
    pushed: bool = False
    setup: WireText | None = None
    acknowledge: WireText | None = None
    error_pattern: re.Pattern[str] | None = None
    ignore_pattern: re.Pattern[str] | None = None

    angle_unit: AngleUnit | None = None
    length_unit: LengthUnit | None = None
    angle_scale: float = Field(default=1.0, gt=0)
    length_scale: float = Field(default=1.0, gt=0)
    hz_sense: Literal["clockwise", "counterclockwise"] = "clockwise"
    vertical: Literal["zenith", "elevation"] = "zenith"
    tip_radius_mm: float | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        groups, (needed, optional) = set(self.pattern.groupindex), _GROUPS[self.kind]
        if missing := sorted(needed - groups):
            raise ValueError(f"the pattern needs a group (?P<{missing[0]}>...)")
        if unknown := sorted(groups - needed - optional):
            known = ", ".join(sorted(needed | optional))
            raise ValueError(f"the pattern's group {unknown[0]!r} is none of: {known}")
        if "hz" in groups and not self.angle_unit:
            raise ValueError("give the angle_unit")
        if groups & {"x", "distance"} and not self.length_unit:
            raise ValueError("give the length_unit")
        if not (self.request or self.pushed):
            raise ValueError("give the request that asks for a reading, or set pushed = true")
        if self.distance_request and not (self.request and "distance" in groups):
            raise ValueError("a distance_request needs a request, and a group (?P<distance>...)")
        return self
