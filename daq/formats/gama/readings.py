"""The observations of a Gama file, one number at a time, in the adjustment's axes and units."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from daq.formats.frame import Frame
from daq.formats.gama.points import MM_PER_M, given_coordinates_mm
from daq.formats.gama.tree import Element
from daq.units import RAD_PER_GON
from processing.arrays import FloatArray

MAX_CORRELATED = 1000
RAD_PER_CC = RAD_PER_GON / 1e4

_RAD_PER_ARCSEC = math.pi / 648_000
_DMS = re.compile(r"([+-]?)([0-9]{1,4})-([0-9]{1,2})-([0-9]{1,2}(?:\.[0-9]*)?)")
# Element: (kind, the attribute that holds its default sigma).
_SIGHTS = {
    "direction": ("hz", "direction-stdev"),
    "z-angle": ("zenith", "zenith-angle-stdev"),
    "angle": ("angle", "angle-stdev"),
    "azimuth": ("azimuth", "azimuth-stdev"),
    "s-distance": ("distance", "distance-stdev"),
    "distance": ("horizontal_distance", "distance-stdev"),
}


@dataclass(slots=True, kw_only=True, eq=False)
class Reading:
    element: Element
    kind: str  # As the adjustment calls it.
    station: str = ""
    target: str
    backsight: str = ""
    value: float
    unit: float = 1.0  # From the file's unit of sigma to ours; negative if the sense was turned.
    stdev: float | None = None  # In the file's unit.
    heights_mm: tuple[float, float] = (0.0, 0.0)  # Of the instrument and the target.

    @property
    def ends(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.station, self.target, self.backsight)))

    @property
    def sigma(self) -> float:
        if self.stdev is None or self.stdev <= 0:
            raise self.element.error("needs a stdev above zero, its own or a default")
        return self.stdev * abs(self.unit)


@dataclass(slots=True, eq=False)
class Group:
    """The children of one `obs`, `height-differences`, `coordinates` or `vectors`."""

    readings: list[Reading]
    correlated: list[tuple[list[Reading], FloatArray]] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class GroupReader:
    defaults: Element  # The `points-observations`.
    frame: Frame
    sigma_apr: float

    def read(self, element: Element) -> Group:
        children = [child for child in element.children if child.tag != "cov-mat"]
        group = Group([reading for child in children for reading in self._child(element, child)])
        matrices = list(element.named("cov-mat"))
        if matrices and matrices[0] is not element.children[-1]:
            raise matrices[0].error("must be the last element of its group")
        if matrices:
            _apply_covariance(group, matrices[0])
        elif element.tag in ("coordinates", "vectors"):
            raise element.error("needs a <cov-mat>")
        return group

    def _child(self, parent: Element, element: Element) -> Iterator[Reading]:
        if element.tag == "point":
            for axis, value_mm in given_coordinates_mm(element).items():
                yield self._component(element, axis, value_mm, "", element.text("id"))
        elif element.tag == "vec":
            for axis in "xyz":
                value_mm = element.number(f"d{axis}") * MM_PER_M
                yield self._component(element, axis, value_mm, *map(element.text, ("from", "to")))
        elif element.tag == "dh":
            yield self._height_difference(element)
        else:
            yield self._sight(parent, element)

    def _component(
        self, element: Element, axis: str, value_mm: float, station: str, target: str
    ) -> Reading:
        inner, sign = self.frame.inner_axis("xyz".index(axis))
        kind = ("d" if station else "") + "xyz"[inner]
        value_mm *= sign
        return Reading(
            element=element, kind=kind, station=station, target=target, value=value_mm, unit=sign
        )

    def _height_difference(self, element: Element) -> Reading:
        by_length = self.sigma_apr * math.sqrt(max(element.number("dist", 0.0), 0.0))
        return Reading(
            element=element,
            kind="height_difference",
            station=element.text("from"),
            target=element.text("to"),
            value=element.number("val") * MM_PER_M,
            stdev=element.number("stdev", by_length),
        )

    def _sight(self, parent: Element, element: Element) -> Reading:
        kind, default = _SIGHTS[element.tag]
        value, unit = self._value(element, kind)
        backsight, target = _targets(element)
        own_stdev = element.has("stdev")
        from_dh = element.number("from_dh", parent.number("from_dh", 0.0))
        return Reading(
            element=element,
            kind=kind,
            station=parent.text("from") if kind == "hz" else _station(parent, element),
            target=target,
            backsight=backsight,
            value=value,
            unit=unit,
            stdev=element.number("stdev") if own_stdev else self._default_stdev(default, value),
            heights_mm=(from_dh * MM_PER_M, element.number("to_dh", 0.0) * MM_PER_M),
        )

    def _value(self, element: Element, kind: str) -> tuple[float, float]:
        is_length = kind.endswith("distance")
        value, unit = (element.number("val") * MM_PER_M, 1.0) if is_length else _angle(element)
        if not is_length and kind != "zenith":
            return value * self.frame.angle_sign % math.tau, unit * self.frame.angle_sign
        if value < 0 or (kind == "zenith" and not 0 < value < math.tau):
            raise element.error("must be above zero" + ("" if is_length else " and below a turn"))
        return value, unit

    def _default_stdev(self, attribute: str, value: float) -> float | None:
        if not self.defaults.has(attribute):
            return None
        if attribute != "distance-stdev":
            return self.defaults.number(attribute)
        terms = [
            self.defaults.to_number(t, attribute) for t in self.defaults.text(attribute).split()
        ]
        constant, per_km, power, *extra = *terms, *(0.0, 1.0)[len(terms) - 1 :]
        if extra or abs(power) > 10:
            raise self.defaults.error(f'{attribute} must be "a", "a b" or "a b c", for a + b km^c')
        return constant + per_km * math.pow(value / 1e6 or 1.0, power)  # A zero is left out later.


def _station(parent: Element, element: Element) -> str:
    return element.text("from", parent.text("from", "") or None)


def _targets(element: Element) -> tuple[str, str]:
    """The backsight, if there is one, and the target."""
    if element.tag != "angle":
        return "", element.text("to")
    back, fore = ("to", "rs") if element.has("rs") else ("bs", "fs")
    return element.text(back), element.text(fore)


def _angle(element: Element) -> tuple[float, float]:
    """The value in radians, and the unit of its sigma, which the value's spelling decides."""
    if not (match := _DMS.fullmatch(element.text("val"))):
        return element.number("val") * RAD_PER_GON, RAD_PER_CC
    degrees, minutes, seconds = map(float, match.groups()[1:])
    if minutes > 60 or seconds > 60:  # Rounding in other programs does give 60.
        raise element.error("has more than 60 minutes or seconds")
    arcsec = 3600 * degrees + 60 * minutes + seconds
    return (-arcsec if match[1] == "-" else arcsec) * _RAD_PER_ARCSEC, _RAD_PER_ARCSEC


