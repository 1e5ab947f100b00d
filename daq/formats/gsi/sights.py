"""How a GSI file's sights agree with known coordinates and with each other, to field accuracy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from daq.formats.rows import Pointing, Triple
from daq.formats.setups import Setup, Shot, face_one_hz_rad, face_one_zenith_rad
from daq.units import RAD_PER_GON

Places: TypeAlias = Mapping[str, Triple]  # East, north and height in mm, by name.

FIT_MM = 30.0  # A resection in the field misses its points by less; stations stand further apart.
_SAME_SIGHT_MM = 5.0
SAME_ANGLE_RAD = 0.05 * RAD_PER_GON  # Leaves room for the errors that differ between the faces.


@dataclass(slots=True)
class GsiSetup(Setup):
    instrument_height_mm: float = 0.0
    has_station_block: bool = False  # With words 84 to 86.
    computed: bool = False  # Its coordinates are flagged as a program's result.
    turn_rad: float | None = None  # Word 25: how far the program then set the circle forward.


def misses_mm(sight: Pointing, setup: GsiSetup, known_mm: Places) -> tuple[float, float]:
    """How far a sight from this station ends from its target, in plan and in height.

    Infinite where coordinates or readings are lacking.
    """
    east_mm, north_mm, up_mm = offset_mm(setup.position_mm, known_mm.get(sight.target))
    zenith_rad = face_one_zenith_rad(sight)
    if east_mm is None or north_mm is None or not zenith_rad:
        return math.inf, math.inf
    level_mm = math.hypot(east_mm, north_mm)
    in_plan_mm = in_height_mm = math.inf
    if sight.distance_mm:
        in_plan_mm = abs(sight.distance_mm * math.sin(zenith_rad) - level_mm)
    if up_mm is not None:
        rise_mm = up_mm + sight.target_height_mm - setup.instrument_height_mm
        in_height_mm = abs(level_mm / math.tan(zenith_rad) - rise_mm)
    return in_plan_mm, in_height_mm


def circle_zero_rad(station: GsiSetup, shots: Sequence[Shot], known_mm: Places) -> float | None:
    """The bearing of the circle's zero, by the longest sight that fits its known target."""
    orientations = []
    for shot in shots:
        east_mm, north_mm, _ = offset_mm(station.position_mm, known_mm.get(shot.pointing.target))
        hz_rad = face_one_hz_rad(shot.pointing)
        if east_mm is None or north_mm is None or hz_rad is None:
            continue
        if min(misses_mm(shot.pointing, station, known_mm)) <= FIT_MM:
            bearing_rad = math.atan2(east_mm, north_mm)
            orientations.append((math.hypot(east_mm, north_mm), bearing_rad - hz_rad))
    return max(orientations)[1] if orientations else None


def measured_mm(
    setup: GsiSetup, resection: Sequence[Shot], shots: Sequence[Shot], known_mm: Places
) -> Iterator[tuple[str, Triple]]:
    """Where a set-up's shots put their targets, if its place and orientation are known."""
    east_mm, north_mm, height_mm = setup.position_mm or (None, None, None)
    zero_rad = circle_zero_rad(setup, shots, known_mm)
    if zero_rad is None:  # Word 25 shows that the circle was set to read bearings.
        has_bearings = setup.turn_rad is not None
        zero_rad = 0.0 if has_bearings else circle_zero_rad(setup, resection, known_mm)
    if east_mm is None or north_mm is None or zero_rad is None:
        return
    for sight in (shot.pointing for shot in shots):
        hz_rad, zenith_rad = face_one_hz_rad(sight), face_one_zenith_rad(sight)
        if hz_rad is None or zenith_rad is None or sight.distance_mm is None:
            continue
        level_mm = sight.distance_mm * math.sin(zenith_rad)
        rise_mm = sight.distance_mm * math.cos(zenith_rad)
        rise_mm += sight.instrument_height_mm - sight.target_height_mm
        x_mm = east_mm + level_mm * math.sin(zero_rad + hz_rad)
        y_mm = north_mm + level_mm * math.cos(zero_rad + hz_rad)
        yield sight.target, (x_mm, y_mm, None if height_mm is None else height_mm + rise_mm)


def same_sight(first: Pointing, second: Pointing) -> bool:
    first_rad, second_rad = face_one_zenith_rad(first), face_one_zenith_rad(second)
    if first_rad is None or second_rad is None or abs(first_rad - second_rad) > SAME_ANGLE_RAD:
        return False
    if first.distance_mm and second.distance_mm:
        return abs(first.distance_mm - second.distance_mm) <= _SAME_SIGHT_MM
    return True


def contradicts(sight: Pointing, before: Pointing) -> bool:
    if sight.target_height_mm != before.target_height_mm:
        return False
    if sight.distance_mm and before.distance_mm:
        return abs(sight.distance_mm - before.distance_mm) > 2 * FIT_MM
    has_zeniths = sight.zenith_rad is not None and before.zenith_rad is not None
    return has_zeniths and not same_sight(sight, before)


def turn_between_rad(before: Pointing, after: Pointing) -> float | None:
    before_rad, after_rad = face_one_hz_rad(before), face_one_hz_rad(after)
    return None if before_rad is None or after_rad is None else after_rad - before_rad


def offset_mm(start: Triple | None, end: Triple | None) -> Triple:
    if start is None or end is None:
        return None, None, None
    east, north, up = (
        None if a is None or b is None else b - a for a, b in zip(start, end, strict=True)
    )
    return east, north, up
