"""Gama lists directions, zenith angles and slope distances apart. Here they become pointings."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from daq.formats.gama.readings import Group, Reading
from processing.network import FIXED, LEVELLED, Pointing, Setup


@dataclass(slots=True)
class Sight:
    """The readings that make one pointing, by kind."""

    setup: str
    target: str
    readings: dict[str, Reading]
    group: Group | None = None
    hz_offset_rad: float = 0.0

    @property
    def heights_mm(self) -> tuple[float, float]:
        return (
            self.readings.get("zenith") or self.readings.get("distance") or self.readings["hz"]
        ).heights_mm

    @property
    def is_face_two(self) -> bool:
        return "zenith" in self.readings and self.readings["zenith"].value > math.pi

    def as_pointing(self, number: int) -> Pointing:
        hz, zenith, distance = map(self.readings.get, ("hz", "zenith", "distance"))
        return Pointing(
            station=self.setup,
            target=self.target,
            hz_rad=(hz.value + self.hz_offset_rad) % math.tau if hz else None,
            zenith_rad=zenith.value if zenith else None,
            distance_mm=distance.value if distance else None,
            sigma_hz_rad=hz.sigma if hz else math.nan,
            sigma_zenith_rad=zenith.sigma if zenith else math.nan,
            sigma_distance_mm=distance.sigma if distance else math.nan,
            instrument_height_mm=self.heights_mm[0],
            target_height_mm=self.heights_mm[1],
            id=number,
        )


@dataclass(slots=True)
class _Assembly:
    taken_names: set[str]
    setups: dict[str, Setup] = field(default_factory=dict)
    sights: list[Sight] = field(default_factory=list)

    def add_setup(self, mark: str, sigmas: tuple[float, float, float]) -> str:
        """The first set-up over a mark bears its name, the next ones are NAME#2 and so on."""
        later = (f"{mark}#{number}" for number in count(2))
        unused = (
            name for name in later if name not in self.taken_names and name not in self.setups
        )
        name = next(unused) if mark in self.setups else mark
        self.setups[name] = Setup(name=name, mark=mark, angle_sigmas_rad=sigmas)
        return name


def assemble(groups: list[Group], marks: set[str]) -> tuple[list[Setup], list[Sight]]:
    """Starting values need whole pointings, so readings along one line are joined, those of one
    group first. Joining changes no result. Slope distances that find no angle stay out.
    """
    assembly = _Assembly(marks)
    for group in groups:
        if directions := [reading for reading in group.readings if reading.kind == "hz"]:
            setup = assembly.add_setup(directions[0].station, LEVELLED)
            assembly.sights += [Sight(setup, r.target, {"hz": r}, group) for r in directions]
    for group, zenith in _join(assembly, groups, "zenith"):
        if zenith.station not in assembly.setups:  # Nothing would determine its orientation.
            assembly.add_setup(zenith.station, (FIXED, FIXED, FIXED))
        assembly.sights.append(Sight(zenith.station, zenith.target, {"zenith": zenith}, group))
    _join(assembly, groups, "distance")
    _undo_face_handling(assembly.sights)
    return list(assembly.setups.values()), assembly.sights


def _join(assembly: _Assembly, groups: list[Group], kind: str) -> list[tuple[Group, Reading]]:
    """Give each reading of a kind to a sight that lacks one, and return those left over."""
    left = [(g, reading) for g in groups for reading in g.readings if reading.kind == kind]
    for within_group in (True, False):
        waiting: dict[object, deque[Sight]] = {}
        for sight in assembly.sights:
            if kind not in sight.readings:
                line = assembly.setups[sight.setup].mark, sight.target
                heights = sight.heights_mm if "zenith" in sight.readings else None
                key = line, heights, sight.group if within_group else None
                waiting.setdefault(key, deque()).append(sight)
        left = list(_hand_out(left, waiting, within_group))
    return left


def _hand_out(
    readings: list[tuple[Group, Reading]], waiting: dict[object, deque[Sight]], within_group: bool
) -> Iterator[tuple[Group, Reading]]:
    for group, reading in readings:
        scope = group if within_group else None
        same_heights = waiting.get((reading.ends, reading.heights_mm, scope))
        if sights := same_heights or waiting.get((reading.ends, None, scope)):
            sights.popleft().readings[reading.kind] = reading
        else:
            yield group, reading


def _undo_face_handling(sights: list[Sight]) -> None:
    """In Gama a direction has no face, but the adjustment turns one in face II by half a circle.

    Where a whole set is in face II, its orientation takes that up; in any other it is undone.
    """
    with_face_one = {s.setup for s in sights if "hz" in s.readings and not s.is_face_two}
    for sight in sights:
        if sight.is_face_two and sight.setup in with_face_one:
            sight.hz_offset_rad = math.pi
