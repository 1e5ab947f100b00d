"""Signs in a table of pointings that it is in degrees or metres, though nobody said so."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from daq.formats.rows import Pointing
from daq.formats.source import quoted
from daq.formats.tables.table import Table
from daq.units import GON_PER_RAD

_ADVICE = "write 'hz [deg]' and 'zenith [deg]' in the header, or '[gon]' if they really are in gon"
_STEEP_RAD = math.pi / 4
_FULL_CIRCLE_DEGREES = 360.001  # With room for rounding.
_MIN_SIGHTS = 8
_SHORTEST_SIGHT_MM = 300


@dataclass(frozen=True, slots=True)
class SignOfDegrees:
    text: str
    conclusive: bool  # Whether gon cannot explain it.


def look_like_metres(distances_mm: Iterable[float | None]) -> bool:
    return 0 < max(filter(None, distances_mm), default=0) < _SHORTEST_SIGHT_MM


def check_distance_unit(table: Table) -> None:
    for key in ("distance", "horizontal_distance"):
        longest_mm = float(np.nanmax(table.column(key), initial=0))
        if look_like_metres([longest_mm]) and table.units[key].assumed:
            table.warnings.append(
                f"{table.source.name}: the longest distance is {longest_mm:g} "
                f"mm; if they are metres, write '{key} [m]' in the header"
            )


def check_angle_unit(table: Table, rows: Sequence[Pointing]) -> None:
    """Refuse what only degrees explain, and warn of what gon could explain too."""
    if "zenith" not in table.units or not table.units["zenith"].assumed:
        return
    hz_is_gon = not table.units["hz"].assumed
    for key in ("zenith",) if hz_is_gon else ("zenith", "hz"):
        if (table.column(key) * GON_PER_RAD > _FULL_CIRCLE_DEGREES).any():
            return  # As most large tables do, before any row is made.
    sign = sign_of_degrees(rows, hz_is_gon=hz_is_gon)
    if sign and sign.conclusive:
        raise table.error(0, f"the angles look like degrees, not gon: {sign.text}; {_ADVICE}")
    if sign:
        table.warnings.append(f"{table.source.name}: {sign.text}; if they are degrees, {_ADVICE}")


def check_vertical_angles(table: Table) -> None:
    """A "vertical angle" may be counted from the horizon, and then seems to look at the ceiling."""
    zeniths_rad = table.column("zenith")
    if np.isnan(zeniths_rad).all() or table.spellings["zenith"].startswith("z"):
        return
    if np.nanmax(np.minimum(zeniths_rad, math.tau - zeniths_rad)) < _STEEP_RAD:
        table.warnings.append(
            f"{table.source.name}: the vertical angles are read from straight up, and so all are "
            "steep; if they count from the horizon, turn them into zenith angles"
        )


def check_instrument_heights(table: Table) -> None:
    """Field books give a height once, and leave it empty while it stays the same."""
    if "instrument_height" not in table.numbers:
        return
    heights = list(zip(table.names("station"), table.optional("instrument_height"), strict=True))
    raised = {station for station, height_mm in heights if height_mm}
    for row, (station, height_mm) in enumerate(heights):
        if height_mm is None and station in raised:
            raised.remove(station)
            table.warnings.append(
                f"{table.source.at(table.lines[row])}: an empty instrument_height is read as zero, "
                f"though {quoted(station)} has one in other rows; write it in each of them"
            )


def sign_of_degrees(rows: Sequence[Pointing], *, hz_is_gon: bool = False) -> SignOfDegrees | None:
    """What suggests that these angles, which were read as gon, are degrees."""
    sights = [(row, row.zenith_rad * GON_PER_RAD) for row in rows if row.zenith_rad is not None]
    zeniths = [zenith for _, zenith in sights]
    directions = [row.hz_rad * GON_PER_RAD for row in rows if row.hz_rad is not None]
    if not zeniths or max(zeniths + ([] if hz_is_gon else directions)) > _FULL_CIRCLE_DEGREES:
        return None
    if sums := _face_sums(sights):
        if abs(np.median(sums) - 360) < 1:
            return SignOfDegrees("the two faces' zenith angles add up to 360, not 400", True)
        return None
    if len(zeniths) < _MIN_SIGHTS or not _level_in_degrees(zeniths):
        return None
    # Sights in gon that all rise by a tenth of a right angle go to one wall, not all round.
    all_round = min(zeniths) < 180 < max(zeniths) or _spread(directions) > 120
    lone_station = len({row.station for row in rows}) == 1  # With more, the adjustment can tell.
    text = "the zenith angles cluster at 90 or 270, not at 100 or 300"
    return SignOfDegrees(text, all_round and lone_station)


def _face_sums(sights: Sequence[tuple[Pointing, float]]) -> list[float]:
    first_face = {(row.station, row.target): zenith for row, zenith in sights if zenith < 180}
    return [
        zenith + first_face[row.station, row.target]
        for row, zenith in sights
        if zenith > 200 and (row.station, row.target) in first_face
    ]


def _level_in_degrees(zeniths: Sequence[float]) -> bool:
    """Whether the sights scatter about the horizon as degrees, and lie to one side of it as gon."""
    as_degrees = [min(zenith, 360 - zenith) for zenith in zeniths]
    as_gon = [min(zenith, 400 - zenith) for zenith in zeniths]
    near_level_gon = sum(abs(zenith - 100) < 3 for zenith in as_gon)
    near_level_degrees = sum(abs(zenith - 90) < 3 for zenith in as_degrees)
    clustered = near_level_degrees > max(len(zeniths) / 4, 3 * near_level_gon)
    return clustered and abs(float(np.median(as_degrees)) - 90) < 4


def _spread(directions: Sequence[float]) -> float:
    """The smallest arc of a 400-part circle that holds all the directions."""
    ordered = sorted(direction % 400 for direction in directions)
    if not ordered:
        return 0.0
    following = [*ordered[1:], ordered[0] + 400]
    return 400 - max(b - a for a, b in zip(ordered, following, strict=True))
