"""A running count during a long read, for a person at a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ROWS_PER_UPDATE = 100_000


@contextmanager
def row_counter(name: str) -> Iterator[Callable[[int], None]]:
    """Give a function to call with the rows so far. Its line is wiped at the end."""
    shown = ""
    due = _ROWS_PER_UPDATE

    def show(rows: int) -> None:
        nonlocal shown, due
        if rows >= due and sys.stderr.isatty():
            shown, due = f"reading {name[-40:]!r}: {rows:,} rows", rows + _ROWS_PER_UPDATE
            print(f"\r{shown}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
