"""Points whose every number follows its axis letter, as readouts print them.

An axis may have a line to itself (`X 62.310`), or a point's axes may share one (`X62.3,Y32.1`).
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from daq.formats.cloud import PointCloud
from daq.formats.points.text import (
    AXES,
    TextPoint,
    cloud_of,
    holds_numbers,
    text_lines,
    unit_of_word,
    unpadded,
)
from daq.formats.quantities import Kind, Unit, unit_named
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.tables.summaries import statistic_named
from daq.formats.tables.text_rows import is_comment

_LONGEST_LINE = 300
_VALUE = re.compile(
    r"(?P<axis>[xyzijk])(?: ?[\[(](?P<axis_unit>\w+)[\])])?[\s:=,;|]*"
    r"(?P<sign>[-+\u2212]?) *(?P<digits>(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:e[-+]?\d+)?)"
    r"(?:[\s,;]*(?P<unit>mm|cm|[uµμ]m|m|inch(?:es)?|in|\")(?!\w))?[\s,;|]*",
    re.IGNORECASE,
)
_LABEL = re.compile(r"(.*?)[\s:,;|]+(?=[xyzijk][\s:=,;|+\-\d.])", re.IGNORECASE)
_QUOTED_CELL = re.compile(r'(?<![^\s,;|])"([^"]*)"')
_DAMAGED_VALUE = re.compile(r"[xyz](?:$|[\s:=,;|+\-\d](?!.*[a-z]{4}))", re.IGNORECASE)
_DECLARED_UNIT = re.compile(r"(?:^|\b(?:units?|einheit|in)\b\W*|[\[(])(\w+)\W*$", re.IGNORECASE)


def is_axis_text(source: Source) -> bool:
    lines = source.head().splitlines()
    values = [_parsed(text)[1] for text in lines]
    axes = {value["axis"].lower() for line in values for value in line}
    table_rows = sum(holds_numbers(text) for text, v in zip(lines, values, strict=True) if not v)
    return {"x", "y"} <= axes and sum(map(bool, values)) > table_rows


def read_axis_text(source: Source, options: ReadOptions) -> tuple[PointCloud, Unit]:
    """The points in mm, and the unit of the first."""
    warnings: list[str] = []
    lines = text_lines(source, options, warnings)
    points = list(_points(source, lines, unit_named(Kind.LENGTH, options.length_unit), warnings))
    present = {axis for point in points for axis in point.cells}
    for point in points:
        if lacking := [axis.upper() for axis in AXES if axis in present - point.cells.keys()]:
            raise source.error(f"the point that starts here has no {lacking[0]}", point.line)
    if 0 < len(present & set("ijk")) < 3:
        raise source.error("a vector needs I, J and K", points[0].line)
    points = _without_summaries(source, points, warnings)
    features = _features(source, points, warnings)
    return replace(cloud_of(source, points, warnings), features=features), points[0].unit


def _without_summaries(
    source: Source, points: list[TextPoint], warnings: list[str]
) -> list[TextPoint]:
    """Those labelled Min, Mean and so on that close the list."""
    kept = list(points)
    while len(kept) > 1 and statistic_named(kept[-1].name):
        kept.pop()
    warnings += [
        f"{source.at(point.line)}: skipped the summary {quoted(point.name)}"
        for point in points[len(kept) :]
    ]
    return kept


def _features(
    source: Source, points: Sequence[TextPoint], warnings: list[str]
) -> tuple[str, ...] | None:
    """Labels that stand for several points each, such as Bore 1 or Nominal, must not be pooled."""
    labels = [point.name for point in points]
    if not labels[0]:
        warnings += [f"{source.at(p.line)}: skipped {quoted(p.name)}" for p in points if p.name]
        return None
    carried_on = labels[:1]
    for label in labels[1:]:
        carried_on.append(label or carried_on[-1])
    return tuple(carried_on) if 1 < len(set(carried_on)) < len(points) else None


def _points(
    source: Source, lines: Sequence[str], unit: Unit, warnings: list[str]
) -> Iterator[TextPoint]:
    """A point ends where one of its axes comes again. A line of text above it is its name."""
    point, name = None, ""
    for line, text in enumerate(lines, 1):
        label, values = _parsed(text)
        if not values:
            if declared := _declared_unit(text):
                unit = declared
            elif remark := _remark(source, line, text):
                if point and (holds_numbers(remark) or _is_reading(remark)):
                    warnings.append(f"{source.at(line)}: skipped {quoted(remark)}")
                else:
                    name = remark
        for value in values:
            axis, own_unit = value["axis"].lower(), value["unit"] or value["axis_unit"] or ""
            if point is None or axis in point.cells:
                if point:
                    yield point
                point = TextPoint(line, {}, unit_of_word(own_unit) or unit, label or name)
            elif label not in ("", point.name):
                cause = f"{quoted(label)} stands among the axes of another point"
                raise source.error(f"{cause}; keep the measured values alone", line)
            point.cells[axis] = value["sign"] + value["digits"] + own_unit
            label = name = ""
    if point:
        yield point


def _parsed(text: str) -> tuple[str, list[re.Match[str]]]:
    """A line's label and its values. There are none unless the whole line is understood."""
    if len(text) > _LONGEST_LINE or is_comment(text):
        return "", []
    text = _QUOTED_CELL.sub(r"\1", text).strip().strip("\x1a\ufeff,;").replace("\u00a0", " ")
    if values := _values(text):
        return "", values
    label = None if _DAMAGED_VALUE.match(text) else _LABEL.match(text)
    return (label[1], _values(text[label.end() :])) if label else ("", [])


def _values(text: str) -> list[re.Match[str]]:
    values, position = [], 0
    while value := _VALUE.match(text, position):
        values.append(value)
        position = value.end()
    return values if position == len(text) else []


def _declared_unit(text: str) -> Unit | None:
    """From a line such as `INCH`, `Units: m` or `Bore 3 (inch)`."""
    declared = _DECLARED_UNIT.search(unpadded(text)[:_LONGEST_LINE])
    return unit_of_word(declared[1]) if declared else None


def _remark(source: Source, line: int, text: str) -> str:
    text = unpadded(text)
    if _DAMAGED_VALUE.match(text):
        raise source.error(f"{quoted(text)} is not an axis letter with one number", line)
    return "" if is_comment(text) else text.strip("-=_*: ")


def _is_reading(remark: str) -> bool:
    """As `D 25.003`, which shows that X and Y were a feature's centre."""
    return re.search(r"\d[.,]\d", remark) is not None
