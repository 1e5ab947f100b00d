"""The part of a large result that one screen shows: a short list, and one item in full."""

import math

from typing_extensions import TypedDict

from daq.results.alignment.types import ComponentResult, Components
from daq.results.inspection.types import Outcome
from daq.results.live.types import EmptyOutline, LiveSetout, NetworkOutline, PointOffset, Sight
from processing.inspection.verdict import Verdict


class SightsScreen(TypedDict):
    sights: list[Sight]


class SetoutScreen(LiveSetout):
    # Every ideal point: its name, how far the measured point is from it in mm, and the verdict.
    listed: list[tuple[str, float | None, Verdict | None]]


class ComponentsScreen(TypedDict):
    components: list[ComponentResult]
    listed: list[tuple[str, Outcome]]  # Every component, with its present verdict.


def sights_screen(network: NetworkOutline | EmptyOutline, mark: str) -> SightsScreen:
    """The sights from or to one mark."""
    return SightsScreen(sights=[row for row in network["sights"] if mark in (row[1], row[2])])


def setout_screen(setout: LiveSetout, point: str | None) -> SetoutScreen:
    measured = {each["name"]: each for each in setout["points"]}
    names = dict.fromkeys([*(reading["target"] for reading in setout["setout"]), *measured])
    return SetoutScreen(
        setout=[reading for reading in setout["setout"] if reading["target"] == point],
        points=[measured[point]] if point in measured else [],
        warnings=setout["warnings"],
        listed=[_listed_point(name, measured.get(name)) for name in names],
    )


def components_screen(result: Components, name: str | None) -> ComponentsScreen:
    """With the first component in full, unless another is named."""
    components = result["components"]
    named = [each for each in components if each["name"] == name]
    return ComponentsScreen(
        components=named or components[:1],
        listed=[
            (each["name"], each["now"]["verdict"] if each["now"] else None) for each in components
        ],
    )


def _listed_point(name: str, point: PointOffset | None) -> tuple[str, float | None, Verdict | None]:
    if point is None:
        return name, None, None
    distance_mm = math.hypot(*(offset or 0.0 for offset in point["offset"]))
    return name, round(distance_mm, 4), point["verdict"]
