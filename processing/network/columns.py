"""Many pointings as columns of numbers, so that a large survey costs no object for each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter
from typing import overload

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.survey import Pointing

_READINGS = ("hz_rad", "zenith_rad", "distance_mm")


@dataclass(frozen=True, kw_only=True, eq=False)
class PointingColumns(Sequence[Pointing]):
    """The fields of `Pointing`, each (pointings,), with NaN for a reading that was not taken.

    It may stand for `Survey.pointings`. Objects are made only if somebody asks for one.
    """

    station: Sequence[str]
    target: Sequence[str]
    hz_rad: FloatArray
    zenith_rad: FloatArray
    distance_mm: FloatArray
    sigma_hz_rad: FloatArray
    sigma_zenith_rad: FloatArray
    sigma_distance_mm: FloatArray
    sigma_distance_ppm: FloatArray
    instrument_height_mm: FloatArray
    target_height_mm: FloatArray
    id: IntArray

    @classmethod
    def of(cls, pointings: Sequence[Pointing]) -> "PointingColumns":
        if isinstance(pointings, PointingColumns):
            return pointings

        def column(name: str) -> FloatArray:
            return np.fromiter(map(attrgetter(name), pointings), float, len(pointings))

        numeric = [each.name for each in fields(cls) if each.type is FloatArray]
        return cls(
            station=[pointing.station for pointing in pointings],
            target=[pointing.target for pointing in pointings],
            id=np.fromiter(map(attrgetter("id"), pointings), np.intp, len(pointings)),
            **{name: column(name) for name in numeric},
        )

    def at(self, places: IntArray) -> tuple[Pointing, ...]:
        """Objects for the chosen pointings alone."""
        numeric = [each.name for each in fields(self) if each.name not in ("station", "target")]
        columns = {name: getattr(self, name)[places].tolist() for name in numeric}
        columns["station"] = [self.station[place] for place in places.tolist()]
        columns["target"] = [self.target[place] for place in places.tolist()]
        for name in _READINGS:
            columns[name] = [None if math.isnan(value) else value for value in columns[name]]
        rows = zip(*columns.values(), strict=True)
        return tuple(Pointing(**dict(zip(columns, row, strict=True))) for row in rows)

    @cached_property
    def _objects(self) -> tuple[Pointing, ...]:
        return self.at(np.arange(len(self)))

    def __len__(self) -> int:
        return len(self.id)

    def __iter__(self) -> Iterator[Pointing]:
        return iter(self._objects)

    @overload
    def __getitem__(self, place: int) -> Pointing: ...
    @overload
    def __getitem__(self, place: slice) -> tuple[Pointing, ...]: ...
    def __getitem__(self, place: int | slice) -> Pointing | tuple[Pointing, ...]:
        return self._objects[place]
