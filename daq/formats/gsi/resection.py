"""Whose shots stand before a GSI station block?

A free-station program records its resection shots first, and the station that it computed from
them afterwards. No word marks those shots, so they are told by what they measured.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise

from daq.formats.gsi.sights import (
    FIT_MM,
    SAME_ANGLE_RAD,
    GsiSetup,
    circle_zero_rad,
    contradicts,
    measured_mm,
    misses_mm,
    offset_mm,
    same_sight,
    turn_between_rad,
)
from daq.formats.rows import NextStation, Pointing, Triple
from daq.formats.setups import (
    Shot,
    gap_rad,
    turned,
    with_instrument_height,
)
from daq.formats.source import Source
from daq.units import GON_PER_RAD
from processing.errors import listed

_CAUSE = "a free-station program records its resection shots before their station block"


class _Owner(Enum):
    EARLIER = auto()
    LATER = auto()
    NOT_EARLIER = auto()  # It contradicts the earlier set-up, as a blunder also would.
    UNKNOWN = auto()


@dataclass(frozen=True, slots=True)
class _Evidence:
    known_mm: Mapping[str, Triple]  # Control, and the coordinates that the file itself lists.
    has_control: bool
    shots_have_coordinates: bool  # As a rule. Resection shots cannot have any yet.
    hints_at_resections: bool  # The file opens with shots, or a program made a station.


@dataclass(frozen=True, slots=True)
class _Resection:
    """The last shots of one set-up, if any, as those that fixed the next station."""

    earlier: GsiSetup
    station: GsiSetup
    shots: list[Shot]
    in_doubt: bool  # Whether the file leaves open where they begin.
    suspect: bool  # Whether the last shot that stays with the earlier set-up does not fit it.


def move_resection_shots(
    source: Source,
    setups: Sequence[GsiSetup],
    listed_mm: Mapping[str, Triple],
    control_mm: Mapping[str, Triple],
) -> list[str]:
    """Hand resection shots to the station block after them. Returns what had to be assumed."""
    evidence = _evidence(setups, listed_mm, control_mm)
    resections = _resections(setups, evidence, opens_with_one=False)
    found = any(each.shots for each in resections)
    if found and resections[0].earlier.mark is None and resections[0].in_doubt:
        resections = _resections(setups, evidence, opens_with_one=True)
    likely = found or evidence.hints_at_resections
    doubted = [f"{r.station.line}" for r in resections if r.in_doubt and (likely or r.suspect)]
    for each in resections:
        if each.in_doubt and not (likely or each.suspect):
            _leave_to_adjustment(each.earlier, each.station)
    doubts = []
    if doubted:
        remedy = "put each station block before its first shot"
        if not evidence.has_control:
            remedy += ", or adjust with --control, whose coordinates can tell"
        doubts.append(
            f"{source.name}: the shots just before the station block on line {listed(doubted)} "
            f"may have gone to the wrong station: {_CAUSE}, and the file does not show where "
            f"they begin; check them, and {remedy}"
        )
    doubts += _hand_over(source, [each for each in resections if each.shots], evidence)
    for setup in setups:
        setup.orientation_rad = circle_zero_rad(setup, setup.shots, evidence.known_mm)
    return doubts


def _leave_to_adjustment(earlier: GsiSetup, later: GsiSetup) -> None:
    """Mark the last shot before the block, so that a misfit can be traced to it."""
    east_mm, north_mm, _ = offset_mm(earlier.position_mm, later.position_mm)
    apart_mm = None if east_mm is None or north_mm is None else math.hypot(east_mm, north_mm)
    last = earlier.shots[-1]
    marked = replace(last.pointing, may_belong_to=NextStation(later.line, apart_mm))
    earlier.shots[-1] = replace(last, pointing=marked)


def _evidence(
    setups: Sequence[GsiSetup], listed_mm: Mapping[str, Triple], control_mm: Mapping[str, Triple]
) -> _Evidence:
    shots = [shot for setup in setups for shot in setup.shots]
    opens_with_shots = setups[0].mark is None and bool(setups[0].shots)
    return _Evidence(
        known_mm={**listed_mm, **control_mm},
        has_control=bool(control_mm),
        shots_have_coordinates=2 * sum(shot.has_coordinates for shot in shots) > len(shots),
        hints_at_resections=opens_with_shots or any(s.computed or s.turn_rad for s in setups),
    )


def _resections(
    setups: Sequence[GsiSetup], evidence: _Evidence, *, opens_with_one: bool
) -> list[_Resection]:
    """With `opens_with_one`, shots before the first block are its own unless shown not to be."""
    resections: list[_Resection] = []
    sighted: set[str] = set()
    known_mm = dict(evidence.known_mm)  # Grows, as a resection may use points measured before it.
    evidence = replace(evidence, known_mm=known_mm)
    for earlier, later in pairwise(setups):
        resected = bool(resections) and resections[-1].station is earlier
        its_resection = resections[-1].shots if resected else []
        cut = len(earlier.shots)
        if _may_be_free_station(earlier, later):
            owners = list(_owners(earlier, its_resection, later, evidence))
            cut = _first_resection_shot(earlier, owners, evidence)
            last_owner = owners[cut - 1] if cut else _Owner.EARLIER
            in_doubt = last_owner is not _Owner.EARLIER
            if in_doubt and evidence.has_control:  # A resection sights only what is known by then.
                last = earlier.shots[cut - 1].pointing.target
                in_doubt = last in known_mm or last in sighted
            if opens_with_one and earlier is setups[0] and _Owner.EARLIER not in owners:
                cut = 0
            suspect = last_owner in (_Owner.LATER, _Owner.NOT_EARLIER)
            resections.append(_Resection(earlier, later, earlier.shots[cut:], in_doubt, suspect))
        sighted.update(shot.pointing.target for shot in earlier.shots)
        for name, place_mm in measured_mm(
            earlier, its_resection, earlier.shots[:cut], evidence.known_mm
        ):
            known_mm.setdefault(name, place_mm)
    return resections


def _may_be_free_station(earlier: GsiSetup, later: GsiSetup) -> bool:
    """Coordinates that are only carried over from the block before were not just found."""
    return later.has_station_block and later.position_mm != earlier.position_mm


def _owners(
    earlier: GsiSetup, its_resection: Sequence[Shot], later: GsiSetup, evidence: _Evidence
) -> Iterator[_Owner]:
    """Whose each shot of the earlier set-up is, as far as that shot alone shows."""
    first_before = _first_by_target([*its_resection, *earlier.shots])
    first_after = _first_by_target(later.shots)
    resected = {shot.pointing.target for shot in its_resection}
    for shot in earlier.shots:
        sight = shot.pointing
        before, after = first_before[sight.target], first_after.get(sight.target)
        lacks_coordinates = evidence.shots_have_coordinates and not shot.has_coordinates
        if later.computed and lacks_coordinates and sight.distance_mm:
            yield _Owner.LATER
        elif owner := _owner_by_coordinates(sight, earlier, later, evidence):
            yield owner
        elif shot.has_coordinates and later.computed:
            yield _Owner.EARLIER
        elif after and _is_repeat(sight, after, later, evidence):
            yield _Owner.LATER
        elif sight.target == earlier.mark != later.mark or contradicts(sight, before):
            yield _Owner.NOT_EARLIER
        elif sight.target == later.mark or sight.target in resected:
            yield _Owner.EARLIER
        else:
            yield _Owner.UNKNOWN


def _first_by_target(shots: Sequence[Shot]) -> dict[str, Pointing]:
    return {shot.pointing.target: shot.pointing for shot in reversed(shots)}


def _owner_by_coordinates(
    sight: Pointing, earlier: GsiSetup, later: GsiSetup, evidence: _Evidence
) -> _Owner | None:
    """The one station that the sight fits: in plan, or else in height."""
    from_earlier = misses_mm(sight, earlier, evidence.known_mm)
    from_later = misses_mm(sight, later, evidence.known_mm)
    for earlier_mm, later_mm in zip(from_earlier, from_later, strict=True):
        if earlier_mm <= FIT_MM < later_mm:
            return _Owner.EARLIER
        if later_mm <= FIT_MM < earlier_mm:
            return _Owner.LATER
        if sight.distance_mm and later_mm > FIT_MM:
            break  # It fits neither, and a height that agrees would do so by chance.
    return None


def _is_repeat(sight: Pointing, after: Pointing, later: GsiSetup, evidence: _Evidence) -> bool:
    """Whether a shot after the block is the same sight. Equal lengths alone may be symmetry."""
    if not same_sight(sight, after):
        return False
    if evidence.hints_at_resections and sight.distance_mm and after.distance_mm:
        return True
    turn_rad = turn_between_rad(sight, after)
    return turn_rad is not None and gap_rad(turn_rad, later.turn_rad or 0.0) <= SAME_ANGLE_RAD


def _first_resection_shot(earlier: GsiSetup, owners: Sequence[_Owner], evidence: _Evidence) -> int:
    """Where the resection begins among the earlier set-up's shots; their count if nowhere."""
    count = len(owners)
    after_own = max((i + 1 for i, owner in enumerate(owners) if owner is _Owner.EARLIER), default=0)
    shown = [i for i in range(after_own, count) if owners[i] is not _Owner.UNKNOWN]
    shown_targets = {earlier.shots[i].pointing.target for i in shown}
    signs = (
        _Owner.LATER in owners[after_own:],
        len(shown_targets) > 1,
        evidence.hints_at_resections,
    )
    return shown[0] if sum(signs) > 1 else count  # Any one of them alone may be an accident.


