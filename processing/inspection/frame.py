"""A part's own frame from three datum features: the 3-2-1 alignment, in ISO 5459's order of datums.

Points are (3,) in mm and rotations (3, 3). Inside `propagate`, each gains a leading dimension with
one row for each variation.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.inspection.elements import Element, Elements, Quantity, propagate, unit

_MIN_SINE = 0.05  # Datums closer to parallel than 3 degrees define nothing worth having.
_UPRIGHT = 0.5  # Cosine. An axis within 60 degrees of the primary's normal pierces that plane.


@dataclass(frozen=True, slots=True)
class Datums:
    """The names of the datums, and their nominal geometry in the part's frame.

    The primary plane or axis fixes all that it can. The secondary, a feature with a direction
    or the line through two centres, fixes the turn about it. The origin fixes the rest.
    """

    primary: str
    secondary: tuple[str, ...]
    origin: str
    nominal: Elements

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.primary, *self.secondary, self.origin)))

    def locate(self, measured: Elements) -> tuple[FloatArray, FloatArray]:
        """The part's axes (as columns) and origin in the machine's frame."""
        axes, corner = self._construct(measured)
        nominal_axes, nominal_corner = self._construct(self.nominal)
        rotation = axes @ nominal_axes.T
        return rotation, corner - rotation @ nominal_corner

    def _construct(self, elements: Elements) -> tuple[FloatArray, FloatArray]:
        primary, origin = elements[self.primary], elements[self.origin]
        secondary = _joined(*(elements[name] for name in self.secondary))
        z = unit(primary.direction)
        y = np.cross(z, secondary.direction)
        squared_length = np.vecdot(secondary.direction, secondary.direction)
        if np.any(np.vecdot(y, y) <= _MIN_SINE**2 * squared_length):
            raise Refusal(
                f"the secondary datum {' to '.join(self.secondary)} runs along the normal or axis "
                f"of {self.primary}, so it cannot fix the turn about it"
            )
        y = unit(y)
        x = np.cross(y, z)
        normals, places = zip(*_datum_planes(primary, secondary, origin, x, y, z), strict=True)
        matrix = np.stack(normals, axis=-2)
        if np.any(np.abs(np.linalg.det(matrix)) < _MIN_SINE):
            raise Refusal(f"the datum {self.origin} does not fix what the others leave free")
        heights = np.vecdot(matrix, np.stack(places, axis=-2))
        corner = np.linalg.solve(matrix, heights[..., None])[..., 0]
        return np.stack([x, y, z], axis=-1), corner


def _joined(first: Element, second: Element | None = None) -> Element:
    if second is None:
        return first
    return Element("axis", first.point_mm, second.point_mm - first.point_mm)


def _datum_planes(
    primary: Element,
    secondary: Element,
    origin: Element,
    x: FloatArray,
    y: FloatArray,
    z: FloatArray,
) -> list[tuple[FloatArray, FloatArray]]:
    """Three planes, each a normal and a point, that meet in the corner of the datum system."""
    if primary.kind == "axis":
        end = origin.direction if origin.kind == "plane" else z
        return [(x, primary.point_mm), (y, primary.point_mm), (end, origin.point_mm)]
    base = (z, primary.point_mm)
    if origin.kind == "point":
        return [base, (x, origin.point_mm), (y, origin.point_mm)]
    if origin.kind == "axis" and np.all(np.abs(np.vecdot(origin.direction, z)) > _UPRIGHT):
        return [base, *((np.cross(origin.direction, axis), origin.point_mm) for axis in (x, y))]
    side = secondary.direction if secondary.kind == "plane" else y
    end = origin.direction if origin.kind == "plane" else np.cross(z, origin.direction)
    return [base, (side, secondary.point_mm), (end, origin.point_mm)]


def to_part(datums: Datums | None, measured: Elements, places_mm: FloatArray) -> FloatArray:
    """Part coordinates of (..., variations, 3) places; the machine's own without datums."""
    if datums is None:
        return places_mm
    rotation, origin = datums.locate(measured)
    return np.asarray(np.einsum("...vi,vij->...vj", places_mm - origin, rotation))


def involved(datums: Datums | None, measured: Elements, *names: str) -> Elements:
    return {name: measured[name] for name in (*names, *(datums.names if datums else ()))}


def part_frame(datums: Datums, measured: Elements) -> tuple[FloatArray, Quantity]:
    """The part's axes as columns; then its origin, and its turn about those axes from them."""

    def origin_and_turn(varied: Elements) -> FloatArray:
        rotation, origin = datums.locate(varied)
        turn = rotation[0].T @ rotation
        return np.column_stack([origin, turn[:, 2, 1], turn[:, 0, 2], turn[:, 1, 0]])

    return datums.locate(measured)[0], propagate(origin_and_turn, involved(datums, measured))


def centres_in_part(datums: Datums | None, measured: Elements, *names: str) -> Quantity:
    """x, y, z of each named feature in turn, correlated through the frame that they share."""

    def centres(varied: Elements) -> FloatArray:
        on_machine = np.stack([varied[name].point_mm for name in names])
        return np.hstack([*to_part(datums, varied, on_machine)])

    return propagate(centres, involved(datums, measured, *names))
