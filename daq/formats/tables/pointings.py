"""A plain table of pointings as typed rows."""

import math
from collections.abc import Iterator
from dataclasses import replace

from daq.formats.rows import Loaded, Pointing
from daq.formats.source import quoted
from daq.formats.tables import layouts
from daq.formats.tables.plausibility import (
    check_angle_unit,
    check_distance_unit,
    check_instrument_heights,
    check_vertical_angles,
)
from daq.formats.tables.table import Table, summarised

_READINGS = ("hz", "zenith", "distance", "horizontal_distance")
_TURN_RAD = math.tau * (1 + 1e-9)


def table_pointings(table: Table) -> Loaded[Pointing]:
    table.leave_out(dict(_odd_pointings(table)))
    _take_plan_distances_as_horizontal(table)
    rows = tuple(
        map(
            Pointing,
            table.names("station"),
            table.names("target"),
            table.within("hz", -_TURN_RAD, _TURN_RAD, "is more than a full circle"),
            table.within("zenith", 0, _TURN_RAD, "is negative or more than a full circle"),
            _measured_distances(table, "distance"),
            table.positive("sigma_hz"),
            table.positive("sigma_zenith"),
            table.positive("sigma_distance"),
            [height or 0.0 for height in table.optional("instrument_height")],
            [height or 0.0 for height in table.optional("target_height")],
            [name or None for name in table.texts.get("instrument", [""] * len(table.lines))],
        )
    )
    if "horizontal_distance" in table.numbers:
        # Beside a slope distance it was computed from that, and would count it twice.
        rows = tuple(
            row if row.distance_mm else replace(row, horizontal_distance_mm=level_mm)
            for row, level_mm in zip(
                rows, _measured_distances(table, "horizontal_distance"), strict=True
            )
        )
    check_angle_unit(table, rows)
    check_distance_unit(table)
    check_vertical_angles(table)
    check_instrument_heights(table)
    return Loaded(rows, summarised(table.warnings))


def _odd_pointings(table: Table) -> Iterator[tuple[int, str]]:
    """The rows that say nothing, each with the reason."""
    hz, zenith, slope, level = map(table.optional, _READINGS)
    sights = zip(table.names("station"), table.texts["target"], strict=True)
    for row, (station, target) in enumerate(sights):
        if not target:
            yield row, f"left out a sight from {quoted(station)}, whose target is empty"
        elif station == target:
            yield row, f"left out a sight in which station {quoted(station)} points at itself"
        elif hz[row] is None and zenith[row] is None and not slope[row] and not level[row]:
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


def _measured_distances(table: Table, key: str) -> list[float | None]:
    """Instruments write zero for a distance that they did not measure."""
    distances = table.within(key, 0, math.inf, "is negative")
    if zeros := distances.count(0):
        where = table.source.at(table.lines[distances.index(0)])
        table.warnings.append(
            f"{where}: a distance of zero is taken as not measured ({zeros} rows)"
        )
    return [distance or None for distance in distances]
