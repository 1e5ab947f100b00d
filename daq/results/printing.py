"""Tables for people at a terminal."""

import re
from collections.abc import Iterable, Sequence
from itertools import repeat

_NUMERALS = re.compile(r"[-+.0-9e]*")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns that are never wrapped or cut: a clipped number would mislead."""
    columns = list(zip(*rows, strict=True)) or [()] * len(header)
    print_columns(title, header, columns)


def print_columns(title: str, header: Sequence[str], columns: Sequence[Sequence[str]]) -> None:
    """As `print_table`, for cells that come column by column."""
    aligned = [_aligned((heading, *cells)) for heading, cells in zip(header, columns, strict=True)]
    lines = map(str.rstrip, map("  ".join, zip(*aligned, strict=True)))
    print("", printable(title), "\n".join(lines), sep="\n")


def printable(text: str) -> str:
    """Keep control characters in a user's text from steering the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def _aligned(column: Sequence[str]) -> list[str]:
    """A heading, its rule and its cells at one width: numbers to the right, text to the left."""
    if not "".join(column).isprintable():
        column = [printable(cell) for cell in column]
    heading, *cells = column
    width = max(map(len, column))
    is_numeric = _NUMERALS.fullmatch("".join(cells))
    justify = str.rjust if is_numeric else str.ljust
    return list(map(justify, (heading, "-" * width, *cells), repeat(width)))