def _hand_over(source: Source, resections: Sequence[_Resection], evidence: _Evidence) -> list[str]:
    """Move the shots, reading on the circle as the program left it."""
    for each in resections:
        del each.earlier.shots[-len(each.shots) :]
    turns_rad = [_shown_turn_rad(each, evidence) for each in resections]
    shown_rad = [turn_rad for turn_rad in turns_rad if turn_rad is not None]
    doubts = []
    for each, shown_turn_rad in zip(resections, turns_rad, strict=True):
        station = each.station
        turn_rad, assumed = _turn_to_apply(each, shown_turn_rad, shown_rad, evidence)
        if assumed and station.shots:
            doubts.append(
                f"{source.at(station.line)}: no word 25 says how far the free-station program "
                f"turned the circle after its resection shots; {assumed}"
            )
        height_mm = station.instrument_height_mm
        moved = [with_instrument_height(turned(shot, turn_rad), height_mm) for shot in each.shots]
        station.shots[:0] = moved
    return doubts


def _turn_to_apply(
    resection: _Resection,
    shown_rad: float | None,
    shown_elsewhere_rad: Sequence[float],
    evidence: _Evidence,
) -> tuple[float, str | None]:
    """The turn of the circle, and the words for it if it is no recorded fact."""
    stated_rad = resection.station.turn_rad
    if stated_rad is not None and (shown_rad is None or _is_nil(shown_rad - stated_rad)):
        return stated_rad, None
    if shown_rad is not None and not _is_nil(shown_rad):
        gon = shown_rad % math.tau * GON_PER_RAD
        return shown_rad, f"the shots after it show {gon:.4f} gon, which is added to those before"
    keeps_circle = bool(shown_elsewhere_rad) and all(map(_is_nil, shown_elsewhere_rad))
    to_grid_rad = circle_zero_rad(resection.station, resection.shots, evidence.known_mm)
    if shown_rad is not None or keeps_circle or (to_grid_rad is not None and _is_nil(to_grid_rad)):
        return 0.0, None
    advice = "a known point sighted after the station block would show it"
    if shown_elsewhere_rad and to_grid_rad is not None:
        return to_grid_rad, f"it is taken as set to read bearings; {advice}"
    return 0.0, f"it is taken as not turned; {advice}"


def _is_nil(turn_rad: float) -> bool:
    return gap_rad(turn_rad, 0.0) <= SAME_ANGLE_RAD


def _shown_turn_rad(resection: _Resection, evidence: _Evidence) -> float | None:
    """From a target sighted both before and after the block, or else from known points."""
    station = resection.station
    after = _first_by_target(station.shots)
    for target, sight in _first_by_target(resection.shots).items():
        if target in after and (turn_rad := turn_between_rad(sight, after[target])) is not None:
            return turn_rad
    before_rad = circle_zero_rad(station, resection.shots, evidence.known_mm)
    after_rad = circle_zero_rad(station, station.shots, evidence.known_mm)
    return None if before_rad is None or after_rad is None else before_rad - after_rad