def _apply_covariance(group: Group, element: Element) -> None:
    """The diagonal replaces each stdev; what is truly correlated is kept, block by block."""
    upper = _upper_band(element, len(group.readings))
    for reading, variance in zip(group.readings, upper.diagonal().tolist(), strict=True):
        if variance <= 0:
            raise element.error("is not positive definite")
        reading.stdev = math.sqrt(variance)
    _, labels = connected_components(upper, directed=False)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        if len(members) > MAX_CORRELATED:
            raise element.error(f"correlates more than the limit of {MAX_CORRELATED} observations")
        block = upper[members][:, members].toarray()
        block += np.triu(block, 1).T
        if np.linalg.eigvalsh(block)[0] <= 0:
            raise element.error("is not positive definite")
        readings = [group.readings[member] for member in members]
        units = np.array([reading.unit for reading in readings])
        group.correlated.append((readings, block * np.outer(units, units)))


def _upper_band(element: Element, size: int) -> sparse.csr_array:
    if element.number("dim") != size or not size:
        raise element.error(f"has dim={element.text('dim')}, but its group has {size} observations")
    band = int(element.number("band"))
    if band != element.number("band") or not 0 <= band < size:
        raise element.error(f"needs a whole band from 0 to {size - 1}")
    words = "".join(element.text_parts).split()
    expected = (band + 1) * size - band * (band + 1) // 2
    if len(words) != expected:
        raise element.error(f"holds {len(words)} numbers, but its dim and band need {expected}")
    values = [element.to_number(word, "entry") for word in words]
    places = [(i, j) for i in range(size) for j in range(i, min(i + band + 1, size))]
    upper = sparse.csr_array((values, tuple(np.array(places).T)), shape=(size, size))
    upper.eliminate_zeros()
    return upper
