"""The points of a Gama file: their coordinates, and whether each is fixed, unknown or absent."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from daq.formats.frame import Frame
from daq.formats.gama.tree import Element
from processing.network import FIXED, FREE, Control

MM_PER_M = 1000.0

_ROLES = ("", "xy", "xyz", "z", "XY", "XYZ", "Z", "XYz", "xyZ")
_ABSENT, _FIXED, _UNKNOWN, _DATUM = "absent", "fixed", "unknown", "datum"


@dataclass(slots=True)
class Point:
    element: Element  # The last that named it.
    values_mm: dict[str, float] = field(default_factory=dict)  # By the file's own axis.
    roles: dict[str, str] = field(default_factory=lambda: dict.fromkeys("xyz", _ABSENT))

    def takes_part(self, axes: str) -> bool:
        return all(self.roles[axis] != _ABSENT for axis in axes)

    @property
    def is_adjusted(self) -> bool:
        return any(role in (_UNKNOWN, _DATUM) for role in self.roles.values())

    @property
    def datum_axes(self) -> str:
        return "".join(axis for axis, role in self.roles.items() if role == _DATUM)


def read_points(elements: Iterable[Element]) -> dict[str, Point]:
    """A name may come again: its later values and roles replace the earlier."""
    points: dict[str, Point] = {}
    for element in elements:
        point = points.setdefault(element.text("id"), Point(element))
        point.element = element
        point.values_mm |= given_coordinates_mm(element)
        for letter in element.choice("adj", _ROLES):
            point.roles[letter.lower()] = _DATUM if letter.isupper() else _UNKNOWN
        point.roles |= dict.fromkeys(element.choice("fix", _ROLES).lower(), _FIXED)
    for name, point in points.items():
        for axis, role in point.roles.items():
            if role == _FIXED and axis not in point.values_mm:
                raise point.element.error(f"{name} is fixed in {axis}, but has no {axis}")
    return points


def given_coordinates_mm(element: Element) -> dict[str, float]:
    if element.has("x") != element.has("y"):
        raise element.error("needs both x and y, or neither")
    return {axis: element.number(axis) * MM_PER_M for axis in "xyz" if element.has(axis)}


def control_of(points: dict[str, Point], frame: Frame) -> Iterator[Control]:
    """Fixed coordinates, and the first guesses of unknown ones."""
    for name, point in points.items():
        own = [point.values_mm.get(axis) if point.takes_part(axis) else None for axis in "xyz"]
        if own.count(None) < 3:
            sigma_xy, sigma_z = (FIXED if point.roles[axis] == _FIXED else FREE for axis in "xz")
            control = Control(
                name=name, xyz_mm=(own[0], own[1], own[2]), sigma_mm=(sigma_xy, sigma_xy, sigma_z)
            )
            yield to_inner_control(control, frame)


def to_inner_control(control: Control, frame: Frame) -> Control:
    """Control that is given in the file's axes, in those of the adjustment."""
    inner = frame.to_inner(np.array(control.xyz_mm, float))
    x, y, z = (None if np.isnan(value) else float(value) for value in inner)
    sigmas = np.abs(frame.to_inner(np.array(control.sigma_mm))).tolist()
    return Control(name=control.name, xyz_mm=(x, y, z), sigma_mm=tuple(sigmas))
