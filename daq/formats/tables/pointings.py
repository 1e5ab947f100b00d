"""A plain table of pointings as checked columns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import eq
from typing import overload

import numpy as np

from daq.formats.rows import Pointing
from daq.formats.source import quoted
from daq.formats.tables import layouts
from daq.formats.tables.plausibility import (
    check_angle_unit,
    check_distance_unit,
    check_instrument_heights,
    check_vertical_angles,
)
from daq.formats.tables.table import Table, with_none
from processing.arrays import FloatArray

_READINGS = ("hz", "zenith", "distance", "horizontal_distance")
_TURN_RAD = math.tau * (1 + 1e-9)


@dataclass(frozen=True, kw_only=True, eq=False)
class PointingTable(Sequence[Pointing]):
    """The fields of `Pointing`, each (rows,), with NaN for an empty cell.

    Rows are made only if somebody asks for one.
    """

    station: Sequence[str]
    target: Sequence[str]
    hz_rad: FloatArray
    zenith_rad: FloatArray
    distance_mm: FloatArray
    sigma_hz_rad: FloatArray
    sigma_zenith_rad: FloatArray
    sigma_distance_mm: FloatArray
    instrument_height_mm: FloatArray
    target_height_mm: FloatArray
    instrument: Sequence[str | None]
    horizontal_distance_mm: FloatArray

    @cached_property
    def rows(self) -> tuple[Pointing, ...]:
        return tuple(
            map(
                Pointing,
                self.station,
                self.target,
                with_none(self.hz_rad),
                with_none(self.zenith_rad),
                with_none(self.distance_mm),
                with_none(self.sigma_hz_rad),
                with_none(self.sigma_zenith_rad),
                with_none(self.sigma_distance_mm),
                self.instrument_height_mm.tolist(),
                self.target_height_mm.tolist(),
                self.instrument,
                [None] * len(self),  # No records,
                [()] * len(self),  # and no warnings of an instrument.
                with_none(self.horizontal_distance_mm),
            )
        )

    def __len__(self) -> int:
        return len(self.station)

    def __iter__(self) -> Iterator[Pointing]:
        return iter(self.rows)

    @overload
    def __getitem__(self, row: int) -> Pointing: ...
    @overload
    def __getitem__(self, row: slice) -> tuple[Pointing, ...]: ...
    def __getitem__(self, row: int | slice) -> Pointing | tuple[Pointing, ...]:
        return self.rows[row]


def table_pointings(table: Table) -> PointingTable:
    """What is doubtful is added to the table's warnings."""
    table.leave_out(dict(_odd_pointings(table)))
    _take_plan_distances_as_horizontal(table)
    hz_rad = table.column_within("hz", -_TURN_RAD, _TURN_RAD, "is more than a full circle")
    zenith_rad = table.column_within(
        "zenith", 0, _TURN_RAD, "is negative or more than a full circle"
    )
    slope_mm = _measured_distances(table, "distance")
    level_mm = _measured_distances(table, "horizontal_distance")
    # Beside a slope distance it was computed from that, and would count it twice.
    level_mm[~np.isnan(slope_mm)] = np.nan
    instruments = table.texts.get("instrument")
    pointings = PointingTable(
        station=table.names("station"),
        target=table.names("target"),
        hz_rad=hz_rad,
        zenith_rad=zenith_rad,
        distance_mm=slope_mm,
        sigma_hz_rad=table.positive_column("sigma_hz"),
        sigma_zenith_rad=table.positive_column("sigma_zenith"),
        sigma_distance_mm=table.positive_column("sigma_distance"),
        instrument_height_mm=np.nan_to_num(table.column("instrument_height")) + 0.0,
        target_height_mm=np.nan_to_num(table.column("target_height")) + 0.0,
        instrument=[name or None for name in instruments] if instruments else [None] * len(hz_rad),
        horizontal_distance_mm=level_mm,
    )
    check_angle_unit(table, pointings)
    check_distance_unit(table)
    check_vertical_angles(table)
    check_instrument_heights(table)
    return pointings


def _odd_pointings(table: Table) -> Iterator[tuple[int, str]]:
    """The rows that say nothing, each with the reason."""
    hz, zenith, slope, level = map(table.column, _READINGS)
    has_distance = (np.abs(slope) > 0) | (np.abs(level) > 0)
    unread = np.isnan(hz) & np.isnan(zenith) & ~has_distance
    stations, targets = table.names("station"), table.texts["target"]
    if all(targets) and not any(map(eq, stations, targets)) and not unread.any():
        return
    for row, (station, target) in enumerate(zip(stations, targets, strict=True)):
        if not target:
            yield row, f"left out a sight from {quoted(station)}, whose target is empty"
        elif station == target:
            yield row, f"left out a sight in which station {quoted(station)} points at itself"
        elif unread[row]:
            sight = f"{quoted(station)} to {quoted(target)}"
            yield row, f"left out {sight}, which has neither an angle nor a distance"


def _take_plan_distances_as_horizontal(table: Table) -> None:
    """A table with no column of zenith angles is a survey in plan, unless it says "slope"."""
    if "distance" not in table.numbers or {"zenith", "horizontal_distance"} & set(table.numbers):
        return
    if table.spellings["distance"] in layouts.SLOPE_HEADINGS.split():
        return
    table.numbers["horizontal_distance"] = table.numbers.pop("distance")
    table.units["horizontal_distance"] = table.units.pop("distance")
    table.warnings.append(
        f"{table.source.name}: there is no column zenith, so the distances are taken as "
        "horizontal; head them 'horizontal_distance' or 'slope_distance' to say which they are"
    )


def _measured_distances(table: Table, key: str) -> FloatArray:
    """Instruments write zero for a distance that they did not measure."""
    distances = table.column_within(key, 0, math.inf, "is negative")
    zeros = np.flatnonzero(distances == 0)
    if len(zeros):
        where = table.source.at(table.lines[zeros[0]])
        table.warnings.append(
            f"{where}: a distance of zero is taken as not measured ({len(zeros)} rows)"
        )
    distances[zeros] = np.nan
    return distances
