"""An adjustment's JSON document as a table of coordinates."""

from typing import Any

import orjson

from daq.formats.rows import ControlPoint, Triple
from daq.formats.source import Source
from daq.jsontext import Document


def is_json(source: Source) -> bool:
    return source.head().startswith("{")


def read_json(source: Source) -> Document:
    """Read a JSON object, also as PowerShell's `>` saves it: in UTF-16."""
    try:
        document = orjson.loads(source.text())
    except orjson.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None
    if not isinstance(document, dict):
        raise source.error("should hold one JSON object")
    return document


def adjusted_coordinates(document: Document) -> tuple[ControlPoint, ...]:
    """The points of `daq adjust --json`, then the stations that are not among them."""
    points = document["points"]
    stations = {name: s for name, s in document.get("stations", {}).items() if name not in points}
    return tuple(
        ControlPoint(name, _triple(mark["xyz"]), _triple(mark.get("sigma") or [None] * 3))
        for name, mark in (points | stations).items()
    )


def doubts_of(source: Source, document: Document) -> tuple[str, ...]:
    """What the adjustment held against its own result, which holds for all that uses it."""
    doubts = document.get("doubts")
    return tuple(f"{source.name}: {doubt}" for doubt in doubts) if isinstance(doubts, list) else ()


def remarks_on_axes(source: Source, document: Document) -> tuple[str, ...]:
    """The result of a Gama file keeps that file's axes, while tables have x east and y north."""
    frame = document.get("frame")
    axes = frame.get("axes", "en") if isinstance(frame, dict) else "en"
    remark = f"{source.name}: its x and y keep the Gama file's axes {axes}, not east and north"
    return () if axes == "en" else (remark,)


def read_adjusted_coordinates(source: Source) -> tuple[ControlPoint, ...]:
    try:
        rows = adjusted_coordinates(read_json(source))
    except (KeyError, TypeError, ValueError, AttributeError):
        raise source.error("not the output of `daq adjust --json`: no points with xyz") from None
    return rows


def _triple(values: Any) -> Triple:
    x, y, z = (None if value is None else value + 0.0 for value in values)
    return x, y, z
