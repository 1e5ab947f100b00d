"""What the readers of line-by-line point files share: lines, unit words, and cells to points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.formats.cloud import PointCloud
from daq.formats.quantities import Kind, Unit, find_unit, unit_named
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.tables.cells import CellError, detect_style, is_number
from daq.formats.tables.grid import MAX_LINES
from daq.formats.tables.table import summarised
from daq.formats.tables.text_rows import MAX_LINE_CHARACTERS

AXES = "xyzijk"
_UNIT_SYSTEMS = {"metric": "mm", "english": "inch", "imperial": "inch", "zoll": "inch"}
_PADDING = " \t,;|\"'\x1a\ufeff\u00a0"  # A spreadsheet pads and quotes lines; DOS ends a file.


@dataclass(frozen=True, slots=True)
class TextPoint:
    line: int
    cells: dict[str, str]  # By axis letter, as written.
    unit: Unit
    name: str = ""


def text_lines(source: Source, options: ReadOptions, warnings: list[str]) -> list[str]:
    source.check_lines(MAX_LINES)
    lines = source.text(options.encoding, warnings).split("\n")
    for line, text in enumerate(lines, 1):
        if len(text) > MAX_LINE_CHARACTERS:
            raise source.error(f"longer than the limit of {MAX_LINE_CHARACTERS} characters", line)
    return lines


def unpadded(text: str) -> str:
    return text.strip(_PADDING)


def unit_of_word(word: str) -> Unit | None:
    """The length unit that a word such as INCH, mm or METRIC names."""
    word = word.casefold()
    return find_unit(Kind.LENGTH, _UNIT_SYSTEMS.get(word, word))


def split_cells(text: str) -> list[str]:
    """Cut a line of numbers apart. A comma separates only if nothing else does."""
    text = text.replace('"', "").strip(" \x1a").rstrip(" \t,;|")
    for delimiter in ";|":
        if delimiter in text:
            return [cell.strip() for cell in text.split(delimiter)]
    words = text.split()
    if len(words) > 1 and not any(word[0] == "," or word[-1] == "," for word in words):
        return [cell.strip() for cell in text.split("\t")] if "\t\t" in text else words
    return [cell.strip() for cell in text.split(",")]


def holds_numbers(text: str) -> bool:
    """Whether a line looks like a point's, and not like a title."""
    return sum(map(is_number, re.split(r"[\s,;|\"]+", text))) > 1


def cloud_of(source: Source, points: Sequence[TextPoint], warnings: list[str]) -> PointCloud:
    """The points in mm. Their vectors are as written, and their sense is still to be settled."""
    if not points:
        raise source.error("holds no points")
    style = detect_style([cell for point in points for cell in point.cells.values()], None)
    plain = unit_named(Kind.NUMBER, None)
    values = np.full((len(points), len(AXES)), np.nan)
    for row, point in enumerate(points):
        for axis, cell in point.cells.items():
            kind, unit = (Kind.LENGTH, point.unit) if axis in "xyz" else (Kind.NUMBER, plain)
            try:
                value = style.value(cell, kind, unit, stated=False)
            except CellError as error:
                raise source.error(f"{axis} {quoted(cell)} {error}", point.line) from None
            if np.isnan(value) and kind is Kind.LENGTH:
                raise source.error(f"{axis} is empty", point.line)
            values[row, AXES.index(axis)] = value
    xyz, vectors = values[:, :3], values[:, 3:]
    has_vectors = not np.isnan(vectors).all()
    names = tuple(point.name for point in points)
    return PointCloud(
        xyz=np.nan_to_num(xyz),
        has_z="z" in points[0].cells,
        names=names if all(names) else None,
        approach=vectors if has_vectors else None,
        sense_assumed=has_vectors,
        lines=np.array([point.line for point in points]),
        warnings=summarised(warnings),
    )
