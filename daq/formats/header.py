"""Which column of a file is which, and in what unit."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from daq.formats.cells import clean_name
from daq.formats.layouts import Column, Layout
from daq.formats.quantities import Kind, find_unit
from daq.formats.source import quoted

MAX_COLUMNS = 256
_MAX_HEADING_CHARACTERS = 80
_BRACKETED = re.compile(r"(.*?)\s*[\[({]\s*(.*?)\s*[\])}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+|(?=°))([^\s_/,]+)")


@dataclass(frozen=True, slots=True)
class Heading:
    """A column of the layout, as one file has it."""

    column: Column
    index: int
    unit: str | None = None
    weak: bool = False


def match_headings(cells: Sequence[str], layout: Layout) -> list[Heading]:
    """The cells that name a column. A column that is named twice is listed twice."""
    matches = (_match(cell, index, layout) for index, cell in enumerate(cells[:MAX_COLUMNS]))
    found = [heading for heading in matches if heading]
    well_named = {heading.column.key for heading in found if not heading.weak}
    return [h for h in found if not (h.weak and h.column.key in well_named)]


def joined_words(words: Sequence[str], layout: Layout) -> list[str]:
    """Mend the headings that splitting at blanks has cut in two, such as "Point ID"."""
    cells: list[str] = []
    for word in words:
        if cells and _match(both := f"{cells[-1]} {word}", 0, layout):
            cells[-1] = both
        else:
            cells.append(word)
    return cells


def missing_columns(headings: Sequence[Heading], layout: Layout) -> list[str]:
    present = {heading.column.key for heading in headings}
    return [key for key in layout.required if key not in present]


def with_suggestion(cell: str, keys: Sequence[str]) -> str:
    """Quote an unknown heading, with the column that it may have meant."""
    near = difflib.get_close_matches(cell.strip().lower()[:_MAX_HEADING_CHARACTERS], keys, 1, 0.75)
    return quoted(cell.strip()) + (f" (did you mean {near[0]!r}?)" if near else "")


def _match(cell: str, index: int, layout: Layout) -> Heading | None:
    if len(cell) > _MAX_HEADING_CHARACTERS:
        return None
    text = " ".join(clean_name(cell).split())
    names = _names(layout)
    bracketed = _BRACKETED.fullmatch(text)
    name, unit = bracketed.groups() if bracketed else (text, None)
    if known := names.get(_squeezed(name)):
        if "°" in name and known[0].kind is not Kind.TEXT:
            unit = unit or "°"
        return Heading(known[0], index, unit or None, known[1])
    if (suffixed := _SUFFIXED.fullmatch(text)) and (known := names.get(_squeezed(suffixed[1]))):
        column, weak = known
        if column.kind is not Kind.TEXT and find_unit(column.kind, suffixed[2]):
            return Heading(column, index, suffixed[2], weak)
    return None


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_.:#*°/-]+", "", name.casefold())


@cache
def _names(layout: Layout) -> dict[str, tuple[Column, bool]]:
    names = {name: (c, True) for c in layout.columns for name in c.weak_synonyms.split()}
    names |= {name: (c, False) for c in layout.columns for name in c.synonyms.split()}
    return names | {_squeezed(column.key): (column, False) for column in layout.columns}
