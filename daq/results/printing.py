"""Tables for people at a terminal."""

from collections.abc import Iterable, Sequence


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns that are never wrapped or cut: a clipped number would mislead."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(len(cell) for cell in column) for column in zip(*lines, strict=True)]
    numeric = [all(_is_number(cell) for cell in column[1:]) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n{printable(title)}")
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())


def printable(text: str) -> str:
    """Keep control characters in a user's text from steering the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def _is_number(cell: str) -> bool:
    return not cell.strip("+-.0123456789e")
