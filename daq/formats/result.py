"""An adjustment's JSON document as a table of coordinates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypeAlias, cast

import orjson
from typing_extensions import ReadOnly, TypedDict

from daq.formats.meaning_of_z import grid_remarks, is_placed
from daq.formats.rows import ControlPoint, Loaded, StatedZ, Triple
from daq.formats.source import Source

ForeignJson: TypeAlias = dict[str, Any]


class _Mark(TypedDict):
    xyz: ReadOnly[Sequence[float | None]]
    sigma: ReadOnly[NotRequired[Sequence[float | None]]]


class AdjustedMarks(TypedDict):
    """The part of an adjustment's result that holds coordinates."""

    points: ReadOnly[Mapping[str, _Mark]]
    stations: ReadOnly[NotRequired[Mapping[str, _Mark]]]


def read_json(source: Source) -> ForeignJson:
    """Read a JSON object, also as PowerShell's `>` saves it: in UTF-16."""
    try:
        document = orjson.loads(source.text())
    except orjson.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None
    if not isinstance(document, dict):
        raise source.error("should hold one JSON object")
    return document


def adjusted_coordinates(result: AdjustedMarks) -> tuple[ControlPoint, ...]:
    """The points of `daq adjust --json`, then the stations that are not among them."""
    marks = dict(result["points"].items())
    for name, station in result.get("stations", {}).items():
        marks.setdefault(name, station)
    return tuple(
        ControlPoint(name, _triple(mark["xyz"]), _triple(mark.get("sigma") or [None] * 3))
        for name, mark in marks.items()
    )


def read_adjusted_coordinates(source: Source) -> Loaded[ControlPoint]:
    saved = read_json(source)
    try:
        rows = adjusted_coordinates(cast(AdjustedMarks, saved))  # Any other shape raises.
    except (KeyError, TypeError, ValueError, AttributeError):
        raise source.error("not the output of `daq adjust --json`: no points with xyz") from None
    z_is = stated_z(saved) if any(map(is_placed, rows)) else None
    remarks = (*_remarks_on_axes(source, saved), *grid_remarks(source.name, z_is))
    return Loaded(rows, (*_doubts(source, saved), *remarks), z_is, reference_celsius(saved))


def _doubts(source: Source, saved: ForeignJson) -> tuple[str, ...]:
    """What the adjustment held against its own result, which holds for all that uses it."""
    doubts = saved.get("doubts")
    return tuple(f"{source.name}: {doubt}" for doubt in doubts) if isinstance(doubts, list) else ()


def _remarks_on_axes(source: Source, saved: ForeignJson) -> tuple[str, ...]:
    """The result of a Gama file keeps that file's axes, while tables have x east and y north."""
    frame = saved.get("frame")
    axes = frame.get("axes", "en") if isinstance(frame, dict) else "en"
    remark = f"{source.name}: its x and y keep the Gama file's axes {axes}, not east and north"
    return () if axes == "en" else (remark,)


def stated_z(saved: Mapping[str, object]) -> StatedZ | None:
    earth = saved.get("earth")
    if not isinstance(earth, dict) or earth.get("model") != "sphere":
        return None
    return "height" if earth.get("coordinates") == "grid" else "cartesian"


def reference_celsius(saved: Mapping[str, object]) -> float | None:
    temperature = saved.get("temperature")
    reference = temperature.get("reference") if isinstance(temperature, dict) else None
    return reference if isinstance(reference, float | int) else None


def _triple(values: Sequence[float | None]) -> Triple:
    x, y, z = (None if value is None or math.isnan(value) else value + 0.0 for value in values)
    return x, y, z
