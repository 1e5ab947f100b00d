"""Which column of a file is which, and in what unit."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

from daq.formats.quantities import Kind, find_unit
from daq.formats.source import quoted
from daq.formats.tables.cells import clean_name
from daq.formats.tables.layouts import Column, Layout

MAX_COLUMNS = 256
_MAX_HEADING_CHARACTERS = 80
_DATA = re.compile(r"[\W\d_]*$|[^\[({]*?\d\d")  # No column is named without letters, or with 10.
_BRACKETED = re.compile(r"(.*?)\s*[\[({]\s*(.*?)\s*[\])}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+|(?=°))([^\s_/,]+)")


class Rank(IntEnum):
    """Of several headings that could name a column, those of the highest rank do."""

    WEAK = 0
    PLAIN = 1
    PREFERRED = 2


@dataclass(frozen=True, slots=True)
class Heading:
    """A column of the layout, as one file has it."""

    column: Column
    index: int
    unit: str | None = None
    rank: Rank = Rank.PLAIN
    spelling: str = ""  # As among the column's synonyms.


def match_headings(cells: Sequence[str], layout: Layout) -> list[Heading]:
    """The cells that name a column. A column that is named twice is listed twice."""
    matches = (_match(cell, index, layout) for index, cell in enumerate(cells[:MAX_COLUMNS]))
    found = [heading for heading in matches if heading]
    best = {h.column.key: h.rank for h in sorted(found, key=lambda heading: heading.rank)}
    return [heading for heading in found if heading.rank == best[heading.column.key]]


def is_passed_over(cell: str, layout: Layout) -> bool:
    """Whether this heading, with or without a unit, is one that the layout has no use for."""
    if not layout.passed_over:
        return False
    text = " ".join(clean_name(cell).split())[:_MAX_HEADING_CHARACTERS]
    with_unit = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text)
    spellings = (text, with_unit[1]) if with_unit else (text,)
    return any(_squeezed(spelling) in layout.passed_over for spelling in spellings)


def joined_words(words: Sequence[str], layout: Layout) -> list[str]:
    """Mend the headings that splitting at blanks has cut in two, such as "Point ID"."""
    cells: list[str] = []
    for word in words:
        both = f"{cells[-1]} {word}" if cells else ""
        if _match(both, 0, layout) or _squeezed(both) in layout.passed_over:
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
    if len(cell) > _MAX_HEADING_CHARACTERS or (_DATA.match(cell) and not layout.numbered_headings):
        return None
    text = " ".join(clean_name(cell).split())
    names = _names(layout)
    if (known := names.get(_squeezed(text))) and known[1] is Rank.PREFERRED:  # Also "X (Ist)".
        return Heading(known[0], index, None, known[1])
    if is_passed_over(text, layout):
        return None
    bracketed = _BRACKETED.fullmatch(text)
    name, unit = bracketed.groups() if bracketed else (text, None)
    if known := names.get(_squeezed(name)):
        if "°" in name and known[0].kind is not Kind.TEXT:
            unit = unit or "°"
        return Heading(known[0], index, unit or None, known[1], _squeezed(name))
    if (suffixed := _SUFFIXED.fullmatch(text)) and (known := names.get(_squeezed(suffixed[1]))):
        column, rank = known
        if column.kind is not Kind.TEXT and find_unit(column.kind, suffixed[2]):
            return Heading(column, index, suffixed[2], rank, _squeezed(suffixed[1]))
    return None


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_.:#*°/()-]+", "", name.casefold())


@cache
def _names(layout: Layout) -> dict[str, tuple[Column, Rank]]:
    names = {name: (c, Rank.WEAK) for c in layout.columns for name in c.weak_synonyms.split()}
    names |= {name: (c, Rank.PLAIN) for c in layout.columns for name in c.synonyms.split()}
    names |= {n: (c, Rank.PREFERRED) for c in layout.columns for n in c.preferred_synonyms.split()}
    return names | {_squeezed(column.key): (column, Rank.PLAIN) for column in layout.columns}
