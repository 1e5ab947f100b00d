"""What all field books share: shots, the set-ups that they were taken from, and their names."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from statistics import median

from daq.formats.rows import Pointing, Triple
from daq.formats.source import Source, quoted
from daq.protocols.angles import checked_slope
from daq.protocols.framing import ProtocolError
from daq.units import RAD_PER_GON

# Repeated readings of an undisturbed instrument agree within these, even if aimed by eye.
_REPEAT_RAD = 0.005 * RAD_PER_GON
_REPEAT_MM = 3.0
_OTHER_FACE_RAD = 0.05 * RAD_PER_GON  # The faces differ by twice the collimation error.
_FULL_CIRCLE_RAD = math.tau + 1e-6  # Rounding may carry a reading just past the full circle.
_TARGETS_TO_RESECT = 3


class Start(Enum):
    """What a record says about the instrument, if it names the same mark as the one before."""

    NEW = auto()  # It was set up again.
    CHANGED = auto()  # It was, unless the readings show that nothing moved.
    RESTATED = auto()  # It may have been.
    CONTINUED = auto()  # It was not, unless the readings show that something moved.


@dataclass(frozen=True, slots=True)
class Shot:
    """A pointing whose station is not named yet."""

    line: int
    pointing: Pointing
    has_coordinates: bool = False  # Whether the instrument computed the target's place.


@dataclass(slots=True)
class Setup:
    """The shots that a field book lists under one station record."""

    mark: str | None
    line: int
    start: Start = Start.NEW
    position_mm: Triple | None = None
    orientation_rad: float | None = None  # The bearing of the circle's zero, where known.
    shots: list[Shot] = field(default_factory=list)


def checked_shot(source: Source, line: int, pointing: Pointing) -> Shot:
    """Refuse what no instrument reads, and keep one distance: the slope, if it can be had.

    A distance of zero was not measured.
    """
    hz_rad, zenith_rad = pointing.hz_rad or 0.0, pointing.zenith_rad or 0.0
    if abs(hz_rad) > _FULL_CIRCLE_RAD or not 0 <= zenith_rad <= _FULL_CIRCLE_RAD:
        cause = "an angle is off the circle; set the instrument to zenith angles, or check the unit"
        raise source.error(cause, line)
    try:
        slope_mm = checked_slope(pointing.distance_mm or 0.0)
        level_mm = None if slope_mm else checked_slope(pointing.horizontal_distance_mm or 0.0)
        if level_mm and zenith_rad:
            slope_mm, level_mm = checked_slope(level_mm / abs(math.sin(zenith_rad))), None
    except ProtocolError as error:
        raise source.error(str(error), line) from None
    return Shot(line, replace(pointing, distance_mm=slope_mm, horizontal_distance_mm=level_mm))


def with_rise(pointing: Pointing, rise_mm: float | None) -> Pointing:
    """Take a missing zenith angle from the horizontal distance and the height difference.

    No format says whether that difference counts the heights of instrument and target, so it
    serves only where they are equal.
    """
    level_mm = pointing.horizontal_distance_mm
    equal_heights = pointing.instrument_height_mm == pointing.target_height_mm
    if pointing.zenith_rad is not None or rise_mm is None or not level_mm or not equal_heights:
        return pointing
    return replace(pointing, zenith_rad=math.atan2(level_mm, rise_mm))


def in_face_two(pointing: Pointing) -> bool:
    return (pointing.zenith_rad or 0.0) > math.pi


def face_one_hz_rad(pointing: Pointing) -> float | None:
    if pointing.hz_rad is None:
        return None
    return pointing.hz_rad - math.pi if in_face_two(pointing) else pointing.hz_rad


def face_one_zenith_rad(pointing: Pointing) -> float | None:
    if pointing.zenith_rad is None:
        return None
    return min(pointing.zenith_rad, math.tau - pointing.zenith_rad)


def gap_rad(first_rad: float, second_rad: float) -> float:
    """The size of the difference of two directions, the short way round."""
    return abs(math.remainder(first_rad - second_rad, math.tau))


def turned(shot: Shot, turn_rad: float) -> Shot:
    """The shot as it would read after the circle was set forward by `turn_rad`."""
    if shot.pointing.hz_rad is None or not turn_rad:
        return shot
    hz_rad = (shot.pointing.hz_rad + turn_rad) % math.tau
    return replace(shot, pointing=replace(shot.pointing, hz_rad=hz_rad))


def with_instrument_height(shot: Shot, height_mm: float) -> Shot:
    return replace(shot, pointing=replace(shot.pointing, instrument_height_mm=height_mm))


def named_pointings(
    source: Source,
    setups: Sequence[Setup],
    warnings: list[str],
    *,
    other_names: Collection[str] = (),
    control_names: Collection[str] = (),
) -> list[Pointing]:
    """Give each real set-up a station name of its own, since each has its own circle and tilt.

    What is said of set-ups goes before the other warnings, of which only the first are shown.
    """
    remarks: list[str] = []
    taken = {*other_names, *(setup.mark for setup in setups if setup.mark)}
    taken |= {shot.pointing.target for setup in setups for shot in setup.shots}
    occupations: Counter[str] = Counter()
    pointings = []
    for setup in _joined(source, setups, control_names, remarks):
        shots = list(_to_other_marks(source, setup, warnings))
        if not shots:
            continue
        where = source.at(shots[0].line)
        station = mark = setup.mark or _unused("S", 1, taken)
        if setup.mark is None:
            remarks.append(f"{where}: no station is named, so it is called {mark}")
        elif occupations[mark]:
            station = _unused(f"{mark}/", occupations[mark] + 1, taken)
            remarks.append(f"{where}: a new set-up on {mark} is called {station}")
        occupations[mark] += 1
        taken.add(station)
        pointings += [replace(shot.pointing, station=station) for shot in shots]
    warnings[:0] = remarks
    return pointings


def _unused(stem: str, number: int, taken: Collection[str]) -> str:
    while f"{stem}{number}" in taken:
        number += 1
    return f"{stem}{number}"


def _to_other_marks(source: Source, setup: Setup, warnings: list[str]) -> Iterator[Shot]:
    for shot in setup.shots:
        if shot.pointing.target == setup.mark:
            cause = f"its target {quoted(shot.pointing.target)} has the station's own name"
            warnings.append(f"{source.at(shot.line)}: skipped, as {cause}")
        else:
            yield shot


def _joined(
    source: Source, setups: Sequence[Setup], control_names: Collection[str], remarks: list[str]
) -> list[Setup]:
    """The set-ups with shots, where those that only restate the one before are joined to it."""
    joined: list[Setup] = []
    latest: dict[tuple[str, bool], Pointing] = {}  # By target and face, of the last joined set-up.
    for setup in _with_shots(setups):
        if joined and _continues(source, joined[-1], latest, setup, control_names, remarks):
            joined[-1].shots += setup.shots
        else:
            joined.append(replace(setup, shots=list(setup.shots)))
            latest = {}
        latest |= {(s.pointing.target, in_face_two(s.pointing)): s.pointing for s in setup.shots}
    return joined


def _with_shots(setups: Sequence[Setup]) -> Iterator[Setup]:
    """A record with no shots of its own passes what it said on to the next."""
    start = Start.CONTINUED
    for setup in setups:
        start = min(start, setup.start, key=lambda each: each.value)
        if setup.shots:
            yield replace(setup, start=start)
            start = Start.CONTINUED


def _continues(
    source: Source,
    before: Setup,
    latest: dict[tuple[str, bool], Pointing],
    setup: Setup,
    control_names: Collection[str],
    remarks: list[str],
) -> bool:
    if setup.start is Start.NEW or setup.mark != before.mark:
        return False
    if (moved := _readings_changed(latest, setup.shots)) is not None:
        return not moved
    if setup.start is not Start.RESTATED:
        return setup.start is Start.CONTINUED
    if before.orientation_rad is not None and setup.orientation_rad is not None:
        return gap_rad(before.orientation_rad, setup.orientation_rad) <= _OTHER_FACE_RAD
    targets = {shot.pointing.target for shot in setup.shots}
    if sum(target in control_names for target in targets) >= _TARGETS_TO_RESECT:
        return False  # It can stand alone, so nothing need be assumed.
    remarks.append(
        f"{source.at(setup.line)}: the station is stated again, and no target shows whether its "
        "circle was turned, so it is taken as one set-up; if it was not, rename the second"
    )
    return True


def _readings_changed(
    latest: dict[tuple[str, bool], Pointing], shots: Sequence[Shot]
) -> bool | None:
    """Whether most targets that were sighted before now read otherwise. None if there are none."""
    changes: dict[str, float] = {}
    has_directions = False
    for shot in shots:
        now = shot.pointing
        face = in_face_two(now)
        earlier = latest.get((now.target, face)) or latest.get((now.target, not face))
        if earlier and now.target not in changes:
            changes[now.target] = _change(earlier, now)
            has_directions |= earlier.hz_rad is not None and now.hz_rad is not None
    return median(changes.values()) > 1 if has_directions else None


def _change(earlier: Pointing, now: Pointing) -> float:
    """The largest difference between two shots to one target, in units of what repeats."""
    limit_rad = _REPEAT_RAD if in_face_two(earlier) == in_face_two(now) else _OTHER_FACE_RAD
    pairs = [(face_one_hz_rad(earlier), face_one_hz_rad(now))]
    changes = [0.0]
    if earlier.target_height_mm == now.target_height_mm:
        pairs.append((face_one_zenith_rad(earlier), face_one_zenith_rad(now)))
        if earlier.distance_mm and now.distance_mm:
            changes.append(abs(earlier.distance_mm - now.distance_mm) / _REPEAT_MM)
    changes += [gap_rad(a, b) / limit_rad for a, b in pairs if a is not None and b is not None]
    return max(changes)
